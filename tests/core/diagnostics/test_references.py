"""Against boiwsa 1.1.4, JDemetra+ 3.6.0 and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import wsa_core as wsa
from wsa_core._diagnostics.canova_hansen import canova_hansen

CASES = [
    "gasoline_raw",
    "gasoline_x11",
    "gasoline_amb",
    "ba_raw",
    "ba_x11",
    "births_raw",
    "births_x11",
]


@pytest.fixture(scope="module")
def fit(gasoline):
    return wsa.adjust(gasoline["value"], gasoline["date"], transform="none")


def test_the_spectrum_is_boiwsas(fit, references):
    theirs = references.table("reference/boiwsa/gasoline_spectrum.csv")
    assert_allclose(fit.diagnostics().spectrum.to_numpy(), theirs.to_numpy(), rtol=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_canova_hansen_is_jdemetras(references, name):
    case, read = references.case("jdemetra", f"ch_{name}"), references.table
    source = case["input"]
    values = np.log(read(source["file"])[source["column"]].to_numpy()[: source["n"]])
    if "minus" in source:
        values -= read(source["minus"]["file"])[source["minus"]["column"]].to_numpy()
    theirs = read("reference/jdemetra/" + case["output"]["file"])
    # Fifty years of days take seconds over all 371 periods.
    theirs = theirs.gather_every(10 if name.startswith("births") else 1)
    for column, settings in case["settings"]["columns"].items():
        ours = canova_hansen(
            values,
            theirs["period"].to_numpy(),
            lag1=settings["lag1"],
            original=settings["original"],
            kernel=settings["kernel"].lower(),
            order=None if settings["order"] < 0 else settings["order"],
        )
        assert_allclose(ours, theirs[column], rtol=1e-6)


def test_the_public_canova_hansen_takes_the_series_on_its_transformed_scale(gasoline, references):
    theirs = references.table("reference/jdemetra/ch_gasoline_raw.csv")
    diagnostics = wsa.adjust(gasoline["value"], gasoline["date"], transform="log").diagnostics()
    ours = diagnostics.canova_hansen(theirs["period"])
    assert_allclose(ours["observed"], theirs["default"], rtol=1e-8)


def test_ljung_box_is_statsmodels(fit):
    ours = fit.diagnostics().ljung_box
    theirs = acorr_ljungbox(fit.irregular, ours["lag"].to_list())
    assert_allclose(ours.select("statistic", "p").to_numpy(), theirs.to_numpy(), rtol=1e-9)
