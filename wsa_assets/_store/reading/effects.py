"""A vintage's effects by term. They take no space, since they are worked out on request.

The store has all that it takes to repeat a fit. So each week's factors are traced to the result
that first made them, which under projected factors or in a frozen week is an earlier one, and that
result's model is fitted again.
"""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from wsa_assets._store.parts.indexes import step_index
from wsa_assets._store.parts.manifests import read_results
from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaError
from wsa_core._engine import (
    METHODS,
    Bools,
    Effects,
    EffectTerm,
    Fit,
    Fitter,
    Recipe,
    amount_per_log,
    finish,
    model_effects,
    one_thread,
    recently_used,
    to_date,
    unsplit_effects,
)
from wsa_core._revisions import Estimate
from wsa_core._totals import Total, summed_effects

_OLD_CODE = EffectTerm("correction", "earlier version of the method")


def each_effects(
    store: Contents, vintage: int, results: Sequence[Result]
) -> Iterator[tuple[Result, Effects]]:
    """Yield each of a vintage's results with the effects that make its adjusted figures."""
    tracer = _Tracer(store, one_at_a_time=len(results) == 1)
    with one_thread():
        for result, estimate in store.each_estimate(results):
            yield result, tracer.effects(vintage, result, estimate)


def effects_of_week(
    store: Contents, vintage: int, result: Result, estimate: Estimate, day: date
) -> tuple[pl.DataFrame, Result]:
    """Return the effects in the week that contains a day, and the result that made its factors."""
    tracer = _Tracer(store, one_at_a_time=estimate.record.method != "indirect", only=day)
    with one_thread():
        effects = tracer.effects(vintage, result, estimate).frame()
    week = result.timeline.date_at(result.timeline.position(day))
    origin, _ = next(tracer.origins(result), (result, None))
    return effects.filter(date=week).drop("date"), origin


