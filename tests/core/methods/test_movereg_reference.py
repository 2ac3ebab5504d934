"""Against Cleveland, Evans and Scott's printed tables, and the official claims factors."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._calendar.week_numbers import week_numbers
from wsa_core._methods.movereg.years import year_weights
from wsa_core._numerics.fourier import fourier_terms

START = "1988-01-23"
LATER_OUTLIERS = ["2008-01-26", "2012-11-10", "2017-09-02"]


@pytest.fixture(scope="module")
def published(shared):
    return json.loads((shared / "reference/movereg/published.json").read_text())


@pytest.fixture(scope="module")
def official(shared):
    path = shared / "reference/movereg/official_factors_2020-10.csv"
    return pl.read_csv(path, try_parse_dates=True)


@pytest.fixture(scope="module")
def outliers(published):
    return [outlier["date"] for outlier in published["settings"]["outliers"]]


@pytest.fixture(scope="module")
def run(shared, outliers):
    def run(first, last, outliers=outliers, file="us_initial_claims_bls_input.csv", **options):
        data = pl.read_csv(shared / "data" / file, try_parse_dates=True).filter(
            pl.col("date").is_between(date.fromisoformat(first), date.fromisoformat(last))
        )
        options = {"method": "movereg", "transform": "log", "country": "US"} | options
        inside = [day for day in outliers if day <= last]
        return wsa.adjust(data["value"], data["date"], outliers=inside, **options)

    return run


@pytest.fixture(scope="module")
def example(run, published):
    return run(*published["settings"]["span_tables_5_1_to_5_3"])


def factors(fit, ahead=104):
    frame = pl.concat([fit.to_frame().select("date", "seasonal", "calendar"), fit.project(ahead)])
    return frame.select("date", ours=pl.col("seasonal") * pl.col("calendar"))


def printed(value, digits):
    return pytest.approx(value, abs=0.5 * 10**-digits)


@pytest.mark.parametrize("panel", [0, 1])
def test_year_weights_are_table_2_1(published, panel):
    table = published["table_2_1"][panel]
    expected = np.array(table["rows"])
    for misprint in table["misprints"]:
        expected[misprint["row"] - 1, misprint["column"] - 1] = misprint["correct"]
    weights = year_weights(table["years"], table["phi"], table["nu"])
    assert weights[:5] == printed(expected, 3)
    assert weights @ np.arange(9) - np.arange(9) == printed(table["phase_shift"], 3)


def test_frequency_tests_are_table_5_1(example, published):
    ours = example.model.frequency_tests()
    assert ours["frequencies"].to_list() == [6, 12, 18, 24, 30, 36]
    digits = {"model_ss": 2, "error_ss": 2, "error_ms": 4, "added_ms": 4}
    for row, expected in zip(ours.head(5).to_dicts(), published["table_5_1"], strict=True):
        assert (row["model_df"], row["error_df"]) == (expected["model_df"], expected["error_df"])
        for name, places in digits.items():
            assert row[name] == printed(expected[name], places)
    # The paper prints the last sum, 0.298, as 0.29, and divides by rounded mean squares for F.
    tested = ours[1:5]
    assert tested["added_ss"].to_list() == printed([3.05, 0.95, 0.67, 0.30], 2)
    assert tested["f"].to_list() == printed([62.9, 25.3, 22.9, 11.4], 1)


def test_holidays_and_outliers_are_tables_5_2_and_5_3(example, published):
    ours = example.coefficients.rows_by_key("term", named=True, unique=True)
    expected = {row["name"]: row for row in published["table_5_2"]}
    expected |= {f"AO {row['date']}": row for row in published["table_5_3"]}
    assert len(expected) == 34
    for term, row in expected.items():
        assert ours[term]["factor"] == printed(row["factor"], 2), term
        assert ours[term]["t"] == printed(row["t"], 1), term
        assert ours[term]["p_one_sided"] == printed(row["p"], 4), term
    assert example.outliers["effect"].to_list() == printed(
        [row["factor"] for row in published["table_5_3"]], 2
    )


def test_revisions_are_table_5_4_within_3_percent(run, published):
    spans = published["settings"]["spans_table_5_4"]
    ours = wsa.revisions_by_year(run(*spans["initial"]), run(*spans["revised"])).tail(6)
    expected = pl.DataFrame(published["table_5_4"])
    for statistic in ("median", "rms", "maximum"):
        assert_allclose(ours[statistic], expected[statistic], rtol=0.03)
    assert str(ours["maximum_on"][-1]) == published["text_section_5"]["largest_revision"]["date"]


def test_factors_equal_an_independent_implementations(example, shared):
    expected = pl.read_csv(shared / "reference/movereg/prototype_factors.csv")
    assert_allclose(factors(example)["ours"], expected["factor"], rtol=0, atol=1e-8)


def test_official_factors_are_met_almost_to_their_rounding(run, published, official):
    for case in published["official_factor_checks"]["cases"]:
        both = factors(run(case["start"], case["end"], case["outliers"])).join(official, on="date")
        year = both.filter(pl.col("date").dt.year() == case["compare_year"])
        # Rounding to three decimals alone gives 0.0003.
        assert ((year["ours"] - year["factor"]) ** 2).mean() ** 0.5 < 0.0005


@pytest.mark.parametrize("file", ["us_initial_claims.csv", "us_initial_claims_bls_input.csv"])
def test_official_adjusted_series_of_2015_to_2019_is_met(run, outliers, official, file):
    fit = run(START, "2020-01-25", outliers + LATER_OUTLIERS, file)
    both = fit.to_frame().join(official, on="date")
    both = both.filter(pl.col("date").dt.year().is_between(2015, 2019))
    assert (both["adjusted"] / (both["observed"] / both["factor"]) - 1).abs().mean() < 0.0025


def test_an_additive_stretch_is_near_the_official_additive_factors(run, outliers, official):
    # The official ones were projected from the data up to 2020-01-25, so we learn from no more.
    method = wsa.MoveReg(additive=[("2020-02-01", "2021-06-19")])
    fit = run(START, "2021-05-01", outliers + LATER_OUTLIERS, method=method)
    both = fit.to_frame().join(official.filter(mode="additive"), on="date")
    assert len(both) == 32
    misses = both["observed"] - both["adjusted"] - both["factor"]
    assert (misses**2).mean() ** 0.5 < 0.1 * both["factor"].std()


def exact_least_squares(fit):
    """The last year's factors by plain weighted least squares, from the same global regression."""
    timeline, model = fit._timeline, fit.model
    waves = fourier_terms(timeline, "year", 30)
    trend = fit.coefficients.filter(group="trend")["estimate"]
    drift = trend[0] + trend[1] * np.arange(1, timeline.length) / timeline.per_year
    changes = np.diff(np.log(fit.observed / fit.calendar / fit.outlier)) - drift
    years = (timeline.years - 1988 - (week_numbers(timeline.days) < 4))[:-1]
    weighted = np.diff(waves, axis=0).T * model.year_weights[-1, years]
    estimates = np.linalg.solve(weighted @ np.diff(waves, axis=0), weighted @ changes)
    return np.exp(waves @ estimates) * fit.calendar


@pytest.mark.parametrize("last", ["2007-02-24", "2007-04-28", "2007-07-28", "2007-10-27"])
def test_a_span_that_ends_mid_year_is_as_stable_as_exact_least_squares(run, last):
    fit, final = run(START, last), run(START, "2008-01-26")
    settled = (final.seasonal * final.calendar)[: len(fit.dates)]
    ours = np.std(np.log(fit.seasonal * fit.calendar / settled)[-52:])
    assert ours <= np.std(np.log(exact_least_squares(fit) / settled)[-52:])
    assert ours < 0.014


def test_the_search_finds_the_papers_clearest_outliers(run, published):
    fit = run(START, "2008-01-26", [], method=wsa.MoveReg(search_outliers=True))
    clearest = {row["date"] for row in published["table_5_3"] if abs(row["t"]) >= 5}
    assert clearest <= set(fit.outliers["date"].cast(pl.String))
    assert len(fit.outliers) <= len(published["table_5_3"])
