"""`wsa explain` tells one figure's story, and agrees with all else that the store says of it."""

import hashlib
import json
import math
from datetime import date, timedelta

import polars as pl
import pytest

from wsa_assets._cli import output
from wsa_core import WsaError

LABOR_DAY = date(2019, 9, 7)


def explained(project, *arguments):
    return json.loads(project.command("explain", *arguments, "--json").stdout)


def rebuilt(story):
    """The adjusted figure, from the observed one and the effects alone."""
    effects = story["effects"]
    if effects[0]["kind"] == "ratio":
        return story["observed"] / math.prod(each["effect"] for each in effects)
    return story["observed"] - sum(each["effect"] for each in effects)


def published(project, vintage, series, week):
    return project.store.export(vintage, series=series).filter(date=week)["adjusted"].item()


def checksum(project):
    return hashlib.sha256((project.folder / "data.csv").read_bytes()).hexdigest()


def test_a_figure_is_told_from_its_deliveries_to_its_approval(project, shops, edit):
    project.configure('method = "auto"\ncountry = "US"\n[release]\nhold = "suspect"')
    project.refresh(edit.without_last(shops, 2))
    first, was = checksum(project), shops.filter(series="a", date=LABOR_DAY)["value"].item()
    project.refresh(edit.without_last(shops, 1))
    project.refresh(edit.with_value(shops, LABOR_DAY, 987_654.0, "a"))
    assert project.release.status == "held"
    assert "987654" not in json.dumps(explained(project, "a", LABOR_DAY))
    assert project.store.explain("a", LABOR_DAY, draft=True).observed == 987_654
    project.configure('method = "auto"\ncountry = "US"\n[release]\nhold = "always"')
    project.refresh(edit.with_value(shops, LABOR_DAY, 2 * was, "a"))
    project.command("approve", "--by", "signer", "--note", "checked with the source")

    story = explained(project, "a", LABOR_DAY - timedelta(3))
    assert story == project.store.explain("a", str(LABOR_DAY)).to_dict()
    assert [(each["value"], each["source"], each["checksum"]) for each in story["deliveries"]] == [
        (was, "data.csv", first),
        (2 * was, "data.csv", checksum(project)),
    ]
    assert story["delivery"] == story["deliveries"][-1]
    assert rebuilt(story) == pytest.approx(story["adjusted"], rel=1e-12)
    assert any("Labor Day" in each["term"] for each in story["effects"])
    assert [(each["date"], each["kind"]) for each in story["outliers"]] == [(str(LABOR_DAY), "AO")]
    assert [(each["vintage"], each["adjusted"]) for each in story["history"]] == [
        (number, published(project, number, "a", LABOR_DAY)) for number in (1, 2, 3)
    ]
    assert "raw data changed" in story["history"][-1]["cause"]
    assert (story["approved_by"], story["policy"]) == (["signer"], "concurrent")
    assert story["settings"] == {"country": "US", "method": "auto"}
    assert story["not_recorded"] == []
    assert len(story["choices"]) == len(project.store.decisions(series="a"))

    text = project.command("explain", "a", LABOR_DAY).stdout
    assert text.strip() == repr(project.store.explain("a", LABOR_DAY))
    assert all(word in text for word in (first[:16], "Labor Day", "by signer", "a spike", "auto"))
    earlier = explained(project, "a", LABOR_DAY, "--as-of", 2)
    assert (earlier["observed"], len(earlier["history"]), len(earlier["deliveries"])) == (was, 2, 1)


@pytest.mark.parametrize("top", ['policy = "projected"', "revision_window = 4"])
def test_a_fixed_figure_names_the_vintage_of_its_factors(project, shops, edit, top):
    project.configure(f'{top}\ncountry = "US"')
    for weeks in (2, 1, 0):
        project.refresh(edit.without_last(shops, weeks))
    story = explained(project, "a", LABOR_DAY)
    assert (story["vintage"], story["factors_from"], len(story["history"])) == (3, 1, 1)
    of_the_week = project.store.effects(series="a").filter(date=LABOR_DAY)
    for each in story["effects"]:
        assert each["effect"] == pytest.approx(of_the_week.filter(term=each["term"])["effect"][0])
    assert rebuilt(story) == pytest.approx(story["adjusted"], rel=1e-12)


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_total_shows_its_parts_and_what_balancing_did(project, shops, edit, approach):
    project.configure(
        f'benchmark = "yearly"\n[totals.net]\nof = {{ c = 1, a = -0.5 }}\napproach = "{approach}"'
    )
    project.refresh(shops)
    project.refresh(edit.with_value(shops, LABOR_DAY, 4000.0, "c"))
    story = explained(project, "net", LABOR_DAY)
    weighted = sum(part["weight"] * part["adjusted"] for part in story["parts"])
    assert weighted == pytest.approx(story["adjusted"]) == rebuilt(story)
    assert story["effects"][-1]["term"] == "reconciling and benchmarking"
    assert "part c +" in story["history"][-1]["cause"]
    assert f"Parts ({approach})" in project.command("explain", "net", LABOR_DAY).stdout


