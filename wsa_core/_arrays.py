"""Array types, and the conversion of users' columns to them."""

from datetime import date, datetime
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._errors import WsaError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]

# A list, or a NumPy, Polars or pandas column.
ColumnLike: TypeAlias = Any
DateLike: TypeAlias = date | str | np.datetime64

_EPOCH = date(1970, 1, 1).toordinal()


def as_floats(column: ColumnLike, label: str) -> Floats:
    """Copy a column to a one-dimensional array in which every missing value is NaN."""
    try:
        if isinstance(column, pl.Series):
            column = column.cast(pl.Float64).to_numpy()
        elif hasattr(column, "isna"):
            column = column.to_numpy(dtype=np.float64, na_value=np.nan)
        elif isinstance(column, np.ma.MaskedArray):
            column = np.ma.filled(column.astype(np.float64), np.nan)
        if getattr(getattr(column, "dtype", None), "kind", "f") in "Mmc":
            raise TypeError(f"found {column.dtype}")
        values = np.array(column, dtype=np.float64)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        reason = str(error).splitlines()[0]
        raise WsaError(f"{label} must be numbers, with None or NaN for a gap ({reason}).") from None
    if values.ndim != 1:
        raise WsaError(f"{label} must be one column of numbers, not of shape {values.shape}.")
    return values


def day_number(day: DateLike, label: str = "dates") -> int:
    """Return the days since 1970-01-01. A timestamp counts as its own local day."""
    try:
        if isinstance(day, np.datetime64):
            day = day.astype("datetime64[D]").item()
        if isinstance(day, str):
            day = datetime.fromisoformat(day.strip())
        if isinstance(day, date):
            return day.toordinal() - _EPOCH
    except ValueError:
        pass
    raise WsaError(f"{label}: {day!r} is not a date. Give a date, or text such as '2024-01-06'.")


def to_date(day: int) -> date:
    """Return the date that is `day` days after 1970-01-01: the inverse of `day_number`."""
    return date.fromordinal(int(day) + _EPOCH)


def as_date(day: DateLike, label: str) -> date:
    """Return a plain date from any of the spellings that `day_number` takes."""
    return to_date(day_number(day, label))


def as_days(column: ColumnLike, label: str = "dates") -> Ints:
    """Return the `day_number` of every entry of a column."""
    if isinstance(column, pl.Series) and column.dtype in (pl.Date, pl.Datetime):
        column = column if column.dtype == pl.Date else column.dt.date()
        if not column.has_nulls():
            return column.to_physical().to_numpy().astype(np.int64)
        column = column.to_numpy()
    dates = np.asarray(column)
    if dates.ndim != 1:
        raise WsaError(f"{label} must be one column of dates, not of shape {dates.shape}.")
    if dates.dtype.kind != "M":
        return np.array([day_number(day, label) for day in dates.tolist()], dtype=np.int64)
    if np.isnat(dates).any():
        row = int(np.isnat(dates).argmax()) + 1
        raise WsaError(f"{label}: entry {row} is missing. Give it a date or drop that row.")
    return dates.astype("datetime64[D]").astype(np.int64)


def runs(chosen: Bools) -> Ints:
    """Return the start and the stop of each run of chosen entries, as rows."""
    padded = np.zeros(len(chosen) + 2, dtype=np.bool_)
    padded[1:-1] = chosen
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
