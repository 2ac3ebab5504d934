"""The weighted regressions, which give each year its own seasonal coefficients."""

import itertools

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.movereg.layout import Layout
from wsa_core._methods.movereg.regression import GlobalFit

# A trace of the global fit, in each weighted regression, settles what its own years leave open.
_GLOBAL_WEIGHT = 1e-4


def yearly_coefficients(fit: GlobalFit, weights: Floats) -> Floats:
    """A row of sine and cosine coefficients for each year.

    MoveReg weights the years' moments X'r but divides all by one unweighted X'X. That holds only
    if every year is whole, so the changes that are missing, in a gap or after the last week, are
    first predicted by exact weighted least squares. Whole years so get the original's numbers,
    and the factors do not jump in the week that completes one.
    """
    layout = fit.layout
    if not layout.frequencies:
        return np.empty((layout.year_count, 0))
    rest = fit.y - fit.effect("trend") - fit.effect("holiday") - fit.effect("outlier")
    changes = _completed_changes(fit, rest, weights)
    edges = itertools.pairwise(layout.bounds - layout.bounds[0])
    moments = np.array(
        [changes[start:end] @ layout.wave_changes[start:end] for start, end in edges]
    )
    return layout.year_count * np.linalg.solve(layout.wave_gram, (weights @ moments).T).T


def _completed_changes(fit: GlobalFit, rest: Floats, weights: Floats) -> Floats:
    layout = fit.layout
    observed = np.diff(rest[layout.rows])
    if len(observed) == len(layout.wave_changes):
        return observed
    starts = layout.rows[:-1] - layout.rows[0]
    years = layout.years[layout.bounds[0] : layout.bounds[-1]]
    missing = np.ones(len(years), dtype=np.bool_)
    missing[starts[layout.spacing == 1]] = False

    incomplete, owners = np.unique(years[missing], return_inverse=True)
    exact = _weighted_least_squares(fit, layout.changes(rest), weights[incomplete])
    changes = np.zeros(len(years))
    changes[missing] = np.einsum("ij,ij->i", layout.wave_changes[missing], exact[owners])
    # What the prediction misses of the change across a gap is spread evenly over the gap.
    inside = changes[: layout.spacing.sum()]
    shortfall = observed - np.add.reduceat(inside, starts)
    inside += np.repeat(shortfall / layout.spacing, layout.spacing)
    return changes


def _weighted_least_squares(fit: GlobalFit, changes: Floats, weights: Floats) -> Floats:
    """The seasonal coefficients for each row of year weights."""
    layout = fit.layout
    waves = fit.matrix[:, fit.columns("seasonal")]
    years = [slice(*edge) for edge in itertools.pairwise(_year_edges(layout))]
    grams = np.array([waves[year].T @ waves[year] for year in years])
    moments = np.array([changes[year] @ waves[year] for year in years])
    # Distant years have weights a little below zero, which a regression cannot take.
    weights = weights.clip(0) + _GLOBAL_WEIGHT / layout.year_count
    return np.linalg.solve(np.tensordot(weights, grams, 1), (weights @ moments)[..., None])[..., 0]


def _year_edges(layout: Layout) -> list[int]:
    return np.searchsorted(layout.rows[:-1], layout.bounds).tolist()
