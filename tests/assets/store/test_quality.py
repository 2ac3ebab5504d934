"""A grade for each series, on the figures as they were published."""

import io
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_core._diagnostics import Grading, Indicators

TOP = 'method = "auto"\ncountry = "US"\ntransform = "log"\npolicy = "projected"\n'
OF_REFITS = ["roughness", "factor_move", "unstable_weeks"]


def grades(project, **options):
    return dict(project.store.quality(**options).select("series", "grade").rows())


def times(data, series, factor):
    return data.with_columns(
        value=pl.col("value") * pl.when(series=series).then(factor).otherwise(1)
    )


def test_spoiled_series_come_first_with_their_reasons_in_every_view(project, shops):
    short = shops.filter(series="a").tail(20).with_columns(series=pl.lit("short"))
    spoiled = '[series.a]\nauto = { drop = ["Easter"] }\n[series.b]\nauto = { seasonal = false }'
    project.configure(TOP + spoiled)
    project.refresh(pl.concat([shops, short]))
    table = project.store.quality()
    assert table.select("series", "grade").rows() == [
        ("short", "severe"),
        ("b", "bad"),
        ("a", "bad"),
        ("c", "good"),
    ]
    for concerns, word in zip(
        table["concerns"], ("too short", "seasonality", "Easter"), strict=False
    ):
        assert word in concerns
    assert_frame_equal(project.store.query("FROM quality"), table)
    run = project.command("quality")
    assert pl.read_csv(io.StringIO(run.stdout))["series"].equals(table["series"])
    assert "good 1, uncertain 0, bad 2, severe 1" in run.stderr


def test_frozen_factors_are_judged_as_published(project, shops, edit):
    project.configure(TOP)
    project.refresh(edit.without_last(shops, 52))
    weeks = pl.int_range(pl.len()).over("series")
    turned = (-0.4 * (weeks >= 278) * (2 * np.pi * weeks / 52.18 + 2).sin()).exp()
    project.refresh(times(shops, "b", turned))
    assert grades(project) == {"b": "bad", "a": "good", "c": "good"}
    assert grades(project, as_of=1)["b"] == "good"
    worst = project.store.quality().row(0, named=True)
    assert worst["grade_at_review"] == "good"
    assert worst["quarterly_swings"] > 1.25
    assert "Worse than at their last review: b." in project.command("quality").stderr


def test_refits_are_made_at_a_review_or_on_request_and_kept_in_between(project, shops, edit):
    project.configure(TOP.replace("projected", "partial"))
    project.refresh(edit.without_last(shops, 2))
    assert project.store.quality().select(OF_REFITS).null_count().row(0) == (3, 3, 3)
    on_request = project.store.quality(full=True)
    project.refresh(review=True)
    assert_frame_equal(project.store.quality().drop("vintage"), on_request.drop("vintage"))
    assert on_request["roughness"].is_between(0.3, 1).all()
    project.refresh(shops)
    later = project.store.quality().sort("series")
    assert later.select(OF_REFITS).equals(on_request.sort("series").select(OF_REFITS))


def test_a_crisis_is_left_out_and_counted(project, shops):
    in_crisis = pl.col("date").is_between(date(2018, 3, 1), date(2018, 12, 1))
    project.configure(TOP)
    project.refresh(times(shops, "b", pl.when(in_crisis).then(9).otherwise(1)))
    row = project.store.quality(series="b").row(0, named=True)
    assert row["grade"] == "good"
    assert 39 <= row["crisis_weeks"] <= 65


def test_a_negative_count_and_a_lost_total_are_severe(project, shops, edit):
    project.configure('transform = "none"\n[totals.all]\nof = ["a", "c"]\napproach = "indirect"')
    project.refresh(edit.without_last(shops, 1))
    peak = shops.filter(series="b").tail(52).sort("value")["date"][-1]
    project.refresh(edit.with_value(shops, peak, 0.0, "b").filter(pl.col("series") != "c"))
    assert grades(project)["all"] == grades(project)["b"] == "severe"


def test_weights_and_limits_are_settings(project, shops):
    limits = "[quality]\nweights = { yearly_gap = 200 }\nlimits = { yearly_gap = [1e-9, 1] }"
    project.configure(TOP + limits)
    project.refresh(shops)
    assert set(project.store.query("SELECT grade FROM quality")["grade"]) == {"bad"}
    project.configure(TOP)
    assert "good 3" in project.command("quality").stderr
    assert project.refresh() is None
    for wrong, message in [
        ("weights = { rughness = 1 }", "Did you mean 'roughness'"),
        ("limits = { holidays_p = [0.01, 0.05] }", "in that order"),
        ("bad = 1", "uncertain <= bad"),
    ]:
        project.configure(f"[quality]\n{wrong}")
        with pytest.raises(wsa.WsaError, match=message):
            project.refresh()


@pytest.mark.parametrize(
    ("measured", "grade"),
    [
        ({"seasonality_p": 0.04}, "good"),
        ({"seasonality_p": 0.009}, "uncertain"),
        ({"seasonality_p": 0.0009}, "bad"),
        ({"seasonality_p": 0.5, "quarterly_swings": 1.09}, "good"),
        ({"seasonality_p": 0.5, "quarterly_swings": 1.11}, "bad"),
        ({"seasonality_p": 0.009, "holidays_p": 0.009}, "bad"),
        ({}, "uncertain"),
    ],
)
def test_the_grade_on_either_side_of_the_limits(measured, grade):
    assert Grading().grade(Indicators(**measured)).grade == grade


@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
def test_a_daily_series_that_closes_every_winter_can_be_diagnosed_and_graded(project):
    days = [date(2018, 1, 1) + timedelta(days=day) for day in range(1461)]
    visits = np.random.default_rng(0).poisson([300 + 200 * (day.weekday() > 4) for day in days])
    values = 1.0 * visits * [4 <= day.month <= 10 for day in days]
    fit = wsa.adjust(values, days, method="auto", transform="log")
    assert fit.diagnostics().seasonality.filter(cycle="week")["p_before"].item() < 1e-4
    project.configure('method = "auto"\ntransform = "log"')
    project.refresh(pl.DataFrame({"series": "park", "date": days, "value": values}), review=True)
    assert project.store.quality()["seasonality_p"].item() > 0.05


def test_under_old_factors_the_tests_are_at_most_three_weeks_old(project, shops, edit):
    one, columns = shops.filter(series="a"), ["recent_seasonality_p", "holidays_p"]
    project.configure(TOP)
    project.refresh(edit.without_last(one, 5))
    is_fresh = []
    for weeks in (4, 3, 2, 1):
        project.refresh(edit.without_last(one, weeks))
        stored, now = (project.store.quality(full=full).select(columns) for full in (False, True))
        is_fresh.append(stored.equals(now))
    assert sum(is_fresh) == 1
    project.refresh(edit.with_value(edit.without_last(one, 1), date(2019, 6, 1), 2000.0))
    stored, now = (project.store.quality(full=full).select(columns) for full in (False, True))
    assert stored.equals(now)


def test_a_strong_season_that_is_left_in_does_not_pass_for_a_crisis(project, shops):
    one, weeks = shops.filter(series="a"), np.arange(330)
    noise = np.random.default_rng(0).normal(0, 0.01, 330)
    peaks = 1 + 0.5 * (weeks % 52.18 < 20) * np.sin(2 * np.pi * weeks / 5.218)
    project.configure(TOP + "[auto]\nseasonal = false")
    project.refresh(one.with_columns(value=1000 * peaks * np.exp(noise)))
    assert project.store.quality().select("grade", "crisis_weeks").row(0) == ("bad", 0)
