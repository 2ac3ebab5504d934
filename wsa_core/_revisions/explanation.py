"""Why a vintage moved each week: corrected data, new weeks, or a changed model.

The changes are made one at a time, in that order, each on top of the one before:

1. the old model on the corrected data, cut at the old last week;
2. the old model on all the new data;
3. the new result.

"The old model" keeps the old settings, calendar, transform, automatic choices and outlier dates,
and re-estimates the rest. It takes the new result's outliers in the new weeks. The three
differences add up to the revision.

A change of model often answers what came with it: an outlier takes up a correction, an analyst
excludes a shock. It then undoes an effect that was never published, so the two are netted.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wsa_core._arrays import Floats, to_date
from wsa_core._calendar.columns import Column
from wsa_core._engine.fitting import Fitter, finish
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, listing, plural
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import FitRecord
from wsa_core._revisions.size import RevisionSummary, summarise
from wsa_core._timeline import Series, Timeline, realigned

_LONGEST_CHOICES = 100  # characters
_SHOCK = 5  # typical changes
_CHANGED = "changed from"


@dataclass(frozen=True, slots=True)
class Pair:
    """A series' last published result and its successor."""

    name: str
    old: Estimate
    new: Estimate
    old_spec: Specification
    old_columns: Sequence[Column]
    new_columns: Sequence[Column]

    @property
    def series(self) -> Series:
        """Return today's data, over their whole span."""
        return Series(self.name, self.new.timeline, self.new.components["observed"])

    @property
    def corrected(self) -> Series:
        """Return today's data, through the old last week."""
        stop = self.new.timeline.position(to_date(self.old.timeline.last)) + 1
        return self.series.part(0, min(max(stop, 0), self.new.timeline.length)).trimmed()

    @property
    def outlier_changes(self) -> list[tuple[int, str, str]]:
        return outlier_changes(self.old, self.new)

    def on_old_weeks(self, column: str) -> Floats:
        """Return a component of the new result, on the timeline of the old one."""
        return realigned(self.new.components[column], self.new.timeline, self.old.timeline)


@dataclass(frozen=True, slots=True)
class Causes:
    """The causes of a revision, in words. Each list is empty if that cause is absent."""

    data: list[str]
    new_weeks: list[str]
    model: list[str]  # changes that somebody made
    automatic: list[str]  # changes of the model that the others set off


@dataclass(frozen=True, slots=True)
class Explanation:
    """A revision, split by cause, on the old result's weeks.

    What the two parts leave of the revision is due to new weeks.
    """

    due_to_data: Floats
    due_to_model: Floats
    summary: RevisionSummary
    outlier_changes: list[tuple[int, str, str]]


def explain(fitter: Fitter, pairs: Sequence[Pair]) -> list[Explanation]:
    """Split by cause the revision of one series, or of each member of a joint group."""
    causes = _shared_causes(pairs)
    words = causes.data + causes.new_weeks + causes.model + causes.automatic
    explanations = []
    for pair, (corrected, extended) in zip(pairs, _split(fitter, pairs, causes), strict=True):
        previous, adjusted = pair.old.components["adjusted"], pair.on_old_weeks("adjusted")
        summary = summarise(previous, adjusted, pair.old.timeline, pair.old.log, words)
        data, model = corrected - previous, adjusted - extended
        if causes.automatic or (causes.model and _brings_a_shock(pair, summary.typical_change)):
            model += _cancelling(extended - corrected, model)
        if causes.data and causes.automatic and not causes.model:
            undone = _cancelling(data, model)
            data, model = data - undone, model + undone
        main_cause = _main_cause(causes, data, adjusted - previous - data - model, model)
        if pair.old.record.old_factors and causes.model and main_cause in causes.new_weeks:
            main_cause = causes.model[0]  # It is the review that takes in the weeks since the last.
        summary = dataclasses.replace(summary, main_cause=main_cause)
        explanations.append(Explanation(data, model, summary, pair.outlier_changes))
    return explanations


def _main_cause(causes: Causes, data: Floats, new_weeks: Floats, model: Floats) -> str | None:
    """Return the first cause of the kind whose part of the revision is the largest."""
    kinds = (causes.data, causes.new_weeks, causes.model + causes.automatic)
    sizes = (np.nansum(np.abs(part)) for part in (data, new_weeks, model))
    firsts = {kind[0]: size for kind, size in zip(kinds, sizes, strict=True) if kind}
    return max(firsts, key=firsts.__getitem__, default=None)


def _brings_a_shock(pair: Pair, typical_change: float) -> bool:
    last = pair.new.timeline.position(to_date(pair.old.timeline.last))
    steps = np.diff(pair.new.components["adjusted"][max(last, 0) :])
    return bool((np.abs(steps) > _SHOCK * typical_change).any())


def _cancelling(part: Floats, other: Floats) -> Floats:
    """Return as much of a part as another of the opposite sign offsets."""
    return np.where(part * other < 0, np.copysign(np.minimum(abs(part), abs(other)), part), 0)


