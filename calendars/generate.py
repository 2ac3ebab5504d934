"""Write one Parquet holiday table per country of the `holidays` package, beside this file.

Run `python calendars/generate.py`, or name countries: `python calendars/generate.py US IL`.
`calendars/README.md` describes the columns, and the rules that sort the package's days.
"""

import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import pairwise, permutations
from pathlib import Path
from statistics import median, mode

import holidays
import pyarrow as pa
import pyarrow.parquet as pq
from dateutil.easter import easter

FIRST_YEAR, LAST_YEAR = 1960, 2060
SCHEMA = pa.schema(
    [
        ("subdivision", pa.string()),
        ("kind", pa.string()),
        ("name", pa.string()),
        ("date", pa.date32()),
        ("former_name", pa.string()),
    ]
)
_LABEL = re.compile(r"\s*\((?:observed|estimated|substituted from)[^)]*\)", re.IGNORECASE)
_IN_LIEU = re.compile(r"\b(in.lieu|bridge|replacement|substitute|day off)\b", re.IGNORECASE)
# Time off for some people only, or after the working day has ended.
_NOT_HALF_OF_ALL_WORK = re.compile(r"(Women's|Youth|Children's|Army) Day|from [5-9]pm")
_COMMON_WORDS = {"day", "of", "the", "and", "s", "birthday", "holiday", "national", "public"}
# Twelve or thirteen lunar months, give or take a sighting.
_LUNAR_YEARS = {*range(353, 357), *range(383, 386)}

NamedDays = set[tuple[str, date]]
Row = tuple[str, str | None, date, str | None]


def _by_name(named_days: Iterable[tuple[str, date]]) -> dict[str, list[date]]:
    days = defaultdict(list)
    for name, day in sorted(named_days):
        days[name].append(day)
    return days


def _near(name: str, day: date, reach: int, among: NamedDays) -> bool:
    return any((name, day + timedelta(k)) in among for k in range(-reach, reach + 1))


def _public_and_in_lieu(days_off: NamedDays, nominal: NamedDays) -> tuple[NamedDays, NamedDays]:
    """Sort the days off, given those that remain when the package observes no holiday elsewhere."""
    kept, vacated = nominal & days_off, nominal - days_off
    added, usual = _by_name(days_off - nominal), _by_name(nominal)
    public = set(kept)
    for name, days in added.items():
        years = [day.year for day in days]
        every_year = len(years) >= 10 and years == list(range(years[0], years[-1] + 1))
        for day in days:
            # A holiday that was moved outright has no nominal day left, so the moved day is it.
            in_force = name in usual and usual[name][0] < day < usual[name][-1]
            moved = every_year or in_force or _near(name, day, 60, vacated)
            if moved and not _near(name, day, 10, kept):
                public.add((name, day))
    # Spain replaces a holiday on a Sunday with a "Monday following" it. The Sunday is still it.
    for name, day in vacated:
        others = (days for other, days in added.items() if name in other and name != other)
        if any(day + timedelta(1) in days for days in others):
            public.add((name, day))
    public = {(name, day) for name, day in public if not _IN_LIEU.search(name)}
    return public, days_off - public


def _first_days(days: list[date]) -> list[date]:
    return [days[0], *(day for before, day in pairwise(days) if (day - before).days > 1)]


def _words(name: str) -> set[str]:
    return set(re.findall(r"\w+", name.casefold())) - _COMMON_WORDS


def _place(days: list[date], origin: date) -> tuple[float, float]:
    """Where in the year some days fall, from an origin, and how far they stray from there."""
    start, *places = (day.replace(year=2000).toordinal() for day in (origin, *days))
    offsets = [(place - start + 183) % 366 - 183 for place in places]
    centre = median(offsets)
    return centre, median(abs(offset - centre) for offset in offsets)


