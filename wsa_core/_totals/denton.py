"""Denton-Cholette benchmarking: the smoothest correction that meets the sums."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from wsa_core._arrays import Bools, Floats, to_date
from wsa_core._engine.components import mean_change
from wsa_core._errors import listing
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Timeline
from wsa_core._totals.benchmarks import Benchmarks, Period
from wsa_core._totals.sums import ROUNDING

_POSITIVITY_ROUNDS = 60


class Correction(NamedTuple):
    """The change that makes a series meet its sums, and the weeks that those sums cover."""

    change: Floats  # to add to the adjusted series
    covered: Bools  # the weeks that belong to a period


def day_shares(timeline: Timeline, periods: Sequence[Period]) -> Any:
    """Return a sparse matrix: for each period, the share of each week's days that lie in it."""
    return _day_shares(timeline, tuple(period[:2] for period in periods))


@lru_cache(maxsize=16)
def _day_shares(timeline: Timeline, periods: tuple[tuple[int, int], ...]) -> Any:
    firsts, lasts = np.array(periods).T
    starts, stops = timeline.positions(firsts), timeline.positions(lasts) + 1
    rows = np.repeat(np.arange(len(periods)), stops - starts)
    weeks = np.concatenate([np.arange(*run) for run in zip(starts, stops, strict=True)])
    ends = timeline.days[weeks]
    days = np.minimum(ends, lasts[rows]) - np.maximum(ends - timeline.step, firsts[rows] - 1)
    shape = len(periods), timeline.length
    return sparse.csr_array((days / timeline.step, (rows, weeks)), shape=shape)


def _shortfalls(estimate: Estimate, periods: Sequence[Period], shares: Any) -> Floats:
    """Return each sum less the adjusted series': 0 if it is met, NaN if the period has a gap."""
    observed, adjusted = estimate.components["observed"], estimate.components["adjusted"]
    given = np.array([period.value for period in periods], dtype=np.float64)
    shortfalls = np.where(np.isnan(given), shares @ observed, given) - shares @ adjusted
    is_met = np.abs(shortfalls) <= ROUNDING / 1000 * (shares @ np.abs(adjusted))
    return np.where(is_met, 0, shortfalls)


def correction(estimate: Estimate, periods: Sequence[Period], fixed: Bools) -> Correction:
    """Find the change that makes the adjusted series meet its sums and leaves the `fixed` weeks.

    It is smooth as a ratio under logs, or if a positive series would not stay so otherwise; and
    else as a difference. It stays level before the first period and after the last.
    """
    level = estimate.level
    shares = day_shares(estimate.timeline, periods)
    shortfalls = _shortfalls(estimate, periods, shares)
    covered = shares.T @ ~np.isnan(shortfalls) > 0
    free = ~fixed & (level > 0) if estimate.log else ~fixed
    reach = shares @ free
    # The few free weeks of a mostly fixed period cannot take up much without a visible step.
    bearable = np.abs(shortfalls) <= reach * mean_change(level, estimate.timeline)
    wanted = (2 * reach >= shares.sum(axis=1)) | (bearable & (reach > 0))
    wanted &= ~np.isnan(shortfalls)
    if estimate.log:
        wanted &= shortfalls > -(shares @ (level * free))
    if not wanted.all():
        shares, shortfalls = shares[wanted], shortfalls[wanted]
    if not shortfalls.any():
        return Correction(np.zeros(len(level)), covered)
    if not estimate.log:
        change = _smoothest(shares, shortfalls, np.ones(len(level)), free)
        positive = level > 0
        turns_negative = estimate.is_positive and (positive & (level + change <= 0)).any()
        if not (turns_negative and (shortfalls > -(shares @ (level * free * positive))).all()):
            return Correction(change, covered)
    return Correction(_proportional(shares, shortfalls, level, free), covered)


def _proportional(shares: Any, shortfalls: Floats, level: Floats, free: Bools) -> Floats:
    """Return a change that is smooth as a ratio.

    Sums far from the series' own are approached in steps that at most halve any week.
    """
    change = np.zeros(len(level))
    for _ in range(_POSITIVITY_ROUNDS):
        size = np.abs(level + change)
        ratios = _smoothest(shares, shortfalls - shares @ change, size, free)
        lowest = ratios[level > 0].min(initial=0)
        if lowest > -1:
            return change + size * ratios
        change += size * ratios / (-2 * lowest)
    return change


def _smoothest(shares: Any, shortfalls: Floats, size: Floats, free: Bools) -> Floats:
    """Return the x with the least squared steps for which `size * x` sums to the shortfalls."""
    weeks = shares.indices
    periods = np.repeat(np.arange(len(shortfalls)), np.diff(shares.indptr))
    weights = shares.data * (size * free)[weeks]
    norms = np.bincount(periods, weights, len(shortfalls))
    count = len(size)
    usable = norms > 0
    if not usable.any():
        return np.zeros(count)
    norms[~usable] = 1
    weights /= norms[periods]
    # The conditions for a least sum of squares, with an unknown for each week and each period. One
    # that is fixed or out of use gets the equation x = 0.
    diagonal = np.where(free, np.r_[1.0, np.full(count - 2, 2.0), 1.0], 1)
    pairs = np.flatnonzero(free[:-1] & free[1:])
    every = np.arange(count + len(norms))
    rows, columns = np.r_[pairs + 1, count + periods], np.r_[pairs, weeks]
    beside = np.r_[np.full(len(pairs), -1.0), weights]
    where = np.r_[every, rows, columns], np.r_[every, columns, rows]
    system = sparse.csc_array((np.r_[diagonal, ~usable, beside, beside], where))
    return spsolve(system, np.r_[np.zeros(count), shortfalls / norms])[:count] * free


def benchmark_notices(name: str, estimate: Estimate, benchmarks: Benchmarks) -> list[Notice]:
    """Return a notice for each reason why a series does not meet the sums that it was given."""
    periods = benchmarks.periods(name, estimate.timeline)
    if not periods:
        text = "It is not benchmarked: it covers no whole period."
        return [Notice(text, "not_benchmarked", subject="span")] if benchmarks.names(name) else []
    shares = day_shares(estimate.timeline, periods)
    shortfalls = _shortfalls(estimate, periods, shares)
    missed = np.abs(shortfalls) > ROUNDING * (shares @ np.abs(estimate.level))
    conflict = (
        "that would move frozen figures, contradict the benchmarks of a total or its parts, or "
        "take a positive series below zero"
    )
    reasons = [
        ("gaps", np.isnan(shortfalls), "values are missing there"),
        ("conflict", missed, conflict),
    ]
    return [
        Notice(
            f"It is not benchmarked in {listing(list(compress(periods, chosen)))}: {why}.",
            "not_benchmarked",
            subject=subject,
            days=[to_date(period.first) for period in compress(periods, chosen)],
        )
        for subject, chosen, why in reasons
        if chosen.any()
    ]
