"""Sample autocovariances, and the Ljung-Box statistic. NaN is a gap."""

import numpy as np

from wsa_core._arrays import Floats, Ints


def autocovariances(values: Floats, lags: int) -> Floats:
    """Return autocovariances about the mean at lags 0 to `lags`. A gap adds nothing to the sums."""
    present = np.isfinite(values)
    centred = np.where(present, values - values[present].mean(), 0)
    products = [centred[lag:] @ centred[: len(centred) - lag] for lag in range(lags + 1)]
    return np.array(products) / np.count_nonzero(present)


def ljung_box_q(covariances: Floats, count: int, lags: Ints) -> Floats:
    """Return the Ljung-Box statistic of `count` values, up to each of the lags."""
    terms = (covariances[1:] / covariances[0]) ** 2 / (count - np.arange(1, len(covariances)))
    return count * (count + 2) * np.cumsum(terms)[lags - 1]
