"""X-11, AMB and STL against JDemetra+."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._numerics.airline.canonical import component_models
from wsa_core._numerics.airline.extraction import Extractor
from wsa_core._numerics.airline.model import Airline, Process

KERNELS = ("triweight", "tricube", "uniform", "triangular", "epanechnikov", "trapezoidal")
X11_CASES = [
    *("gasoline_default", "gasoline_additive", "gasoline_s3x15_mmsre"),
    *("ba_default_tables", "ba_linearized", "ba_log_biweight_direct", "ba_period52"),
    *(f"gasoline5y_{kernel}" for kernel in KERNELS),
    *("births_7_slides", "births_365_slides"),
    *("births10y_7_additive_default", "births10y_365_additive_default"),
]
X11_TABLES = {"d10": "seasonal", "d11": "adjusted", "d12": "trend", "d13": "irregular"}
END_RULES = {"CutAndNormalize": "cut_and_normalize", "Direct": "direct", "MMSRE": "mmsre"}
AMB_COLUMNS = {"t": "trend", "s": "seasonal", "i": "irregular"}
AMB_ERRORS = {"t_se": "trend_se", "s_se": "adjusted_se", "i_se": "irregular_se"}


def adjusted(case, method):
    transform = "log" if case.settings["mul"] else "none"
    return wsa.adjust(case.y, case.dates, method=method, transform=transform)


def assert_tables(fit, output, names):
    compared = [column for column in names if column in output.columns]
    assert len(compared) >= 2
    for column in compared:
        assert_allclose(getattr(fit, names[column]), output[column], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", X11_CASES)
def test_x11_matches_jdemetra(cases, name):
    case = cases[f"x11_{name}"]
    given = case.settings
    method = wsa.X11(
        periods=[given["period"]],
        linearize=False,
        initial_filter=given["s0"][1:].lower(),
        seasonal_filter=given["s1"][1:].lower(),
        trend_horizon=given["horizon"],
        trend_degree=given["degree"],
        trend_kernel=given["kernel"].lower(),
        trend_ends=END_RULES[given["asymmetric"]],
        sigma_limits=(given["lsig"], given["usig"]),
    )
    assert_tables(adjusted(case, method), case.output, X11_TABLES)


def test_without_linearization_the_defaults_are_jdemetras(cases):
    x11, stl = cases["x11_gasoline_default"], cases["stl_gasoline_default"]
    assert_tables(adjusted(x11, wsa.X11(linearize=False)), x11.output, X11_TABLES)
    assert_tables(adjusted(stl, wsa.STL(linearize=False)), stl.output, AMB_COLUMNS)


def test_one_call_does_the_whole_x11_chain_of_the_slides(cases):
    regression = cases["airline_births_7_slides"]
    method = wsa.X11(
        periods=(7, 365.25),
        linearize=False,
        initial_filter=("3x9", "3x15"),
        seasonal_filter=("3x9", "3x5"),
        trend_horizon=(9, 371),
        trend_degree=3,
    )
    linearized = np.exp(regression.output["linearized"])
    fit = wsa.adjust(linearized, regression.dates, method=method, transform="log")

    assert_tables(fit, cases["x11_births_365_slides"].output, X11_TABLES)
    weekly_adjusted = cases["x11_births_7_slides"].output["d11"]
    assert_allclose(fit.observed / fit.seasonal_week, weekly_adjusted, rtol=1e-9)


@pytest.mark.parametrize("name", ["gasoline_default", "ba_log_additive", "ba_log_nonrobust"])
def test_stl_matches_jdemetra(cases, name):
    case = cases[f"stl_{name}"]
    method = wsa.STL(
        periods=[case.settings["period"]],
        linearize=False,
        seasonal_window=case.settings["swindow"],
        seasonal_degree=case.settings["sdegree"],
        inner_passes=case.settings["inner"],
        robust_passes=case.settings["outer"],
    )
    assert_tables(adjusted(case, method), case.output, AMB_COLUMNS)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("gasoline", 2e-5),
        ("ba_linearized", 2e-5),
        ("births_7_slides", 2e-5),
        ("births2y_7", 2e-5),
        # At this period JDemetra+ loses digits in splitting the model.
        ("births_365_slides", 5e-4),
    ],
)
def test_amb_matches_jdemetra(cases, name, tolerance):
    case = cases[f"amb_{name}"]
    given = case.settings
    method = wsa.AMB(
        periods=[given["period"]], search_outliers=False, standard_errors=given["stde"]
    )
    parts = wsa.decompose(case.y, method, backcasts=given["nbcasts"], forecasts=given["nfcasts"])

    for column in case.output.drop("date"):
        ours = parts[(AMB_COLUMNS | AMB_ERRORS)[column.name]].fill_null(0)
        assert_allclose(ours, column, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", ["gasoline", "ba_linearized", "births2y_7"])
def test_at_jdemetras_own_theta_amb_agrees_to_nine_decimals(cases, name):
    case = cases[f"amb_{name}"]
    period, theta = case.settings["period"], np.array(case.results["theta"])
    before, after = case.settings["nbcasts"], case.settings["nfcasts"]
    extractor = Extractor(Process(Airline.of([period]), theta), component_models(period, theta))
    y = extractor.process.extended(case.y, before, after)
    parts = extractor.estimates(y[None])
    variances = extractor.error_variances(len(y), np.r_[:before, len(y) - after : len(y)])

    for column, part in AMB_COLUMNS.items():
        errors = np.sqrt(case.results["sigma2"] * getattr(variances, part))
        assert_allclose(getattr(parts, part)[0], case.output[column], rtol=0, atol=1e-9)
        assert_allclose(errors, case.output[f"{column}_se"], rtol=0, atol=1e-9)


def test_amb_projects_the_seasonal_that_jdemetra_forecasts(cases):
    case = cases["amb_ba_linearized"]
    fit = wsa.adjust(case.y, case.dates, method=wsa.AMB(search_outliers=False), transform="none")

    assert_allclose(fit.project(52)["seasonal"], case.output["s"][-52:], rtol=0, atol=2e-5)
    assert_allclose(fit.adjusted_se, case.output["s_se"][10:-52], rtol=0, atol=2e-5)
