"""The spellings of the `regressors=` argument."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import polars as pl

from wsa_core._arrays import ColumnLike
from wsa_core._errors import WsaError

# Columns by name, or a Polars or pandas frame. A column named "date" dates the others.
RegressorsLike: TypeAlias = Mapping[str, ColumnLike] | Any


def named_columns(table: RegressorsLike | None, label: str) -> dict[str, ColumnLike]:
    """Return the columns of a mapping or a frame by name, and refuse anything else but None."""
    if table is None:
        return {}
    if isinstance(table, pl.DataFrame):
        return table.to_dict()
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        return {str(name): table[name] for name in table}
    raise WsaError(f"{label} must be a frame, or a dictionary of named columns.")
