"""The kinds of regressor that a user can ask for."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from numbers import Integral
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from wsa_core._arrays import Floats, Ints, as_days, as_floats, to_date
from wsa_core._calendar.columns import Centring, Column
from wsa_core._calendar.occurrences import list_runs_out, named_occurrences
from wsa_core._calendar.tables import CountryTable, country_table
from wsa_core._errors import (
    WsaError,
    listing,
    require_choice,
    require_flag,
    require_text,
    settings_repr,
)
from wsa_core._timeline import Timeline

Measure = Literal["share", "dummy"]
MAX_REACH = 366


def sum_by_week(timeline: Timeline, days: Ints, weights: Floats | None = None) -> Floats:
    """Add up the weights (1 by default) of the days in each week of a timeline."""
    positions = timeline.positions(days)
    inside = (positions >= 0) & (positions < timeline.length)
    chosen = None if weights is None else weights[inside]
    return np.bincount(positions[inside], chosen, timeline.length).astype(np.float64)


def _require_names(term: str, name: object, country: object) -> None:
    require_text(f"{term}: name", name)
    if country is not None:
        require_text(f"{term}: country", country)


def _table(term: str, country: str | None, alternative: str) -> CountryTable:
    if country is None:
        raise WsaError(f"{term} needs a country, or {alternative}.")
    return country_table(country)


@dataclass(frozen=True)
class Holiday:
    """A regressor for a window of days around each occurrence of a holiday.

    For several windows, list the holiday once for each.

    Parameters
    ----------
    name
        Without `dates`: a name in the country's table, whose default regressor this one then
        replaces; "Day off in lieu"; or a feast such as "Easter", "Ramadan", "Lunar New Year" or
        "Diwali". A holiday of several days is dated by its first. With no country or the US, also
        a built-in holiday of `docs/movereg.md`, such as "Thanksgiving" or "April 15".
    dates
        The user's own list of occurrences.
    country
        The table to look in, if not that of the adjustment.
    before, after
        The window runs from `before` days before the holiday to `after` days after it. Either may
        be negative: `before=3, after=-1` is the three days that lead up to it.
    measure
        "share": the part of the window that lies in the week. "dummy": 1 if any of it does.
    weights
        One weight per day, from `before` days before the holiday on, in place of `after` and
        `measure`. A week gets the sum of its days' weights.
    lags
        Adds copies delayed by 1 to `lags` weeks; the columns are then `name_0`, `name_1`, ...
    centre
        "mean" subtracts the mean over the series; "nonzero" subtracts the mean of the non-zero
        weeks from those weeks only, as boiwsa's `genhol` does; "none" leaves the values alone.
    """

    name: str
    dates: Sequence[date] | None = None
    _: KW_ONLY
    country: str | None = None
    before: int = 0
    after: int = 0
    measure: Measure = "share"
    weights: Sequence[float] | None = None
    lags: int = 0
    centre: Centring = "mean"

    def __repr__(self) -> str:
        return settings_repr(self)

    def __post_init__(self) -> None:
        _require_names("Holiday", self.name, self.country)
        label = f"Holiday {self.name!r}"
        require_choice(f"{label}: measure", self.measure, get_args(Measure))
        require_choice(f"{label}: centre", self.centre, get_args(Centring))
        for setting, least in (("before", -MAX_REACH), ("after", -MAX_REACH), ("lags", 0)):
            value = getattr(self, setting)
            if not (isinstance(value, Integral) and least <= int(value) <= MAX_REACH):
                raise WsaError(
                    f"{label}: {setting} must be a whole number from {least} to {MAX_REACH}, "
                    f"not {value!r}."
                )
        if self.dates is not None:
            days = np.unique(as_days(self.dates, label))
            object.__setattr__(self, "dates", tuple(to_date(day) for day in days))
        if self.weights is not None:
            weights = as_floats(self.weights, f"{label}: weights")
            if not len(weights) or not np.isfinite(weights).all():
                raise WsaError(f"{label}: weights must hold a number for each day of the window.")
            object.__setattr__(self, "weights", tuple(weights.tolist()))
        elif self.before + self.after < 0:
            raise WsaError(
                f"{label}: the window from {self.before} days before to {self.after} days after "
                "is empty. Raise before or after."
            )

    def by_series(self, table: Any) -> "HolidayBySeries":
        """Return this event with other dates for each series, for the `calendar` of a panel.

        The table has a column of dates, and any of the columns that name the panel's series.
        """
        if self.dates is not None:
            raise WsaError(f"Holiday {self.name!r}: give either dates or a table, not both.")
        return HolidayBySeries(self, table)

    @property
    def _name_with_window(self) -> str:
        """Return a name that tells this window from others, such as "Easter (days -7 to 0)"."""
        last = len(self.weights) - 1 - self.before if self.weights else self.after
        window = f"day {last}" if last == -self.before else f"days {-self.before} to {last}"
        return f"{self.name} ({window})"

    def _columns(
        self, timeline: Timeline, country: str | None, name: str | None = None
    ) -> list[Column]:
        if self.dates is None:
            occurrences, notice = named_occurrences(self.name, self.country or country, timeline)
        else:
            occurrences = as_days(self.dates)
            notice = list_runs_out(self.name, occurrences, timeline)
        width = self.before + self.after + 1
        pattern = np.array(self.weights) if self.weights else np.full(width, 1 / width)
        days = np.add.outer(occurrences, np.arange(len(pattern)) - self.before)
        values = sum_by_week(timeline, days.ravel(), np.tile(pattern, len(occurrences)))
        if self.measure == "dummy" and not self.weights:
            values = (values > 0).astype(np.float64)
        name = name or self.name
        return [
            Column(
                f"{name}_{lag}" if self.lags else name,
                np.concatenate([np.zeros(lag), values])[: len(values)],
                self.centre,
                notice=notice,
            )
            for lag in range(self.lags + 1)
        ]


@dataclass(frozen=True, kw_only=True)
class WorkingDays:
    """The number of working days in each week, less its mean over the series.

    Parameters
    ----------
    country
        Whose weekends, holidays and half days to use, if not those of the adjustment.
    parts
        The user's own calendar: for every day, the part of it that is worked (1, 0.5 or 0).
    count_half_days
        If False only whole days count, as in boiwsa's `simple_td`.
    name
        The regressor's name.
    """

    country: str | None = None
    parts: Mapping[date, float] | None = None
    count_half_days: bool = True
    name: str = "working_days"

    def __repr__(self) -> str:
        return settings_repr(self)

    def __post_init__(self) -> None:
        _require_names("WorkingDays", self.name, self.country)
        require_flag("WorkingDays: count_half_days", self.count_half_days)
        if not isinstance(self.parts, Mapping | None):
            raise WsaError("WorkingDays: parts must be a dictionary from each day to its part.")

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        days = np.arange(timeline.first - timeline.step + 1, timeline.last + 1)
        if self.parts is None:
            table = _table("WorkingDays", self.country or country, "the parts worked")
            parts = table.working_parts(days)
        else:
            worked = DatedValues.of(self.name, list(self.parts), list(self.parts.values()))
            if ((worked.values < 0) | (worked.values > 1)).any():
                raise WsaError("WorkingDays: the part of a day that is worked lies from 0 to 1.")
            parts = worked.on(Timeline(int(days[0]), 1, len(days)))
        counted = parts if self.count_half_days else np.floor(parts)
        return [Column(self.name, counted.reshape(-1, timeline.step).sum(axis=1), "mean")]


@dataclass(frozen=True, eq=False)
class DatedValues:
    """A regressor of the user's, used as given.

    Attributes
    ----------
    fill
        Its value in a week that it has none for.
    to_weeks
        What to make of several values in one week. Without it they are refused.
    """

    name: str
    days: Ints
    values: Floats
    fill: float = math.nan
    to_weeks: Literal["sum", "mean"] | None = None

    @classmethod
    def of(cls, name: str, dates: object, values: object) -> "DatedValues":
        """Make a regressor from a user's dates and values, refusing columns of unequal length."""
        label = f"Regressor {name!r}"
        days, numbers = as_days(dates, label), as_floats(values, label)
        if len(days) != len(numbers):
            raise WsaError(f"{label} has {len(numbers)} values for {len(days)} dates.")
        return cls(str(name), days, numbers)

    def on(self, timeline: Timeline) -> Floats:
        """Return the value dated inside each week, or else `fill`."""
        positions = timeline.positions(self.days)
        inside = (positions >= 0) & (positions < timeline.length)
        positions, given = positions[inside], self.values[inside]
        counts = np.bincount(positions, minlength=timeline.length)
        values = np.full(timeline.length, self.fill, np.float64)
        if counts.max(initial=0) <= 1:
            values[positions] = given
            return values
        if self.to_weeks is None:
            raise WsaError(
                f"Regressor {self.name!r} has more than one value for "
                f"{timeline.name_dates(counts > 1)}. Keep one for each {timeline.unit}."
            )
        sums = np.bincount(positions, given, timeline.length)
        divisors = counts if self.to_weeks == "mean" else 1
        return np.divide(sums, divisors, out=values, where=counts > 0)

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        return [Column(self.name, self.on(timeline))]


