# A query on the warehouse, watched by the panel's sensor. Its settings are in a file, so that
# commands work too: wsa draft --settings supply.toml
type: wsa_assets.WeeklyAdjustment
attributes:
  settings: supply.toml
---
# The value of an upstream asset, refreshed whenever that asset is.
type: wsa_assets.WeeklyAdjustment
attributes:
  automation_condition: "{{ dg.AutomationCondition.eager() }}"
  settings:
    name: shops
    method: auto
    country: US
    source:
      asset: shop_sales
    release:
      hold: suspect
      scope: series # only the suspect shops wait
    checks:
      stale_after_days: 0 # the example's data are old
    store:
      path: stores/shops.duckdb
