"""A first look at a weekly series, which finds its outliers and the terms that it supports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from wsa_core._arrays import Floats
from wsa_core._methods.auto.changes import find_change
from wsa_core._methods.auto.events import UNLIKELY, events_of
from wsa_core._methods.base import Outlier, Problem
from wsa_core._methods.design import Design, occurrences
from wsa_core._methods.robust.background import smooth
from wsa_core._methods.robust.estimation import Estimation
from wsa_core._methods.robust.peaks import lone_peak_evidence
from wsa_core._methods.robust.shrinkage import Ridge, log_bayes_factor
from wsa_core._methods.robust.terms import Terms

# The log Bayes factor that keeps each part, in the order in which they are tried.
# A part that the data say nothing of has about -0.7. Holidays need little more, as they are shrunk.
_LEAST_EVIDENCE = {"lags": 0.0, "month": 0.0, "holidays": -0.5, "year": -np.inf}
_ANY_PATTERN = 1.5
PARTS = tuple(reversed(_LEAST_EVIDENCE))
_MOST_EVENTS = 8
# The evidence that an event takes grows with this power of the length.
_STRICTER, _FIVE_YEARS = 0.6, 261
# Only a series that has one clear event is likely to have more. So the first takes at least this
# multiple of what five years ask, or else half of all short series would get one by chance.
_FIRST_EVENT = 1.3
# An event alone must be this much clearer, or else many a series with no pattern would get one.
_ALONE = 2.0


@dataclass(frozen=True, slots=True)
class Survey:
    """The outliers, parts and events that a series shows, and where its pattern changed."""

    outliers: list[Outlier]
    parts: tuple[str, ...]
    events: tuple[str, ...]
    changed_at: int | None
    # For every event that was tried, how much it would explain of what the model leaves.
    support: Mapping[str, float] = field(default_factory=dict)


class _Candidates(NamedTuple):
    names: list[str]
    columns: Floats  # centred, with a range of 1
    least_t_squared: Floats


class _Pick(NamedTuple):
    column: int
    variance: float
    margin: float  # its squared t ratio over the least


def is_young(problem: Problem) -> bool:
    """Say whether the series is too short to have a pattern of its own."""
    return problem.design.count < int(2 * problem.timeline.per_year)


def survey(problem: Problem, limit: float | None, changed_at: int | None = None) -> Survey:
    """Fit a fixed pattern in two rounds, each of which picks events and finds outliers afresh.

    An event that is let in before the first search is not mistaken for an outlier every year. One
    that only a crisis suggested falls out in the second round, when the crisis has lost its weight.
    """
    design, every = problem.design, range(len(problem.design.names))
    terms = Terms.of(design)
    if changed_at is not None:
        terms = Terms(design, every, every, changed_at=changed_at)
    candidates = design.shared((_Candidates, problem.country), lambda: _candidates(problem))
    estimation = Estimation(problem, problem.known_outliers)
    priors = terms.first_priors
    for first_round in (True, False):
        smoothed = estimation.whitening()
        whitened, tried = smoothed.whiten(terms.matrix), smoothed.whiten(candidates.columns)
        surprises = smoothed.surprises
        before = Ridge(whitened.T @ whitened, surprises @ whitened, priors)
        picks, before = _with_events(before, whitened, tried, surprises, candidates, design.count)
        picked = [pick.column for pick in picks]
        events = [("regressor", slice(terms.count, None))] if picks else []
        ridge = before.relearnt([*terms.groups, *events])
        priors = ridge.variances[: terms.count]
        usual, further = np.split(ridge.coefficients, [terms.count])
        residual = estimation.y - terms.matrix @ usual - candidates.columns[:, picked] @ further
        surprises = surprises - whitened @ usual - tried[:, picked] @ further
        if not first_round:
            break
        estimation.learn_background(terms, before, surprises, residual, limit)
        if changed_at is None:
            plain = smooth(residual, np.tile(estimation.calm, (len(residual), 1))).surprises
            if (change := find_change(plain, terms.matrix, design.usable)) is not None:
                return survey(problem, limit, change)

    outliers = estimation.last_search(terms, before, surprises, residual, limit)
    evidence = _evidence(ridge, terms, design)
    # Shortness lowers the bar for an event beside a pattern, but not for one alone.
    alone = _ALONE / min(_strictness(design.count), 1)
    if max(evidence.values()) < _ANY_PATTERN and all(pick.margin < alone for pick in picks):
        evidence, picked = {}, []
    parts = tuple(name for name in PARTS if evidence.get(name, -np.inf) > _LEAST_EVIDENCE[name])
    names = tuple(candidates.names[column] for column in sorted(picked))
    support = (surprises @ tried) ** 2 / np.einsum("ij,ij->j", tried, tried)
    by_event = dict(zip(candidates.names, support.tolist(), strict=True))
    return Survey(outliers, parts, names, changed_at, by_event)


def _candidates(problem: Problem) -> _Candidates:
    """Return the events that the series has seen often enough."""
    design = problem.design
    names, columns, least = [], [], []
    for name, event in events_of(problem.country).items():
        column = event(design.timeline)
        used = column[design.usable]
        needed = 4 if event.least_t_squared >= UNLIKELY else 2
        if occurrences(column, design.usable) >= needed and np.ptp(used):
            names.append(name)
            columns.append((column - used.mean()) / np.ptp(used))
            least.append(event.least_t_squared)
    matrix = np.reshape(columns, (len(names), design.timeline.length))
    bars = np.array(least) * _strictness(design.count)
    return _Candidates(names, np.ascontiguousarray(matrix.T), bars)


def _strictness(count: int) -> float:
    return (count / _FIVE_YEARS) ** _STRICTER


def _with_events(
    ridge: Ridge,
    whitened: Floats,
    tried: Floats,
    surprises: Floats,
    candidates: _Candidates,
    count: int,
) -> tuple[list[_Pick], Ridge]:
    """Add the best-supported event to a regression, again and again while one is clear enough."""
    if not candidates.names:
        return [], ridge
    left = surprises - whitened @ ridge.coefficients
    cross = whitened.T @ tried
    # Its Gram matrix is the information on the candidates that the other terms take up.
    taken = ridge.inverse_factor @ cross
    scores = left @ tried
    information = np.einsum("ij,ij->j", tried, tried) - np.einsum("ij,ij->j", taken, taken)
    unexplained = float(left @ surprises)
    picks: list[_Pick] = []
    while len(picks) < _MOST_EVENTS:
        information = np.maximum(information, 1e-9)
        noise = max(unexplained / (count - 2), 1e-3)
        t_squared = scores**2 / information / noise
        t_squared[[pick.column for pick in picks]] = 0
        best = int(np.argmax(t_squared - candidates.least_t_squared))
        margin = t_squared[best] / candidates.least_t_squared[best]
        if margin < (1 if picks else max(_FIRST_EVENT / _strictness(count), 1)):
            break
        variance = (scores[best] / information[best]) ** 2
        picks.append(_Pick(best, variance, margin))
        spread = np.sqrt(information[best] + 1 / variance)
        overlap = (tried[:, best] @ tried - taken[:, best] @ taken) / spread
        unexplained -= (scores[best] / spread) ** 2
        scores = scores - overlap * scores[best] / spread
        information -= overlap**2
        taken = np.vstack([taken, overlap])
    if not picks:
        return [], ridge
    picked = [pick.column for pick in picks]
    events, size = tried[:, picked], len(ridge.products)
    gram = block_diag(ridge.gram, events.T @ events)
    gram[:size, size:], gram[size:, :size] = cross[:, picked], cross[:, picked].T
    variances = np.concatenate([ridge.variances, [pick.variance for pick in picks]])
    return picks, Ridge(gram, np.concatenate([ridge.products, surprises @ events]), variances)


def _evidence(ridge: Ridge, terms: Terms, design: Design) -> dict[str, float]:
    """Return the log Bayes factor of each part in turn, given the others that are not dropped."""
    every = np.arange(len(ridge.products))
    columns = {name: every[span] for name, span in terms.parts.items()}
    if any(design.optional):
        columns["holidays"] = columns["regressors"][np.array(design.optional)]
    evidence, remaining = {}, every
    for name, least in _LEAST_EVIDENCE.items():
        if name not in columns:
            continue
        places = np.searchsorted(remaining, columns[name])
        family = name if name in ("year", "month") else "regressor"
        evidence[name] = log_bayes_factor(ridge.likelihoods(places), family)
        if name == "year" and evidence[name] < _ANY_PATTERN:
            # One sharp peak is spread so thinly over the harmonics that none of them shows it.
            evidence[name] = max(evidence[name], lone_peak_evidence(ridge))
        if evidence[name] < least:
            rest = np.delete(every[: len(remaining)], places)
            remaining = np.delete(remaining, places)
            ridge = Ridge(
                ridge.gram[np.ix_(rest, rest)], ridge.products[rest], ridge.variances[rest]
            )
    return evidence
