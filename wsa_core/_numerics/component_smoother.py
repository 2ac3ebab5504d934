"""A Kalman filter and smoother for sums of scalar components with matrix covariances.

Each of N series is a sum of components, and a component's shock e is an N-vector:

    component(t) = sum over its states a of loading[t, a] * x[a](t)  +  direct * e(t)
    x[a](t + 1)  = decay[a] * x[a](t)  +  shock[t, a] * e(t)

Cycles live in the time-varying `loading` and `shock`, so the transition is diagonal and a step
costs one update of rank N. State a of series i has the index i * d + a. Several columns of data go
through at once, which is how regressors and an unknown initial state are estimated (de Jong's
augmented filter). The smoother is the disturbance smoother, which needs no stored covariances.
No other filter here takes several series, whose matrix algebra would slow those for one.
"""

from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._numerics.compiled import compiled


class Dynamics(NamedTuple):
    """The part of the model that does not depend on the covariance matrices."""

    loading: Floats  # date, state
    shock: Floats  # date, state
    decay: Floats  # state
    bounds: Ints  # component k has the states bounds[k] to bounds[k + 1] - 1
    direct: Floats  # component
    owner: Ints  # component: the index of its covariance matrix


class Filtered(NamedTuple):
    """What the forward pass leaves for the backward one."""

    whiteners: Floats  # date, series, series: inverse Cholesky factors, zero where unseen
    gains: Floats  # date, series, state: for the whitened innovations
    innovations: Floats  # date, series, column: whitened
    links: Floats  # date, signal and series, state: covariance with the next state's error
    means: Floats  # date, signal and series, column
    variances: Floats  # date, signal and series


@compiled
def _add_product(out: Floats, sign: float, left: Floats, right: Floats) -> None:
    """Add sign * left' right to `out`, using as many columns of `left` as `out` has rows."""
    depth = len(right)
    for row in range(len(out)):
        # Two terms at a time halve the traffic to memory, which is the limit.
        for k in range(1, depth, 2):
            first, second = sign * left[k - 1, row], sign * left[k, row]
            for column in range(out.shape[1]):
                out[row, column] += first * right[k - 1, column] + second * right[k, column]
        if depth % 2:
            last = sign * left[depth - 1, row]
            for column in range(out.shape[1]):
                out[row, column] += last * right[depth - 1, column]


@compiled
def _damp(block: Floats, decay: Floats) -> None:
    """Apply the transition to the rows of `block`, and to the columns of its leading square."""
    d = len(decay)
    for a in range(d):
        if decay[a] != 1:
            for state in range(a, len(block), d):
                for column in range(block.shape[1]):
                    block[state, column] *= decay[a]
                for row in range(len(block)):
                    block[row, state] *= decay[a]


@compiled
def _whiten(covariance: Floats, seen: Bools, out: Floats) -> None:
    """Set `out`, all zero, to the inverse Cholesky factor of the seen rows and columns."""
    n = len(seen)
    for i in range(n):
        if not seen[i]:
            continue
        out[i, i] = 1.0
        pivot = covariance[i, i]
        for j in range(i):
            overlap = 0.0
            for k in range(j + 1):
                overlap += out[j, k] * covariance[i, k]
            pivot -= overlap * overlap
            for k in range(j + 1):
                out[i, k] -= overlap * out[j, k]
        for k in range(i + 1):
            out[i, k] /= np.sqrt(pivot)


@compiled
def _project(
    model: Dynamics,
    sigma: Floats,
    t: int,
    block: Floats,
    chosen: Bools,
    rows: Floats,
    with_data: Floats,
    spread: Floats,
) -> None:
    """Set the moments of the sum of the `chosen` components at date t, given the past.

    `rows` gets its covariance with the next state, then minus its prediction for each column.
    `with_data` gets its covariance with the observations, and `spread` its variances.
    """
    loading, shock, decay, bounds, direct, owner = model
    n, d = len(rows), len(decay)
    rows.fill(0.0)
    with_data.fill(0.0)
    spread.fill(0.0)
    for i in range(n):
        for k in range(len(owner)):
            if chosen[k]:
                for a in range(bounds[k], bounds[k + 1]):
                    weight, state = loading[t, a], i * d + a
                    for column in range(rows.shape[1]):
                        rows[i, column] += weight * block[state, column]
        for j in range(n):
            for k in range(len(owner)):
                at_once = chosen[k] * direct[k] * sigma[owner[k], i, j]
                total = at_once * direct[k]
                for a in range(bounds[k], bounds[k + 1]):
                    past = rows[i, j * d + a]
                    total += loading[t, a] * past
                    rows[i, j * d + a] = decay[a] * past + at_once * shock[t, a]
                with_data[i, j] += total
                if i == j and chosen[k]:
                    spread[i] += total


