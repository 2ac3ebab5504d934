"""The smoother against plain, slow formulas."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, toeplitz
from scipy.signal import lfilter

import wsa_core as wsa
from wsa_core._methods.canonical.components import free_components, hp_ratio


def dense_estimate(covariances, y, regressor, wanted):
    """Kriging in levels, for daily `y` (date, series): a sum of components and its error."""
    length, count = y.shape
    time, blocks, columns, owners = np.arange(length), {}, [regressor], ["calendar"]
    for part in free_components(1, 3):
        response = np.tril(toeplitz(lfilter(part.ma, part.delta, 1.0 * (time == 0))))
        blocks[part.name] = np.kron(covariances[part.name], response @ response.T)
        for mode in part.modes:
            waves = [(mode**time).real, (mode**time).imag][: len(part.poles)]
            columns, owners = columns + waves, owners + [part.name] * len(waves)
    own = np.column_stack(columns)
    seen = ~np.isnan(y.T.ravel())
    data, design = y.T.ravel()[seen], block_diag(*[own] * count)[seen]
    signal = sum(blocks[name] for name in wanted if name in blocks)
    inverse = np.linalg.inv(sum(blocks.values())[seen][:, seen])
    weights, spread = signal[:, seen] @ inverse, np.linalg.inv(design.T @ inverse @ design)
    exposure = block_diag(*[own * np.isin(owners, wanted)] * count) - weights @ design
    estimate = weights @ data + exposure @ spread @ design.T @ inverse @ data
    variance = np.diag(signal - weights @ signal[seen] + exposure @ spread @ exposure.T)
    return estimate.reshape(count, -1).T, np.sqrt(np.abs(variance)).reshape(count, -1).T


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), late=st.integers(0, 15), early=st.integers(0, 15))
def test_gaps_unequal_spans_and_regressors_are_handled_exactly(
    simulate, daily_matrices, seed, late, early
):
    panel, _ = simulate(daily_matrices, 120, seed=seed)
    random = np.random.default_rng(seed)
    y, regressor = panel["value"].to_numpy().reshape(2, -1).T.copy(), random.normal(size=120)
    y[16:-16][random.random((88, 2)) < 0.15] = np.nan
    y[:late, 0] = y[120 - early :, 1] = np.nan
    joint = wsa.adjust_jointly(
        panel.with_columns(value=y.T.ravel()),
        method=wsa.Canonical(
            covariances=daily_matrices, drift=False, split_annual=False, effect_threshold=0
        ),
        transform="none",
        regressors={"x": regressor},
    )

    trend, trend_se = dense_estimate(daily_matrices, y, regressor, ["trend"])
    removed, removed_se = dense_estimate(
        daily_matrices, y, regressor, ["atom1", "atom2", "atom3", "calendar"]
    )
    for index, span in enumerate([slice(late, None), slice(120 - early)]):
        fit = joint["ab"[index]]
        assert_allclose(fit.trend, trend[span, index], rtol=0, atol=1e-8)
        assert_allclose(fit.trend_se, trend_se[span, index], rtol=0, atol=1e-8)
        assert_allclose(fit.seasonal + fit.calendar, removed[span, index], rtol=0, atol=1e-8)
        assert_allclose(fit.adjusted_se, removed_se[span, index], rtol=0, atol=1e-8)


@pytest.fixture(scope="module")
def split(simulate, daily_matrices):
    """A wide cut-off, so that the middle of six years is far from both ends."""
    panel, _ = simulate(daily_matrices, 2201)
    method = wsa.Canonical(covariances=daily_matrices, drift=False, annual_share=0.5)
    return wsa.adjust_jointly(panel, method=method, transform="none")


def test_yearly_split_is_the_hodrick_prescott_filter_of_the_extended_trend(split):
    fit = split["a"]
    whole = split.components("trend_cycle").filter(series="a")["trend_cycle"].to_numpy()
    # A week's mean forecast is the trend's; at the start the filter is checked only further in.
    level = split.forecast(7).filter(series="a")["mean"].mean()
    extended = np.concatenate([np.full(4000, whole[0]), whole, np.full(4000, level)])
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(extended))
    gain = hp_ratio(0.5) / (hp_ratio(0.5) + (2 - 2 * np.cos(frequencies)) ** 2)
    filtered = np.fft.irfft(gain * np.fft.rfft(extended), len(extended))[4000:-4000]

    assert_allclose(fit.trend[1500:], filtered[1500:], rtol=0, atol=1e-7)
    assert_allclose(fit.trend + fit.seasonal_year, whole, rtol=0, atol=1e-8)
    assert_allclose(fit.seasonal_week + fit.seasonal_year, fit.seasonal, rtol=0, atol=1e-8)


def test_error_of_the_split_is_the_integral_of_its_spectrum_and_grows_at_both_ends(
    split, daily_matrices
):
    frequencies = np.pi * (np.arange(20000) + 0.5) / 20000
    spectra = {
        part.name: part.spectrum(frequencies)[:, None, None] * daily_matrices[part.name]
        for part in free_components(1, 3)
    }
    gain = hp_ratio(0.5) / (hp_ratio(0.5) + (2 - 2 * np.cos(frequencies)) ** 2)
    signal, total = gain[:, None, None] * spectra["trend"], sum(spectra.values())
    steady = np.sqrt((signal @ np.linalg.solve(total, total - signal)).mean(axis=0)[0, 0])

    error = split["a"].trend_se
    assert error[1100] == pytest.approx(steady, rel=1e-6)
    assert_allclose(error, error[::-1], rtol=1e-7)
    assert error[0] > 1.3 * steady


def test_frequency_response_tells_what_happens_to_a_wave(simulate, daily_matrices):
    panel, _ = simulate(daily_matrices, 401)
    method = wsa.Canonical(covariances=daily_matrices, drift=False, split_annual=False)
    wave = np.append(np.zeros(401), np.cos(2 * np.pi * 0.11 * (np.arange(401) - 200)))
    before, after = (
        wsa.adjust_jointly(data, method=method, transform="none")
        for data in (panel, panel.with_columns(pl.col("value") + wave))
    )

    passed = [after[name].adjusted[200] - before[name].adjusted[200] for name in "ab"]
    assert_allclose(
        before.frequency_response("adjusted", [0.11]).filter(input="b")["response"],
        passed,
        atol=1e-7,
    )


def test_adjustment_passes_the_level_and_the_chosen_share_of_a_year_and_no_weekday_pattern(split):
    responses = split.frequency_response("adjusted", [0, 1 / 365, 1 / 7, 2 / 7, 3 / 7])
    assert_allclose(
        responses.filter(series="a", input="a")["response"], [1, 0.5, 0, 0, 0], atol=1e-3
    )
    assert_allclose(responses.filter(series="a", input="b")["response"], 0, atol=1e-3)


def test_a_spike_is_as_good_as_a_gap_and_a_shift_stays_out_of_the_trend(simulate, daily_matrices):
    panel, _ = simulate(daily_matrices, 200)
    dates, values = panel["date"][:200], panel["value"][:200].to_numpy()
    own = {name: matrix[0, 0] for name, matrix in daily_matrices.items()}
    options = {
        "method": wsa.Canonical(covariances=own, drift=False, split_annual=False),
        "transform": "none",
    }
    time = np.arange(200)
    shocked = values + 30 * (time == 50) - 20 * (time >= 120)

    fit = wsa.adjust(shocked, dates, outliers=[(dates[120], "LS"), dates[50]], **options)
    plain = wsa.adjust(
        np.where(time == 50, np.nan, values), dates, outliers=[(dates[120], "LS")], **options
    )

    assert_allclose(fit.trend, plain.trend, atol=1e-9)
    assert_allclose(fit.seasonal, plain.seasonal, atol=1e-9)
    assert fit.outliers["kind"].to_list() == ["AO", "LS"]
    assert_allclose(fit.outliers["effect"], [30, -20], atol=4)
    assert_allclose(fit.outliers["t"], fit.coefficients["t"].reverse(), rtol=1e-8)
    assert fit.irregular[50] == pytest.approx(0, abs=1e-9)
