"""The matching of the values of a user's regressors with their weeks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from wsa_core._api.inputs import Rows, days_of, is_dated
from wsa_core._arrays import Floats, as_floats
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._errors import WsaError
from wsa_core._keys import Keys
from wsa_core._reading import KeyedTerms, ReadOptions, as_polars, read_regressors
from wsa_core._reading.frames import is_a


def aligned(regressors: RegressorsLike | None, rows: Rows) -> dict[str, DatedValues | Floats]:
    """Return each regressor with its own dates, or else as an array to be read row by row."""
    columns = _columns(regressors)
    if "date" in columns:
        dates = days_of(columns.pop("date")).astype("datetime64[D]")
        return {name: DatedValues.of(name, dates, values) for name, values in columns.items()}
    return {name: _by_index(name, values, rows) for name, values in columns.items()}


def by_series(regressors: RegressorsLike | None, keys: Keys) -> KeyedTerms | None:
    """Return the regressors by key, if they are a table with dates and any of a panel's keys."""
    if regressors is None or is_a(regressors, "pandas", "Series"):
        return None
    try:
        table = as_polars(regressors, "regressors")
    except WsaError:  # Columns of unequal length are no table, but may each fit the data.
        return None
    given = _columns(regressors)
    # A pandas index is matched with that of the data instead.
    others = [column for column in table if column.name in given and column.name != "date"]
    is_dated = "date" in given or any(column.dtype.is_temporal() for column in others)
    if not (is_dated and any(keys.find(each.name) or each.dtype == pl.String for each in others)):
        return None
    terms = read_regressors(table, ReadOptions(), keys)
    return terms if terms.columns else None


def dated(regressors: RegressorsLike | None, rows: Rows) -> tuple[DatedValues, ...]:
    """Return the regressors of a single series, each with dates: its own, or those of the rows."""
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
    """Match a pandas column with the data by its index. Any other is read row by row."""
    values = as_floats(column, f"Regressor {name!r}")
    if not is_a(column, "pandas", "Series"):
        return values
    index, data_index = column.index, rows.index
    if is_dated(index) and index.is_unique:
        return DatedValues(name, days_of(index), values)
    if data_index is None or index.equals(data_index):
        return values
    if index.is_unique and index.nlevels == data_index.nlevels and not is_dated(data_index):
        positions = index.get_indexer(data_index)
        matched = positions >= 0
        if matched.all():
            return values[positions]
        if matched.any() and not (_counts_rows(index) and len(index) == len(data_index)):
            return np.where(matched, values[positions], np.nan)
    if _counts_rows(index):
        return values
    raise WsaError(
        f"The index of regressor {name!r} does not match that of the data. Give it the same index, "
        "or one of dates; or pass its to_numpy(), which is read row by row."
    )


def _counts_rows(index: Any) -> bool:
    """Say whether an index is the one that pandas gives to a plain array, which says nothing."""
    return is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