@compiled
def _forward(  # noqa: C901
    model: Dynamics,
    sigma: Floats,
    block: Floats,
    columns: Floats,
    seen: Bools,
    signals: Bools,
    out: Filtered,
) -> None:
    """Run the filter from the first date to the last, and fill `out`.

    `block` contains the state's covariance, then minus its mean for each column.
    """
    _, shock, decay, bounds, _, owner = model
    whiteners, gains, innovations, links, means, variances = out
    length, n, width = columns.shape
    d, m = len(decay), len(block)
    rows, white = np.zeros((n, m + width)), np.zeros((n, m + width))
    with_data, small, spread = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for t in range(length):
        _project(model, sigma, t, block, signals[0], rows, with_data, spread)
        _whiten(with_data, seen[t], whiteners[t])
        for i in range(n):
            for column in range(width):
                rows[i, m + column] += columns[t, i, column]
            for j in range(n):
                small[j, i] = whiteners[t, i, j]
        white.fill(0.0)
        _add_product(white, 1.0, small, rows)
        for i in range(n):
            for state in range(m):
                gains[t, i, state] = white[i, state]
            for column in range(width):
                innovations[t, i, column] = white[i, m + column]

        for signal in range(1, len(signals)):
            _project(model, sigma, t, block, signals[signal], rows, with_data, spread)
            for i in range(n):
                for j in range(n):
                    total = 0.0
                    for k in range(j + 1):
                        total += whiteners[t, j, k] * with_data[i, k]
                    small[j, i] = total
                    spread[i] -= total * total
            _add_product(rows, -1.0, small, white)
            for i in range(n):
                slot = (signal - 1) * n + i
                variances[t, slot] = spread[i]
                for state in range(m):
                    links[t, slot, state] = rows[i, state]
                for column in range(width):
                    means[t, slot, column] = -rows[i, m + column]

        _damp(block, decay)
        _add_product(block, -1.0, white, white)
        for k in range(len(owner)):
            for a in range(bounds[k], bounds[k + 1]):
                for b in range(bounds[k], bounds[k + 1]):
                    weight = shock[t, a] * shock[t, b]
                    for i in range(n):
                        for j in range(n):
                            block[i * d + a, j * d + b] += weight * sigma[owner[k], i, j]


@compiled
def _add_score(
    model: Dynamics,
    t: int,
    block: Floats,
    rows: Floats,
    precision: Floats,
    shocks: Floats,
    score: Floats,
) -> None:
    """Add date t's part of the gradient: the smoothed shocks' variance less their squares."""
    _, shock, decay, bounds, direct, owner = model
    n, d, m = len(rows), len(decay), len(block)
    for k in range(len(owner)):
        matrix = owner[k]
        for i in range(n):
            smoothed, source = shocks[i], rows[i, m:]
            for column in range(len(smoothed)):
                smoothed[column] = -direct[k] * source[column]
            for a in range(bounds[k], bounds[k + 1]):
                weight, source = shock[t, a], block[i * d + a, m:]
                for column in range(len(smoothed)):
                    smoothed[column] += weight * source[column]
            for j in range(i + 1):
                # Summed over the columns by the caller: a sum here would not be vectorised.
                for column in range(len(smoothed)):
                    score[matrix, i, j, column] -= shocks[i, column] * shocks[j, column]
                total = direct[k] * direct[k] * precision[i, j]
                for a in range(bounds[k], bounds[k + 1]):
                    total -= direct[k] * shock[t, a] * (rows[i, j * d + a] + rows[j, i * d + a])
                    for b in range(bounds[k], bounds[k + 1]):
                        total += shock[t, a] * shock[t, b] * block[i * d + a, j * d + b]
                score[matrix, i, j, 0] += total


