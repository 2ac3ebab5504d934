"""A yearly pattern that changed for good."""

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._numerics.regression import median

_MONTH, _MONTHS = 4, 13  # weeks in a step of the search, and steps in a year
_MOST_YEARS, _FEWEST_YEARS = 4, 2  # on either side
_LEAST_COVER = 0.75
_CLIP = 12.0  # median absolute surprises
# Harmonics that are compared, and the F ratio that they must reach. Steady drift reaches about 5.
_BANDS = ((6, 12.0), (26, 5.0))


def find_change(surprises: Floats, yearly_waves: Floats, usable: Bools) -> int | None:
    """Return the week from which the years agree with each other, and not with those before.

    `surprises` are the one-step errors that a fixed pattern leaves. One odd year, as in a crisis,
    disagrees with its own side too, and so does not count.
    """
    skipped = len(surprises) % _MONTH
    limit = _CLIP * median(np.abs(surprises[usable]))
    waves = yearly_waves[:, : 2 * _BANDS[-1][0]]
    weekly = np.column_stack([usable, np.clip(surprises, -limit, limit)[:, None] * waves])
    monthly = weekly[skipped:].reshape(-1, _MONTH, weekly.shape[1]).sum(axis=1)
    running = np.vstack([np.zeros(weekly.shape[1]), monthly.cumsum(axis=0)])
    years = running[_MONTHS:] - running[:-_MONTHS]  # the sums of the year from each month on
    covered = years[:, 0] >= _LEAST_COVER * _MONTH * _MONTHS
    years = years[:, 1:]
    cuts = np.arange(_FEWEST_YEARS * _MONTHS, len(monthly) - _FEWEST_YEARS * _MONTHS + 1)
    if not len(cuts):
        return None

    ends = 2 * np.array([harmonics for harmonics, _ in _BANDS])
    in_band = 1.0 * (np.arange(waves.shape[1])[:, None] < ends)
    squares = years**2 @ in_band
    counts, means = [], []
    within = np.zeros((len(cuts), len(ends)))
    for steps in (np.arange(_MOST_YEARS), -1 - np.arange(_MOST_YEARS)):
        starts = cuts[:, None] + _MONTHS * steps
        inside = np.clip(starts, 0, len(years) - 1)
        counted = 1.0 * ((starts == inside) & covered[inside])
        count = np.maximum(counted.sum(axis=1), 1)[:, None]
        mean = np.einsum("cy,cyk->ck", counted, years[inside]) / count
        within += np.einsum("cy,cyb->cb", counted, squares[inside]) - count * mean**2 @ in_band
        counts.append(count)
        means.append(mean)
    total = counts[0] + counts[1]
    between = counts[0] * counts[1] / total * (means[0] - means[1]) ** 2 @ in_band
    ratios = between * (total - 2) / np.maximum(within, 1e-9)
    strength = (ratios / [least for _, least in _BANDS]).max(axis=1)
    strength *= np.minimum(*counts)[:, 0] >= _FEWEST_YEARS
    return int(skipped + _MONTH * cuts[strength.argmax()]) if strength.max() > 1 else None
