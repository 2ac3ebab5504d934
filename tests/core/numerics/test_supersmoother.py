import numpy as np
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from wsa_core._numerics.supersmoother import supersmooth

SPANS = (0.05, 0.2, 0.5)


def running_line(x, y, span):
    half = max(2, int(span * len(x) / 2 + 0.5))
    size = min(2 * half + 1, len(x))
    fits, errors = [], []
    for i in range(len(x)):
        start = min(max(i - half, 0), len(x) - size)
        window = np.arange(start, start + size)
        others = window[window != i]
        fits.append(np.polyval(np.polyfit(x[window], y[window], 1), x[i]))
        errors.append(abs(y[i] - np.polyval(np.polyfit(x[others], y[others], 1), x[i])))
    return np.array(fits), np.array(errors)


def plain_supersmoother(x, y):
    fits, errors = zip(*(running_line(x, y, span) for span in SPANS), strict=True)
    best = np.take(SPANS, np.argmin([running_line(x, error, 0.2)[0] for error in errors], axis=0))
    spans = running_line(x, best, 0.2)[0]
    blend = [
        np.interp(span, SPANS, own) for span, own in zip(spans, np.transpose(fits), strict=True)
    ]
    return running_line(x, np.array(blend), 0.05)[0]


@given(seed=st.integers(0, 2**32), count=st.integers(30, 45))
def test_running_sums_agree_with_refitting_each_window_around_gaps(seed, count):
    random = np.random.default_rng(seed)
    y = random.normal(size=count).cumsum()
    y[random.choice(count, 4)] = np.nan
    x = np.flatnonzero(~np.isnan(y))
    assert_allclose(supersmooth(y)[x], plain_supersmoother(x, y[x]), atol=1e-9)


def test_gasoline_agrees_with_r(gasoline, references):
    expected = references.table("reference/boiwsa/gasoline.csv")["preliminary_trend"]
    assert_allclose(supersmooth(gasoline["value"].to_numpy()), expected, rtol=1e-9)
