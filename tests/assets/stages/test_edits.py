"""An edit of the settings changes only what it concerns, and a review is never an accident."""

import polars as pl
import pytest

from wsa_core import WsaError

AUTO = 'method = "auto"\ncountry = "US"\npolicy = "{}"\n'
DATES = "outliers = [{}]\nexclude = [{}, {}]"
MARCH, JANUARY = "[2014-03-01, 2014-03-08]", "[2017-01-07, 2017-01-07]"
HOLIDAYS = '[[holidays]]\nname = "Diwali"\n[[holidays]]\nname = "Easter"\nbefore = 7\n'


@pytest.fixture
def aged(project, shops, edit):
    """A panel whose choices were made on far fewer weeks than it has now."""

    def start(policy="partial", tables=""):
        project.configure(AUTO.format(policy) + tables)
        project.refresh(edit.without_last(shops, 210))
        project.refresh(shops)
        return choices(project)

    return start


def choices(project):
    return set(project.store.decisions().select("series", "topic", "choice").rows())


@pytest.mark.parametrize("policy", ["partial", "projected"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[auto]\nsearch_outliers = true\ndrop = []"),
        ("", '[series.a]\ntransform = "auto"\ncountry = "us"\nsearch_weeks = 13'),
        (
            '[auto]\ndrop = ["Easter", "Diwali"]\nbounds = [0, inf]',
            '[auto]\nbounds = [0.0, inf]\ndrop = ["Diwali", "Easter"]',
        ),
        (
            DATES.format("2015-05-02, 2016-06-04", MARCH, JANUARY),
            DATES.format('[2016-06-04, "AO"], "2015-05-02"', JANUARY, MARCH),
        ),
        (
            HOLIDAYS,
            '[[holidays]]\nname = "Easter"\nbefore = 7\nafter = 0\n[[holidays]]\nname = "Diwali"',
        ),
    ],
    ids=["defaults", "for one series", "lists", "dates", "holidays"],
)
def test_equal_settings_compute_nothing(project, shops, edit, policy, before, after):
    project.configure(AUTO.format(policy) + before)
    project.refresh(edit.without_last(shops, 1))
    project.configure(AUTO.format(policy) + after)
    assert project.refresh() is None
    project.refresh(shops)
    assert set(project.store.revision_summary()["causes"]) == {"1 new week"}
    assert project.store.findings().filter(check="projected_factors_hold").is_empty()
    assert project.refresh() is None


@pytest.mark.parametrize("policy", ["partial", "concurrent"])
@pytest.mark.parametrize(
    "edited",
    [
        "exclude = [[2015-03-07, 2015-03-07]]",
        'holidays = [{ name = "Diwali" }]',
        "auto = { search_outliers = false }",
    ],
)
def test_an_edit_leaves_the_fixed_choices_alone(project, aged, policy, edited):
    fixed = aged(policy)
    project.configure(AUTO.format(policy) + f"[series.a]\n{edited}")
    assert "review" not in project.command("refresh").stderr
    assert choices(project) == fixed
    assert project.store.vintages().select("review", "recomputed").row(-1) == (False, 1)
    project.refresh(review=True)
    assert choices(project) != fixed


def test_an_overrule_acts_at_once_and_ends_when_it_is_taken_out(project, aged):
    fixed, figures = aged(), project.store.export()
    for overrule, topic in project.store.decisions(series="a").select("overrule", "topic").rows():
        if topic == "transform":
            continue
        project.configure(AUTO.format("partial") + f"[series.a]\n{overrule}")
        project.refresh()
        assert {row[:2] for row in fixed - choices(project)} == {("a", topic)}
        assert "user" in " ".join(project.store.decisions(series="a")["reason"])
        project.configure(AUTO.format("partial"))
        project.refresh()
        assert choices(project) == fixed
    assert not project.store.vintages()["review"][1:].any()
    assert project.store.export()["adjusted"].to_numpy() == pytest.approx(
        figures["adjusted"], rel=0.01
    )


@pytest.mark.parametrize("edited", ['country = "CA"', 'method = "dwr"', 'transform = "none"'])
def test_an_edit_that_must_review_a_series_says_so(project, aged, edited):
    aged(tables='transform = "log"')
    project.configure(AUTO.format("partial") + f'transform = "log"\n[series.a]\n{edited}')
    assert "This is a review of 1 series" in project.command("refresh").stderr
    assert project.store.vintages().select("review", "reviewed").row(-1) == (True, 1)
    assert project.store.series()["review_cause"].to_list() == ["settings", *["first vintage"] * 2]
    assert project.store.revision_summary()["causes"].item().startswith("review; settings changed")


def test_a_held_review_of_one_series_does_not_grow_into_one_of_all(project, aged):
    aged()
    project.configure(
        AUTO.format("partial") + '[series.a]\ncountry = "CA"\n[release]\nhold = "always"'
    )
    project.refresh()
    project.refresh()
    project.command("approve")
    assert project.store.vintages().select("recomputed", "reviewed").row(-1) == (1, 1)


def test_a_stated_crisis_applies_to_new_weeks_under_projected_factors(project, shops, edit):
    rise = pl.when(pl.col("date") > pl.date(2020, 2, 1)).then(9).otherwise(1)
    data = shops.with_columns(value=pl.col("value") * rise)
    top = AUTO.format("projected") + 'transform = "log"\n'
    project.configure(top)
    project.refresh(edit.without_last(data, 20))
    project.configure(top + "[series.a]\nauto = { crises = [] }")
    project.refresh(data)
    damped = project.store.export().filter(pl.col("damping") != 0)
    assert set(damped["series"]) == {"b", "c"}


def test_new_lenders_change_only_the_borrowed_pattern(project, shops):
    young = shops.filter(series="b").tail(70).with_columns(series=pl.lit("new"))
    project.configure(AUTO.format("partial"))
    project.refresh(pl.concat([shops, young]))
    before = choices(project)
    project.configure(AUTO.format("partial") + '[series.new]\nauto = { lenders = ["c"] }')
    project.refresh()
    assert choices(project) - before == {("new", "borrowing", "pattern from 'c'")}
    assert not project.store.vintages()["review"][-1]
    project.configure(AUTO.format("partial"))
    project.refresh()
    assert choices(project) == before


@pytest.mark.parametrize(
    ("edited", "message"),
    [
        ('drop = ["Eastre"]', r"series\.a.*Did you mean 'Easter'"),
        ('lenders = ["bb"]', "Did you mean 'b'"),
    ],
)
def test_a_name_that_matches_nothing_stops_the_refresh(project, shops, edited, message):
    project.configure(AUTO.format("partial") + f"[series.a]\nauto = {{ {edited} }}")
    with pytest.raises(WsaError, match=message):
        project.refresh(shops)
