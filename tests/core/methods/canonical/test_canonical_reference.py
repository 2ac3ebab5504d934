"""Agreement with sigex and with the paper."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._methods.canonical.components import free_components, hp_ratio
from wsa_core._methods.canonical.moments import (
    autocovariance_weights,
    clipped,
    condition_numbers,
    repaired,
)

SIGNALS = {"sa": "adjusted"}


def stored_matrices(case):
    return case.get("sigma") or case["repaired"]["-1.66"]["sigma"]


def at_stored_matrices(case, panel, split_annual=False):
    method = wsa.Canonical(
        covariances=stored_matrices(case), drift=False, split_annual=split_annual
    )
    return wsa.adjust_jointly(panel, method=method, transform="log")


def divergence(joint, case):
    """Minus twice the log likelihood without its constant, as sigex reports it."""
    differences = case["n_obs"] - (2 * len(joint.covariances) - 3)
    return -2 * joint.log_likelihood - len(joint) * differences * np.log(2 * np.pi)


@pytest.mark.parametrize(("name", "step"), [("nz6_paper", 1), ("us_weekly_k10", 7)])
def test_component_polynomials_agree(sigex, name, step):
    stored = sigex[name]["components"]
    for ours, theirs in zip(free_components(step, len(stored) - 2), stored.values(), strict=True):
        assert_allclose(ours.delta, theirs["delta"], rtol=0, atol=1e-12)
        # The limit is sigex's root finder.
        assert_allclose(ours.ma, theirs["ma"], rtol=0, atol=2e-8)


def test_moment_equations_and_default_cut_off_agree(sigex):
    case = sigex["nz6_paper"]
    weights = autocovariance_weights(free_components(1, 3))
    gram = 2 * weights @ weights.T - np.outer(weights[:, 0], weights[:, 0])
    assert_allclose(gram, case["moment_gram"], rtol=1e-7)
    assert hp_ratio(wsa.Canonical().annual_share) == pytest.approx(
        case["settings"]["hp_q"], rel=1e-9
    )


@pytest.mark.parametrize("name", ["nz6_paper", "nz2_small"])
def test_repair_of_the_raw_matrices_agrees(sigex, name):
    case = sigex[name]
    for component, raw in case["sigma_raw"].items():
        raw = np.array(raw)
        assert_allclose(clipped(raw), case["sigma_clipped"][component], rtol=0, atol=1e-14)
        singular = [-np.inf if x is None else x for x in case["condition_clipped"][component]]
        assert_allclose(condition_numbers(clipped(raw)), singular, rtol=0, atol=1e-9)
        for alpha, stored in case["repaired"].items():
            matrix = repaired(raw, float(alpha))
            assert_allclose(matrix, stored["sigma"][component], rtol=0, atol=1e-13)
            assert_allclose(
                condition_numbers(matrix), stored["condition"][component], rtol=0, atol=1e-9
            )


# At one harmonic sigex itself is off by 2e-6 from dense least squares.
@pytest.mark.parametrize(
    ("name", "tolerance"), [("nz2_small", 1e-9), ("us_weekly_k10", 1e-9), ("us_weekly_k1", 3e-6)]
)
def test_exact_components_errors_and_likelihood_agree(shared, sigex, panel_of, name, tolerance):
    case = sigex[name]
    joint = at_stored_matrices(case, panel_of(case))
    ours = joint.components()
    stored = pl.read_parquet(shared / "reference" / "sigex" / case["file"]).select("^exact.*$")
    assert stored.width >= 16
    for column in stored:
        kind, signal, series = column.name.split(".")
        own = SIGNALS.get(signal, signal) + kind.removeprefix("exact")
        assert_allclose(ours.filter(series=series)[own], column, rtol=0, atol=tolerance)
    for series, fit in joint.items():
        assert_allclose(np.log(fit.adjusted), stored[f"exact.sa.{series}"], rtol=0, atol=tolerance)
        assert_allclose(fit.adjusted_se, stored[f"exact_se.sa.{series}"], rtol=0, atol=tolerance)
    assert divergence(joint, case) == pytest.approx(case["likelihood"]["divergence"], abs=tolerance)


def test_six_series_likelihood_forecasts_and_mid_sample_errors_agree(sigex, panel_of):
    case = sigex["nz6_paper"]
    joint = at_stored_matrices(case, panel_of(case))

    assert divergence(joint, case) == pytest.approx(case["likelihood"]["divergence"], abs=1e-7)
    forecast = joint.forecast(10)
    median = np.log(forecast["lower"] * forecast["upper"]).to_numpy().reshape(6, 10).T / 2
    assert_allclose(median, case["forecasts_1_to_10"], rtol=0, atol=1e-7)
    # sigex divides its quadrature of 7000 intervals by 7001.
    steady = np.array(case["wk_se"]["sa"]) * np.sqrt(7001 / 7000)
    assert_allclose([fit.adjusted_se[2724] for fit in joint.values()], steady, rtol=0, atol=1e-7)


def test_default_fit_reaches_the_stored_maximum(sigex, panel_of):
    case = sigex["nz6_mle"]
    method = wsa.Canonical(split_annual=False)
    joint = wsa.adjust_jointly(panel_of(case), method=method, transform="log")

    assert divergence(joint, case) <= case["divergence"]
    for ours, theirs in zip(joint.covariances.values(), case["sigma"].values(), strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=1e-3 * np.max(theirs))


@pytest.mark.parametrize("series", ["nzarr", "nzdep", "visarr", "visdep", "pltarr", "pltdep"])
def test_table_1_of_the_paper_is_reproduced(shared, sigex, panel_of, series):
    case = sigex["nz_table1"]
    data, holidays = panel_of(case, [series]), case["regressors"][1:-1]
    regressors = pl.read_csv(
        shared / case["regressor_file"], try_parse_dates=True, infer_schema_length=None
    )
    fit = wsa.adjust(
        data["value"],
        data["date"],
        method=wsa.Canonical(split_annual=False),
        transform="log",
        regressors=regressors.select("date", *holidays),
        outliers=["2000-01-01"],
    )

    table = fit.coefficients
    paper = np.array(case["series"][series]["t_paper"][1:])
    assert table["term"].to_list() == ["drift", *holidays, "AO 2000-01-01"]
    assert_allclose(table["t"][1:], paper, rtol=0, atol=0.02)
    assert table["used"].is_not_null().to_list() == [False, *(np.abs(paper) >= 2)]
