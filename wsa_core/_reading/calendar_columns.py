"""Columns of numbers that only restate the date, whatever they are called."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, Ints
from wsa_core._reading.spellings import Spelling, any_spelling
from wsa_core._reading.table import Coded, Table, as_text

_SAMPLE = 120


def restating_the_date(table: Table, names: Sequence[str], dates: Coded) -> set[str]:
    """Those of the columns that give the year, quarter, month, week or day of their row."""
    if len(names) < 2 or len(dates.codes) < 20:
        return set()
    # The golden ratio spreads the rows at no even stride that a panel could share.
    rows = np.unique((np.arange(_SAMPLE) * 0.618034 % 1 * len(dates.codes)).astype(np.int64))
    days = _rough_days([any_spelling(label) for label in dates.labels.gather(dates.codes[rows])])
    if days is None:
        return set()
    cells = pl.concat([as_text(table.column(name).gather(rows)) for name in names])
    numbers = cells.str.strip_chars().cast(pl.Float64, strict=False).to_numpy()
    numbers = np.where(np.abs(numbers) < 1e9, numbers, np.nan)
    numbers = numbers.reshape(len(names), -1)
    fits = np.zeros(len(names), bool)
    # A week's year, month and number are those of its first day, its last or one between.
    for part in np.stack([_parts(days + shift) for shift in range(-6, 7)], axis=1):
        is_among = np.zeros(numbers.shape, bool)
        for shifted in part:
            is_among |= np.abs(numbers - shifted) < 0.02
        # Within one year a week number is a plain count, as a series may be too.
        in_time = part[6][np.argsort(days)]
        if part.min() > 1000 or (np.diff(in_time) < 0).any():
            # Small counts often hit one of a week's thirteen days, but do not follow them.
            follows = np.median(np.abs(np.diff(numbers - part[6], axis=1)), axis=1) < 1.5
            fits |= (is_among.mean(axis=1) > 0.97) & follows
    fits |= (numbers == _parts(days)[0] % 100).all(axis=1)
    # Weekdays are counted from Sunday or Monday, and from 0 or 1.
    offsets = (numbers - days) % 7
    fits |= ((offsets == offsets[:, :1]) & (numbers >= 0) & (numbers <= 7)).all(axis=1)
    varies = np.fmax.reduce(numbers, axis=1) > np.fmin.reduce(numbers, axis=1)
    found = {name for name, fit in zip(names, fits & varies, strict=True) if fit}
    return found if len(found) < len(names) else set()


def _rough_days(found: Sequence[Spelling | None]) -> Ints | None:
    """The days, to within three if they are numbered weeks."""
    for order in ("ymd", "dmy", "mdy"):
        days = [
            (Spelling("day", (one.parts[0], 1, 4)).day() or 0) + 7 * (one.parts[1] - 1)
            if one.kind == "week"
            else one.day(order)
            for one in found
            if one
        ]
        if None not in days:
            return np.array(days, np.int64)
    return None


def _parts(days: Ints) -> Floats:
    """A row for each way of restating a date as a number."""
    dates = days.astype("datetime64[D]")
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    year, month = years.astype(np.int64) + 1970, months.astype(np.int64) % 12 + 1
    day, into_year = ((dates - start).astype(np.int64) for start in (months, years))
    week = into_year // 7 + 1
    return np.array(
        [
            *(year, year + into_year / 365.25, (month + 2) // 3, month, week, day + 1),
            *(into_year + 1, 100 * year + month, 100 * year + week),
            10_000 * year + 100 * month + day + 1,
        ]
    )
