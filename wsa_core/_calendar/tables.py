"""The Parquet holiday tables."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, Ints, to_date
from wsa_core._errors import WsaError, require_text, suggestion
from wsa_core._timeline import Timeline

_IN_WHEEL = Path(__file__).with_name("parquet")
TABLES = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "calendars"
IN_LIEU = "Day off in lieu"


@dataclass(frozen=True, eq=False)
class CountryTable:
    """The days off of a country or a subdivision, as day numbers."""

    code: str
    first: int
    last: int
    holidays: dict[str, Ints]  # the public ones by latest name, in order of the year
    other_days: dict[str, Ints]  # all else that has a name of its own
    latest_names: dict[str, str]  # by former name
    weekends: Ints
    days_off: Ints  # weekends, holidays and days off in lieu
    half_days: Ints
    days_in_lieu: Ints  # working days that are off for a holiday on another day, and bridge days
    in_lieu_of: dict[str, Ints]  # such days by the name that they bear, often their holiday's

    @cached_property
    def names(self) -> dict[str, str]:
        """Map every name that a user may give to its key in `holidays` or `other_days`."""
        return {name: name for name in (*self.holidays, *self.other_days)} | self.latest_names

    def _key(self, name: str) -> str:
        folded = name.casefold()
        return next((key for known, key in self.names.items() if known.casefold() == folded), "")

    def public_name(self, name: str) -> str | None:
        """Return the key of `holidays` that a name stands for, if any."""
        key = self._key(name)
        return key if key in self.holidays else None

    def first_days(self, name: str) -> Ints | None:
        """Return the first day of each occurrence of a holiday, or None if the table lacks it."""
        key = self._key(name)
        days = self.holidays.get(key, self.other_days.get(key))
        return None if days is None else days[np.diff(days, prepend=days[0] - 2) > 1]

    def working_parts(self, days: Ints) -> Floats:
        """Return how much of each day is worked: 1, 0.5, 0, or NaN outside the table's years."""
        parts = np.where(np.isin(days, self.half_days), 0.5, 1.0)
        parts[np.isin(days, self.days_off)] = 0
        parts[(days < self.first) | (days > self.last)] = np.nan
        return parts

    def coverage_notice(self, timeline: Timeline) -> str | None:
        """Return a notice if the timeline reaches outside the table's years."""
        if self.first <= timeline.first and timeline.last <= self.last:
            return None
        return (
            f"The holiday table of {self.code} covers {to_date(self.first).year} to "
            f"{to_date(self.last).year}; other years are taken to have no holidays."
        )


def country_table(code: str) -> CountryTable:
    """Return the table for an ISO 3166 code: "US", or with a subdivision "US-CA"."""
    require_text("country", code)
    return _country_table(code)


@lru_cache(maxsize=64)
def _country_table(code: str) -> CountryTable:
    country, _, subdivision = code.partition("-")
    country = {"UK": "GB"}.get(country.upper(), country.upper())
    countries = sorted(path.stem for path in TABLES.glob("*.parquet"))
    if country not in countries:
        raise WsaError(
            f"There is no holiday table for {code!r}. Give a two-letter ISO 3166 code such as "
            f"'US', or 'US-CA' for a subdivision. {suggestion(country, countries)}"
        )
    with (TABLES / f"{country}.parquet").open("rb") as file:
        table = pl.read_parquet(file).with_columns(day=pl.col("date").cast(pl.Int64))
    national = table.filter(pl.col("subdivision").is_null())
    rows = _subdivision_rows(table, country, subdivision) if subdivision else national

    def days(source: pl.DataFrame, *kinds: str) -> Ints:
        return source.filter(pl.col("kind").is_in(kinds))["day"].to_numpy()

    weekends = days(rows, "weekend") if len(days(rows, "weekend")) else days(national, "weekend")
    holidays = _days_by_name(rows.filter(kind="holiday"))
    renamed = rows.drop_nulls("former_name").unique("former_name", maintain_order=True)
    latest_names = dict(renamed.select("former_name", "name").iter_rows())
    # A day in lieu often bears the name of its holiday.
    others = rows.filter(~pl.col("name").is_in([*holidays, *latest_names]))
    years = np.array([weekends.min(), weekends.max()], "datetime64[D]").astype("datetime64[Y]")
    first, end = (years + np.array([0, 1])).astype("datetime64[D]").astype(np.int64).tolist()
    return CountryTable(
        code=f"{country}-{subdivision}" if subdivision else country,
        first=first,
        last=end - 1,
        holidays=holidays,
        other_days=_days_by_name(others),
        latest_names=latest_names,
        weekends=weekends,
        days_off=np.union1d(weekends, days(rows, "holiday", "observed")),
        half_days=days(rows, "half_day"),
        days_in_lieu=np.setdiff1d(
            days(rows, "observed"), np.union1d(weekends, days(rows, "holiday"))
        ),
        in_lieu_of=_days_by_name(rows.filter(kind="observed")),
    )


def _days_by_name(rows: pl.DataFrame) -> dict[str, Ints]:
    by_name = (
        rows.group_by("name")
        .agg(pl.col("day").unique().sort(), place=pl.col("date").dt.ordinal_day().median())
        .sort("place", "name")
    )
    return {name: np.array(days) for name, days, _ in by_name.iter_rows()}


def _subdivision_rows(table: pl.DataFrame, country: str, subdivision: str) -> pl.DataFrame:
    rows = table.filter(pl.col("subdivision").str.to_uppercase() == subdivision.upper())
    if rows.is_empty():
        known = table["subdivision"].drop_nulls().unique().sort().to_list()
        remedy = suggestion(subdivision, known) if known else f"Use {country!r} alone."
        raise WsaError(f"{country} has no subdivision {subdivision!r}. {remedy}")
    return rows
