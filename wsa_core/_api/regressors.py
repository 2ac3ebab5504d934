"""Which value of a user's regressor belongs to which week."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wsa_core._api.inputs import Rows, days_of, is_dated
from wsa_core._arrays import Floats, as_floats
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._errors import WsaError
from wsa_core._reading import as_polars
from wsa_core._reading.frames import is_a


def aligned(regressors: RegressorsLike | None, rows: Rows) -> dict[str, DatedValues | Floats]:
    """Each regressor with its own dates, or else as an array to be read row by row."""
    columns = _columns(regressors)
    if "date" in columns:
        dates = days_of(columns.pop("date")).astype("datetime64[D]")
        return {name: DatedValues.of(name, dates, values) for name, values in columns.items()}
    return {name: _by_index(name, values, rows) for name, values in columns.items()}


def dated(regressors: RegressorsLike | None, rows: Rows) -> tuple[DatedValues, ...]:
    """The regressors of a single series."""
    return tuple(
        given if isinstance(given, DatedValues) else on_rows(name, given, rows)
        for name, given in aligned(regressors, rows).items()
    )


def on_rows(name: str, values: Floats, rows: Rows) -> DatedValues:
    """Date a regressor by the rows of a table that has one for each week."""
    if rows.days is None:
        raise WsaError(
            f"Regressor {name!r} cannot be matched with the rows of this table. Pass regressors as "
            "a table with a column 'date'."
        )
    return DatedValues.of(name, rows.days.astype("datetime64[D]"), values)


def _columns(regressors: Any) -> dict[str, Any]:
    if regressors is None:
        return {}
    if is_a(regressors, "pandas", "Series"):
        return {"regressor" if regressors.name is None else str(regressors.name): regressors}
    if isinstance(regressors, Mapping) or is_a(regressors, "pandas", "DataFrame"):
        return {str(name): values for name, values in regressors.items()}
    return dict(as_polars(regressors, "regressors").to_dict())


def _by_index(name: str, column: Any, rows: Rows) -> DatedValues | Floats:
    values = as_floats(column, f"Regressor {name!r}")
    if not is_a(column, "pandas", "Series"):
        return values
    own, theirs = column.index, rows.index
    if is_dated(own) and own.is_unique:
        return DatedValues(name, days_of(own), values)
    if theirs is None or own.equals(theirs):
        return values
    if own.is_unique and own.nlevels == theirs.nlevels and not is_dated(theirs):
        found = own.get_indexer(theirs)
        if (found >= 0).all():
            return values[found]
        if (found >= 0).any() and not (_counts_rows(own) and len(own) == len(theirs)):
            return np.where(found >= 0, values[found], np.nan)
    if _counts_rows(own):
        return values
    raise WsaError(
        f"The index of regressor {name!r} does not match that of the data. Give it the same index, "
        "or one of dates; or pass its to_numpy(), which is read row by row."
    )


def _counts_rows(index: Any) -> bool:
    """Whether it is the index that pandas gives to a plain array, which says nothing."""
    return is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
