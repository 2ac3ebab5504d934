"""The kinds of regressor that a user can ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from numbers import Integral
from typing import Literal, TypeAlias, get_args

import numpy as np

from wsa_core._arrays import Floats, Ints, as_days, as_floats, to_date
from wsa_core._calendar.columns import Centring, Column
from wsa_core._calendar.tables import CountryTable, country_table
from wsa_core._calendar.us_holidays import BUILT_IN, built_in_days, is_built_in, is_us
from wsa_core._errors import WsaError, listing, require_choice, suggestion
from wsa_core._timeline import Timeline

Measure = Literal["share", "dummy"]
MAX_REACH = 366


def sum_by_week(timeline: Timeline, days: Ints, weights: Floats | None = None) -> Floats:
    """Add up the weights (1 by default) of the days in each week of a timeline."""
    positions = timeline.positions(days)
    inside = (positions >= 0) & (positions < timeline.length)
    chosen = None if weights is None else weights[inside]
    return np.bincount(positions[inside], chosen, timeline.length).astype(np.float64)


def _table(term: str, country: str | None, alternative: str) -> CountryTable:
    if country is None:
        raise WsaError(f"{term} needs a country, or {alternative}.")
    return country_table(country)


@dataclass(frozen=True)
class Holiday:
    """A regressor for a window of days around each occurrence of a holiday.

    Parameters
    ----------
    name
        Without `dates`: "Easter", or a name in the country's table, whose default regressor this
        one then replaces. A holiday of several days is dated by its first. With no country or
        the US, also a built-in holiday of `docs/movereg.md`, such as "Thanksgiving" or "April 15".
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

    def __post_init__(self) -> None:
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

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        occurrences, notice = self._occurrences(timeline, self.country or country)
        width = self.before + self.after + 1
        pattern = np.array(self.weights) if self.weights else np.full(width, 1 / width)
        days = np.add.outer(occurrences, np.arange(len(pattern)) - self.before)
        values = sum_by_week(timeline, days.ravel(), np.tile(pattern, len(occurrences)))
        if self.measure == "dummy" and not self.weights:
            values = (values > 0).astype(np.float64)
        return [
            Column(
                f"{self.name}_{lag}" if self.lags else self.name,
                np.concatenate([np.zeros(lag), values])[: len(values)],
                self.centre,
                notice=notice,
            )
            for lag in range(self.lags + 1)
        ]

    def _occurrences(self, timeline: Timeline, country: str | None) -> tuple[Ints, str | None]:
        if self.dates is not None:
            return as_days(self.dates), None
        if _by_rule(self.name, country):
            return built_in_days(self.name, timeline), None
        if country is None:
            raise WsaError(
                f"Holiday {self.name!r} needs a country, or its dates, or else the name of a "
                f"built-in US holiday. {suggestion(self.name, BUILT_IN)}"
            )
        table = country_table(country)
        return table.first_days(self.name), table.coverage_notice(timeline)


def _by_rule(name: str, country: str | None) -> bool:
    if name.casefold() == "easter" or country is None:
        return is_built_in(name)
    # The table comes first, for it knows the years in which a holiday fell on another day.
    listed = {known.casefold() for known in country_table(country).holidays}
    return is_us(country) and is_built_in(name) and name.casefold() not in listed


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

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        days = np.arange(timeline.first - timeline.step + 1, timeline.last + 1)
        if self.parts is None:
            table = _table("WorkingDays", self.country or country, "the parts worked")
            parts = table.working_parts(days)
        else:
            own = DatedValues.of(self.name, list(self.parts), list(self.parts.values()))
            if ((own.values < 0) | (own.values > 1)).any():
                raise WsaError("WorkingDays: the part of a day that is worked lies from 0 to 1.")
            parts = own.on(Timeline(int(days[0]), 1, len(days)))
        counted = parts if self.count_half_days else np.floor(parts)
        return [Column(self.name, counted.reshape(-1, timeline.step).sum(axis=1), "mean")]


@dataclass(frozen=True, eq=False)
class DatedValues:
    """A regressor of the user's, used as given."""

    name: str
    days: Ints
    values: Floats

    @classmethod
    def of(cls, name: str, dates: object, values: object) -> "DatedValues":
        label = f"Regressor {name!r}"
        days, numbers = as_days(dates, label), as_floats(values, label)
        if len(days) != len(numbers):
            raise WsaError(f"{label} has {len(numbers)} values for {len(days)} dates.")
        return cls(str(name), days, numbers)

    def on(self, timeline: Timeline) -> Floats:
        """The value dated inside each week, or NaN."""
        positions = timeline.positions(self.days)
        inside = (positions >= 0) & (positions < timeline.length)
        crowded = np.bincount(positions[inside], minlength=timeline.length) > 1
        if crowded.any():
            raise WsaError(
                f"Regressor {self.name!r} has more than one value for "
                f"{timeline.name_dates(crowded)}. Keep one for each {timeline.unit}."
            )
        values = np.full(timeline.length, np.nan)
        values[positions[inside]] = self.values[inside]
        return values

    def _columns(self, timeline: Timeline, country: str | None) -> list[Column]:
        return [Column(self.name, self.on(timeline))]


Term: TypeAlias = Holiday | WorkingDays | DatedValues


def term_columns(terms: Sequence[Term], timeline: Timeline, country: str | None) -> list[Column]:
    """The columns of all the terms, which must differ in name."""
    columns = [column for term in terms for column in term._columns(timeline, country)]
    names = [column.name for column in columns]
    repeated = sorted({repr(name) for name in names if names.count(name) > 1})
    if repeated:
        raise WsaError(f"Two regressors are called {listing(repeated)}. Rename one of them.")
    return columns
