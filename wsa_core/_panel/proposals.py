"""A proposed result beside the published one: what would change, by how much, and what to do."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from wsa_core._arrays import Floats, to_date
from wsa_core._diagnostics.grading import GRADES, Grade
from wsa_core._diagnostics.indicators import Figures
from wsa_core._engine.linearised import additive
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.explanation import outlier_changes
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import WEEKLY, Timeline, realigned

Recommendation: TypeAlias = Literal["accept", "look", "keep"]
RECOMMENDATIONS: tuple[Recommendation, ...] = ("accept", "look", "keep")  # the gravest last
_RECENT, _YEAR = 13, 52  # weeks
_LONGEST_CHOICE = 100  # characters


@dataclass(frozen=True, slots=True)
class Move:
    """How far the last so many weeks, or with None all of them, would be revised.

    The mean is that of the absolute revisions. Both are also in percent and in typical changes.
    """

    weeks: int | None
    mean: float = 0.0
    mean_percent: float | None = None
    mean_typical: float = 0.0
    largest: float = 0.0
    largest_percent: float | None = None
    largest_typical: float = 0.0
    largest_on: date | None = None


@dataclass(frozen=True, slots=True)
class ChoicePair:
    """What is chosen on one topic now and in the proposal, each with its reason."""

    topic: str
    now: str
    proposed: str
    reason_now: str
    reason_proposed: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """All that a person needs to decide on a series. Stores keep it as JSON.

    Attributes
    ----------
    moves
        The revisions of the last 13 weeks, of the last 52, and of all.
    sign_flips
        How many of the last 13 changes would have the other sign.
    factor_change
        The mean difference between the two sets of factors for the year to come, in percent.
    factors_until
        The last date for which the published result has projected factors.
    """

    recommendation: Recommendation
    reasons: Sequence[str]
    grade: Grade
    proposed_grade: Grade
    choices: Sequence[ChoicePair]
    outlier_changes: Sequence[tuple[date, str, str]]  # its date, its kind, and what becomes of it
    moves: Sequence[Move]
    sign_flips: int
    latest_on: date
    latest: float | None
    proposed_latest: float | None
    factor_change: float | None
    factors_until: date

    @property
    def changes(self) -> list[str]:
        """Return a few words on each choice that would change, and on the outliers."""
        changed = [pair for pair in self.choices if pair.now != pair.proposed]
        words = [f"{pair.topic}: {pair.now} -> {pair.proposed}" for pair in changed]
        counts = defaultdict[str, int](int)
        for _, _, change in self.outlier_changes:
            counts[change.partition(" ")[0]] += 1
        if counts:
            words.append(f"outliers: {', '.join(f'{n} {verb}' for verb, n in counts.items())}")
        return words


class Side(NamedTuple):
    """One of the two results that are compared."""

    estimate: Estimate
    figures: Figures
    grade: Grade


def compare(old: Side, new: Side, doubts: Sequence[str] = ()) -> Comparison:
    """Compare a proposed result with the published one. `doubts` are those about its data."""
    was, now = old.estimate, new.estimate
    timeline, previous = was.timeline, was.components["adjusted"]
    adjusted = realigned(now.components["adjusted"], now.timeline, timeline)
    moves = [_move(old.figures, adjusted, weeks) for weeks in (_RECENT, _YEAR, None)]
    recent = slice(-_RECENT * WEEKLY // timeline.step - 1, None)
    flips = np.diff(previous[recent]) * np.diff(adjusted[recent]) < 0
    recommendation, reasons = _recommended(old, new, moves[0], doubts)
    changes = outlier_changes(was, now)
    return Comparison(
        recommendation=recommendation,
        reasons=reasons,
        grade=old.grade,
        proposed_grade=new.grade,
        choices=_choice_pairs(was.record, now.record),
        outlier_changes=[(to_date(day), kind, change) for day, kind, change in changes],
        moves=moves,
        sign_flips=int(np.count_nonzero(flips)),
        latest_on=to_date(timeline.last),
        latest=_known(previous[-1]),
        proposed_latest=_known(adjusted[-1]),
        factor_change=_factor_change(was, now),
        factors_until=to_date(timeline.last + timeline.step * len(was.projection["seasonal"])),
    )


def _recommended(
    old: Side, new: Side, recent: Move, doubts: Sequence[str]
) -> tuple[Recommendation, list[str]]:
    reasons = [f"its delivery is in doubt: {doubt}" for doubt in doubts[:1]]
    before, after = old.estimate.record.transform, new.estimate.record.transform
    if before != after:
        reasons.append(f"the transform changes from {before} to {after}")
    if GRADES.index(new.grade.grade) > GRADES.index(old.grade.grade):
        reasons.append(f"the grade falls from {old.grade.grade} to {new.grade.grade}")
    if recent.largest_typical > 1:
        reasons.append(f"{recent.largest_on} moves by {recent.largest_typical:.1f} typical changes")
    if new.figures.crisis_is_open:
        return "keep", ["a crisis is still open", *reasons]
    return ("look" if reasons else "accept"), reasons


def _move(old: Figures, adjusted: Floats, weeks: int | None) -> Move:
    timeline, previous = old.timeline, old.components["adjusted"]
    start = max(timeline.length - weeks * WEEKLY // timeline.step, 0) if weeks else 0
    previous, adjusted = previous[start:], adjusted[start:]
    revision = adjusted - previous
    if not np.nan_to_num(revision).any():
        return Move(weeks)
    # A week of zero is adjusted to a trace above it, of which no percentage makes sense.
    percent = 100 * revision / np.where(previous > 1e-4 * np.abs(revision), previous, np.nan)
    typical = np.abs(additive(adjusted, old.log) - additive(previous, old.log)) / old.typical_change
    typical = np.where(np.isnan(revision), np.nan, np.nan_to_num(typical))
    # The largest is the one that stands out most, so under logs the largest in percent.
    at = int(np.nanargmax(typical if np.nanmax(typical) else np.abs(revision)))
    return Move(
        weeks,
        mean=float(np.nanmean(np.abs(revision))),
        mean_percent=None if np.isnan(percent).all() else float(np.nanmean(np.abs(percent))),
        mean_typical=float(np.nanmean(typical)),
        largest=float(revision[at]),
        largest_percent=_known(percent[at]),
        largest_typical=float(typical[at]),
        largest_on=timeline.date_at(start + at),
    )


def factors_in_percent(estimate: Estimate, timeline: Timeline) -> Floats:
    """Return the projected effects on a timeline, in percent of the level, or else NaN.

    That is the one unit in which ratios and amounts can be compared.
    """
    seasonal, calendar = estimate.projection["seasonal"], estimate.projection["calendar"]
    level = abs(estimate.recent_level) or np.nan
    shares = seasonal * calendar - 1 if estimate.log else (seasonal + calendar) / level
    return realigned(100 * shares, estimate.timeline.following(len(shares)), timeline)


def year_after(estimate: Estimate) -> Timeline:
    """Return the year that follows a result's last week."""
    return estimate.timeline.following(round(estimate.timeline.per_year))


