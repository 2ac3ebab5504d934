from datetime import date

import numpy as np
import pytest

from wsa_core._calendar.events import event_days


def in_year(event, year):
    return [day for day in event.days.astype("datetime64[D]").tolist() if day.year == year]


@pytest.mark.parametrize(
    ("country", "local"),
    [
        ("US", {"Christmas", "Black Friday"}),
        ("GR", {"Christmas", "Orthodox Easter"}),
        ("TR", {"Eid al-Fitr", "Eid al-Adha"}),
        ("KR", {"Christmas", "Lunar New Year", "Chuseok", "Buddha's Birthday"}),
    ],
)
def test_a_country_keeps_some_events_and_knows_the_dates_of_all(country, local):
    events = event_days(country)
    assert {name for name, event in events.items() if event.local} == local
    assert in_year(events["Diwali"], 2006) == [date(2006, 10, 21)]
    assert all((np.diff(event.days) > 300).all() for event in events.values())


def test_a_sighted_feast_has_the_countrys_own_date():
    assert in_year(event_days("US")["Eid al-Fitr"], 2023) == [date(2023, 4, 21)]
    assert in_year(event_days("ID")["Eid al-Fitr"], 2023) == [date(2023, 4, 22)]
