"""The autoregressive spectrum, and its peaks."""

import numpy as np
import polars as pl
from scipy.linalg import solve_toeplitz

from wsa_core._arrays import Floats
from wsa_core._engine.components import Components
from wsa_core._engine.linearised import ROUNDING, additive
from wsa_core._numerics.autocorrelation import autocovariances
from wsa_core._timeline import DAILY, Timeline

ORDER = 60
FREQUENCIES = np.linspace(0, 0.5, 500)
# A peak stands this many standard errors of the log spectrum above its surroundings.
_PROMINENCE = 4


def ar_spectrum(values: Floats) -> Floats:
    """Return the Yule-Walker spectrum at `FREQUENCIES`, scaled as by R's `spec.ar`."""
    count = int(np.isfinite(values).sum())
    order = _order(count)
    covariances = autocovariances(values, order) if order else np.zeros(1)
    if not covariances[0]:
        return np.zeros(len(FREQUENCIES))
    ar = solve_toeplitz(covariances[:-1], covariances[1:])
    variance = (covariances[0] - ar @ covariances[1:]) * count / (count - order - 1)
    gain = np.fft.rfft(np.append(1, -ar), 2 * (len(FREQUENCIES) - 1))
    return variance / np.abs(gain) ** 2


def _order(count: int) -> int:
    return min(ORDER, count // 3)


def spectra(components: Components, log: bool, *, differenced: bool = False) -> pl.DataFrame:
    """Return the spectra of the observed and adjusted series, less the trend or differenced."""
    trend = additive(components["trend"], log)
    columns = {"frequency": FREQUENCIES}
    for name in ("observed", "adjusted"):
        values = additive(components[name], log)
        swings = np.diff(values) if differenced else values - trend
        spread = np.fmax.reduce(swings) - np.fmin.reduce(swings)
        # What a constant or a line leaves is rounding error, which has peaks of its own.
        real = spread > ROUNDING * np.nanmax(np.abs(values))
        columns[name] = ar_spectrum(swings * real)
    return pl.DataFrame(columns)


def cycle_frequencies(timeline: Timeline) -> dict[str, Floats]:
    """Return the frequencies at which each cycle shows in a spectrum, in cycles per observation."""
    year = np.arange(1.0, 27, dtype=np.float64) / timeline.per_year
    if timeline.step == DAILY:
        # Sixty lags cannot tell a year's harmonics apart in daily data.
        return {"week": np.array([1 / 7, 2 / 7, 3 / 7]), "month": year[11::12]}
    return {"month": year[11::12], "year": year}


def peaks(spectrum: pl.DataFrame, timeline: Timeline, count: int) -> pl.DataFrame:
    """Return the peaks of both spectra, with the cycle that each lies on, if any."""
    from scipy.signal import find_peaks

    error = 10 / np.log(10) * np.sqrt(2 * _order(count) / count)  # in decibels
    rows = []
    for name in ("observed", "adjusted"):
        decibels = 10 * np.log10(np.maximum(spectrum[name].to_numpy(), np.finfo(float).tiny))
        places, traits = find_peaks(decibels, np.median(decibels), prominence=_PROMINENCE * error)
        for frequency, prominence in zip(FREQUENCIES[places], traits["prominences"], strict=True):
            rows.append(
                (name, frequency, 1 / frequency, prominence, _cycle_at(frequency, timeline))
            )
    numbers = dict.fromkeys(("frequency", "period", "prominence"), pl.Float64)
    schema = {"series": pl.String, **numbers, "cycle": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _cycle_at(frequency: float, timeline: Timeline) -> str | None:
    for cycle, frequencies in cycle_frequencies(timeline).items():
        if np.abs(frequencies - frequency).min() <= 1 / (4 * ORDER):
            return cycle
    return None
