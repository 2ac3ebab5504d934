"""How fast the pattern moves: steadily at all times, and by a leap during a crisis."""

from itertools import pairwise

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints, runs
from wsa_core._methods.robust.background import NOISE, Smoothed
from wsa_core._methods.robust.shrinkage import GRID, LOG_GRID, log_likelihood, pooled, probabilities
from wsa_core._methods.robust.terms import Terms

_YEAR = 52.18
_WEEKS_PER_MODE, _MOST_MODES = 100, 16
_LEAPS = np.logspace(-3, 0, 13)  # variances, over that of the prior
# Weeks that fit the old pattern badly lose weight, so the likelihood tends to understate a leap.
_LEAP_ALLOWANCE = 3.0


class Drift:
    """The pattern's movement, judged by the residual of a fixed pattern.

    Attributes
    ----------
    steps
        The variance of each coefficient's step into each week.
    movement, freedom
        A quick estimate of its effect in each week, and of each coefficient's degrees of freedom.
    """

    def __init__(self, terms: Terms, residual: Smoothed, prior: Floats, disturbed: Bools) -> None:
        columns, weekly_scores = terms.matrix, residual.scores[:, NOISE]
        whitened = residual.whiten(columns)
        information = np.einsum("ij,ij->j", whitened, whitened)
        shares = np.maximum(residual.information[:, NOISE], 1e-12)
        shares /= shares.sum()
        crises = _crises(disturbed, shares)
        cuts = crises.sum(axis=1) // 2

        modes, sizes = _modes(shares, [0, *cuts.tolist(), len(shares)])
        scores = (modes * weekly_scores) @ columns
        likelihoods = log_likelihood(
            scores[:, :, None], information[:, None], sizes[:, None, None] * GRID
        ).sum(axis=0)
        yearly = np.exp(pooled(likelihoods, terms.groups) @ LOG_GRID) * terms.drifting
        variances = np.outer(sizes, yearly)
        self.steps = np.tile(yearly / _YEAR, (len(shares), 1))

        # Steady drift alone sets the means before and after a cut this far apart.
        prior = prior * terms.drifting
        apart = yearly * len(shares) / _YEAR / 3
        for (start, stop), cut in zip(crises, cuts, strict=True):
            later = shares[cut:].sum()
            size = later * (1 - later)
            mode = ((np.arange(len(shares)) >= cut) - later) / np.sqrt(size)
            leap_scores = (mode * weekly_scores) @ columns
            candidates = size * (apart[:, None] + np.outer(prior, _LEAPS))
            likelihoods = log_likelihood(
                leap_scores[:, None], information[:, None], candidates
            ).sum(axis=0)
            leap = _LEAP_ALLOWANCE * prior * np.exp(probabilities(likelihoods) @ np.log(_LEAPS))
            self.steps[start:stop] += leap / (stop - start)
            modes, scores = np.vstack([modes, mode]), np.vstack([scores, leap_scores])
            variances = np.vstack([variances, size * (apart + leap)])

        left = variances / (1 + variances * information)
        self.movement = np.einsum("ij,ij->j", modes, (left * scores) @ columns.T)
        self.freedom = (left * information).sum(axis=0)


def _crises(disturbed: Bools, shares: Floats) -> Ints:
    """Find mostly disturbed stretches of a quarter or more, with data to learn from either side."""
    mostly = np.convolve(np.pad(disturbed, 13, mode="edge"), np.ones(27), "valid") > 13
    stretches = runs(mostly)
    before = np.cumsum(shares)[stretches[:, 0]]
    return stretches[(np.diff(stretches)[:, 0] >= 13) & (before > 0.04) & (before < 0.98)]


def _modes(shares: Floats, bounds: list[int]) -> tuple[Floats, Floats]:
    """Return the slowest cosines between each two bounds, and their variances.

    The variances are those in a unit random walk. Time is counted in information, which makes the
    scores of the cosines nearly independent.
    """
    modes, sizes = [], []
    for start, stop in pairwise(bounds):
        stretch = shares[start:stop]
        total = stretch.sum()
        count = min(max((stop - start) // _WEEKS_PER_MODE, 2), _MOST_MODES)
        angles = np.pi * np.arange(1, count + 1)
        cosines = np.zeros((count, len(shares)))
        cosines[:, start:stop] = np.cos(
            np.outer(angles, (np.cumsum(stretch) - stretch / 2) / total)
        )
        modes.append(cosines * np.sqrt(2 / total))
        sizes.append(total * (stop - start) / _YEAR / angles**2)
    return np.vstack(modes), np.concatenate(sizes)
