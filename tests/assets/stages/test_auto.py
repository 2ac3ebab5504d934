import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa

AUTO = 'method = "auto"\n'


@pytest.fixture(scope="module")
def shops(panel):
    """Two series of six years, and one of a year."""
    a, b, c = panel.partition_by("series")
    return pl.concat([a.tail(320), b.tail(320), c.tail(55)])


def record(project, name):
    with project.store._database.reading() as store:
        (result,) = store.results(store.ledger.current.vintage, name)
    return result.step.fit


def test_a_first_vintage_is_the_librarys_with_its_borrowed_patterns(project, shops):
    project.configure(AUTO + 'country = "US"')
    project.refresh(shops)
    expected = wsa.adjust_panel(shops, method="auto", country="US")
    assert_frame_equal(project.store.export(), expected, check_exact=True)
    assert record(project, "c").choices["borrowed"]["lenders"]
    assert len(project.store.forecast(2, series="c")) == 2


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_choices_and_their_reasons_are_held_until_a_review(project, shops, edit, policy):
    project.configure(AUTO + f'policy = "{policy}"')
    project.refresh(edit.without_last(shops, 2))
    first = {name: record(project, name) for name in "ac"}

    # "a" now has a cycle within the month, and the young "c" has a zero.
    cycle = 1 + ((pl.col("series") == "a") & (pl.col("date").dt.day() <= 7)) / 4
    changed = edit.with_value(
        shops.with_columns(pl.col("value") * cycle), shops["date"][-1], 0, "c"
    )
    project.refresh(changed)
    for name, was in first.items():
        assert record(project, name).choices == was.choices
        assert record(project, name).decisions[0] == was.decisions[0]

    project.refresh(review=True)
    assert record(project, "a").choices != first["a"].choices


def test_a_lenders_new_week_recomputes_no_borrower(project, shops, edit):
    project.configure(AUTO)
    project.refresh(shops)
    project.refresh(edit.with_value(shops, shops["date"][-1], 9.0, "a"))
    assert project.store.series().filter("recomputed")["series"].to_list() == ["a"]


def test_a_new_country_is_taken_up_without_a_review(project, shops):
    project.configure(AUTO)
    project.refresh(shops)
    project.configure(AUTO + 'country = "US"')
    project.refresh()
    assert project.store.export().equals(wsa.adjust_panel(shops, method="auto", country="US"))
