"""The warning checks. Dagster shows their findings, and each vintage keeps them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from wsa_assets._alarms import ALARMS, without_figures
from wsa_assets._stages.gate import concerns
from wsa_assets._stages.plan import Plan
from wsa_assets._store.records import Finding as Finding, Stage, TotalRecord
from wsa_core._engine import day_number, to_date
from wsa_core._revisions import RevisionSummary, figure

SUSPECT = "delivery_is_plausible"  # the check whose findings hold a vintage
ADDS_UP = "totals_add_up"
# What these find of a suspect, the finding that makes it one says too.
RESTATED_BY_SUSPECTS = ("history_is_kept", "every_series_is_adjusted")
Findings = Iterator[tuple[str, str] | tuple[str, str, float]]  # series, message and severity


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    stage: Stage | None  # whose steps it looks at; None for the raw data
    description: str
    find: Callable[[Plan], Findings]

    def findings(self, plan: Plan) -> list[Finding]:
        """Each marked as standing if the last vintage had it too, and no milder."""
        least = ALARMS[self.name].severity
        found = [
            Finding(self.name, name, message, max([least, *severity]))
            for name, message, *severity in self.find(plan)
        ]
        base = plan.store.ledger.base
        if not (found and base):
            return found
        known = {
            self._identity(own): own.severity
            for own in plan.store.findings(base.vintage)
            if own.check == self.name
        }
        return [
            own._replace(standing=known.get(self._identity(own), 0) >= own.severity)
            for own in found
        ]

    def _identity(self, found: Finding) -> tuple[str, str]:
        lasts = ALARMS[self.name].lasts
        return found.series, without_figures(found.message) if lasts else found.message


def _doubted(holds: bool, plan: Plan) -> Findings:
    return ((name, own.message, own.severity) for name, own in concerns(plan) if own.holds == holds)


def _stale(plan: Plan) -> Findings:
    limit, today = plan.settings.checks.stale_after_days, day_number(date.today())
    for name, loaded in plan.loaded.items():
        timeline = loaded.timeline
        if limit and timeline.length and today - timeline.last > limit:
            yield name, f"The last value is for {to_date(timeline.last)}, over {limit} days ago."


def _shrunk(plan: Plan) -> Findings:
    yield from ((name, "The series is no longer in the source.") for name in plan.vanished)
    for name, days in plan.lost_days.items():
        first, last = to_date(days[0]), to_date(days[-1])
        if first == last:
            yield name, f"The value for {first} is no longer in the source."
        else:
            yield (
                name,
                f"{len(days):,} values, from {first} to {last}, are no longer in the source.",
            )


def _unmatched(plan: Plan) -> Findings:
    new_names = plan.settings.new_names
    matched = {*plan.loaded, *(new_names[name] for name in plan.loaded if name in new_names)}
    matched |= {former for former, name in new_names.items() if name in plan.loaded}
    for name in sorted(plan.settings.series_named() - matched):
        yield (
            name,
            "Its settings match no series in the source. If it was renamed, set "
            f'formerly = "{name}" under the new name; or else remove them.',
        )


def _skipped(plan: Plan) -> Findings:
    return ((name, own.failure) for name, own in plan.finished(Stage.FINAL).items() if own.failure)


def _still_seasonal(plan: Plan) -> Findings:
    steps = plan.finished(Stage.FINAL)
    found = ((name, step.fit.seasonality) for name, step in steps.items() if step.has_record)
    return ((name, f"Found a {cycle}.") for name, cycle in found if cycle)


def _unbalanced(plan: Plan) -> Findings:
    for name, step in plan.finished(Stage.TOTALS).items():
        yield from ((name, notice) for notice in step.record(TotalRecord).notices)
    tied = [member.name for member in plan.members if member.tie]
    finals = plan.finished(Stage.FINAL) if tied else {}
    for name in (name for name in tied if finals[name].has_record):
        yield from ((name, notice) for notice in finals[name].fit.unbalanced)


def _drifting(plan: Plan) -> Findings:
    for name, step in plan.finished(Stage.FINAL).items():
        if not (step.has_record and step.fit.old_factors):
            continue
        drift, typical = step.fit.drift, step.fit.typical_change
        limit = plan.settings.checks.drift * typical
        if drift and drift > limit:
            # A drift that stands is news again each time that it doubles.
            doublings = min(int(math.log2(drift / limit)), 10) if limit else 10
            yield (
                name,
                f"A concurrent estimate differs from the published one by {figure(drift)} over the "
                f"last weeks, against a typical change of {figure(typical)}. "
                "Consider `wsa review`.",
                ALARMS["projected_factors_hold"].severity + doublings / 100,
            )
        if step.fit.settings_wait:
            yield name, "Changed settings wait for `wsa review`, as the factors are projected."


def _much_revised(plan: Plan) -> Findings:
    for name, step in plan.fresh(Stage.REVISIONS).items():
        summary = step.record(RevisionSummary)
        excess = summary.severity / plan.settings.checks.large_revision
        if excess > 1:
            yield name, summary.sentence(), 0.9 - 0.4 / excess


CHECKS = (
    Check(
        SUSPECT,
        Stage.FINAL,
        "New and corrected values are near what the models expected, and nothing has been lost.",
        partial(_doubted, True),
    ),
    Check(
        "delivery_is_complete",
        Stage.FINAL,
        "No week is missing, and no series is late.",
        partial(_doubted, False),
    ),
    Check("settings_match_series", None, "Every series in the settings exists.", _unmatched),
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
        ADDS_UP,
        Stage.FINAL,
        "Every total has all its parts and agrees with them, and every benchmark is met.",
        _unbalanced,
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
        "No recent week moved by more than the series typically does from one week to the next.",
        _much_revised,
    ),
)
