"""Non-seasonal ARIMA models by exact likelihood, with gaps, and the choice among them."""

import math
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.autocorrelation import autocovariances
from wsa_core._numerics.compiled import compiled

MAX_ORDER = 3
_KPSS_5_PERCENT = 0.463
# Partial autocorrelations stop short of one, where the start-up variance would be infinite.
_MAX_PARTIAL = 0.9995


@dataclass(frozen=True, slots=True)
class Arima:
    """The model (1 - ar₁B - ...)(w - mean) = (1 + ma₁B + ...)e.

    Here w is the series or its difference, and e is white noise.
    """

    ar: Floats
    ma: Floats
    differenced: bool
    mean: float
    variance: float = math.nan
    log_likelihood: float = math.nan

    def predictions(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the mean of each value given those before, and its variance over that of e."""
        offset = self.mean * np.arange(len(values)) if self.differenced else self.mean
        means, variances = _kalman(values - offset, self.ar, self.ma, self.differenced)
        return means + offset, variances

    def forecast(self, values: Floats, steps: int) -> tuple[Floats, Floats]:
        """Return the means and variances of the `steps` values that follow `values`."""
        means, variances = self.predictions(np.append(values, np.full(steps, np.nan)))
        return means[-steps:], self.variance * variances[-steps:]


def auto_arima(values: Floats) -> Arima:
    """Difference if a KPSS test rejects stationarity, then add terms while the AICc falls.

    The values must not all be equal.
    """
    fitter = ArimaFitter(values, differenced=kpss(values[np.isfinite(values)]) > _KPSS_5_PERCENT)
    best = fitter.fit(0, 0, with_mean=True)
    tried = {(0, 0)}
    while True:
        p, q = len(best.model.ar), len(best.model.ma)
        orders = [(p + 1, q), (p, q + 1), (p + 1, q + 1), (p - 1, q), (p, q - 1)]
        allowed = [order for order in orders if min(order) >= 0 and max(order) <= MAX_ORDER]
        fresh = [order for order in allowed if order not in tried]
        tried.update(fresh)
        rivals = [fitter.fit(*order, with_mean=True, near=best) for order in fresh]
        winner = min([best, *rivals], key=lambda estimate: estimate.aicc)
        if winner is best:
            break
        best = winner
    if best.model.differenced:
        driftless = fitter.fit(p, q, with_mean=False, near=best)
        best = min(driftless, best, key=lambda estimate: estimate.aicc)
    return best.model


def kpss(values: Floats) -> float:
    """Return the KPSS statistic for stationarity about a level, with 3√n/13 lags."""
    errors = (values - values.mean()) / values.std()
    lags = int(3 * math.sqrt(len(errors)) / 13)
    variance = 2 * autocovariances(errors, lags) @ (1 - np.arange(lags + 1) / (lags + 1)) - 1
    return float(np.sum(errors.cumsum() ** 2) / (len(errors) ** 2 * variance))


@dataclass(frozen=True, slots=True)
class Candidate:
    """A fitted model and the AICc by which it competes with other orders."""

    model: Arima
    aicc: float
    # The unconstrained parameters, from which a neighbouring model starts.
    ar: Floats
    ma: Floats


class ArimaFitter:
    """An estimator of models of any order for one series."""

    def __init__(self, values: Floats, *, differenced: bool) -> None:
        self._values, self._differenced = values, differenced
        present = np.flatnonzero(np.isfinite(values))
        seen = values[present]
        # The first value of a differenced series only sets its level.
        self._rows = present[int(differenced) :]
        self._seen = values[self._rows]
        self._mean = (seen[-1] - seen[0]) / np.ptp(present) if differenced else seen.mean()
        self._scale = np.sqrt(np.mean(np.diff(seen) ** 2))

    def fit(self, p: int, q: int, *, with_mean: bool, near: Candidate | None = None) -> Candidate:
        """Estimate p autoregressive and q moving-average terms, starting from `near` if given."""
        from scipy.optimize import leastsq

        def model_of(free: Floats) -> Arima:
            mean = self._mean + self._scale * (free[-1] - 1) if with_mean else 0.0
            ar, ma = _stationary(free[:p]), -_stationary(free[p : p + q])
            return Arima(ar, ma, self._differenced, mean)

        # The mean's parameter is near one, as the optimiser's steps are relative.
        free = np.append(np.zeros(p + q), np.ones(int(with_mean)))
        if near:
            free[: min(p, len(near.ar))] = near.ar[:p]
            free[p : p + min(q, len(near.ma))] = near.ma[:q]
        if len(free):
            free = leastsq(
                lambda trial: self._errors(model_of(trial))[0] / self._scale,
                free,
                ftol=1e-6,
                maxfev=30 * (len(free) + 1),
                factor=1,
                full_output=True,  # or else it warns at maxfev, where the fit is good enough
            )[0]
        model = model_of(free)
        errors, stretch = self._errors(model)
        count, size = len(errors), len(free) + 1
        # The floor keeps the likelihood of an exact fit finite.
        spread = max(float(errors @ errors) / count, (1e-10 * self._scale) ** 2)
        likelihood = -count / 2 * (math.log(2 * math.pi * spread) + 1)
        variance = spread / stretch**2 * count / max(count - len(free), 1)
        aicc = -2 * likelihood + 2 * size * count / max(count - size - 1, 1e-9)
        fitted = Arima(model.ar, model.ma, model.differenced, model.mean, variance, likelihood)
        return Candidate(fitted, aicc, free[:p], free[p : p + q])

    def _errors(self, model: Arima) -> tuple[Floats, float]:
        """Return prediction errors, stretched so that least squares maximises the likelihood."""
        means, variances = model.predictions(self._values)
        deviations = np.sqrt(variances[self._rows])
        stretch = math.exp(np.log(deviations).sum() / len(deviations))
        return (self._seen - means[self._rows]) * (stretch / deviations), stretch


def _stationary(free: Floats) -> Floats:
    """Map any numbers to stationary autoregressive coefficients, by partial autocorrelations."""
    coefficients: list[float] = []
    for number in free.tolist():
        partial = _MAX_PARTIAL * math.tanh(number)
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(a - partial * b for a, b in pairs), partial]
    return np.array(coefficients, dtype=np.float64)


@compiled
def _kalman(y: Floats, ar: Floats, ma: Floats, differenced: bool) -> tuple[Floats, Floats]:  # noqa: C901
    """Return the one-step means and variances.

    The state is an ARMA state, then the level if differenced. Its transition is a full matrix,
    which the methods' own filters avoid for speed.
    """
    level = max(len(ar), len(ma) + 1)
    size = level + 1
    transition, shock = np.zeros((size, size)), np.zeros(size)
    shock[0] = 1.0
    for i in range(level):
        transition[i, 0] = ar[i] if i < len(ar) else 0.0
        if i:
            transition[i - 1, i] = 1.0
            shock[i] = ma[i - 1] if i <= len(ma) else 0.0
    noise, power = np.outer(shock, shock), transition.copy()
    covariance, work, spare = noise.copy(), noise.copy(), noise.copy()
    # The stationary covariance, by doubling the number of past shocks in it.
    for _ in range(24):
        _multiply(power, covariance, work, False)
        _multiply(work, power, spare, True)
        covariance += spare
        if spare[0, 0] + spare[level - 1, level - 1] < 1e-14:
            break
        _multiply(power, power, work, False)
        power, work = work, power

    means, variances = np.zeros(len(y)), np.ones(len(y))
    state, gain = np.zeros(size), np.zeros(size)
    start = 0
    if differenced:
        while np.isnan(y[start]):
            start += 1
        state[level] = y[start]
        transition[level, 0] = transition[level, level] = 1.0
        start += 1
    variance, steady = 1.0, False
    for t in range(start, len(y)):
        seen = not np.isnan(y[t])
        if not (steady and seen):
            for i in range(size):
                gain[i] = covariance[i, 0] + covariance[i, level]
            variance = max(gain[0] + gain[level], 1.0)
            steady = seen and variance < 1 + 1e-9
            for i in range(size):
                for j in range(size):
                    covariance[i, j] -= gain[i] * gain[j] / variance if seen else 0.0
            _multiply(transition, covariance, work, False)
            _multiply(work, transition, covariance, True)
            for i in range(size):
                gain[i] /= variance
                for j in range(size):
                    covariance[i, j] += noise[i, j]
        means[t], variances[t] = state[0] + state[level], variance
        error = y[t] - means[t] if seen else 0.0
        head = state[0] + gain[0] * error
        for i in range(level):
            later = state[i + 1] + gain[i + 1] * error if i + 1 < level else 0.0
            state[i] = transition[i, 0] * head + later
        if differenced:
            state[level] += gain[level] * error + head
    return means, variances


@compiled
def _multiply(left: Floats, right: Floats, out: Floats, transposed: bool) -> None:
    """Set `out` to `left` times `right`, or times the transpose of `right` if `transposed`."""
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += left[i, k] * (right[j, k] if transposed else right[k, j])
            out[i, j] = total
