"""Effects by term: the steps, each with a name, from an observed value to the adjusted one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.columns import Column
from wsa_core._engine.components import BALANCING, Components, in_units, level_of
from wsa_core._engine.fitting import Fit
from wsa_core._engine.linearised import additive
from wsa_core._methods.base import DAMPING
from wsa_core._methods.named_effects import (
    MONTHLY_PATTERN,
    REST_OF_CALENDAR,
    WEEKDAY_PATTERN,
    YEARLY_PATTERN,
    Span,
)
from wsa_core._timeline import Timeline, realigned

_PATTERN_NAMES = {"week": WEEKDAY_PATTERN, "month": MONTHLY_PATTERN, "year": YEARLY_PATTERN}
# An effect that never reaches this share of the series is rounding error.
_ROUNDING = 1e-12
_ROLES = ("pattern", "calendar", "correction")
_SIZES: dict[str, Any] = {
    "term": pl.String,
    "date": pl.Date,
    "effect": pl.Float64,
    "in_all": pl.Float64,
}


class EffectTerm(NamedTuple):
    """A term's name, and what kind of thing it is. A correction comes after the model's terms."""

    role: Literal["pattern", "calendar", "correction"]
    name: str


_UNSPLIT_SEASON = EffectTerm("pattern", "seasonal pattern")
_UNSPLIT_CALENDAR = EffectTerm("calendar", "calendar")
_REST = EffectTerm("calendar", REST_OF_CALENDAR)
DAMPING_TERM = EffectTerm("correction", "damping")
BALANCING_TERM = EffectTerm("correction", "reconciling and benchmarking")


@dataclass(frozen=True, slots=True)
class Effects:
    """The effect of each term by week, in logs if `log`. The last pattern is the longest."""

    timeline: Timeline
    log: bool
    terms: Mapping[EffectTerm, Floats]

    def on(self, timeline: Timeline, weeks: Bools | None = None) -> Self:
        """Return the effects on another timeline; zero outside this one's and outside `weeks`."""
        terms = {
            term: np.nan_to_num(realigned(values, self.timeline, timeline))
            * (1 if weeks is None else weeks)
            for term, values in self.terms.items()
        }
        return replace(self, timeline=timeline, terms=terms)

    def as_kind(self, log: bool, amounts_per_log: Floats) -> Self:
        """Turn amounts into the logs of ratios, or the reverse, unless they are of that kind."""
        if log == self.log:
            return self
        inverse = 1 / np.where(amounts_per_log > 0, amounts_per_log, np.inf)
        return self.times(inverse if log else amounts_per_log, log)

    def times(self, factor: Floats | float, log: bool) -> Self:
        """Multiply every effect, as to weigh it or to turn it into the other kind."""
        terms = {term: factor * values for term, values in self.terms.items()}
        return replace(self, log=log, terms=terms)

    @classmethod
    def sum_of(cls, parts: Iterable[Self], timeline: Timeline, log: bool) -> Self:
        """Add up effects of one kind on one timeline, term by term."""
        terms: dict[EffectTerm, Floats] = {}
        for part in parts:
            for term, values in part.terms.items():
                terms[term] = terms.get(term, 0.0) + values
        return cls(timeline, log, terms)

    def with_corrections(self, components: Components) -> Self:
        """Add what damping and balancing did to the figures, which are on the same timeline."""
        terms = dict(self.terms)
        if DAMPING in components:
            terms[DAMPING_TERM] = np.nan_to_num(components[DAMPING])
        if BALANCING in components:
            added, level = np.nan_to_num(components[BALANCING]), level_of(components, self.log)
            share = np.divide(added, level, out=np.zeros(len(level)), where=level > added)
            terms[BALANCING_TERM] = np.log1p(-share) if self.log else -added
        return replace(self, terms=terms)

    def completed(self, components: Components, taker: EffectTerm | None = None) -> Self:
        """Give one term what the others leave of all that was removed, so that the sum is exact.

        That is the longest pattern unless another is named: it is centred, and kept in bounds.
        """
        return self._adding_up_to(_removed(components, self.log), taker)

    def _adding_up_to(self, total: Floats, taker: EffectTerm | None = None) -> Self:
        patterns = [term for term in self.terms if term.role == "pattern"]
        yearly = [term for term in patterns if term.name == YEARLY_PATTERN]
        taker = taker or [_UNSPLIT_SEASON, *patterns, *yearly][-1]
        others = sum(values for term, values in self.terms.items() if term != taker)
        return replace(self, terms={**self.terms, taker: total - others})

    def _that_act(self) -> dict[EffectTerm, Floats]:
        """Return the terms that have an effect in some week, or else just one, in their order."""
        sizes = {term: np.fmax.reduce(np.abs(values)) for term, values in self.terms.items()}
        least = _ROUNDING * (1 if self.log else np.fmax.reduce(list(sizes.values())))
        acting = [term for term in self.terms if sizes[term] > least] or [_UNSPLIT_SEASON]
        acting.sort(key=lambda term: (_ROLES.index(term.role), term == _REST))
        return {term: self.terms.get(term, np.zeros(self.timeline.length)) for term in acting}

    def frame(self) -> pl.DataFrame:
        """Return a row for each week and each term, with `date`, `term`, `effect` and `kind`."""
        terms, length = self._that_act(), self.timeline.length
        names = pl.Series([term.name for term in terms], dtype=pl.String)
        effects = in_units(np.column_stack(list(terms.values())).ravel(), self.log)
        columns = {
            "date": pl.Series(self.timeline.days.repeat(len(terms))).cast(pl.Date),
            "term": names.gather(np.tile(np.arange(len(terms)), length)),
            "effect": pl.Series(effects, nan_to_null=True),
        }
        return pl.DataFrame(columns).with_columns(kind=pl.lit(kind_of(self.log)))

    def calendar_sizes(self) -> pl.DataFrame:
        """Return each holiday's and regressor's largest effect in the last year in which it acted.

        `in_all` is the effect of all of them on that date, as a holiday may also be a working day
        that is lost. The largest come first.
        """
        named = {
            term.name: values
            for term, values in self._that_act().items()
            if term.role == "calendar" and term != _REST
        }
        together, sizes = np.sum(list(named.values()), axis=0), []
        for name, values in named.items():
            magnitudes = np.nan_to_num(np.abs(values))
            stop = np.flatnonzero(magnitudes > 1e-9 * magnitudes.max())[-1] + 1
            # Short of a year, so that the occurrence before is left out.
            start = max(stop - int(0.85 * self.timeline.per_year), 0)
            at = int(start + magnitudes[start:stop].argmax())
            sizes.append((name, self.timeline.date_at(at), float(values[at]), float(together[at])))
        sizes.sort(key=lambda size: -abs(size[2]))
        table = pl.DataFrame(sizes, _SIZES, orient="row")
        return table.with_columns(pl.col("effect", "in_all").exp()) if self.log else table

    def sizes_in_words(self) -> list[str]:
        """Return each of the `calendar_sizes` as a phrase: "Easter -4.1% (2024-03-30)"."""
        phrases = []
        for term, day, effect, in_all in self.calendar_sizes().rows():
            alone, together = _in_words(effect, self.log), _in_words(in_all, self.log)
            others = "" if alone == together else f", in all {together}"
            phrases.append(f"{term} {alone} ({day}{others})")
        return phrases