def _shared_causes(pairs: Sequence[Pair]) -> Causes:
    """List the causes. In a joint group, a change to one member is a cause for all."""
    if len(pairs) == 1:
        return _causes(pairs[0])
    shared = Causes([], [], [], [])
    for pair in pairs:
        causes = _causes(pair)
        for kind in ("data", "new_weeks", "model", "automatic"):
            getattr(shared, kind).extend(f"{pair.name}: {cause}" for cause in getattr(causes, kind))
    return shared


def _causes(pair: Pair) -> Causes:
    old, new = pair.old.timeline, pair.new.timeline
    was, now = pair.old.components["observed"], pair.on_old_weeks("observed")
    changed = (was != now) & ~(np.isnan(was) & np.isnan(now))
    data = [f"raw data changed on {old.name_dates(changed)}"] if changed.any() else []
    if new.first < old.first:
        data.append(f"history added from {new.date_at(0)}")
    added = (new.last - old.last) // new.step
    new_weeks = [plural(added, f"new {new.unit}")] if added > 0 else []
    if pair.new.record.keeps_factors:
        return Causes(data, new_weeks, [], [])
    new_weeks += _outlier_words([row for row in pair.outlier_changes if row[0] > old.last])
    return Causes(data, new_weeks, _model_changes(pair), _automatic_changes(pair))


def _model_changes(pair: Pair) -> list[str]:
    old, new = pair.old.record, pair.new.record
    changes = []
    if old.old_factors or new.reviewed:
        changes.append("review")
    if old.estimation != new.estimation:
        changes.append("settings changed")
    elif old.method_version != new.method_version:
        changes.append("new version of the method")
    changes += _calendar_changes(pair)
    if old.group != new.group:
        changes.append("the group's members changed")
    if (old.frozen_through or -np.inf) > (new.frozen_through or -np.inf):
        changes.append("frozen weeks reopened")
    return changes


def _automatic_changes(pair: Pair) -> list[str]:
    changes = _changed_choices(pair.old.record, pair.new.record)
    past = [row for row in pair.outlier_changes if row[0] <= pair.old.timeline.last]
    return changes + _outlier_words(past)


def _changed_choices(old: FitRecord, new: FitRecord) -> list[str]:
    """Describe the automatic choices that changed.

    The decisions are compared if the method gives them in words, and else the plain choices.
    """
    if all(any(topic != "transform" for topic, _, _ in record.decisions) for record in (old, new)):
        before, after = _decided(old), _decided(new)
        topics = list(before | after)
    else:
        before, after = ({"transform": record.transform, **record.choices} for record in (old, new))
        topics = [key for key in after if key in before]
    changed = ((key, before.get(key, "none"), after.get(key, "none")) for key in topics)
    return [
        f"{key} {was} became {now}" if len(f"{was}{now}") < _LONGEST_CHOICES else f"{key} changed"
        for key, was, now in changed
        if was != now
    ]


def _decided(record: FitRecord) -> dict[str, Any]:
    chosen = defaultdict(list)
    for topic, choice, _ in record.decisions:
        chosen[topic].append(choice)
    return {topic: ", ".join(sorted(choices)) for topic, choices in chosen.items()}


def _outlier_words(changes: Sequence[tuple[int, str, str]]) -> list[str]:
    words = []
    for verb in ("added", "removed"):
        if days := [to_date(day) for day, _, change in changes if change == verb]:
            words.append(f"outlier {verb} on {listing(days)}")
    return words + [
        f"outlier on {to_date(day)} {change} to {kind}"
        for day, kind, change in changes
        if change.startswith(_CHANGED)
    ]


def outlier_changes(was: Estimate, now: Estimate) -> list[tuple[int, str, str]]:
    """Return each outlier's day and kind, if it was "added", "removed" or "changed from AO"."""
    old, new = ({row[:2] for row in result.outliers} for result in (was, now))
    gone, changes = sorted(old - new), []
    for day, kind in sorted(new - old):
        former = next((outlier for outlier in gone if outlier[0] == day), None)
        changes.append((day, kind, f"{_CHANGED} {former[1]}" if former else "added"))
        if former:
            gone.remove(former)
    return sorted(changes + [(day, kind, "removed") for day, kind in gone])


def _calendar_changes(pair: Pair) -> list[str]:
    """Return the cause for a change of the calendar, with the user's regressors that changed."""
    old_terms = [(column.name, column.centring) for column in pair.old_columns]
    new_terms = [(column.name, column.centring) for column in pair.new_columns]
    if old_terms != new_terms:
        return ["calendar changed"]
    changed = [
        new
        for old, new in zip(_old_calendar(pair, pair.new.timeline), pair.new_columns, strict=True)
        if not np.array_equal(old.values, new.values[: len(old.values)], equal_nan=True)
    ]
    if regressors := [column.name for column in changed if _is_data(column)]:
        return [f"calendar changed ({listing(regressors)})"]
    return ["calendar changed"] if changed else []


def _is_data(column: Column) -> bool:
    """Say whether a column is used as the user gave it, so that it may come with each new week."""
    return column.centring == "none"


