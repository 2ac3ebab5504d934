"""The recursions against the same model written out as one multivariate normal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import median_filter

from wsa_core._methods.robust.background import DECAY, VAGUE_LEVEL, VAGUE_SLOPE, smooth
from wsa_core._methods.robust.smoother import SmoothedSignal
from wsa_core._methods.robust.turbulence import _running_median

WEEKS, COLUMNS = 45, 5
AGE = np.subtract.outer(np.arange(WEEKS), np.arange(WEEKS))
# The effect on each week of a disturbance in each week: level, slope, transient, noise.
SHAPES = [1.0 * (AGE >= 0), np.maximum(AGE, 0), (AGE >= 0) * DECAY ** np.abs(AGE), np.eye(WEEKS)]


@pytest.fixture
def model():
    random = np.random.default_rng(0)
    y = random.normal(size=WEEKS).cumsum()
    y[[0, 15, 16, 30, WEEKS - 1]] = np.nan
    variances = random.uniform(0.1, 1, (WEEKS, 4)) * [1, 0.01, 1, 1]
    with_start = variances.copy()
    with_start[0, :3] += VAGUE_LEVEL, VAGUE_SLOPE, variances[0, 3]
    parts = [shape * own @ shape.T for shape, own in zip(SHAPES, with_start.T, strict=True)]
    return y, variances, parts


def precision_of(covariance, y):
    seen = np.ix_(~np.isnan(y), ~np.isnan(y))
    precision = np.zeros_like(covariance)
    precision[seen] = np.linalg.inv(covariance[seen])
    return precision


def test_the_background_smoother_is_exact(model):
    y, variances, parts = model
    precision, smoothed = precision_of(sum(parts), y), smooth(y, variances)
    weighted = precision @ np.nan_to_num(y)
    assert_allclose(smoothed.level, (parts[0] + parts[1]) @ weighted, atol=1e-6)
    for kind, shape in enumerate(SHAPES):
        assert_allclose(smoothed.scores[:, kind], weighted @ shape, atol=1e-6)
        assert_allclose(
            smoothed.information[:, kind], np.diag(shape.T @ precision @ shape), atol=1e-6
        )
    whitened = smoothed.whiten(np.eye(WEEKS))
    assert_allclose(whitened.T @ whitened, precision, atol=1e-6)


def test_the_signal_and_its_standard_errors_are_exact(model):
    y, variances, parts = model
    random = np.random.default_rng(1)
    columns, root = random.normal(size=(WEEKS, COLUMNS)), random.normal(size=(COLUMNS, COLUMNS))
    prior, steps = root @ root.T, random.uniform(0, 0.05, (WEEKS, COLUMNS))
    shared_steps = steps.cumsum(axis=0)[np.minimum.outer(np.arange(WEEKS), np.arange(WEEKS))]
    own = columns @ prior @ columns.T + np.einsum("si,ti,sti->st", columns, columns, shared_steps)
    gain = own @ precision_of(own + sum(parts), y)
    posterior, change = own - gain @ own, np.diff(np.eye(WEEKS), axis=0)

    signal = SmoothedSignal(y, columns, variances, prior, steps)
    level_errors, change_errors = signal.standard_errors()
    assert_allclose(signal.values, gain @ np.nan_to_num(y), atol=1e-6)
    assert_allclose(level_errors**2, posterior.diagonal(), atol=1e-6)
    assert_allclose(change_errors[1:] ** 2, np.diag(change @ posterior @ change.T), atol=1e-6)


@pytest.mark.parametrize("width", [1, 9, 65])
def test_the_running_median_is_scipys(width):
    values = np.random.default_rng(width).integers(0, 20, 200).astype(float)
    assert (_running_median(values, width) == median_filter(values, width)).all()
