"""The recursions against the textbook formulas, written with whole matrices."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import convolution_matrix, toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from wsa_core._numerics.airline.canonical import component_models, nearest_admissible
from wsa_core._numerics.airline.extraction import Extractor
from wsa_core._numerics.airline.model import Airline, Process, seasonal_sum
from wsa_core._numerics.airline.regression import Sample
from wsa_core._numerics.x11.trend import TrendFilter

LENGTH = 61
periods = st.sampled_from([2, 2.5, 4, 4.35, 7, 12.18])
thetas = st.floats(-0.3, 0.9)
gap_sets = st.lists(st.integers(1, LENGTH - 2), max_size=8, unique=True).map(sorted)


def series(length=LENGTH):
    return np.random.default_rng(0).normal(size=length).cumsum()


def precision(differencing, autocovariances):
    difference = convolution_matrix(differencing, LENGTH, "valid")
    covariance = toeplitz(np.pad(autocovariances, (0, LENGTH))[: len(difference)])
    return difference.T @ np.linalg.solve(covariance, difference), covariance


@given(
    periods,
    st.sampled_from([(), (13,), (15.5,)]),
    st.lists(thetas, min_size=3, max_size=3),
    st.booleans(),
    gap_sets,
)
def test_the_likelihood_and_the_filled_values_are_exact(period, longer, theta, ar, gaps):
    form = Airline((period, *longer), 2, ar)
    theta, y = np.array(theta[: 2 + len(longer)]), series()
    process = Process(form, theta)
    inverse, covariance = precision(form.differencing, arma_acovf(process.ar, process.ma, LENGTH))
    among_gaps = inverse[np.ix_(gaps, gaps)]
    filled = y.copy()
    filled[gaps] -= np.linalg.solve(among_gaps, (inverse @ y)[gaps])
    count = len(covariance) - len(gaps)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(among_gaps)[1]
    expected = (
        -(count * (np.log(2 * np.pi * (filled @ inverse @ filled) / count) + 1) + determinants) / 2
    )

    y[gaps] = np.nan
    fit = Sample(form, y).regress(theta, np.empty((0, LENGTH if gaps else len(covariance))))
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert_allclose(fit.filled(y), filled, rtol=0, atol=1e-6)


def test_the_likelihood_of_three_nearly_fixed_patterns_is_free_of_rounding_noise():
    sample = Sample(Airline.of([7, 30.436875, 365.2425]), series(4000))
    heights = [
        sample.regress(np.full(4, 0.99) - step * 1e-9, sample.y[:0]).log_likelihood
        for step in range(5)
    ]
    assert np.abs(np.diff(heights, 2)).max() < 1e-6


@given(st.sampled_from([2, 4, 7, 12]), thetas, st.floats(0.1, 0.9), gap_sets)
def test_components_and_their_errors_are_exact_with_gaps(period, first, second, gaps):
    theta, models = nearest_admissible(period, np.array([first, second]))
    y, observed = series(), np.ones(LENGTH)
    observed[gaps] = 0
    trend = precision([1, -2, 1], models.trend[2:])[0]
    seasonal = precision(seasonal_sum(period), models.seasonal[period - 1 :])[0]
    noise = np.diag(observed / models.irregular)
    covariance = np.linalg.inv(np.block([[trend + noise, noise], [noise, seasonal + noise]]))
    means = covariance @ np.tile(noise @ y, 2)

    form = Airline.of([period])
    y[gaps] = np.nan
    sample = Sample(form, y)
    extractor = Extractor(Process(form, theta), models)
    parts = extractor.estimates(sample.regress(theta, sample.y[:0]).filled(y)[None])
    variances = extractor.error_variances(LENGTH, sample.gaps)
    assert_allclose(np.append(parts.trend, parts.seasonal), means, rtol=0, atol=1e-6)
    assert_allclose(
        np.append(variances.trend, variances.seasonal), covariance.diagonal(), atol=1e-6
    )


@given(periods, st.floats(-0.99, 0.99), st.floats(-0.99, 0.99))
def test_every_model_has_an_admissible_neighbour_whose_parts_add_up(period, first, second):
    theta, models = nearest_admissible(period, np.array([first, second]))
    frequencies = np.linspace(0, np.pi, 500)

    def gain(polynomial):
        return np.abs(np.polyval(polynomial, np.exp(1j * frequencies))) ** 2

    def spectrum(covariances):
        lags = np.arange(len(covariances)) - len(covariances) // 2
        return np.cos(np.outer(frequencies, lags)) @ covariances

    trend, seasonal = spectrum(models.trend), spectrum(models.seasonal)
    twice, summed = gain([1, -2, 1]), gain(seasonal_sum(period))
    assert min(trend.min(), seasonal.min(), models.irregular) > -1e-9
    whole = trend * summed + seasonal * twice + models.irregular * twice * summed
    assert_allclose(whole, gain(Process(Airline.of([period]), theta).ma), rtol=0, atol=1e-8)
    if component_models(period, np.array([first, second])).irregular >= 0:
        assert theta.tolist() == [first, second]


@given(
    st.integers(3, 1200), st.integers(0, 3), st.sampled_from(["henderson", "tricube", "uniform"])
)
def test_a_direct_trend_filter_keeps_a_polynomial_of_its_degree(horizon, degree, kernel):
    polynomial = (1 + np.linspace(0, 1, 2 * horizon + 9)) ** degree
    smoother = TrendFilter(horizon, degree, kernel, "direct")
    assert_allclose(smoother(polynomial), polynomial, rtol=1e-9)
