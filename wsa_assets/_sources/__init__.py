"""Tables from databases and from upstream assets."""

from wsa_assets._sources.queries import run_query
from wsa_assets._sources.values import asset_table

__all__ = ["asset_table", "run_query"]
