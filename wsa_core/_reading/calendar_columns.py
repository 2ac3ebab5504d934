"""Columns of numbers that only restate the date, whatever they are called."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._reading import vocabulary
from wsa_core._reading.spellings import Spelling, any_spelling
from wsa_core._reading.table import Coded, Table, as_text
from wsa_core._reading.vocabulary import names_only, words

_SAMPLE = 120
_IN_TURN = 400
_COUNTS_TIME = vocabulary.CALENDAR | vocabulary.TIME_COUNT


def restating_the_date(table: Table, names: Sequence[str], dates: Coded) -> set[str]:
    """Those of the columns that give the year, quarter, month, week or day of their row."""
    if len(names) < 2 or len(dates.codes) < 12:
        return set()
    row_of = np.zeros(len(dates.labels), np.int32)
    row_of[dates.codes] = np.arange(len(dates.codes), dtype=np.int32)
    # The golden ratio spreads the dates at no even stride that a week or a year could share.
    spread = np.unique((np.arange(_SAMPLE) * 0.618034 % 1 * len(row_of)).astype(np.int64))
    chosen = np.union1d(spread, np.arange(min(len(row_of), _IN_TURN)))
    days = rough_days(dates.labels.gather(chosen))
    if days is None or len(days) < 6:
        return set()
    rows = pl.Series(row_of[chosen])
    cells = pl.concat([as_text(table.column(name).gather(rows)) for name in names])
    numbers = cells.str.strip_chars().cast(pl.Float64, strict=False).to_numpy()
    numbers = np.where(np.abs(numbers) < 1e9, numbers, np.nan).reshape(len(names), -1)
    in_turn, is_spread = np.argsort(days[:_IN_TURN]), np.isin(chosen, spread)
    fits = _count_time(numbers[:, in_turn], days[in_turn], names)
    fits |= _follow_calendar(numbers[:, is_spread], days[is_spread])
    return set() if fits.all() else set(compress(names, fits))


def _count_time(numbers: Floats, days: Ints, names: Sequence[str]) -> Bools:
    """Which rows go up by one at even intervals, as the parts of any fiscal year do.

    A series may do so too, so they must also start again yearly, be years, or be called so.
    """
    steps, elapsed = np.diff(numbers, axis=1), np.diff(days)
    is_step = (steps == 0) | (steps == 1) | (steps == elapsed)
    restarts = ~is_step & (numbers[:, 1:] % 100 <= 1)  # After 52 comes 1, and after 202352, 202401.
    fits = np.all(is_step | restarts, axis=1)
    are_years = (np.abs(numbers - _parts(days)[0]) <= 1).all(axis=1)
    for at in np.flatnonzero(fits).tolist():
        ticks, cycles = (np.diff(days[1:][found[at]]) for found in (steps != 0, restarts))
        spaced = (cycles,) if steps[at].all() else (ticks, cycles)
        is_even = all(np.ptp(apart) <= 9 for apart in spaced if len(apart))
        # A step or two is all that a dummy such as 'strike week' has.
        is_steady = len(ticks) > 2 and np.all(cycles >= 28)
        is_yearly = is_steady and abs(ticks.mean() * (np.ptp(numbers[at]) + 1) - 365) < 15
        is_count = (is_steady and words(names[at]) & _COUNTS_TIME) or (
            steps[at].any() and names_only(names[at], _COUNTS_TIME)
        )
        fits[at] = is_even and bool((is_yearly and restarts[at].any()) or are_years[at] or is_count)
    return np.asarray(fits)


def _follow_calendar(numbers: Floats, days: Ints) -> Bools:
    fits = np.zeros(len(numbers), bool)
    # A week's year, month and number are those of its first day, its last or one between.
    for part in np.stack([_parts(days + shift) for shift in range(-6, 7)], axis=1):
        is_among = np.zeros(numbers.shape, bool)
        for shifted in part:
            is_among |= np.abs(numbers - shifted) < 0.02
        # Within one year a week number is a plain count, as a series may be too.
        in_time = part[6][np.argsort(days)]
        is_slow = 3 < len(set(in_time)) < len(set(days)) / 4
        if part.min() > 1000 or is_slow or (np.diff(in_time) < 0).any():
            # Small counts often hit one of a week's thirteen days, but do not follow them.
            follows = np.median(np.abs(np.diff(numbers - part[6], axis=1)), axis=1) < 1.5
            fits |= (is_among.mean(axis=1) > 0.97) & follows
    fits |= (numbers == _parts(days)[0] % 100).all(axis=1)
    # Weekdays are counted from Sunday or Monday, and from 0 or 1.
    offsets = (numbers - days) % 7
    fits |= ((offsets == offsets[:, :1]) & (numbers >= 0) & (numbers <= 7)).all(axis=1)
    varies = np.fmax.reduce(numbers, axis=1) > np.fmin.reduce(numbers, axis=1)
    return fits & varies


def rough_days(labels: Iterable[str]) -> Ints | None:
    """The days of the labels that are dates, to within three if they are numbered weeks."""
    found = list(map(any_spelling, labels))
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
            *(10_000 * year + 100 * month + day + 1, days + 25_569),  # The last as in a sheet.
        ]
    )