def _in_words(effect: float, log: bool) -> str:
    if log:
        return f"{effect - 1:+z.1%}"
    return f"{effect:+,.0f}" if abs(effect) >= 100 else f"{effect:+.3g}"


def kind_of(log: bool) -> str:
    """Return the word for an effect that is divided by, or for one that is subtracted."""
    return "ratio" if log else "amount"


def model_effects(fit: Fit, weeks_ahead: int = 0, columns: Sequence[Column] = ()) -> Effects:
    """Return the effects of a fit's own terms, before any correction.

    They run on for `weeks_ahead`, in which the regressors are those of `columns`.
    """
    design, parts, log = fit.start.problem.design, fit.parts, fit.start.transform.log
    future, ahead = design.timeline.following(weeks_ahead), np.empty((0, len(design.names)))
    seasonal, calendar = parts.seasonal, parts.calendar
    if weeks_ahead:
        ahead = np.nan_to_num(design.future_regressors(columns, weeks_ahead))
        projected = parts.model.project(future, ahead)
        seasonal, calendar = np.append(seasonal, projected[0]), np.append(calendar, projected[1])
    span = Span(design, future, ahead, design.baselines(fit.start.spec.method._centres_regressors))
    patterns, named = parts.model._named_effects(span)

    terms = {EffectTerm("pattern", name): values for name, values in patterns.items()}
    terms = terms or _patterns_in_columns(parts.extras, seasonal, weeks_ahead)
    terms |= {EffectTerm("calendar", name): values for name, values in named.items()}
    if _REST not in terms:
        terms[_REST if named else _UNSPLIT_CALENDAR] = calendar - sum(named.values())
    full = seasonal + calendar
    full[: design.timeline.length] -= parts.extras.get(DAMPING, 0.0)
    return Effects(span.timeline, log, terms)._adding_up_to(full)


def unsplit_effects(timeline: Timeline, components: Components, log: bool) -> Effects:
    """Return the seasonal and the calendar effect as two terms, for figures without a model."""
    terms = {_UNSPLIT_SEASON: components["seasonal"], _UNSPLIT_CALENDAR: components["calendar"]}
    return Effects(timeline, log, {term: additive(values, log) for term, values in terms.items()})


def _patterns_in_columns(
    extras: Mapping[str, Floats], seasonal: Floats, weeks_ahead: int
) -> dict[EffectTerm, Floats]:
    """Return the patterns of a method that gives each as a column. Its projection is unsplit."""
    split = {
        EffectTerm("pattern", _PATTERN_NAMES.get(cycle, f"pattern of period {cycle}")): values
        for name, values in extras.items()
        if (cycle := name.removeprefix("seasonal_")) != name
    }
    if not split:
        return {_UNSPLIT_SEASON: seasonal}
    unsplit = np.where(np.arange(len(seasonal)) < len(seasonal) - weeks_ahead, 0, seasonal)
    padded = {term: np.append(values, np.zeros(weeks_ahead)) for term, values in split.items()}
    return {_UNSPLIT_SEASON: unsplit, **padded}


def effects_of_fit(fit: Fit) -> Effects:
    """Return all the effects that take a fit's observed values to its adjusted ones."""
    components = fit.components | ({} if fit.balancing is None else {BALANCING: fit.balancing})
    return model_effects(fit).with_corrections(components).completed(components)


def amount_per_log(components: Components, log: bool) -> Floats:
    """Return the amount that an effect of 1 in logs comes to by week, or 0 where there is none.

    It is the logarithmic mean of the observed and the adjusted value, with which the terms add up
    both as amounts and as logs.
    """
    level, removed = level_of(components, log), _removed(components, log)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.expm1(removed) if log else removed / level
        mean = level * np.where(share == 0, 1, share / np.log1p(share))
    return np.where(mean > 0, mean, 0)


def _removed(components: Components, log: bool) -> Floats:
    return additive(components["seasonal"], log) + additive(components["calendar"], log)