def _distance(earlier: list[date], later: list[date], alike: bool) -> float | None:
    """How many days apart two runs of yearly dates fall; None if they are two holidays."""
    both = [*earlier, *later]
    if len(both) < 4 or median((b - a).days for a, b in pairwise(both)) > max(_LUNAR_YEARS):
        return None
    if len({day - easter(day.year) for day in both}) == 1:
        return 0
    if all((b - a).days in _LUNAR_YEARS for a, b in pairwise(both)):
        return 0
    (old, old_spread), (new, new_spread) = _place(earlier, both[0]), _place(later, both[0])
    if max(old_spread, new_spread) > 3.5:
        return None
    # A holiday that is tied to a weekday wanders through a week; one with a fixed date does not.
    weekdays = {mode(day.weekday() for day in run) for run in (earlier, later)}
    if old_spread and new_spread and len(weekdays) > 1 and not alike:
        return None
    established = min(len(earlier), len(later)) >= 3
    wanders = established and (old_spread or new_spread)
    reach = 21 if alike and established else 4.5 if alike or wanders else 0
    return abs(new - old) if abs(new - old) <= reach else None


def _latest_names(named_days: NamedDays) -> dict[str, str]:
    """For each name, the latest that its holiday has.

    One name succeeds another if the two never share a year, and it carries on the other's dates.
    """
    days = {name: _first_days(own) for name, own in _by_name(named_days).items()}
    years = {name: {day.year for day in own} for name, own in days.items()}
    links = []
    for old, new in permutations(days, 2):
        earlier, later = [day for day in days[old] if day < days[new][0]][-7:], days[new][:7]
        if earlier and later[0].year - earlier[-1].year <= 3 and not years[old] & years[new]:
            shared = _words(old) & _words(new)
            alike = 2 * len(shared) > min(len(_words(old)), len(_words(new)))
            crowned = old.replace("Queen", "King") == new
            distance = 0 if crowned else _distance(earlier, later, alike)
            if distance is not None:
                links.append((not (alike or crowned), distance, old, new))
    groups = {name: {name} for name in days}
    for _, _, old, new in sorted(links):
        if not any(years[a] & years[b] for a in groups[old] for b in groups[new]):
            joined = groups[old] | groups[new]
            groups |= dict.fromkeys(joined, joined)
    return {name: max(group, key=lambda one: days[one][-1]) for name, group in groups.items()}


def _renamed(kind: str, named_days: NamedDays) -> Iterator[Row]:
    latest = _latest_names(named_days)
    for name, day in named_days:
        yield kind, latest[name], day, None if latest[name] == name else name


def _named_days(
    country: str, subdivision: str | None, years: range, **options: object
) -> NamedDays:
    table = holidays.country_holidays(
        country, subdiv=subdivision, years=years, expand=False, language="en_US", **options
    )
    return {(_LABEL.sub("", name), day) for day in table for name in table.get_list(day)}


def _holidays(country: str, subdivision: str | None, years: range) -> Iterator[Row]:
    public, in_lieu = _public_and_in_lieu(
        _named_days(country, subdivision, years),
        _named_days(country, subdivision, years, observed=False),
    )
    names = {name for name, _ in public}
    others: NamedDays = set()
    yield from _renamed("holiday", public)
    yield from (("observed", name, day, None) for name, day in in_lieu)
    for category in set(holidays.country_holidays(country).supported_categories) - {"public"}:
        own = _named_days(country, subdivision, years, categories=category, observed=False)
        if category == "half_day":
            halves = {(name, day) for name, day in own if not _NOT_HALF_OF_ALL_WORK.search(name)}
            yield from (("half_day", name, day, None) for name, day in halves)
            own -= halves
        others |= {(name, day) for name, day in own if name not in names}
    yield from _renamed("other", others)


def _weekends(country: str, subdivision: str | None, years: range) -> list[Row]:
    table = holidays.country_holidays(country, subdiv=subdivision, years=years, expand=False)
    first, last = date(years[0], 1, 1), date(years[-1], 12, 31)
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    return [
        ("weekend", None, day, None)
        for day in days
        if table.is_weekend(day) and day not in table.weekend_workdays
    ]


def country_table(country: str) -> pa.Table:
    """The rows of one country."""
    entity = holidays.country_holidays(country)
    years = range(max(FIRST_YEAR, entity.start_year), min(LAST_YEAR, entity.end_year) + 1)
    national_weekends = _weekends(country, None, years)
    records = []
    for subdivision in (None, *entity.subdivisions):
        rows = sorted(_holidays(country, subdivision, years), key=lambda row: row[:3])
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
            use_dictionary=["subdivision", "kind", "name", "former_name"],
            column_encoding={"date": "DELTA_BINARY_PACKED"},
        )


if __name__ == "__main__":
    main(sys.argv[1:])
