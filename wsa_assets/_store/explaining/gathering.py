"""Gathering from the store all that bears on one figure."""

import json
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import dropwhile, groupby, zip_longest

import polars as pl

from wsa_assets._store.explaining.story import (
    Choice,
    Decision,
    Delivery,
    EffectOnFigure,
    FigureStory,
    OutlierInFigure,
    PartOfFigure,
    PastValue,
)
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import PROPOSAL_ACTIONS, Action, State
from wsa_assets._store.ledger.rows import LoadEntry, Vintage
from wsa_assets._store.parts.indexes import step_index
from wsa_assets._store.parts.records import Result, TotalRecord
from wsa_assets._store.reading.choosing import result_of
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.effects import effects_of_week
from wsa_assets._store.reading.stories import Change, changes_of_week
from wsa_assets._store.reading.versions import Version, value_on, versions_of
from wsa_core import WsaError
from wsa_core._engine import BALANCING_TERM, DAMPING_TERM, Series, day_number, listing, to_date
from wsa_core._revisions import Estimate, FitRecord, Review

_NOTES = {
    DAMPING_TERM.name: "in a crisis, the factors apply to the normal level only",
    BALANCING_TERM.name: "so that totals and benchmarks are met",
}
_REVIEW_CAUSES = {
    "first vintage": "with the series' first vintage",
    "schedule": "by the schedule",
    "person": "at a person's request",
    "settings": "because its settings changed",
    "missed": "because it had missed the panel's review",
}
_LASTING = ("LS", "TC")
_ROUNDING = 1e-12


def story_of(store: Contents, row: Vintage, name: str, day: date) -> FigureStory:
    """Tell the story of a series' figure, in the week that contains a day, as a vintage has it."""
    ledger, result = store.ledger, result_of(store, row, name)
    week = _week_of(result, day, row)
    rows = _vintages_until(ledger, row)
    every = versions_of(store, [name], list(dropwhile(lambda each: each.last_date < week, rows)))
    versions = [version for version in every[name] if version.row.vintage <= row.vintage]
    observed, adjusted = (
        value_on(versions[-1].observed, week),
        value_on(versions[-1].adjusted, week),
    )
    estimate, effects, origin = None, [], result
    if not row.trimmed:
        (estimate,) = store.estimates([result])
        table, origin = effects_of_week(store, row.vintage, result, estimate, week)
        effects = list(_steps(table, observed))
    record, deliveries = origin.step.fit, _deliveries(store, versions, week)
    total = step_index(store.parts, row.vintage).totals.get(name)
    changes = changes_of_week(store, [name], rows, week, every)[name]
    outliers, outlier_effect = _outliers(estimate, week)
    settings = json.loads(store.options[record.options])
    return FigureStory(
        series=name,
        date=week,
        unit=result.timeline.unit,
        first_date=to_date(result.timeline.first),
        last_date=to_date(result.timeline.last),
        vintage=row.vintage,
        status=row.state.value,
        published_at=_aware(row.published_at),
        observed=observed,
        adjusted=adjusted,
        delivery=deliveries[-1] if deliveries else None,
        deliveries=deliveries,
        effects=effects,
        outliers=outliers,
        outlier_effect=outlier_effect,
        approach=total.approach if total else None,
        parts=_parts(store, row, total, week) if total else [],
        method=record.method,
        transform=record.transform,
        model=list(record.model),
        choices=[
            Choice(topic, choice, reason, overrule)
            for (topic, choice, reason), overrule in zip_longest(record.decisions, record.overrules)
        ],
        warnings=list(result.step.fit.notices),
        policy=settings.get("policy", "concurrent"),
        factors_from=origin.step.computed_in,
        review=_review_in_words(record.review) if record.method != "indirect" else None,
        settings=settings,
        code_version=_code_version(ledger, origin, row),
        approved_by=[event.actor for event in ledger.approvals(row.vintage) if event.actor],
        decisions=_decisions(ledger, row, record.review),
        history=_history(ledger, changes, row),
        not_recorded=list(_gaps(ledger, row, record, deliveries, versions, week)),
    )


