"""The weighted regressions, which give each year its own seasonal coefficients."""

import itertools

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.movereg.layout import WeekLayout
from wsa_core._methods.movereg.regression import GlobalFit

# A trace of the global fit, in each weighted regression, settles what its own years leave open.
_GLOBAL_WEIGHT = 1e-4
# A faint belief that missing changes are small bridges the months that are missing in every year.
_UNSEEN_WEIGHT = 1e-2


def yearly_coefficients(fit: GlobalFit, weights: Floats) -> Floats:
    """Return a row of sine and cosine coefficients for each year.

    MoveReg weights the years' moments X'r but divides all by one unweighted X'X. That is right only
    if every year is whole, so the changes that are missing, in a gap or after the last week, are
    first predicted by exact weighted least squares. Whole years so get the original's numbers,
    and the factors do not jump in the week that completes one.
    """
    layout = fit.layout
    rest = fit.y - fit.effect("trend") - fit.effect("holiday") - fit.effect("outlier")
    changes = _completed_changes(layout, rest, weights)
    edges = itertools.pairwise(layout.bounds - layout.bounds[0])
    moments = np.array(
        [changes[start:end] @ layout.wave_changes[start:end] for start, end in edges]
    )
    return layout.year_count * np.linalg.solve(layout.wave_gram, (weights @ moments).T).T


def _completed_changes(layout: WeekLayout, rest: Floats, weights: Floats) -> Floats:
    observed = np.diff(rest[layout.rows])
    if len(observed) == len(layout.wave_changes):
        return observed
    starts = layout.rows[:-1] - layout.rows[0]
    years = layout.years[layout.bounds[0] : layout.bounds[-1]]
    missing = np.ones(len(years), dtype=np.bool_)
    missing[starts[layout.spacing == 1]] = False

    incomplete, owners = np.unique(years[missing], return_inverse=True)
    exact = _weighted_least_squares(layout, layout.changes(rest), weights[incomplete])
    changes = np.zeros(len(years))
    changes[missing] = np.einsum("ij,ij->i", layout.wave_changes[missing], exact[owners])
    # What the prediction misses of the change across a gap is spread evenly over the gap.
    inside = changes[: layout.spacing.sum()]
    shortfall = observed - np.add.reduceat(inside, starts)
    inside += np.repeat(shortfall / layout.spacing, layout.spacing)
    return changes


def _weighted_least_squares(layout: WeekLayout, changes: Floats, weights: Floats) -> Floats:
    """Return the seasonal coefficients for each row of year weights."""
    waves = layout.changes(layout.waves)
    edges = np.searchsorted(layout.rows[:-1], layout.bounds)
    years = [slice(*edge) for edge in itertools.pairwise(edges)]
    grams = np.array([waves[year].T @ waves[year] for year in years])
    moments = np.array([changes[year] @ waves[year] for year in years])
    # Distant years have weights a little below zero, which a regression cannot take.
    weights = weights.clip(0) + _GLOBAL_WEIGHT / layout.year_count
    unseen = _UNSEEN_WEIGHT * (layout.wave_gram - grams.sum(axis=0)) / layout.year_count
    systems = np.tensordot(weights, grams, 1) + unseen
    return np.linalg.solve(systems, (weights @ moments)[..., None])[..., 0]
