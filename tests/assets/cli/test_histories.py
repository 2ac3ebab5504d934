"""Arriving with a past: imported vintages, and replayed deliveries."""

from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from wsa_core import WsaError

WEEK = date(2016, 12, 3)


def dated(deliveries):
    """One table of them all, each dated five days after its last week."""
    return pl.concat(
        own.with_columns(vintage=own["date"].max() + timedelta(5)) for own in deliveries
    )


@pytest.fixture
def deliveries(weekly, edit):
    """Four weeks, across a new year; the last two correct an earlier one."""
    recent = weekly.tail(300)
    corrected = edit.with_value(recent, WEEK, 9.5)
    return [edit.without_last(own, 3 - n) for n, own in enumerate([recent] * 2 + [corrected] * 2)]


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_replayed_deliveries_equal_what_the_panel_would_have_published(project, deliveries, policy):
    project.configure(f'policy = "{policy}"')
    for number, delivery in enumerate(deliveries):
        project.refresh(delivery, review=number == 1)  # the first to arrive in 2017
    ledger = project.store.vintages()
    dated(deliveries).write_csv(project.folder / "past.csv")
    project.command("replay", "--deliveries", "past.csv")

    replayed = project.store.triangle(replayed=True).drop("origin")
    published = project.store.triangle().filter(pl.col("date") >= replayed["date"].min())
    assert_frame_equal(replayed, published.drop("origin"), check_exact=True)
    assert project.store.vintages().equals(ledger)


def test_a_replay_names_what_would_be_held_and_goes_on(project, deliveries, edit):
    project.configure('[release]\nhold = "suspect"')
    deliveries[1] = edit.with_value(deliveries[1], deliveries[1]["date"].max(), 900.0)
    dated([deliveries[0].head(30), *deliveries]).write_csv(project.folder / "past.csv")
    said = project.command("replay", "--deliveries", "past.csv").stderr
    assert "is left out" in said
    assert "The delivery of 2017-01-05 is suspect. gasoline: 2016-12-31 is 900" in said
    assert project.store.triangle(replayed=True)["release"].max() == 4
    assert project.store.current_vintage() is None


def test_imported_vintages_keep_their_own_origin(project, deliveries):
    project.refresh(deliveries[-1])
    published = project.store.export()
    dated(deliveries).drop("series").write_csv(project.folder / "past.csv")
    project.command("import", "past.csv", "--origin", "x13", "--as", "gasoline")
    assert "in place of" in project.command("import", "past.csv", "--origin", "x13").stderr
    project.command("import", "past.csv")

    triangle = project.store.triangle(origin="x13").filter(date=WEEK)
    assert triangle["series"].to_list() == ["past"] * 4
    assert triangle["adjusted"].to_list() == [
        own.filter(date=WEEK)["value"][0] for own in deliveries
    ]
    days = project.store.query("FROM release_dates WHERE origin = 'x13' ORDER BY release")
    assert days["released_on"].equals(dated(deliveries)["vintage"].unique().sort())
    assert (
        "imported,past,bias,3,"
        in project.command("monitor", "tests", "--origin", "imported").stdout
    )
    assert project.store.export().equals(published)
    assert project.store.triangle()["origin"].unique().to_list() == ["published"]


def test_the_official_claims_vintages_are_imported_as_published(project, shared):
    file = shared / "data" / "us_initial_claims_vintages.parquet"
    project.command("import", file, "--series", "adjusted", "--as", "US", "--origin", "official")
    official = pl.read_parquet(file).filter(pl.col("date") >= date(2020, 2, 8), series="adjusted")
    by_week = official.sort("vintage").group_by("date")
    expected = by_week.agg(first_release=pl.first("value"), latest=pl.last("value")).sort("date")
    found = project.store.first_and_latest(origin="official", series="US")
    assert_frame_equal(found.select(expected.columns), expected, check_dtypes=False)
    assert project.store.revision_tests(origin="official")["p"].is_not_null().all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("import past.csv --origin published", "The origin cannot be 'published'"),
        ("import past.csv --series gas", "has no series 'gas'"),
        ("import data.csv", "says when each value was released"),
        ("replay", "either --weeks N or --deliveries FILE"),
        ("replay --weeks 3 --series a", "go with --deliveries"),
        ("monitor --origin x13", "Nothing was imported as 'x13'"),
        ("monitor --origin x13 --replayed", "not both"),
    ],
)
def test_mistakes_are_explained(project, deliveries, words, message):
    project.refresh(deliveries[0])
    dated(deliveries).write_csv(project.folder / "past.csv")
    with pytest.raises(WsaError, match=message):
        project.command(*words.split())
