"""Against boiwsa 1.1.4; `reference/boiwsa/cases.json` records the arguments of each call."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa

CASES = [
    "gasoline",
    "gasoline_multiplicative",
    "gasoline_fixed",
    "il_threshold_3_8",
    "il_threshold_5",
    "business_bic",
]
OUR_NAMES = {
    "r": "discount",
    "auto.ao.search": "search_outliers",
    "my.k_l": "harmonics",
    "out.threshold": "outlier_threshold",
    "ic": "criterion",
}


@pytest.fixture(scope="module", params=CASES)
def case(request, references):
    spec, folder = references.case("boiwsa", request.param), "reference/boiwsa/"
    settings = dict(spec["settings"])
    data = references.table("data/" + spec["input"]).filter(
        pl.col("date").is_between(*map(date.fromisoformat, (spec["first"], spec["last"])))
    )
    fit = wsa.adjust(
        data[spec["column"]],
        data["date"],
        transform="log" if settings.pop("method", None) else "none",
        outliers=settings.pop("ao.list", None),
        regressors=references.table(folder + spec["regressors"]) if spec["regressors"] else None,
        method=wsa.DWR(**{OUR_NAMES[key]: value for key, value in settings.items()}),
    )
    return spec, fit, references.table(f"{folder}{request.param}.csv")


def test_same_harmonics_and_outliers(case):
    spec, fit, _ = case
    assert list(fit.model.harmonics) == spec["harmonics"]
    assert fit.outliers["date"].cast(pl.String).to_list() == spec["outliers"]


@pytest.mark.parametrize("component", ["adjusted", "trend"])
def test_levels_agree(case, component):
    _, fit, expected = case
    assert_allclose(getattr(fit, component), expected[component], rtol=1e-8)


def test_effects_agree(case):
    _, fit, expected = case
    log = fit.transform == "log"
    ours = {
        "seasonal_and_calendar": fit.seasonal * fit.calendar
        if log
        else fit.seasonal + fit.calendar,
        "calendar": np.log(fit.calendar) if log else fit.calendar,
        "outlier": fit.outlier,
    }
    for name, values in ours.items():
        # Effects pass through zero, so the error is relative to the largest of them.
        size = expected[name].cast(pl.Float64).abs().max()
        assert_allclose(values, expected[name], rtol=0, atol=1e-8 * size)


def test_last_years_coefficients_agree(case):
    spec, fit, _ = case
    for term, estimate in fit.coefficients.select("term", "last_year").iter_rows():
        if term.startswith(("year ", "month ")):
            cycle, wave, k = term.split()
            term = f"{wave[0].upper()}({k}/N{cycle[0]})"
        assert estimate == pytest.approx(spec["last_year_coefficients"][term], rel=1e-7)
