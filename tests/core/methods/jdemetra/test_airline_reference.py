"""The fractional airline regression against JDemetra+, and against Smyk and Webel's tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.regression import Sample

AT_THE_MAXIMUM = [
    *(
        f"{series}_{model}"
        for series in ("gasoline", "ba")
        for model in ("plain", "holidays", "outliers", "holidays_outliers")
    ),
    *("ba_cv6", "gasoline_ar", "gasoline_period52", "gasoline_missing"),
    *("births_7_slides", "births_7_holidays", "births10y_7_365_ndiff2"),
]
STOPPED_SHORT = ["births_7_365", "births10y_7_365_outliers"]

# Coefficient, standard error and t ratio, as printed.
SLIDES_HOLIDAYS = {
    "jul14": (-0.12, 0.00, -26.00),
    "may8": (-0.15, 0.01, -28.71),
    "ascension": (-0.17, 0.00, -38.72),
    "jan1": (-0.26, 0.00, -52.87),
    "easter_monday": (-0.19, 0.00, -42.44),
    "may1": (-0.12, 0.00, -24.81),
    "whit_monday": (-0.19, 0.00, -42.64),
    "aug15": (-0.12, 0.00, -26.29),
    "nov1": (-0.15, 0.00, -33.75),
    "nov11": (-0.13, 0.00, -27.52),
    "dec25": (-0.28, 0.00, -55.91),
}
SLIDES_OUTLIERS = {
    "AO.1993-12-24": (-0.19, 0.03, -5.77),
    "WO.2001-03-19": (0.12, 0.02, 5.72),
    "AO.1995-08-14": (-0.19, 0.03, -5.74),
    "AO.1997-08-15": (-0.18, 0.03, -5.54),
    "AO.1970-12-25": (0.19, 0.03, 5.85),
    "AO.2011-05-08": (0.19, 0.03, 5.75),
    "AO.2018-11-11": (0.18, 0.03, 5.50),
    "AO.2017-01-01": (0.23, 0.03, 7.06),
    "AO.1978-01-01": (0.23, 0.03, 6.93),
    "AO.1997-12-24": (-0.18, 0.03, -5.49),
    "WO.2006-01-01": (0.14, 0.02, 6.38),
    "AO.1998-05-01": (-0.19, 0.03, -5.74),
}


def fitted(case):
    return wsa.fractional_airline(
        case.y,
        case.settings["periods"],
        regressors=case.regressors,
        search_kinds=[kind.upper() for kind in case.settings["outliers"]],
        outlier_threshold=case.settings["critical_value"] or None,
        differences=case.settings["ndiff"],
        ar=case.settings["ar"],
    )


def listed_outliers(case):
    return [(outlier["index"], outlier["type"]) for outlier in case.results["outliers"]]


@pytest.mark.parametrize("name", AT_THE_MAXIMUM)
def test_the_fit_is_that_of_jdemetra(cases, name):
    case = cases[f"airline_{name}"]
    fit, expected, output = fitted(case), case.results, case.output

    assert fit.outliers.select("position", "kind").rows() == listed_outliers(case)
    # JDemetra+'s own theta is up to 3e-4 from the maximum, and the rest follows from theta.
    assert_allclose(fit.theta, expected["theta"], rtol=0, atol=5e-4)
    assert_allclose(fit.theta_se, expected["theta_se"], rtol=5e-3)
    assert -1e-6 < fit.log_likelihood - expected["loglik"] < 1e-3
    for criterion in ("aic", "aicc", "bic"):
        assert getattr(fit, criterion) == pytest.approx(expected[criterion], abs=2e-3)
    assert fit.variance == pytest.approx(expected["sigma2"], rel=1e-3)
    terms = expected["coefficients"] + expected["outliers"]
    estimates = [*fit.coefficients["estimate"], *fit.outliers["effect"]]
    errors = [*fit.coefficients["std_error"], *fit.outliers["std_error"]]
    assert_allclose(estimates, [term["value"] for term in terms], rtol=0, atol=1e-4)
    assert_allclose(errors, [term["se"] for term in terms], rtol=1e-3)
    if "linearized" in output.columns:
        assert_allclose(fit.linearized, output["linearized"], rtol=0, atol=2e-5)
    if "residual" in output.columns:
        assert_allclose(fit.residuals[2:], output["residual"], rtol=0, atol=2e-4)
    if count := case.settings["nfcasts"]:
        forecasts = fit.forecast(count, regressors=case.future_regressors(count))
        assert_allclose(forecasts, expected["forecasts"], rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", STOPPED_SHORT)
def test_the_maximum_is_reached_where_jdemetra_stops_short(cases, name):
    case = cases[f"airline_{name}"]
    fit, best = fitted(case), case.spec["not_from_jdemetra"]

    assert fit.outliers.select("position", "kind").rows() == listed_outliers(case)
    assert fit.log_likelihood > case.results["loglik"] + 0.1
    assert fit.log_likelihood == pytest.approx(best["maximum_loglik"], abs=2e-3)
    assert_allclose(fit.theta, best["maximum_theta"], rtol=0, atol=1e-4)


def test_the_two_period_likelihood_agrees_at_jdemetras_own_theta(cases):
    case = cases["airline_births_7_365"]
    sample = Sample(Airline.of([7, 365.25]), case.y)
    columns = sample.prepared(case.regressors.to_numpy().T.astype(float))
    fit = sample.regress(np.array(case.results["theta"]), columns)

    # Its likelihood has rounding noise of up to 0.05.
    assert fit.log_likelihood == pytest.approx(case.results["loglik"], abs=0.05)
    expected = [term["value"] for term in case.results["coefficients"]]
    assert_allclose(fit.coefficients, expected, rtol=0, atol=1e-5)


def test_both_tables_of_the_slides_are_reproduced(cases):
    case = cases["airline_births_7_slides"]
    fit, dates = fitted(case), case.dates

    def printed(numbers):
        return tuple(round(number, 2) for number in numbers)

    assert {row[0]: printed(row[1:4]) for row in fit.coefficients.rows()} == SLIDES_HOLIDAYS
    shown = {f"{row[1]}.{dates[row[0]]}": printed(row[2:]) for row in fit.outliers[25:37].rows()}
    assert list(shown.items()) == list(SLIDES_OUTLIERS.items())


@pytest.mark.parametrize("method", ["x11", "amb", "stl"])
def test_adjust_linearizes_as_jdemetra_does(cases, method):
    case = cases["airline_ba_holidays_outliers"]
    fit = wsa.adjust(
        np.exp(case.y), case.dates, method=method, transform="log", regressors=case.regressors
    )

    found = {(str(day), kind) for day, kind in fit.outliers.select("date", "kind").rows()}
    assert found == {(outlier["date"], outlier["type"]) for outlier in case.results["outliers"]}
    linearized = np.log(fit.observed / fit.calendar / fit.outlier)
    assert_allclose(linearized, case.output["linearized"], rtol=0, atol=2e-5)
