# Observations from the value of an upstream asset.
type: wsa_assets.WeeklyAdjustment
attributes:
  settings:
    name: barrels
    country: US
    source:
      asset: gasoline_supply
---
# Observations from a query, run after the asset that fills the database.
type: wsa_assets.WeeklyAdjustment
attributes:
  settings:
    name: gallons
    transform: log
    policy: projected
    source:
      asset: warehouse
      database: warehouse.duckdb
      query: SELECT date, 42 * gasoline AS gallons FROM supply