def _week_of(result: Result, day: date, row: Vintage) -> date:
    """Return the last day of the week that contains a day, if the series has that week."""
    timeline = result.timeline
    if not 0 <= timeline.position(day) < timeline.length:
        raise WsaError(
            f"In vintage {row.vintage}, {result.name!r} runs from {to_date(timeline.first)} to "
            f"{to_date(timeline.last)}, so it has no figure for {day}. Give a date in that span."
        )
    return timeline.date_at(timeline.position(day))


def _vintages_until(ledger: Ledger, row: Vintage) -> list[Vintage]:
    """Return the vintages up to one. For the current one, add those that were withdrawn since."""
    rows = [each for each in ledger.vintages if each.vintage <= row.vintage]
    later = [each for each in ledger.withdrawn_around(row.vintage) if each.vintage > row.vintage]
    return rows + later


def _aware(moment: datetime | None) -> datetime | None:
    return moment and moment.replace(tzinfo=UTC)


def _steps(effects: pl.DataFrame, observed: float | None) -> Iterator[EffectOnFigure]:
    """Yield the effects that act in the week, or else just one, each with the value it leaves."""
    is_ratio = effects["kind"][0] == "ratio"
    neutral, least = (1, _ROUNDING) if is_ratio else (0, _ROUNDING * abs(observed or 0))
    known = effects.drop_nulls("effect")
    acting = known.filter((pl.col("effect") - neutral).abs() > least)
    value = observed
    for term, effect, kind in (acting if len(acting) else known.head(1)).iter_rows():
        if value is not None:
            value = value / effect if is_ratio else value - effect
        yield EffectOnFigure(term, effect, kind, value, _NOTES.get(term))


def _deliveries(store: Contents, versions: Sequence[Version], week: date) -> list[Delivery]:
    """Return the raw value's first delivery and its corrections, up to the last of these versions.

    A value that was held, and never came out, is not among them.
    """
    log = _log_of_week(store, versions, week)
    stood = {
        max((load for load in log if load <= version.loaded.load_id), default=0)
        for version in versions
    }
    deliveries: list[Delivery] = []
    for load_id, value in log.items():
        load, before = store.ledger.load(load_id), deliveries[-1].value if deliveries else None
        if value != before and (load_id in stood or not load.gated):
            restored = [each for each in deliveries if each.value == value] if load.undoes else []
            deliveries.append(restored[-1] if restored else _delivery(load, value))
    return deliveries


def _log_of_week(
    store: Contents, versions: Sequence[Version], week: date
) -> dict[int, float | None]:
    """Return the raw value after each load that changed it. To rename a series changes nothing."""
    last_load = max(version.loaded.load_id for version in versions)
    by_load: dict[int, float] = {}
    for name in dict.fromkeys(version.loaded.name for version in versions):
        by_load.update(store.observations.entries_of_day(name, day_number(week), last_load))
    runs = groupby(sorted(by_load), key=lambda load_id: _known(by_load[load_id]))
    return {next(load_ids): value for value, load_ids in runs}


def _delivery(load: LoadEntry, value: float | None) -> Delivery:
    loaded_at = load.loaded_at.replace(tzinfo=UTC)
    return Delivery(value, load.load_id, load.source, load.checksum, loaded_at, load.fingerprint)


def _outliers(estimate: Estimate | None, week: date) -> tuple[list[OutlierInFigure], float | None]:
    """Return the outliers that may act in a week, and their joint effect in it, if any."""
    if estimate is None:
        return [], None
    effect = value_on(Series("", estimate.timeline, estimate.components["outlier"]), week)
    acts = effect is not None and abs(effect - estimate.log) > _ROUNDING
    day, step = day_number(week), estimate.timeline.step
    outliers = [
        OutlierInFigure(to_date(each.day), each.kind, *map(_known, (each.effect, each.t)))
        for each in estimate.outliers
        if each.day == day
        or (acts and each.day < day and each.kind in _LASTING)
        or (each.kind == "WO" and each.day == day - step)
    ]
    return outliers, effect if acts else None


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _parts(store: Contents, row: Vintage, total: TotalRecord, week: date) -> list[PartOfFigure]:
    versions = versions_of(store, [term.part for term in total.terms], [row])
    parts = []
    for term in total.terms:
        observed = adjusted = None
        for version in versions[term.part]:
            observed, adjusted = value_on(version.observed, week), value_on(version.adjusted, week)
        parts.append(PartOfFigure(term.part, term.weight, observed, adjusted))
    return parts