@compiled
def _backward(model: Dynamics, filtered: Filtered, score: Floats) -> None:  # noqa: C901
    """Smooth the means and variances in place, and add the gradient to `score` unless it is empty.

    `block` contains the variance of the smoothing cumulant, then its value for each column.
    """
    loading, _, decay, _, _, _ = model
    whiteners, gains, innovations, links, means, variances = filtered
    length, n, width = innovations.shape
    d, m, slots = len(decay), gains.shape[2], links.shape[1]
    block, left = np.zeros((m, m + width)), np.zeros((n + slots, m))
    product, rows = np.zeros((n + slots, m + width)), np.zeros((n, m + width))
    inner, half, precision = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n))
    shocks = np.zeros((n, width))
    for t in range(length - 1, -1, -1):
        for i in range(n):
            for state in range(m):
                left[i, state] = gains[t, i, state]
        for slot in range(slots):
            for state in range(m):
                left[n + slot, state] = links[t, slot, state]
        np.dot(left, block, product)
        for slot in range(slots):
            total = 0.0
            for state in range(m):
                total += product[n + slot, state] * links[t, slot, state]
            variances[t, slot] -= total
            for column in range(width):
                means[t, slot, column] += product[n + slot, m + column]

        for i in range(n):
            for column in range(width):
                product[i, m + column] -= innovations[t, i, column]
            for j in range(i + 1):
                total = 1.0 if i == j else 0.0
                for state in range(m):
                    total += product[i, state] * gains[t, j, state]
                inner[i, j] = inner[j, i] = total
        whitener = whiteners[t]
        rows.fill(0.0)
        half.fill(0.0)
        precision.fill(0.0)
        _add_product(rows, 1.0, whitener, product[:n])
        _add_product(half, 1.0, inner, whitener)
        _add_product(precision, 1.0, whitener, half)
        if len(score):
            _add_score(model, t, block, rows, precision, shocks, score)

        _damp(block, decay)
        for i in range(n):
            for j in range(n):
                for a in range(d):
                    rows[i, j * d + a] *= decay[a]
                    rows[i, j * d + a] -= 0.5 * precision[i, j] * loading[t, a]
        for i in range(n):
            for a in range(d):
                weight, state = loading[t, a], i * d + a
                for column in range(m + width):
                    block[state, column] -= weight * rows[i, column]
                for j in range(n):
                    weight, start = rows[j, state], np.uint64(j * d)
                    for b in range(d):  # unsigned, so that no check for a negative index is made
                        block[state, start + np.uint64(b)] -= weight * loading[t, b]


def run_filter(
    model: Dynamics, sigma: Floats, start: Floats, columns: Floats, seen: Bools, signals: Bools
) -> Filtered:
    """Filter `columns` (date, series, column) from a state of mean 0 and covariance `start`.

    A row of `signals` marks the components of a sum that is to be estimated.
    """
    length, n, width = columns.shape
    m, slots = len(start), len(signals) * n
    shapes = ((n, n), (n, m), (n, width), (slots, m), (slots, width), (slots,))
    out = Filtered(*(np.zeros((length, *shape)) for shape in shapes))
    block = np.hstack([start, np.zeros((m, width))])
    everything = np.ones((1, len(model.owner)), dtype=np.bool_)
    # Any other layout would be compiled anew.
    sigma, seen = np.ascontiguousarray(sigma), np.ascontiguousarray(seen)
    _forward(model, sigma, block, columns, seen, np.vstack([everything, signals]), out)
    return out


def smooth_signals(model: Dynamics, filtered: Filtered) -> None:
    """Turn the filtered `means` and `variances` into smoothed ones, in place."""
    _backward(model, filtered, np.zeros((0, 0, 0, 0)))


def score(model: Dynamics, filtered: Filtered, combinations: Floats) -> Floats:
    """Return, for each covariance matrix, the gradient of log det V + the sum of c' inverse(V) c.

    V is the covariance of all observations, and c runs over the `combinations` of the columns.
    """
    length, n, width = filtered.innovations.shape
    combined = (filtered.innovations.reshape(-1, width) @ combinations).reshape(length, n, -1)
    terms = np.zeros((int(model.owner.max()) + 1, n, n, combined.shape[2]))
    _backward(model, filtered._replace(innovations=combined), terms)
    lower = terms.sum(axis=3)
    return lower + np.tril(lower, -1).transpose(0, 2, 1)
