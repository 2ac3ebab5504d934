"""The warning checks. Dagster shows their findings, and each vintage keeps them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple

from wsa_assets._alarms import ALARMS
from wsa_assets._stages.releasing.evidence import Evidence
from wsa_assets._stages.releasing.gate import concerns
from wsa_assets._store import Finding, Stage, TotalRecord
from wsa_core._engine import Notice, as_notice, day_number, is_news, to_date
from wsa_core._revisions import RevisionSummary, figure

SUSPECT = "delivery_is_plausible"  # the check whose findings hold a vintage
ADDS_UP = "totals_add_up"
# What these find of a suspect, the finding that makes it one says too.
RESTATED_BY_SUSPECTS = ("history_is_kept", "every_series_is_adjusted")


class Doubt(NamedTuple):
    """What a check found in a series.

    The message is plain text for an event. For a state that lasts while its figures move it is a
    `Notice`, whose code shows next week that it is still the same.
    """

    series: str
    message: str
    severity: float = 0.0


@dataclass(frozen=True, slots=True)
class Check:
    """A warning check, on the steps of a `stage` or, if that is None, on the raw data."""

    name: str
    stage: Stage | None
    description: str
    find: Callable[[Evidence], Iterator[Doubt]]

    def findings(self, evidence: Evidence) -> list[Finding]:
        """Run the check. A finding is standing if the last vintage had it too, and no milder."""
        doubts, least = list(self.find(evidence)), ALARMS[self.name].severity
        lasting = any(isinstance(doubt.message, Notice) for doubt in doubts)
        earlier = self._last_doubts(evidence, lasting) if doubts else {}
        findings = []
        for series, message, severity in doubts:
            severity = max(least, severity)
            no_milder = [old.message for old in earlier.get(series, ()) if old.severity >= severity]
            standing = not is_news(as_notice(message), map(as_notice, no_milder))
            findings.append(Finding(self.name, series, str(message), severity, standing))
        return findings

    def _last_doubts(self, evidence: Evidence, lasting: bool) -> dict[str, list[Doubt]]:
        """Return, by series, what the check found in the last vintage."""
        stored = [found for found in evidence.history.findings if found.check == self.name]
        # A finding is stored without its code, so the check runs on that vintage's steps again.
        again = self.find(evidence.as_last_published()) if stored and lasting else ()
        coded = {(doubt.series, doubt.message): doubt.message for doubt in again}
        doubts = defaultdict(list)
        for found in stored:
            message = coded.get((found.series, found.message), found.message)
            doubts[found.series].append(Doubt(found.series, message, found.severity))
        return doubts


def _doubted(holds: bool, evidence: Evidence) -> Iterator[Doubt]:
    for name, concern in concerns(evidence):
        if concern.holds == holds:
            yield Doubt(name, concern.message, concern.severity)


def _stale(evidence: Evidence) -> Iterator[Doubt]:
    limit, today = evidence.settings.checks.stale_after_days, day_number(date.today())
    for name, loaded in evidence.manifest.series.items():
        timeline = loaded.timeline
        if limit and timeline.length and today - timeline.last > limit:
            text = f"The last value is for {to_date(timeline.last)}, over {limit} days ago."
            yield Doubt(name, Notice(text, "stale"))


def _shrunk(evidence: Evidence) -> Iterator[Doubt]:
    for name in evidence.history.vanished:
        yield Doubt(name, "The series is no longer in the source.")
    for name, days in evidence.history.lost_days.items():
        first, last = to_date(days[0]), to_date(days[-1])
        lost = f"{len(days):,} values, from {first} to {last}, are"
        if first == last:
            lost = f"The value for {first} is"
        yield Doubt(name, f"{lost} no longer in the source.")


def _uncorrected(evidence: Evidence) -> Iterator[Doubt]:
    for number, name in evidence.history.repeated_values():
        text = f"It still has the values of vintage {number}, which was withdrawn."
        yield Doubt(evidence.history.present_name(name), text)


def _unmatched(evidence: Evidence) -> Iterator[Doubt]:
    loaded, new_names = evidence.manifest.series, evidence.settings.new_names
    matched = {*loaded, *(new_names[name] for name in loaded if name in new_names)}
    matched |= {former for former, name in new_names.items() if name in loaded}
    for name in sorted(evidence.settings.series_named() - matched):
        yield Doubt(
            name,
            "Its settings match no series in the source. If it was renamed, set "
            f'formerly = "{name}" under the new name; or else remove them.',
        )


def _skipped(evidence: Evidence) -> Iterator[Doubt]:
    for name, step in evidence.manifest.steps[Stage.FINAL].items():
        if reason := step.failure_notice(name):
            yield Doubt(name, reason)


def _still_seasonal(evidence: Evidence) -> Iterator[Doubt]:
    for name, result in evidence.manifest.results.items():
        record = result.step.fit
        if record.seasonality:
            text, cycles = f"Found a {record.seasonality}.", ", ".join(record.cycles_left)
            yield Doubt(name, Notice(text, "seasonality_left", subject=cycles))


def _unbalanced(evidence: Evidence) -> Iterator[Doubt]:
    for name, step in evidence.manifest.steps[Stage.TOTALS].items():
        for notice in step.record(TotalRecord).coded_notices():
            yield Doubt(name, notice)
    for name, result in evidence.manifest.results.items():
        record = result.step.fit
        for notice in record.coded_notices() if record.unbalanced else ():
            if notice in record.unbalanced:
                yield Doubt(name, notice)


def _drifting(evidence: Evidence) -> Iterator[Doubt]:
    for name, result in evidence.manifest.results.items():
        record = result.step.fit
        if not record.old_factors:
            continue
        limit = evidence.settings.checks.drift * record.typical_change
        if record.drift and record.drift > limit:
            text = (
                f"A concurrent estimate differs from the published one by {figure(record.drift)} "
                f"over the last weeks, against a typical change of "
                f"{figure(record.typical_change)}. Consider `wsa review`."
            )
            # A drift that stands is news again each time that it doubles.
            doublings = min(int(math.log2(record.drift / limit)), 10) if limit else 10
            severity = ALARMS["projected_factors_hold"].severity + doublings / 100
            yield Doubt(name, Notice(text, "drift"), severity)
        if record.settings_wait:
            text = "Changed settings or regressors wait for `wsa review`: factors are projected."
            yield Doubt(name, text)


def _much_revised(evidence: Evidence) -> Iterator[Doubt]:
    for name, step in evidence.fresh(Stage.REVISIONS).items():
        summary = step.record(RevisionSummary)
        excess = summary.severity / evidence.settings.checks.large_revision
        if excess > 1:
            yield Doubt(name, summary.sentence(), 0.9 - 0.4 / excess)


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
    Check(
        "withdrawal_is_corrected",
        None,
        "The source has changed some value that a withdrawn vintage had.",
        _uncorrected,
    ),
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
