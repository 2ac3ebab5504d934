"""The store: a DuckDB catalogue over Parquet parts. `docs/store.md` describes its guarantees."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
