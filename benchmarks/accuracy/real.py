"""Scores on published series, where the truth is unknown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from contenders import Contender, Task

import wsa_core as wsa

US_HOLIDAYS = (
    "New Year's Day",
    "Martin Luther King Jr. Day",
    "Washington's Birthday",
    "Easter",
    "Memorial Day",
    "Independence Day",
    "Labor Day",
    "Columbus Day",
    "Veterans Day",
    "Thanksgiving Day",
    "Christmas Day",
)


@dataclass(frozen=True)
class Published:
    """A positive series with no week absent, and its calendar."""

    values: np.ndarray
    dates: np.ndarray
    regressors: dict[str, np.ndarray]

    def during(self, first: int, last: int) -> np.ndarray:
        years = self.dates.astype("datetime64[Y]").astype(int) + 1970
        return (years >= first) & (years <= last)

    def task(self, first: int, last: int, years_ahead: int = 0) -> Task:
        span = self.during(first, last + years_ahead)
        regressors = {name: column[span] for name, column in self.regressors.items()}
        return Task(self.values[self.during(first, last)], self.dates[span], regressors, log=True)


def published(frame: pl.DataFrame, column: str = "value", country: str = "US") -> Published:
    dates, values = frame["date"].to_numpy(), frame[column].cast(pl.Float64).to_numpy()
    if country == "US":
        holidays = [wsa.Holiday(name, country="US") for name in US_HOLIDAYS]
        calendar = wsa.calendar_regressors(dates, calendar=holidays)
    else:
        calendar = wsa.calendar_regressors(dates, country=country)
    regressors = {column.name: column.to_numpy() for column in calendar.drop("date")}
    return Published(np.where(values > 0, values, np.nan), dates, regressors)


def echo(contender: Contender, series: Published) -> float:
    """The s.d. of the move in the log factors of 2018-19 when 2011-19 is extended to 2023."""
    before, after = contender(series.task(2011, 2019)), contender(series.task(2011, 2023))
    return float(np.std((after[: len(before)] - before)[-104:]))


def roughness(year: int, contender: Contender, series: Published) -> float:
    """The mean absolute weekly change of a year, adjusted with factors from the 13 before it."""
    logs = np.log(series.values[series.during(year, year)])
    factors = contender(series.task(year - 13, year - 1, years_ahead=1))[-len(logs) :]
    return float(np.nanmean(np.abs(np.diff(logs - factors))))


@dataclass(frozen=True)
class Row:
    """A line of the table: the cases that it pools, each a score and a series."""

    cases: list[tuple[Callable[[Contender, Published], float], Published]]
    median: bool = False  # else the geometric mean


def _echoes(*series: Published) -> Row:
    return Row([(echo, one) for one in series], median=True)


def _roughnesses(years: range | list[int], *series: Published) -> Row:
    return Row([(partial(roughness, year), one) for year in years for one in series])


def real_rows(folder: Path, states_per_half: int | None = None) -> dict[str, Row]:
    """The rows by name. Only those marked "tuning" were seen while the constants were chosen."""
    claims = pl.read_parquet(folder / "us_state_claims.parquet").sort("series", "date")
    states = [published(state) for state in claims.partition_by("series")]
    tuning, others = states[::2][:states_per_half], states[1::2][:states_per_half]

    def read(name: str) -> pl.DataFrame:
        return pl.read_csv(folder / f"{name}.csv", try_parse_dates=True)

    continued, business = published(read("us_continued_claims")), read("us_business_applications")
    applications = [published(business, kind) for kind in business.columns[1:]]
    israel = published(read("il_registrations"), country="IL")
    return {
        "echo, tuning states": _echoes(*tuning),
        "roughness 2019, tuning states": _roughnesses([2019], *tuning),
        "roughness 2024, tuning states": _roughnesses([2024], *tuning),
        "echo, other states": _echoes(*others),
        "roughness 2019, other states": _roughnesses([2019], *others),
        "roughness 2024, other states": _roughnesses([2024], *others),
        "roughness 2010, other states": _roughnesses([2010], *others),
        "roughness 2015, other states": _roughnesses([2015], *others),
        "roughness 2023, other states": _roughnesses([2023], *others),
        "echo, continued claims": _echoes(continued),
        "roughness 2015-19, continued claims": _roughnesses(range(2015, 2020), continued),
        "roughness 2022-25, continued claims": _roughnesses(range(2022, 2026), continued),
        "roughness 2017-19, business applications": _roughnesses(range(2017, 2020), *applications),
        "roughness 2018-19, Israel": _roughnesses([2018, 2019], israel),
    }
