"""The making of a method's problem from a series and a specification."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from wsa_core._arrays import Bools
from wsa_core._calendar.columns import Column
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import Transform, choose_transform, transformed
from wsa_core._errors import WsaError, quoted
from wsa_core._methods import METHODS
from wsa_core._methods.base import Method, Outlier, Problem
from wsa_core._methods.design import MIN_OCCURRENCES, Design, build_design, require_values
from wsa_core._notices import Notice
from wsa_core._timeline import WEEKLY, Series, Timeline

# Squares of larger values overflow.
MAX_MAGNITUDE = 1e100
# A design takes a few megabytes, and a panel may have a different one for every series.
_CACHED = 8

_T = TypeVar("_T")


class Preparer:
    """Prepares series, sharing the work among those with the same dates, gaps and calendar."""

    def __init__(self) -> None:
        self._designs: dict[Hashable, Design] = {}

    def transform(self, series: Series, spec: Specification) -> Transform:
        """Return the transform that the user set, or else choose one."""
        timeline, usable = series.timeline, usable_weeks(series, spec)
        if spec.transform != "auto":
            return Transform(spec.transform)
        values = np.where(usable, series.values, np.nan)
        if decision := spec.method.choose_transform(values, timeline):
            return Transform("log" if decision.choice == "log" else "none", decision.reason)
        return choose_transform(series, self._design(timeline, usable, (), spec.method))

    def problem(
        self,
        series: Series,
        spec: Specification,
        transform: Transform,
        columns: Sequence[Column] = (),
    ) -> Problem:
        """Return the method's input.

        The `columns` start in the series' first week. To share a design, series with equal
        calendars must pass the same objects.
        """
        timeline, usable = series.timeline, usable_weeks(series, spec)
        require_values(columns, timeline, ~np.isnan(series.values))
        design = self._design(timeline, usable, columns, spec.method)
        known, notices = _known_outliers(spec, timeline, usable)
        return Problem(
            name=series.name,
            y=transformed(series, usable, transform, spec.method.logs_take_zeros),
            log=transform.log,
            design=design,
            known_outliers=known,
            searchable=_searchable(spec, timeline, usable),
            observed=series.values,
            notices=[*design.notices, *notices],
            country=spec.country,
            breaks=spec.breaks(timeline),
        )

    def _design(
        self, timeline: Timeline, usable: Bools, columns: Sequence[Column], method: Method
    ) -> Design:
        fewest = 2 if method.full_calendar else MIN_OCCURRENCES
        key = (timeline, usable.tobytes(), fewest, *columns)
        return recently_used(
            self._designs, key, lambda: build_design(timeline, usable, columns, fewest)
        )


def recently_used(cache: dict[Hashable, _T], key: Hashable, compute: Callable[[], _T]) -> _T:
    """Look a value up in a cache that keeps only the last few."""
    cache[key] = value = cache.pop(key) if key in cache else compute()
    if len(cache) > _CACHED:
        del cache[next(iter(cache))]
    return value


def learnt_weeks(series: Series, spec: Specification) -> Bools:
    """Mark the weeks that have a value and are not excluded."""
    timeline, learnt = series.timeline, ~np.isnan(series.values)
    for first, last in spec.exclude:
        learnt[max(timeline.position(first), 0) : max(timeline.position(last) + 1, 0)] = False
    return learnt


def usable_weeks(series: Series, spec: Specification) -> Bools:
    """Return the weeks to learn from, or raise an error if the method cannot work with them."""
    timeline, method = series.timeline, spec.method
    if not timeline.length:
        text = f"The series is empty: it has 0 {timeline.unit}s with values. Supply some."
        raise WsaError(Notice(text, "empty"))
    if timeline.step not in method.spacings:
        raise WsaError(_wrong_spacing(timeline, method))
    too_large = np.abs(series.values) > MAX_MAGNITUDE
    if too_large.any():
        text = (
            f"Values are infinite or beyond {MAX_MAGNITUDE:g} on {timeline.name_dates(too_large)}. "
            "Correct them, or mark them as missing."
        )
        raise WsaError(Notice(text, "too_large"))
    usable = learnt_weeks(series, spec)
    if (present := int(np.count_nonzero(usable))) < method.minimum_length(timeline):
        raise WsaError(_too_short(present, timeline, spec))
    return usable


def _wrong_spacing(timeline: Timeline, method: Method) -> Notice:
    fitting = [name for name, other in METHODS.items() if timeline.step in other.spacings]
    remedy = f"Use method {quoted(fitting)}, or sum" if fitting else "Sum"
    return Notice(
        f"The data are {'weekly' if timeline.step == WEEKLY else 'daily'}, which method "
        f"{method.name!r} does not handle. {remedy} them to weeks.",
        "wrong_spacing",
        remedy={"method": fitting[0]} if fitting else None,
    )


def _too_short(present: int, timeline: Timeline, spec: Specification) -> Notice:
    method, needed = spec.method, spec.method.minimum_length(timeline)
    outside = " outside the excluded ranges" if spec.exclude else ""
    text = (
        f"The series is too short: it has {present} {timeline.unit}s with values{outside}, "
        f"and method {method.name!r} needs {needed}. Supply a longer history."
    )
    if (enough := method._shortest_borrower(timeline)) and enough < needed:
        text += f" In a panel with longer series, {enough} weeks are enough."
    return Notice(text, "too_short")


def _known_outliers(
    spec: Specification, timeline: Timeline, usable: Bools
) -> tuple[tuple[Outlier, ...], list[Notice]]:
    """Return the outliers that are named or fixed, and a notice for each that cannot be one."""
    known, notices = set(), []
    for day, kind in (*spec.outliers, *spec.found_outliers):
        position = timeline.position(day)
        if not 0 <= position < timeline.length:
            last = timeline.date_at(timeline.length - 1)
            why = f"the series runs from {timeline.date_at(0)} to {last}"
        elif kind == "AO" and not usable[position]:
            why = "it is in a gap or an excluded range"
        else:
            known.add((position, kind))
            continue
        text = f"The outlier on {day} is ignored: {why}."
        notices.append(Notice(text, "outlier_left_out", days=[day]))
    return tuple(Outlier(*entry) for entry in sorted(known)), notices


def _searchable(spec: Specification, timeline: Timeline, usable: Bools) -> Bools:
    searchable = usable.copy()
    if spec.search_from is not None:
        searchable[: max(timeline.position(spec.search_from), 0)] = False
    for day in spec.not_outliers:
        if 0 <= timeline.position(day) < timeline.length:
            searchable[timeline.position(day)] = False
    return searchable
