"""The store: a DuckDB catalogue over Parquet parts. `docs/store.md` describes its guarantees."""

from wsa_assets._store.database import Database
from wsa_assets._store.reader import Store

__all__ = ["Database", "Store"]