def test_a_withdrawal_a_new_name_and_appended_weeks_are_in_the_story(project, shops, edit):
    week, last = shops["date"][-2], shops["date"][-1]
    right = shops.filter(series="b", date=week)["value"].item()
    project.configure(source='mode = "append"')
    project.refresh(edit.without_last(shops, 1))
    first = checksum(project)
    project.refresh(pl.DataFrame({"series": "b", "date": week, "value": 9000.0}))
    project.command("withdraw", "--reason", "a slip")
    assert [each["vintage"] for each in explained(project, "b", week)["history"]] == [1, 2, 1]
    project.configure('[series.B]\nformerly = "b"', 'mode = "append"')
    project.refresh(shops.filter(date=last).with_columns(pl.col("series").replace("b", "B")))

    story = explained(project, "B", week)
    assert [each["value"] for each in story["deliveries"]] == [right, 9000, right]
    assert story["delivery"]["checksum"] == first
    history = [(each["vintage"], each["status"]) for each in story["history"]]
    assert history == [(1, "published"), (2, "withdrawn"), (1, "published"), (3, "published")]
    assert story["history"][2]["cause"] == "vintage 2 was withdrawn: a slip"


def test_a_long_history_fits_a_screen_and_a_trimmed_one_says_so(project, weeks, edit):
    data = weeks[1].filter(series="a")
    project.configure("[store]\nkeep_vintages = 2")
    for count in range(13, -1, -1):
        project.refresh(edit.without_last(data, count))
    recent, old = data["date"][-14], data["date"][0]
    story = project.store.explain("a", recent)
    assert len(story.history) == 14
    lines = str(story).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    assert "keep_vintages" in project.store.explain("a", old).not_recorded[0]
    assert project.store.explain("a", recent, 1).adjusted == story.history[0].adjusted


@pytest.mark.parametrize("number", [1, 2])
def test_an_older_store_says_what_it_did_not_record(project, number):
    project.unpack_format(number)
    before = project.files()
    row = project.store.export().drop_nulls("adjusted").row(-30, named=True)
    story = explained(project, row["series"], row["date"])
    assert story["adjusted"] == row["adjusted"] == pytest.approx(rebuilt(story))
    assert story["delivery"]["checksum"] is None
    assert "the checksum of a delivery" in story["not_recorded"]
    assert "Not recorded" in project.command("explain", row["series"], row["date"]).stdout
    assert project.files() == before


def test_a_gap_is_told_and_mistakes_are_explained(project, shops):
    short = shops.head(20).with_columns(series=pl.lit("short"))
    project.refresh(pl.concat([shops.remove(series="a", date=LABOR_DAY), short]))
    story = project.store.explain("a", LABOR_DAY)
    assert (story.observed, story.adjusted, story.delivery) == (None, None, None)
    assert "has had no value for this week" in str(story)
    for series, day, message in [
        ("A", LABOR_DAY, "no series 'A'. Did you mean 'a'"),
        ("short", LABOR_DAY, "did not adjust 'short'"),
        ("a", "2031-01-01", "runs from 2014-01-04 to 2020-04-25"),
        ("a", "last week", "not a date"),
    ]:
        with pytest.raises(WsaError, match=message):
            project.command("explain", series, day)


def test_a_series_with_projected_factors_is_described_in_the_first_format(project, monkeypatch):
    monkeypatch.setattr(output, "_is_terminal", lambda: True)
    project.unpack_format(1)
    assert "when last seen" in project.command("series", "--series", "projected").stdout
