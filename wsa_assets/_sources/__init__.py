"""Tables from databases and upstream assets, and the regressors that settings name."""

from wsa_assets._sources.calendars import CalendarReader
from wsa_assets._sources.queries import run_query
from wsa_assets._sources.values import asset_table, has_rows

__all__ = ["CalendarReader", "asset_table", "has_rows", "run_query"]
