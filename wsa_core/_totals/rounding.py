"""Rounding under which totals stay the sums of their parts.

A total goes to the nearest, and is shared among its parts by largest remainder, from the top down.
Each week is rounded from its own figures alone, so it prints the same until one of them changes.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._timeline import Series, Timeline, realigned
from wsa_core._totals.definition import Total, Totals
from wsa_core._totals.sums import ROUNDING, spanning

# Remainders are compared to so many places, since 2.675 times 100 is not quite 267.5 in binary.
_REMAINDER_PLACES = 6
_VALUES_THAT_DECIDE, _MOST_DELIVERED_DECIMALS, _DIGITS, _MOST_DIGITS = 104, 4, 5, 12

Signs = dict[str, float]  # some series that make up a total, each with 1 or -1


def usual_decimals(observed: Floats) -> int:
    """Return the decimals that a series is delivered with, or else those for five digits.

    Only its first values count, so that the answer stays the same from week to week.

    >>> usual_decimals(np.array([12.0, 7.25])), usual_decimals(np.array([100 / 3]))
    (2, 3)
    """
    sizes = np.abs(observed)
    sizes = sizes[sizes > 0][:_VALUES_THAT_DECIDE]
    if not len(sizes):
        return 0
    room = _MOST_DIGITS - 1 - math.floor(math.log10(sizes.max()))
    for decimals in range(_MOST_DELIVERED_DECIMALS + 1):
        if (np.abs(sizes.round(decimals) - sizes) <= 1e-12 * sizes).all():
            return min(decimals, room)
    return min(max(_DIGITS - 1 - math.floor(math.log10(np.median(sizes))), 0), room)


def in_units(values: Floats, decimals: int) -> Floats:
    """Return values in units of their last decimal."""
    return values * 10.0**decimals if decimals >= 0 else values / 10.0**-decimals


def rounded(values: Floats, decimals: int) -> Floats:
    """Round to the nearest, and a half away from zero.

    >>> rounded(np.array([2.675, -0.125, -0.001]), 2).tolist()
    [2.68, -0.13, 0.0]
    """
    return in_units(_nearest(in_units(values, decimals)), -decimals)


def rounded_to_add_up(
    series: Mapping[str, Series], decimals: Mapping[str, int], totals: Totals
) -> dict[str, Series]:
    """Round each series to its decimals. No figure moves by a whole unit of the last.

    A total that is the sum of its parts stays so, unless it has a weight other than 1 or -1, has
    other decimals than a part, or shares some of its parts with another total but not all.
    """
    kept = Totals(tuple(total for total in totals if _can_add_up(total, series, decimals)))
    printed = {}
    for cluster in kept.clusters():
        names = [name for name in cluster.names if name in series]
        span, places = spanning([series[name].timeline for name in names]), decimals[names[0]]
        units = {name: in_units(series[name].on(span), places) for name in names}
        for name, whole in _whole_units(units, cluster).items():
            timeline = series[name].timeline
            printed[name] = realigned(in_units(whole, -places), span, timeline)
    return {
        name: Series(
            name,
            each.timeline,
            printed[name] if name in printed else rounded(each.values, decimals[name]),
        )
        for name, each in series.items()
    }


def totals_that_differ(series: Mapping[str, Series], totals: Totals, tolerance: float) -> list[str]:
    """Return the totals that in some week are not the sum of those parts that are given.

    The `tolerance` is a share of the parts' size.
    """

    def differs(total: Total, span: Timeline) -> bool:
        names = [name for name in (total.name, *total.parts) if name in series]
        return not _adds_up(total, {name: series[name].on(span) for name in names}, tolerance).all()

    return [
        total.name
        for total in totals
        if total.name in series and differs(total, series[total.name].timeline)
    ]


def _can_add_up(total: Total, series: Mapping[str, Series], decimals: Mapping[str, int]) -> bool:
    if total.name not in series or any(abs(weight) != 1 for _, weight in total.terms):
        return False
    parts = [part for part in total.parts if part in series]
    # With `scope = "series"`, a total that waits may be on other days than its parts have now.
    grids = {
        (timeline.step, timeline.first % timeline.step)
        for timeline in (series[name].timeline for name in (total.name, *parts))
    }
    return len(grids) == 1 and {decimals[part] for part in parts} == {decimals[total.name]}


def _adds_up(total: Total, values: Mapping[str, Floats], tolerance: float = ROUNDING) -> Bools:
    """Say for each week whether a total is the sum of its parts, or has no figure."""
    terms = [weight * values[part] for part, weight in total.terms if part in values]
    parts = np.nan_to_num(np.array(terms).reshape(len(terms), len(values[total.name])))
    gap = np.abs(values[total.name] - parts.sum(axis=0))
    return ~(gap > tolerance * np.abs(parts).sum(axis=0))


def _whole_units(units: Mapping[str, Floats], totals: Totals) -> dict[str, Floats]:
    """Round series on one timeline to whole numbers.

    In a week in which a total is not the sum of its parts, as a direct one is not, it counts as a
    plain series. So the weeks are taken in groups, by which totals add up in them.
    """
    whole = {name: _nearest(values) for name, values in units.items()}
    adds_up = np.array([_adds_up(total, units) for total in totals])
    patterns, pattern_of_week = np.unique(adds_up, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        weeks = np.flatnonzero(pattern_of_week.ravel() == number)
        sums = [total for total, is_sum in zip(totals, pattern, strict=True) if is_sum]
        for node in _nested(_uncrossed(_plain_parts(sums, units), sums)):
            signs = np.array(list(node.children.values()))[:, np.newaxis]
            exact = signs * [_value(name, node, units, weeks) for name in node.children]
            shares = signs * _shared_out(whole[node.name][weeks], exact) + 0.0
            for name, share in zip(node.children, shares, strict=True):
                whole[name][weeks] = share
    # A total with no figure of its own was given one above, only to pass it on to its parts.
    return {name: np.where(np.isnan(units[name]), np.nan, whole[name]) for name in units}


@dataclass
class _Node:
    """A total, with the smaller totals and the plain series among which it is shared out."""

    name: str
    leaves: Signs
    children: Signs = field(default_factory=dict)
    inner: dict[str, "_Node"] = field(default_factory=dict)  # those children that are totals


def _plain_parts(totals: Sequence[Total], given: Mapping[str, Floats]) -> dict[str, Signs]:
    """Write each total as a sum of series that are no totals, if none counts twice in it."""
    expanded: dict[str, Signs] = {}
    for total in totals:
        weights: Signs = {}
        for part, weight in total.terms:
            for leaf, inner in expanded.get(part, {part: 1.0} if part in given else {}).items():
                weights[leaf] = weights.get(leaf, 0.0) + weight * inner
        expanded[total.name] = {leaf: weight for leaf, weight in weights.items() if weight}
    return {
        name: leaves for name, leaves in expanded.items() if set(map(abs, leaves.values())) == {1}
    }


def _uncrossed(leaves_of: Mapping[str, Signs], totals: Sequence[Total]) -> dict[str, Signs]:
    """Choose totals of which any two share no series, or else one contains the other.

    Those that are parts of a total, or have one as a part, are chosen first; then the larger.
    """
    links = [(total.name, part) for total in totals for part in total.parts if part in leaves_of]
    linked = {name for link in links for name in link}
    chosen: dict[str, Signs] = {}
    containing: dict[str, list[str]] = defaultdict(list)
    for name in sorted(
        leaves_of, key=lambda name: (name not in linked, -len(leaves_of[name]), name)
    ):
        leaves = leaves_of[name]
        shared = Counter(other for leaf in leaves for other in containing[leaf])
        if all(count in (len(leaves), len(chosen[other])) for other, count in shared.items()):
            chosen[name] = leaves
            for leaf in leaves:
                containing[leaf].append(name)
    return chosen


def _nested(totals: Mapping[str, Signs]) -> Iterator[_Node]:
    """Yield totals from the top down, each with what it is shared among.

    What counts is the series that a total contains, not how its parts are listed. So regions
    lie within the country also where both are given as lists of shops.
    """
    nodes: dict[str, _Node] = {}
    owner: dict[str, str] = {}  # the smallest total so far that contains each series
    for name in sorted(totals, key=lambda name: (-len(totals[name]), name)):
        leaves = totals[name]
        places = {
            (owner[leaf], sign * totals[owner[leaf]][leaf]) if leaf in owner else None
            for leaf, sign in leaves.items()
        }
        if len(places) > 1:  # It adds a series that the larger total subtracts.
            continue
        nodes[name] = _Node(name, leaves)
        if place := places.pop():
            parent = nodes[place[0]]
            parent.children[name], parent.inner[name] = place[1], nodes[name]
        owner |= dict.fromkeys(leaves, name)
    for leaf, name in owner.items():
        nodes[name].children[leaf] = totals[name][leaf]
    for node in nodes.values():
        node.children = dict(sorted(node.children.items()))  # Ties go by name.
        yield node


def _value(name: str, parent: _Node, units: Mapping[str, Floats], weeks: np.ndarray) -> Floats:
    """Return a child's figures. A total without one stands for those of its parts that have."""
    values = units[name][weeks]
    if name in parent.inner and (gaps := np.isnan(values)).any():
        leaves = parent.inner[name].leaves.items()
        values[gaps] = np.nansum([sign * units[leaf][weeks[gaps]] for leaf, sign in leaves], axis=0)
    return values


def _shared_out(total: Floats, parts: Floats) -> Floats:
    """Round each column of `parts` up or down so that it has the total, if there is one."""
    floors, remainders = _split(np.nan_to_num(parts))
    rank = np.argsort(np.argsort(-remainders, axis=0, kind="stable"), axis=0)
    goes_up = (rank < total - floors.sum(axis=0)) & (remainders > 0)
    return np.where(np.isnan(total), _nearest(parts), floors + goes_up)


def _split(units: Floats) -> tuple[Floats, Floats]:
    """Return the whole number at or below each value, and what remains."""
    floors = np.floor(units)
    remainders = (units - floors).round(_REMAINDER_PLACES)
    is_whole = remainders == 1
    return floors + is_whole, remainders - is_whole


def _nearest(units: Floats) -> Floats:
    floors, remainders = _split(np.abs(units))
    return np.sign(units) * (floors + (remainders >= 0.5)) + 0.0  # No zero keeps a minus sign.
