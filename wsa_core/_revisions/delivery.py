"""What is suspect about a delivery, judged by what was last published."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints, day_number, to_date
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.expectation import Expectation, Latest, Surprises, are_close
from wsa_core._revisions.size import median
from wsa_core._revisions.wording import figure, multiple
from wsa_core._timeline import WEEKLY, Series, Timeline, realigned

ConcernKind = Literal[
    "surprising_value",
    "surprising_correction",
    "change_of_units",
    "future_date",
    "history_shrank",
    "repeated_values",
    "missing_week",
    "late_series",
    "series_vanished",
    "not_adjustable",
]

# The severity of a concern that is a fact and not a matter of degree, and of a warning.
CERTAIN, WARNING = 10.0, 0.5

_RESCALED_RUN, _RESCALED_BY = 3, math.log(1.2)
_JOINED_WITHIN = math.log(5)
_REPEAT_HISTORY = 156
_REPEAT_CHANCE = 1e-3
# A series that was this far behind already has ended; it is not late.
_ENDED_AFTER = timedelta(weeks=4)


@dataclass(frozen=True, slots=True)
class Concern:
    """One doubt about a series. The message is a sentence that does not name the series."""

    kind: ConcernKind
    holds: bool  # or else it only warns
    message: str
    severity: float = CERTAIN  # for ranking: 1 is the limit beyond which a value is held
    day: date | None = None
    expected: float | None = None
    delivered: float | None = None


@dataclass(frozen=True, slots=True)
class Advance:
    """How a delivery extends a published series."""

    since: date  # the last published date
    until: date
    step: int
    value: float
    repeats: bool  # whether the newest value equals the one before it
    repeat_rate: float  # how often that happens in this series


@dataclass(frozen=True, slots=True)
class SeriesCheck:
    """The doubts about one series' delivery, how it extends the series, and its latest value."""

    concerns: tuple[Concern, ...] = ()
    advance: Advance | None = None
    latest: Latest | None = None


def check_series(
    delivered: Series,
    last: Estimate | None,
    today: date,
    new: Estimate | None = None,
    has_new_regressors: bool = False,
) -> SeriesCheck:
    """Compare a series' whole history, as now delivered, with its last published result.

    Of `last` this reads the projection and all components but the outlier and the irregular. The
    `new` result gives the effects of new regressors, and the factors of a series with no last one.
    """
    delivered = delivered.trimmed()
    timeline = delivered.timeline
    if not timeline.length:
        return SeriesCheck()
    refit = new if has_new_regressors else None
    if last is None:
        check = SeriesCheck(tuple(_future(delivered, ~np.isnan(delivered.values), today)))
    else:
        check = _compared(delivered, last, refit, today)
    if new is None:
        return check
    # The last factors know nothing of the new value, which a new fit takes partly for the season.
    is_comparable = last and _have_same_weeks(timeline, last.timeline)
    is_rescaled = any(concern.kind == "change_of_units" for concern in check.concerns)
    basis = last if last and is_comparable and not is_rescaled else new
    with np.errstate(all="ignore"):
        return replace(check, latest=Expectation(delivered, basis, refit).of_latest())


def _have_same_weeks(first: Timeline, second: Timeline) -> bool:
    return first.step == second.step and not (first.first - second.first) % first.step


