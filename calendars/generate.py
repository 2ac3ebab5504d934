"""Write one Parquet holiday table per country of the `holidays` package, beside this file.

Run `python calendars/generate.py`, or name countries: `python calendars/generate.py US IL`.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import holidays
import pyarrow as pa
import pyarrow.parquet as pq

FIRST_YEAR, LAST_YEAR = 1960, 2060
SCHEMA = pa.schema(
    [
        ("subdivision", pa.string()),
        ("kind", pa.string()),
        ("name", pa.string()),
        ("date", pa.date32()),
    ]
)
_LABEL = re.compile(r"\s*\((?:observed|estimated|substituted from)[^)]*\)", re.IGNORECASE)

Row = tuple[str, str | None, date]


def _named_days(table: holidays.HolidayBase) -> set[tuple[str, date]]:
    return {(_LABEL.sub("", name), day) for day in table for name in table.get_list(day)}


def _holidays(country: str, subdivision: str | None, years: range) -> Iterator[Row]:
    def load(**options: object) -> holidays.HolidayBase:
        return holidays.country_holidays(
            country, subdiv=subdivision, years=years, expand=False, language="en_US", **options
        )

    table = load()
    days_off = _named_days(table)
    nominal = _named_days(load(observed=False))
    kept = nominal & days_off
    for name, day in days_off:
        nearby = (day + timedelta(offset) for offset in range(-10, 11))
        # A holiday that was moved outright has no nominal day left, so the moved day is it.
        extra = (name, day) not in nominal and any((name, near) in kept for near in nearby)
        yield ("observed" if extra or name == "Day off" else "holiday"), name, day
    if "half_day" in table.supported_categories:
        for name, day in _named_days(load(categories="half_day")):
            yield "half_day", name, day


def _weekends(country: str, subdivision: str | None, years: range) -> list[Row]:
    table = holidays.country_holidays(country, subdiv=subdivision, years=years, expand=False)
    first, last = date(years[0], 1, 1), date(years[-1], 12, 31)
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    return [
        ("weekend", None, day)
        for day in days
        if table.is_weekend(day) and day not in table.weekend_workdays
    ]


def country_table(country: str) -> pa.Table:
    """The rows of one country; `calendars/README.md` describes the columns."""
    entity = holidays.country_holidays(country)
    years = range(max(FIRST_YEAR, entity.start_year), min(LAST_YEAR, entity.end_year) + 1)
    national_weekends = _weekends(country, None, years)
    records = []
    for subdivision in (None, *entity.subdivisions):
        rows = sorted(_holidays(country, subdivision, years))
        weekends = _weekends(country, subdivision, years) if subdivision else national_weekends
        if subdivision is None or weekends != national_weekends:
            rows += weekends
        records += [dict(zip(SCHEMA.names, (subdivision, *row), strict=True)) for row in rows]
    metadata = {"holidays_version": holidays.__version__}
    return pa.Table.from_pylist(records, SCHEMA.with_metadata(metadata))


def main(countries: list[str]) -> None:
    # The package warns of each year for which a lunar calendar has no dates.
    warnings.simplefilter("ignore")
    for country in countries or holidays.list_supported_countries(include_aliases=False):
        pq.write_table(
            country_table(country),
            Path(__file__).with_name(f"{country}.parquet"),
            compression="zstd",
            compression_level=19,
            use_dictionary=["subdivision", "kind", "name"],
            column_encoding={"date": "DELTA_BINARY_PACKED"},
        )


if __name__ == "__main__":
    main(sys.argv[1:])
