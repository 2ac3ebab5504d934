"""The sums that adjusted series must meet."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import as_days, as_floats, to_date
from wsa_core._errors import WsaError, listing, quoted, suggestion
from wsa_core._timeline import WEEKLY, Timeline


class Period(NamedTuple):
    """A run of days, and the sum over them; None stands for that of the observed series."""

    first: int
    last: int
    value: float | None

    def __str__(self) -> str:
        first, last = to_date(self.first), to_date(self.last)
        is_year = first == date(first.year, 1, 1) and last == date(first.year, 12, 31)
        return str(first.year) if is_year else f"{first} to {last}"


@dataclass(frozen=True)
class Benchmarks:
    """The observed yearly sums of all series or of some, and given sums for others."""

    yearly: bool | frozenset[str] = False
    given: tuple[tuple[str, tuple[Period, ...]], ...] = ()

    @classmethod
    def of(cls, setting: str | pl.DataFrame | None) -> Self:
        """Read "yearly", or a frame with the columns series, first, last and value."""
        if setting is None:
            return cls()
        if isinstance(setting, pl.DataFrame):
            return cls(given=_given(setting))
        if setting != "yearly":
            raise WsaError(
                f"benchmark cannot be {setting!r}. Give 'yearly', or a table with the columns "
                "series, first, last and value."
            )
        return cls(yearly=True)

    def __bool__(self) -> bool:
        return bool(self.yearly or self.given)

    @cached_property
    def _by_series(self) -> dict[str, tuple[Period, ...]]:
        return dict(self.given)

    def require_known(self, series: Collection[str]) -> None:
        """Refuse sums for a series that is not among these."""
        if unknown := [name for name in self._by_series if name not in series]:
            raise WsaError(
                f"benchmark: there is no series {quoted(unknown)}. {suggestion(unknown[0], series)}"
            )

    def names(self, series: str) -> bool:
        """Say whether a series has sums to meet."""
        return self.is_yearly(series) or series in self._by_series

    def is_yearly(self, series: str) -> bool:
        """Say whether a series must meet its observed yearly sums."""
        return self.yearly if isinstance(self.yearly, bool) else series in self.yearly

    def only(self, series: Collection[str]) -> Self:
        """Return the benchmarks of these series alone."""
        given = tuple((name, self._by_series[name]) for name in series if name in self._by_series)
        return type(self)(frozenset(filter(self.is_yearly, series)), given)

    @property
    def description(self) -> str:
        """Return text that is the same for equal benchmarks, in any order."""
        yearly = self.yearly if isinstance(self.yearly, bool) else sorted(self.yearly)
        given = sorted((name, list(map(tuple, periods))) for name, periods in self.given)
        return repr((yearly, given))

    def periods(self, series: str, timeline: Timeline) -> tuple[Period, ...]:
        """Return the periods of a series that lie wholly within its timeline, in order."""
        periods = _years(timeline) if self.is_yearly(series) else self._by_series.get(series, ())
        before = timeline.first - timeline.step
        return tuple(
            period for period in periods if before < period.first and period.last <= timeline.last
        )


@lru_cache(maxsize=16)
def _years(timeline: Timeline) -> tuple[Period, ...]:
    first, last = np.array([timeline.first - timeline.step, timeline.last], dtype="datetime64[D]")
    years = np.arange(first.astype("datetime64[Y]"), last.astype("datetime64[Y]") + 2)
    starts = years.astype("datetime64[D]").astype(np.int64).tolist()
    return tuple(Period(start, following - 1, None) for start, following in pairwise(starts))


def _given(table: pl.DataFrame) -> tuple[tuple[str, tuple[Period, ...]], ...]:
    if missing := [name for name in ("series", "first", "last", "value") if name not in table]:
        raise WsaError(
            "A table of benchmarks needs the columns series, first, last and value, but lacks "
            f"{listing(missing)}. first and last are the first and last day of a period."
        )
    if table.is_empty() or table["series"].has_nulls():
        raise WsaError("A table of benchmarks must have rows, each with the name of a series.")
    firsts, lasts = (as_days(table[key], f"benchmark {key}").tolist() for key in ("first", "last"))
    values = as_floats(table["value"], "The benchmarks' values").tolist()
    by_series: dict[str, list[Period]] = {}
    for name, *row in zip(table["series"].cast(pl.String), firsts, lasts, values, strict=True):
        by_series.setdefault(name, []).append(Period(*row))
    return tuple((name, _checked(name, sorted(periods))) for name, periods in by_series.items())


def _checked(name: str, periods: list[Period]) -> tuple[Period, ...]:
    for period in periods:
        if period.last - period.first + 1 < WEEKLY:
            raise WsaError(
                f"The benchmark of {name!r} for {period} is shorter than a week. Give the first "
                "and the last day of a month, a quarter or another longer period."
            )
        if not np.isfinite(period.value or 0):
            raise WsaError(
                f"The benchmark of {name!r} for {period} has no finite value. Give it one, or "
                "drop the row."
            )
    for earlier, later in pairwise(periods):
        if later.first <= earlier.last:
            raise WsaError(
                f"The benchmarks of {name!r} for {earlier} and for {later} overlap. Keep one, or "
                "end the first a day before the second starts."
            )
    return tuple(periods)