@dataclass(frozen=True, eq=False)
class MeanOfParts:
    """A total's regressor: the weighted mean of the terms of this name that its parts have."""

    name: str
    terms: Sequence[tuple[float, "Term"]]

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        sums: dict[str, tuple[Column, Floats]] = {}
        for weight, term in self.terms:
            for column in term._columns(timeline, country):
                _, total = sums.setdefault(column.name, (column, np.zeros((2, timeline.length))))
                known = ~np.isnan(column.values)
                total[0, known] += weight * column.values[known]
                total[1, known] += abs(weight)
        return [
            Column(name, values / np.where(weights > 0, weights, np.nan), column.centring)
            for name, (column, (values, weights)) in sums.items()
        ]


@dataclass(frozen=True, eq=False)
class HolidayBySeries:
    """An event whose dates differ from series to series. `Holiday.by_series` makes it."""

    holiday: Holiday
    table: Any


Term: TypeAlias = Holiday | WorkingDays | DatedValues | MeanOfParts


def term_columns(terms: Sequence[Term], timeline: Timeline, country: str | None) -> list[Column]:
    """Return the columns of all the terms, naming the window where a holiday has several."""
    by_term = [term._columns(timeline, country) for term in terms]
    shared = _repeated(by_term)
    for index, term in enumerate(terms):
        if isinstance(term, Holiday) and any(column.name in shared for column in by_term[index]):
            by_term[index] = term._columns(timeline, country, term._name_with_window)
    if repeated := _repeated(by_term):
        raise WsaError(
            f"Two regressors are called {listing([repr(name) for name in repeated])}. Remove one, "
            "or rename it."
        )
    return [column for columns in by_term for column in columns]


def _repeated(by_term: list[list[Column]]) -> list[str]:
    counts = Counter(column.name for columns in by_term for column in columns)
    return sorted(name for name, count in counts.items() if count > 1)
