"""The warning checks. Dagster shows their findings, and each vintage keeps them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from wsa_assets._stages.plan import Plan
from wsa_assets._store.records import Stage, Step
from wsa_core._engine import day_number
from wsa_core._revisions import RevisionSummary

Findings = Iterator[tuple[int, str]]  # series id and message


class Finding(NamedTuple):
    check: str
    series: str
    message: str


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    stage: Stage | None  # whose steps it looks at; None for the raw data
    description: str
    find: Callable[[Plan, Mapping[int, Step]], Findings]

    def findings(self, plan: Plan, steps: Mapping[Stage, Mapping[int, Step]]) -> list[Finding]:
        found = list(self.find(plan, steps[self.stage] if self.stage else {}))
        return [Finding(self.name, plan.names[key], message) for key, message in found]


def _stale(plan: Plan, _: Mapping[int, Step]) -> Findings:
    limit, today = plan.settings.checks.stale_after_days, day_number(date.today())
    for member in plan.members:
        timeline = member.loaded.timeline
        if limit and timeline.length and today - timeline.last > limit:
            last = timeline.date_at(timeline.length - 1)
            yield member.series_id, f"The last value is for {last}, over {limit} days ago."


def _shrunk(plan: Plan, _: Mapping[int, Step]) -> Findings:
    with plan.database.reading() as session:
        since = session.value(
            "SELECT load_id FROM stored.vintages WHERE vintage = ?", [plan.vintage - 1]
        )
        withdrawn = session.frame(
            "SELECT series_id, count(*), min(date), max(date) FROM ("
            "  SELECT * FROM stored.observations WHERE load_id > ?"
            "  QUALIFY load_id = max(load_id) OVER (PARTITION BY series_id, date)"
            ") WHERE value IS NULL GROUP BY series_id ORDER BY series_id",
            [plan.load_id if since is None else since],
        )
    present = {member.series_id for member in plan.members}
    for key, count, first, last in withdrawn.iter_rows():
        if key not in present:
            yield key, "The series is no longer in the source."
        elif count == 1:
            yield key, f"The value for {first} is no longer in the source."
        else:
            yield key, f"{count:,} values, from {first} to {last}, are no longer in the source."


def _skipped(_: Plan, steps: Mapping[int, Step]) -> Findings:
    return ((key, step.failure) for key, step in steps.items() if step.failure)


def _still_seasonal(_: Plan, steps: Mapping[int, Step]) -> Findings:
    found = ((key, step.fit.seasonality) for key, step in steps.items() if step.has_record)
    return ((key, f"Found a {cycle}.") for key, cycle in found if cycle)


def _drifting(plan: Plan, steps: Mapping[int, Step]) -> Findings:
    for key, step in steps.items():
        if not (step.has_record and step.fit.old_factors):
            continue
        drift, typical = step.fit.drift, step.fit.typical_change
        if drift and drift > plan.settings.checks.drift * typical:
            yield (
                key,
                f"A concurrent estimate differs from the published one by {drift:.4g} over the "
                f"last weeks, against a typical change of {typical:.4g}. Consider `wsa review`.",
            )
        if step.fit.settings_wait:
            yield key, "Changed settings wait for `wsa review`, as the factors are projected."


def _much_revised(plan: Plan, steps: Mapping[int, Step]) -> Findings:
    for key, step in steps.items():
        if step.rows_in == plan.vintage and step.has_record:
            summary = step.record(RevisionSummary)
            largest, typical = summary.largest, summary.typical_change
            if abs(largest) > plan.settings.checks.large_revision * typical:
                yield (
                    key,
                    f"{summary.largest_on} was revised by {largest:+.4g}, against a typical "
                    f"change of {typical:.4g} ({'; '.join(summary.causes)}).",
                )


CHECKS = (
    Check("last_week_is_recent", None, "Every series has a recent value.", _stale),
    Check("history_is_kept", None, "No value or series has left the source.", _shrunk),
    Check("every_series_is_adjusted", Stage.FINAL, "No series was skipped.", _skipped),
    Check(
        "no_seasonality_remains",
        Stage.FINAL,
        "No cycle is left in an adjusted series.",
        _still_seasonal,
    ),
    Check(
        "projected_factors_hold",
        Stage.FINAL,
        "Projected factors are close to a concurrent estimate.",
        _drifting,
    ),
    Check(
        "revisions_are_small",
        Stage.REVISIONS,
        "No week moved by more than the series typically does from one week to the next.",
        _much_revised,
    ),
)