def _compared(
    delivered: Series, last: Estimate, refit: Estimate | None, today: date
) -> SeriesCheck:
    timeline = delivered.timeline
    published = realigned(last.components["observed"], last.timeline, timeline)
    changed = (delivered.values != published) & ~np.isnan(delivered.values)
    first_new = max((last.timeline.last - timeline.first) // timeline.step + 1, 0)
    future = list(_future(delivered, changed, today))
    concerns = [*future, *_shrunk(delivered, last)]
    if not _have_same_weeks(timeline, last.timeline):
        return SeriesCheck(tuple(concerns))  # other dates altogether: the history has shrunk
    if changed.any():
        with np.errstate(all="ignore"):
            concerns += _values(
                delivered, last, refit, published, np.flatnonzero(changed), first_new
            )
    if future or first_new >= timeline.length:
        return SeriesCheck(tuple(concerns))
    concerns += _missing(delivered, first_new)
    return SeriesCheck(tuple(concerns), _advance(delivered, last))


def check_panel(
    checks: Mapping[str, SeriesCheck], last_days: Mapping[str, date]
) -> list[tuple[str, Concern]]:
    """Return the concerns that show only across series, each with the name of its series.

    `checks` covers the series that changed, and `last_days` says where every series ends.
    """
    advances = {name: check.advance for name, check in checks.items() if check.advance}
    return [*_repeated(advances), *_late(advances, last_days)] if advances else []


def _future(delivered: Series, changed: Bools, today: date) -> Iterator[Concern]:
    timeline = delivered.timeline
    if timeline.last <= day_number(today):
        return
    ahead = changed & (timeline.days > day_number(today))
    if ahead.any():
        at = int(ahead.argmax())
        yield Concern(
            "future_date",
            True,
            f"There is a value for {timeline.name_dates(ahead)}, which is in the future.",
            day=timeline.date_at(at),
            delivered=float(delivered.values[at]),
        )


def _shrunk(delivered: Series, last: Estimate) -> Iterator[Concern]:
    observed = last.components["observed"]
    lost = np.flatnonzero(np.isnan(delivered.on(last.timeline)) & ~np.isnan(observed))
    if len(lost):
        first, final = (last.timeline.date_at(int(at)) for at in lost[[0, -1]])
        if len(lost) > 1:
            what = f"{len(lost):,} published values, from {first} to {final}, are"
        else:
            what = f"The published value for {first} is"
        yield Concern("history_shrank", True, f"{what} no longer in the source.", day=first)


def _missing(delivered: Series, first_new: int) -> Iterator[Concern]:
    timeline, gaps = delivered.timeline, np.isnan(delivered.values)
    if not gaps[first_new:].any():
        return
    if timeline.step < WEEKLY:  # a shop that is shut on Sundays has missed nothing
        gaps[WEEKLY:] &= ~gaps[:-WEEKLY]
    gaps[:first_new] = False
    if gaps.any():
        message = f"There is no value for {timeline.name_dates(gaps)}."
        yield Concern("missing_week", False, message, WARNING, timeline.date_at(int(gaps.argmax())))


def _values(
    delivered: Series,
    last: Estimate,
    refit: Estimate | None,
    published: Floats,
    changed: Ints,
    first_new: int,
) -> Iterator[Concern]:
    new, corrected = changed[changed >= first_new], changed[changed < first_new]
    if len(corrected) >= _RESCALED_RUN and (units := _rescaled(delivered, published, corrected)):
        yield units
        return
    joint = (last.timeline.first - delivered.timeline.first) // last.timeline.step
    if changed[0] < joint:
        yield from _joined_on(delivered, joint)
    values = delivered.values
    week = WEEKLY // delivered.timeline.step
    known = np.concatenate([published[corrected], values[np.maximum(new - week, 0)]])
    if are_close(values[changed], known):
        return
    expectation = Expectation(delivered, last, refit)
    if len(corrected):
        surprises = expectation.of_corrected(corrected, published[corrected])
        yield from _worst("surprising_correction", delivered, corrected, surprises)
    if len(new):
        yield from _worst("surprising_value", delivered, new, expectation.of_new(new))


def _rescaled(delivered: Series, published: Floats, corrected: Ints) -> Concern | None:
    """Return a concern if most corrections multiply the published value by the same number."""
    growth = np.log(delivered.values[corrected] / published[corrected])
    corrected, growth = corrected[np.isfinite(growth)], growth[np.isfinite(growth)]
    if len(growth) < _RESCALED_RUN:
        return None
    common = float(np.median(growth))
    alike = corrected[np.abs(growth - common) < 0.03 * abs(common)]
    if abs(common) < _RESCALED_BY or len(alike) < max(_RESCALED_RUN, 0.8 * len(growth)):
        return None
    first, final = (delivered.timeline.date_at(int(at)) for at in alike[[0, -1]])
    was, now = float(published[alike[-1]]), float(delivered.values[alike[-1]])
    message = (
        f"{len(alike):,} values, from {first} to {final}, are {multiple(math.exp(common))} the "
        f"published ones, as if the units had changed: the last was {figure(was)} and is "
        f"{figure(now)}."
    )
    return Concern("change_of_units", True, message, CERTAIN, final, was, now)


def _joined_on(delivered: Series, joint: int) -> Iterator[Concern]:
    """Yield a concern if added history misses the published level. No model can judge it."""
    timeline, size = delivered.timeline, np.abs(delivered.values)
    year = round(timeline.per_year)
    # The stretches are a year apart, so that a short one is set against its own season.
    added, known = size[max(joint - year, 0) : joint], size[max(joint, year) : joint + year]
    added, known = added[added > 0], known[known > 0]
    if not (len(added) and len(known)):
        return
    was, now = median(known), median(added)
    if abs(math.log(now / was)) > _JOINED_WITHIN:
        day = timeline.date_at(joint - 1)
        message = (
            f"The history added up to {day} is near {figure(now)}, {multiple(now / was)} the "
            "level of a year later, as if it were in other units."
        )
        yield Concern("change_of_units", True, message, CERTAIN, day, was, now)


def _worst(
    kind: ConcernKind, delivered: Series, positions: Ints, surprises: Surprises
) -> Iterator[Concern]:
    beyond = np.flatnonzero(surprises.excess > 1)
    if not len(beyond):
        return
    worst = beyond[surprises.excess[beyond].argmax()]
    timeline, at = delivered.timeline, int(positions[worst])
    day, value = timeline.date_at(at), float(delivered.values[at])
    expected = float(surprises.expected[worst])
    verb = "is" if kind == "surprising_value" else "was corrected to"
    against = multiple(value / expected) if value * expected > 0 else "far from"
    message = f"{day} {verb} {figure(value)}, {against} the expected {figure(expected)}."
    if others := len(beyond) - 1:
        message += f" {others:,} more {'values are' if others > 1 else 'value is'} far off."
    yield Concern(kind, True, message, float(surprises.excess[worst]), day, expected, value)


def _advance(delivered: Series, last: Estimate) -> Advance:
    timeline, values = delivered.timeline, delivered.values[-_REPEAT_HISTORY:]
    same = values[1:] == values[:-1]
    return Advance(
        since=to_date(last.timeline.last),
        until=to_date(timeline.last),
        step=timeline.step,
        value=float(values[-1]),
        repeats=bool(len(same) and same[-1]),
        repeat_rate=(int(np.count_nonzero(same[:-1])) + 1) / (len(same) + 1),
    )


def _repeated(advances: Mapping[str, Advance]) -> Iterator[tuple[str, Concern]]:
    """Yield concerns if at least half of the series that seldom stand still do, beyond chance."""
    moving = {name: advance for name, advance in advances.items() if advance.repeat_rate < 0.5}
    copies = {name: advance for name, advance in moving.items() if advance.repeats}
    if not copies or 2 * len(copies) < len(moving):
        return
    from scipy.special import pdtrc

    expected_copies = sum(advance.repeat_rate for advance in moving.values())
    if pdtrc(len(copies) - 1, expected_copies) > _REPEAT_CHANCE:
        return
    for name, advance in copies.items():
        day = advance.until
        message = (
            f"{day} repeats the value before it, as in {len(copies):,} of the "
            f"{len(advances):,} series with a new value."
        )
        yield name, Concern("repeated_values", True, message, day=day, delivered=advance.value)


def _late(
    advances: Mapping[str, Advance], last_days: Mapping[str, date]
) -> Iterator[tuple[str, Concern]]:
    leader = max(advances.values(), key=lambda advance: advance.until)
    for name, day in last_days.items():
        behind = (leader.until - day).days >= leader.step
        if behind and name not in advances and day > leader.since - _ENDED_AFTER:
            message = f"Nothing new came: it ends on {day}, and other series on {leader.until}."
            yield name, Concern("late_series", False, message, WARNING, leader.until)
