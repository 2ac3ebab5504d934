"""The DuckDB store. `docs/store.md` describes its tables and guarantees."""

from wsa_assets._store.database import Database
from wsa_assets._store.reader import Store

__all__ = ["Database", "Store"]
