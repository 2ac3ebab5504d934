from datetime import date

import numpy as np
import polars as pl
import pytest

import wsa_core as wsa
from wsa_core._methods import METHODS
from wsa_core._timeline import DAILY

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
TABLES = [
    "seasonality",
    "spectrum",
    "peaks",
    "ljung_box",
    "holidays",
    "smoothness",
    "sliding_spans",
    "yearly_totals",
]
NO_SEARCH = wsa.DWR(search_outliers=False)
DATES = np.datetime64("2005-01-01") + 7 * np.arange(780)


@pytest.fixture(scope="module")
def fit(gasoline):
    return wsa.adjust(gasoline["value"], gasoline["date"], transform="none")


def assert_finite(diagnostics):
    for table in [*(getattr(diagnostics, name) for name in TABLES), diagnostics.canova_hansen()]:
        for column in table.select(pl.col(pl.Float64)):
            assert column.drop_nulls().is_finite().all(), column.name
    assert diagnostics.verdict in diagnostics.summary()


def test_gasoline_is_seasonal_before_and_not_after(fit):
    diagnostics = fit.diagnostics()
    assert diagnostics.passed
    assert diagnostics.seasonality["cycle"].to_list() == ["year", "month"]
    assert diagnostics.seasonality["p_before"].max() < 0.001
    yearly = diagnostics.peaks.filter(pl.col("period").is_between(50, 55))
    assert yearly.select("series", "cycle").rows() == [("observed", "year")]


def test_too_small_a_model_fails(gasoline):
    poor = wsa.adjust(gasoline["value"], gasoline["date"], method=wsa.DWR(harmonics=(1, 0)))
    assert not poor.diagnostics().passed
    assert "remains in the adjusted series: yearly cycle (p < 0.0001)" in str(poor.diagnostics())


def test_smoothness_and_totals_are_what_a_user_would_compute(fit):
    diagnostics = fit.diagnostics()
    changes = np.diff(fit.adjusted)
    expected = ("adjusted", np.abs(changes).mean(), np.sqrt(np.mean(changes**2)))
    assert diagnostics.smoothness.row(1) == pytest.approx(expected)
    totals = diagnostics.yearly_totals
    assert totals["year"].to_list() == list(range(1992, 2017))
    in_2000 = fit.to_frame().filter(pl.col("date").dt.year() == 2000)
    expected = (2000, 53, in_2000["observed"].sum(), in_2000["adjusted"].sum())
    assert totals.filter(year=2000).row(0)[:4] == pytest.approx(expected)


def test_a_holiday_that_the_model_lacks_is_found_in_its_week():
    easter = [wsa.Holiday("Easter")]
    marked = wsa.calendar_regressors(DATES, calendar=easter)["Easter"].to_numpy() > 0
    values = 100 + np.random.default_rng(0).normal(size=780) - 4 * np.roll(marked, 1)
    method = wsa.DWR(search_outliers=False, harmonics=(1, 0))
    diagnostics = wsa.adjust(values, DATES, method=method, calendar=easter).diagnostics()
    worst = diagnostics.holidays.sort("p").row(0, named=True)
    assert (worst["term"], worst["offset"]) == ("Easter", 1)
    assert worst["effect"] == pytest.approx(-4, abs=0.7)
    assert "Leftover holiday effects: Easter." in diagnostics.summary()


def test_a_countrys_holidays_can_be_tested_without_being_modelled(shared):
    data = pl.read_csv(shared / "data/il_registrations.csv", try_parse_dates=True)

    def least_p(country):
        fit = wsa.adjust(data["value"], data["date"], method=NO_SEARCH, country=country)
        return fit.diagnostics(country="IL").holidays.filter(offset=0)["p"].min()

    assert least_p(None) < 0.001 < least_p("IL")


def test_sliding_spans_tell_a_stable_pattern_from_one_that_breaks():
    wave = 20 * np.sin(2 * np.pi * 4 * np.arange(780) / 52.18)
    level = 100 + np.random.default_rng(0).normal(size=780)

    def unstable(pattern):
        spans = wsa.adjust(level + pattern, DATES, method=NO_SEARCH).diagnostics().sliding_spans
        return (spans["factor"] > 3).mean()

    assert unstable(wave) == 0
    assert unstable(wave * (np.arange(780) < 670)) > 0.05


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("transform", ["none", "log"])
def test_every_method_is_judged_despite_gaps_and_excluded_weeks(gasoline, method, transform):
    data = gasoline.tail(330)
    values = data["value"].to_numpy().copy()
    values[[0, 50, 51, 200, 329]] = np.nan
    exclude = [(date(2013, 3, 1), date(2013, 6, 1))]
    fit = wsa.adjust(values, data["date"], method=method, transform=transform, exclude=exclude)
    diagnostics = fit.diagnostics(country="US")
    assert_finite(diagnostics)
    assert diagnostics.seasonality["p_before"][0] < 0.001 < diagnostics.seasonality["p_after"][0]
    assert len(diagnostics.sliding_spans) > 150


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_short_constant_series_has_nothing_to_report(level):
    diagnostics = wsa.adjust(np.full(110, level), DATES[:110]).diagnostics(country="US")
    assert_finite(diagnostics)
    assert diagnostics.verdict == "No seasonality is found, before or after adjustment."
    assert diagnostics.peaks.is_empty()
    assert diagnostics.sliding_spans.is_empty()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": [1]}, "2 weeks or more"),
        ({"kernel": "parzan"}, "parzen"),
        ({"order": -1}, "whole"),
    ],
)
def test_a_wrong_option_of_canova_hansen_is_explained(fit, options, message):
    with pytest.raises(wsa.WsaError, match=message):
        fit.diagnostics().canova_hansen(**options)


@pytest.mark.parametrize("method", [name for name in METHODS if DAILY in METHODS[name].spacings])
def test_daily_data_are_tested_for_the_day_of_the_week(shared, method):
    births = pl.read_csv(shared / "data/fr_births.csv", try_parse_dates=True).tail(1200)
    diagnostics = wsa.adjust(births["value"], births["date"], method=method).diagnostics()
    _, before, after = diagnostics.seasonality.filter(cycle="week").row(0)
    assert before < 1e-10 and after > 0.001
    assert "week" in diagnostics.peaks.filter(series="observed")["cycle"]
