# The settings are in a file, so that commands such as `wsa unusual` work too.
type: wsa_assets.WeeklyAdjustment
attributes:
  settings: wsa.toml
  group_name: seasonal_adjustment
  owners: ["team:analytics"]
