"""Daily data in the pipeline. `test_every_method.py` runs all the policies on weekly data."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal

import wsa_core as wsa


@pytest.fixture(scope="module")
def daily():
    t = np.arange(1150)
    patterns = 4 * (t % 7 > 4) + 6 * np.sin(2 * np.pi * t / 365.25)
    values = 100 + patterns + np.random.default_rng(0).normal(size=len(t)) + 12 * (t == 400)
    return pl.DataFrame({"date": np.datetime64("2020-01-01") + t, "value": values})


@pytest.mark.parametrize(
    ("method", "policy"),
    [("x11", "partial"), ("amb", "projected"), ("stl", "concurrent")]
    + [("auto", policy) for policy in ("partial", "projected", "concurrent")],
)
def test_every_policy_publishes_what_the_library_gives(project, daily, method, policy):
    project.configure(f'method = "{method}"\npolicy = "{policy}"\ntransform = "log"')
    early = daily[:-5]

    def in_library(rows, **options):
        return wsa.adjust(rows["value"], rows["date"], transform="log", **options)

    project.refresh(early)
    first = in_library(early, method=method)
    assert_frame_equal(project.store.export().drop("series"), first.to_frame(), check_exact=True)

    assert project.refresh(daily) == 2
    second = project.store.export()
    if policy == "projected":
        assert_array_equal(second["adjusted"][:-5], first.adjusted)
        assert_allclose(second["seasonal"][-5:], first.project(5)["seasonal"], rtol=1e-9)
        return
    is_fixed = policy == "partial" or method == "auto"
    held = first.method.with_choices(first.model.choices) if is_fixed else method
    assert_allclose(second["adjusted"], in_library(daily, method=held).adjusted, rtol=1e-12)
    revisions = project.store.revisions()
    moved = second["adjusted"].to_numpy()[:-5] - first.adjusted
    assert_allclose(revisions["revision"], moved, atol=1e-9)


@pytest.fixture(scope="module")
def shops(daily):
    """Two shops, of which one is closed on Sundays."""
    sunday, value = pl.col("date").dt.weekday() == 7, pl.col("value")
    first = daily.with_columns(series=pl.lit("a"), value=pl.when(sunday).then(0).otherwise(value))
    second = daily.with_columns(series=pl.lit("b"), value=2 * value.shift(364).fill_null(value))
    return pl.concat([first, second]).select("series", "date", "value")


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
@pytest.mark.parametrize("policy", ["concurrent", "projected"])
def test_auto_keeps_daily_totals_and_explains_a_correction(project, shops, edit, approach, policy):
    total = f'[totals.both]\nof = ["a", "b"]\napproach = "{approach}"'
    project.configure(f'method = "auto"\ncountry = "US"\npolicy = "{policy}"\n{total}')
    project.refresh(edit.without_last(shops, 1))
    day = shops["date"][1100]
    project.refresh(edit.with_value(shops, day, 230.0, "b"))
    figures = project.store.export().pivot("series", index="date", values="adjusted")
    assert_allclose(figures["both"], figures["a"] + figures["b"], rtol=1e-9)
    moved = project.store.revisions()
    parts = moved.select(pl.sum_horizontal("^due_to_.*$")).to_series()
    assert_allclose(parts, moved["revision"], atol=1e-8)
    corrected = moved.filter(series="both", date=day)
    assert corrected["due_to_data"].item() == pytest.approx(corrected["revision"].item(), rel=0.1)
    assert len(project.store.forecast(7, series="both")) == 7


def test_settings_for_each_period_come_from_the_settings_file(project, daily):
    project.configure(
        'method = "x11"\n[x11]\nperiods = [7, 365.25]\nseasonal_filter = ["3x9", "3x1"]\n'
        'trend_horizon = "auto"\nsigma_limits = [2, 3]'
    )
    project.refresh(daily)
    assert "Period 365.25: seasonal filters 3x3 and 3x1," in project.store.series()["model"][0]
    assert project.store.export().columns[-2:] == ["seasonal_week", "seasonal_year"]
