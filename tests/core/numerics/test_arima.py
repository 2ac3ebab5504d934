import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss as their_kpss

from wsa_core._numerics.arima import ArimaFitter, auto_arima, kpss


def simulated(ar, ma, differenced, length=400):
    shocks = np.random.default_rng(2).normal(size=length)
    values = lfilter([1, *ma], [1, *(-np.array(ar))], shocks)
    return values.cumsum() if differenced else values


@pytest.mark.parametrize("gaps", [[], [30, 31, 32, 200, 398]], ids=["whole", "gaps"])
@pytest.mark.parametrize(
    ("ar", "ma", "differenced"),
    [([], [-0.8], True), ([0.5, 0.2], [], False), ([0.6], [0.3, 0.2], False), ([0.4], [0.4], True)],
)
def test_estimates_likelihood_and_forecasts_are_statsmodels(ar, ma, differenced, gaps):
    values = simulated(ar, ma, differenced)
    values[gaps] = np.nan
    ours = ArimaFitter(values, differenced=differenced).fit(len(ar), len(ma), with_mean=False).model
    model = SARIMAX(values, order=(len(ar), int(differenced), len(ma)), concentrate_scale=True)
    parameters = np.append(ours.ar, ours.ma)
    assert_allclose(parameters, model.fit(disp=False).params, atol=2e-3)

    theirs = model.filter(parameters)
    means, variances = ours.forecast(values, 20)
    # Their start-up variance is large but finite.
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-3)
    assert_allclose(means, theirs.get_forecast(20).predicted_mean, atol=1e-6)
    assert_allclose(
        variances / ours.variance, theirs.get_forecast(20).var_pred_mean / theirs.scale, rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore:kpss currently returns")
def test_kpss_is_statsmodels():
    values = simulated([0.8], [], False)
    assert kpss(values) == pytest.approx(their_kpss(values, nlags=4)[0])


def test_the_choice_finds_a_drift_and_a_mean():
    drifting = auto_arima(simulated([], [-0.5], True, 1000) + 0.3 * np.arange(1000))
    assert drifting.differenced
    assert drifting.mean == pytest.approx(0.3, abs=0.05)
    steady = auto_arima(50 + simulated([0.5], [], False, 1000))
    assert not steady.differenced
    assert steady.mean == pytest.approx(50, abs=0.2)
    assert steady.variance == pytest.approx(1, abs=0.1)