def _old_calendar(pair: Pair, timeline: Timeline) -> list[Column]:
    """Return the old regressors on a timeline, with today's values in weeks that they lack."""
    current = {column.name: column for column in pair.new_columns}
    columns = []
    for column in pair.old_columns:
        known = column.values[: pair.old.timeline.length] if _is_data(column) else column.values
        values = realigned(known, pair.old.timeline.part(0, len(known)), timeline)
        fallback: Floats | float = 0.0
        if later := current.get(column.name):
            fallback = realigned(
                later.values, pair.new.timeline.part(0, len(later.values)), timeline
            )
        columns.append(
            dataclasses.replace(column, values=np.where(np.isnan(values), fallback, values))
        )
    return columns


def _split(fitter: Fitter, pairs: Sequence[Pair], causes: Causes) -> list[tuple[Floats, Floats]]:
    """Return each pair's adjusted series after changes 1 and 2, on the old weeks."""
    final = [pair.on_old_weeks("adjusted") for pair in pairs]
    model_changed = causes.model or causes.automatic
    old_model = partial(_old_model, fitter, pairs, _effects_of_new_code(fitter, pairs))
    if not causes.data:
        corrected = [pair.old.components["adjusted"] for pair in pairs]
    elif not (causes.new_weeks or model_changed) or pairs[0].new.record.keeps_factors:
        corrected = final
    elif pairs[0].old.record.old_factors:
        corrected = [_passed_through(pair) for pair in pairs]
    else:
        cut = [pair.corrected for pair in pairs]
        corrected = old_model(cut) or [_passed_through(pair) for pair in pairs]

    # Old factors leave out the weeks since their review, which a new estimate takes in.
    if not model_changed:
        extended = final
    elif causes.new_weeks or pairs[0].old.record.old_factors:
        extended = old_model([pair.series for pair in pairs]) or corrected
    else:
        extended = corrected

    if all(pair.new.record.frozen_through is None for pair in pairs):
        return list(zip(corrected, extended, strict=True))
    stages = []
    for pair, last, first, second in zip(pairs, final, corrected, extended, strict=True):
        frozen = pair.old.timeline.days <= (pair.new.record.frozen_through or -np.inf)
        stages.append((np.where(frozen, last, first), np.where(frozen, last, second)))
    return stages


def _passed_through(pair: Pair) -> Floats:
    """Adjust the corrected values with the old factors."""
    was, observed = pair.old.components, pair.on_old_weeks("observed")
    if not pair.old.log:
        return was["adjusted"] + (observed - was["observed"])
    # A zero, in an excluded range, does not show its factor.
    growth = observed / np.where(was["observed"] == 0, np.nan, was["observed"])
    return np.where(np.isnan(growth), pair.on_old_weeks("adjusted"), was["adjusted"] * growth)


def _effects_of_new_code(fitter: Fitter, pairs: Sequence[Pair]) -> Sequence[Floats | float]:
    """Return how far a new version of the method moves the old figures, all else being the same.

    Only today's code can run the old model, so its effect would else be put down to the data.
    """
    nothing = [0.0] * len(pairs)
    old, new = pairs[0].old.record, pairs[0].new.record
    is_upgrade = old.method == new.method and old.method_version != new.method_version
    if not is_upgrade or new.keeps_factors:
        return nothing
    data = [Series(pair.name, pair.old.timeline, pair.old.components["observed"]) for pair in pairs]
    again = _old_model(fitter, pairs, nothing, data)
    if not again:
        return nothing
    published = [pair.old.components["adjusted"] for pair in pairs]
    return [np.nan_to_num(now - then) for now, then in zip(again, published, strict=True)]


def _old_model(
    fitter: Fitter,
    pairs: Sequence[Pair],
    new_code: Sequence[Floats | float],
    data: Sequence[Series],
) -> list[Floats]:
    """Adjust the data with the old model, and return the figures on the old weeks.

    The effects of `new_code` are taken out. The list is empty if that model cannot take the data,
    as logs cannot take a new zero.
    """
    try:
        started = [
            fitter.start(series, _old_spec(pair, series), _old_calendar(pair, series.timeline))
            for pair, series in zip(pairs, data, strict=True)
        ]
        fits = finish(started)
    except WsaError:
        return []
    return [
        realigned(fit.components["adjusted"], series.timeline, pair.old.timeline) - effect
        for pair, series, fit, effect in zip(pairs, data, fits, new_code, strict=True)
    ]


def _old_spec(pair: Pair, series: Series) -> Specification:
    """Return the old settings, with the old choices and the outliers' dates fixed."""
    record, method, last = pair.old.record, pair.old_spec.method, pair.old.timeline.last
    in_new_weeks = [
        row
        for row in pair.new.outliers
        if last < row[0] <= series.timeline.last and row[1] in method.outlier_kinds
    ]
    fixed = [(to_date(day), kind) for day, kind, _, _ in [*pair.old.outliers, *in_new_weeks]]
    return pair.old_spec.as_fitted(record.transform, record.choices, fixed, series.timeline)