def _review_in_words(review: Review) -> str:
    words = f"on the data to {to_date(review.through)}"
    if review.on and review.cause:
        why = "as proposed and accepted" if review.proposal else _REVIEW_CAUSES[review.cause]
        words = f"{review.on}, {why}, {words}"
    return words


def _code_version(ledger: Ledger, origin: Result, row: Vintage) -> str:
    """Name the release of wsa, and the version of the method, that made a result."""
    record, made_in = origin.step.fit, origin.step.computed_in
    maker = row if ledger.state_of(made_in) is State.ABSENT else ledger.vintage(made_in)
    return f"{maker.code_version.partition(' (')[0]} ({record.method} {record.method_version})"


def _decisions(ledger: Ledger, row: Vintage, review: Review) -> list[Decision]:
    """Return who accepted the series' review, and who released or withdrew the vintage."""
    verdicts = [each for each in ledger.verdicts if each.mark == review.proposal][-1:]
    taken = [(PROPOSAL_ACTIONS[each.decision], each.actor, each.at, each.note) for each in verdicts]
    others = (ledger.last_event(row.vintage, each) for each in (Action.PUBLISH, Action.WITHDRAW))
    events = [*ledger.approvals(row.vintage), *others]
    taken += [(each.action, each.actor, each.at, each.note) for each in events if each]
    return [Decision(action, by, at.replace(tzinfo=UTC), note) for action, by, at, note in taken]


def _history(ledger: Ledger, changes: Sequence[Change], last: Vintage) -> list[PastValue]:
    """Return the figure's values in the order in which readers saw them."""
    values: list[PastValue] = []
    for change in changes:
        row = change.row
        values.append(_past_value(change, row, row.published_at, is_first=not values))
        if row.withdrawn_at and row != last and (restored := ledger.current_at(row.withdrawn_at)):
            values.append(_past_value(change.undone(ledger), restored, row.withdrawn_at))
    return sorted(values, key=lambda value: value.at or datetime.max.replace(tzinfo=UTC))


def _past_value(
    change: Change, row: Vintage, at: datetime | None, is_first: bool = False
) -> PastValue:
    cause = "; ".join(change.causes)
    if not cause and change.adjusted is None:
        cause = "the raw value was withdrawn"
    elif not cause and change.previous is None:
        cause = "first figure" if is_first else "it has a figure again"
    shares = (change.due_to_data, change.due_to_new_weeks, change.due_to_model)
    return PastValue(
        row.vintage, row.state.value, _aware(at), change.adjusted, change.revision, *shares, cause
    )


def _gaps(
    ledger: Ledger,
    row: Vintage,
    record: FitRecord,
    deliveries: Sequence[Delivery],
    versions: Sequence[Version],
    week: date,
) -> Iterator[str]:
    """Yield each thing that an earlier release did not record, or that the store has let go."""
    if any(each.checksum is None for each in deliveries):
        yield "the checksum of a delivery"
    if record.method != "indirect":
        if not record.decisions:
            yield "the automatic choices and their reasons"
        elif not record.overrules:
            yield "the settings that overrule the choices"
        if record.review.on is None:
            yield "the day and the cause of the last review"
    publication = ledger.last_event(row.vintage, Action.PUBLISH)
    if publication and not publication.actor:
        yield "who published the vintage"
    if row.trimmed:
        yield "the effects and the outliers, as keep_vintages has cut this vintage down"
    if cut := [version.row.vintage for version in versions if version.lacks(week)]:
        yield f"its values in vintages {listing(cut)}, which keep_vintages has cut down"
    if ledger.identity.last_lost:
        yield "its values in any vintage that was lost"