class _Tracer:
    """Finds the results behind published factors, and fits them again.

    Given `only`, it traces just the week that contains that day, which takes a single fit.
    """

    def __init__(self, store: Contents, one_at_a_time: bool, only: date | None = None) -> None:
        self._store, self._one_at_a_time, self._fitter = store, one_at_a_time, Fitter()
        self._only = only
        self._results: dict[int, dict[str, Result]] = {}
        self._fits: dict[Hashable, dict[str, Fit]] = {}

    def effects(self, vintage: int, result: Result, estimate: Estimate) -> Effects:
        """Return the effects of a result that a vintage has."""
        if estimate.record.method == "indirect":
            return self._of_sum(vintage, result, estimate)
        timeline, components, log = estimate.timeline, estimate.components, estimate.log
        pieces, taker, units = [], None, amount_per_log(components, log)
        untraced = np.ones(timeline.length, dtype=np.bool_)
        for origin, weeks in self.origins(result):
            if effects := self._of_model(origin, to_date(timeline.days[weeks][-1])):
                weeks &= timeline.days <= effects.timeline.last
                pieces.append(effects.on(timeline, weeks).as_kind(log, units))
                untraced &= ~weeks
                record = origin.step.fit
                if record.method_version != METHODS[record.method].version:
                    taker = _OLD_CODE
        if untraced.any():
            pieces.insert(0, unsplit_effects(timeline, components, log).on(timeline, untraced))
        whole = Effects.sum_of(pieces, timeline, log)
        return whole.with_corrections(components).completed(components, taker)

    def _of_sum(self, vintage: int, result: Result, estimate: Estimate) -> Effects:
        """Add up the effects of an indirect total's parts, as they were when it was summed."""
        whole = {row.vintage for row in self._store.ledger.vintages if not row.trimmed}
        summed_in = result.step.computed_in if result.step.computed_in in whole else vintage
        record = step_index(self._store.parts, summed_in).totals[result.name]
        terms = tuple((term.part, term.weight) for term in record.terms)
        timeline, components, log = estimate.timeline, estimate.components, estimate.log
        parts_then = read_results(self._store.parts, summed_in, [name for name, _ in terms])
        published = {part.name: part for part in parts_then}
        if summed_in == result.step.computed_in:  # Any other part counted as it was observed.
            terms = tuple(term for term in terms if term[0] in published)
        if not all(name in published for name, _ in terms):
            return unsplit_effects(timeline, components, log)
        parts = {
            part.name: (self.effects(summed_in, part, figures), figures.components)
            for part, figures in self._store.each_estimate([published[name] for name, _ in terms])
        }
        total = Total(result.name, terms, record.approach)
        return summed_effects(total, parts, timeline, components, log)

    def origins(self, result: Result) -> Iterator[tuple[Result, Bools]]:
        """Yield each result that made some of this one's factors, with the weeks that it made."""
        days, origin = result.timeline.days, result
        left = np.ones(len(days), dtype=np.bool_)
        if self._only:
            left = np.arange(len(days)) == result.timeline.position(self._only)
        while left.any():
            record = origin.step.fit
            inherited = np.zeros_like(left)
            looks_back = record.keeps_factors or record.frozen_through is not None
            earlier = self._before(origin) if looks_back else None
            if record.keeps_factors:
                inherited = left
            elif earlier and record.frozen_through is not None:
                through = min(record.frozen_through, earlier.timeline.last)
                inherited = left & (days >= earlier.timeline.first) & (days <= through)
            if (made := left & ~inherited & (days >= origin.timeline.first)).any():
                yield origin, made
            if earlier is None:
                return
            origin, left = earlier, inherited

    def _before(self, result: Result) -> Result | None:
        """Return the result from which one took its old factors, perhaps under a former name."""
        ledger, number = self._store.ledger, result.step.computed_in
        numbers = {row.vintage for row in ledger.vintages}
        # A result that has only added weeks to stored figures has their factors, however old.
        first = self._store.parts.files["components", result.step.parts[0]].vintage
        if result.step.fit.keeps_factors and first < number and first in numbers:
            return self._result(first, result.name)
        while number in numbers and (row := ledger.before(number)):
            number = row.vintage
            for name in ledger.names_in(number, result.name):
                if earlier := self._result(number, name):
                    return earlier
        return None

    def _result(self, vintage: int, name: str) -> Result | None:
        if self._one_at_a_time:
            return next(iter(self._store.results(vintage, name)), None)
        if vintage not in self._results:
            self._results[vintage] = {each.name: each for each in self._store.results(vintage)}
        return self._results[vintage].get(name)

    def _of_model(self, origin: Result, through: date) -> Effects | None:
        """Return the effects of a result's own model, projected as far as a date if need be.

        Return None if it cannot be fitted again, as when its method is no longer installed.
        """
        record = origin.step.fit
        key = (origin.step.computed_in, record.group or origin.name)
        if record.method not in METHODS:
            return None
        try:
            fit = recently_used(self._fits, key, lambda: self._refitted(origin))[origin.name]
        except WsaError:
            return None
        fitted = fit.start.series.timeline
        reach = origin.timeline.length + record.projected
        ahead = max(min(fitted.position(through) + 1, reach) - fitted.length, 0)
        return model_effects(fit, ahead, self._store.calendar(record.calendar))

    def _refitted(self, origin: Result) -> dict[str, Fit]:
        """Fit a result again, with the others of its joint group if it has one."""
        group, members = origin.step.fit.group, [origin]
        if group:
            results = self._store.results(origin.step.computed_in)
            members = [result for result in results if result.step.fit.group == group]
        started = []
        for member in members:
            record = member.step.fit
            series, outliers = self._store.data_and_outliers(member)
            dated = [(to_date(outlier.day), outlier.kind) for outlier in outliers]
            spec, columns = self._store.spec(record), self._store.calendar(record.calendar)
            if record.old_factors:  # An accepted proposal was fitted on the weeks of its time.
                series = series.part(
                    0, series.timeline.position(to_date(record.review.through)) + 1
                )
            recipe = Recipe(series, spec, columns, record.transform, record.choices, dated)
            started.append(recipe.started(self._fitter, 0, series.timeline.length))
        return {member.name: fit for member, fit in zip(members, finish(started), strict=True)}
