"""An upstream asset's value, as one table."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from wsa_assets._settings import InputTable
from wsa_core import WsaError
from wsa_core._reading import as_polars

_PARTITION_COLUMN = "partition"


def asset_table(value: Any, source: InputTable) -> pl.DataFrame:
    """Return an upstream asset's value as one frame, with any partitions stacked."""
    label = f"The value of asset {source.asset}"
    if value is None:
        raise WsaError(f"{label} is missing. Materialize that asset, and return a table from it.")
    if isinstance(value, Mapping) and all(map(_is_table, value.values())):
        return _stacked(value, source)
    return as_polars(value, label)


def has_rows(value: Any) -> bool:
    """Say whether a partition's value is a table with any rows."""
    return value is not None and not as_polars(value, "The partition's value").is_empty()


def _is_table(value: Any) -> bool:
    """Say whether a dictionary's value is a partition's table, and not a column of one table."""
    if value is None or isinstance(value, pl.LazyFrame | Mapping):
        return True
    if hasattr(value, "iloc") and value.ndim == 1:  # a pandas Series is a table if it has dates
        return value.index.dtype.kind not in "iu"
    return len(getattr(value, "shape", ())) == 2


def _stacked(partitions: Mapping[str, Any], source: InputTable) -> pl.DataFrame:
    keys_name_series = _PARTITION_COLUMN in (source.read_options.series_columns or ())
    frames = []
    for key, value in sorted(partitions.items()):
        label = f"Partition {key} of asset {source.asset}"
        if value is not None and len(frame := as_polars(value, label)):
            if keys_name_series and _PARTITION_COLUMN not in frame.columns:
                frame = frame.with_columns(pl.lit(str(key)).alias(_PARTITION_COLUMN))
            frames.append(frame)
    if not frames:
        raise WsaError(f"No partition of asset {source.asset} has any rows. Materialize one.")
    try:
        return pl.concat(frames, how="diagonal_relaxed")
    except pl.exceptions.PolarsError as error:
        raise WsaError(
            f"The partitions of asset {source.asset} cannot be stacked. Give each column the same "
            f"type in all of them. {error}"
        ) from None