def _factor_change(old: Estimate, new: Estimate) -> float | None:
    year = year_after(new)
    differences = np.abs(factors_in_percent(new, year) - factors_in_percent(old, year))
    return None if np.isnan(differences).all() else float(np.nanmean(differences))


def _choice_pairs(old: FitRecord, new: FitRecord) -> list[ChoicePair]:
    before, after = _by_topic(old), _by_topic(new)
    pairs = []
    for topic in after | before:
        now, reason_now = before.get(topic, ("none", ""))
        proposed, reason_proposed = after.get(topic, ("none", ""))
        pairs.append(ChoicePair(topic, now, proposed, reason_now, reason_proposed))
    return pairs


def _by_topic(record: FitRecord) -> dict[str, tuple[str, str]]:
    """Return a result's choices and their reasons, each joined into one text for a topic."""
    decided = defaultdict(list)
    decided["method"].append((record.method, ""))
    for topic, choice, reason in record.decisions or [("transform", record.transform, "")]:
        decided[topic].append((choice, reason))
    if len(record.decisions) <= 1:  # The method has not put its choices into words.
        for setting, value in record.choices.items():
            if len(str(value)) <= _LONGEST_CHOICE:
                decided[setting].append((str(value), ""))
    for day, kind in record.given_outliers:
        if kind == "LS":
            decided["declared breaks"].append((str(to_date(day)), "the user named it"))
    return {
        topic: (
            "; ".join(choice for choice, _ in entries),
            "; ".join(dict.fromkeys(reason for _, reason in entries)),
        )
        for topic, entries in decided.items()
    }


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
