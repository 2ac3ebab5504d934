"""Write `feasts.csv`, the moving feasts that any country may name, beside this file."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl
from dateutil.easter import EASTER_ORTHODOX, easter
from dateutil.relativedelta import TH, relativedelta

# The package has these calendars under no public name.
from holidays.calendars.chinese import _ChineseLunisolar
from holidays.calendars.hebrew import _HebrewLunisolar
from holidays.calendars.hindu import _HinduLunisolar
from holidays.calendars.islamic import _IslamicLunar

YEARS = range(1960, 2061)


def _diwali(year: int) -> date | None:
    """India's date. Outside 2001 to 2035 it is estimated, to within a day or two."""
    calendar = _HinduLunisolar()
    day = calendar.diwali_india_date(year)[0] or calendar.diwali_date(year)[0]
    # In one year of seven the package's estimate is a lunar month later than India's feast.
    return day - timedelta(30) if day and day > date(year, 11, 15) else day


def _feasts(year: int) -> Iterator[tuple[str, date | None]]:
    chinese, hebrew, islamic = _ChineseLunisolar(), _HebrewLunisolar(), _IslamicLunar()
    yield "Carnival", easter(year) - timedelta(47)
    yield "Orthodox Easter", easter(year, EASTER_ORTHODOX)
    yield "Black Friday", date(year, 11, 1) + relativedelta(weekday=TH(4)) + timedelta(1)
    yield "Lunar New Year", chinese.lunar_new_year_date(year)[0]
    yield "Mid-Autumn Festival", chinese.mid_autumn_date(year)[0]
    yield "Passover", hebrew.passover_date(year)
    yield "Rosh Hashanah", hebrew.rosh_hashanah_date(year)
    yield "Diwali", _diwali(year)
    for name, dates in (
        ("Ramadan", islamic.ramadan_beginning_dates(year)),
        ("Eid al-Fitr", islamic.eid_al_fitr_dates(year)),
        ("Eid al-Adha", islamic.eid_al_adha_dates(year)),
    ):
        yield from ((name, day) for day, _ in dates if day.year == year)


def feast_table() -> pl.DataFrame:
    rows = sorted({row for year in YEARS for row in _feasts(year)})
    return pl.DataFrame(rows, schema=["name", "date"], orient="row")


if __name__ == "__main__":
    feast_table().write_csv(Path(__file__).with_name("feasts.csv"))
