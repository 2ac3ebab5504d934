"""Week numbers as dates."""

from calendar import isleap
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Bools, day_number, to_date
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.date_columns import not_weekly
from wsa_core._reading.dates import Labels
from wsa_core._reading.findings import Findings
from wsa_core._reading.numbering import ISO, Numbering, Week, candidates, find_numbering
from wsa_core._reading.spellings import UNKNOWN_WEEK, Spelling


class WeekEnds(NamedTuple):
    days: dict[int, int]  # For each label that is kept, the last day of its week.
    parts: dict[int, int]  # For each label that is part of a week, the days that it covers.


def week_ends(
    labels: Labels, has_values: Bools, is_zero: Bools, header: frozenset[str], findings: Findings
) -> WeekEnds:
    for at, found in enumerate(labels.spellings):
        if found.kind != "week":
            raise WsaError(f"{labels.cite(at)} is not a week like the others. Correct it.")
    _refuse_months(labels, header, findings)
    weeks = {at: found.parts for at, found in enumerate(labels.spellings) if has_values[at]}
    weeks = _known_weeks(weeks, labels, findings)
    filed = {at: year for at, (year, _, _) in weeks.items()}
    weeks |= {at: _refiled(labels.spellings[at]) for at in weeks}
    possible = candidates(findings.hints, header)
    weeks, possible = _with_true_weeks_53(weeks, possible, is_zero, labels, findings)
    numbering = find_numbering(weeks, possible, labels, header, findings) if weeks else ISO
    if weeks:
        findings.settle(week_system=numbering.system, week_ends_on=numbering.last_day)
        findings.note(f"Weeks are {numbering}.")
    days = {at: numbering.end(year, number) for at, (year, number, _) in weeks.items()}
    parts = {at: covered for at, (_, _, covered) in weeks.items() if 0 < covered < 7}
    if refiled := [at for at in weeks if weeks[at][0] != filed[at]]:
        findings.warn(
            f"{labels.cite(refiled[0])} stands under the calendar year of its days, and was taken "
            f"as the week ending {to_date(days[refiled[0]])}."
        )
        # If one such week is also listed under its own year, New Year splits all of them.
        across = {days[at] for at in refiled}
        split = [at for at in days if days[at] in across]
        if len(split) > len(across):
            inside = {at: numbering.days_in(filed[at], days[at]) for at in split}
            parts |= {at: covered for at, covered in inside.items() if 0 < covered < 7}
    return WeekEnds(days, parts)


def _refiled(found: Spelling) -> Week:
    year, number, days = found.parts
    is_refiled = "refiled" in found.remarks and not days
    return year + is_refiled * (1 if number == 1 else -1), number, days


def _refuse_months(labels: Labels, header: frozenset[str], findings: Findings) -> None:
    years = {found.parts[0] for found in labels.spellings}
    if max(found.parts[1] for found in labels.spellings) > 12:
        return
    is_called_week = header & vocabulary.WEEK or findings.hints.week_system
    if labels.remarked("bare") is not None and (len(years) > 1 or not is_called_week):
        raise not_weekly("monthly")


def _known_weeks(weeks: dict[int, Week], labels: Labels, findings: Findings) -> dict[int, Week]:
    if unknown := [at for at, (_, number, _) in weeks.items() if number == UNKNOWN_WEEK]:
        findings.warn(
            f"Left out the values of week {UNKNOWN_WEEK}, which stands for an unknown week, "
            f"as in {labels.cite(unknown[0])}."
        )
        weeks = _without(weeks, unknown)
    for at, (_, number, days) in weeks.items():
        if number > 54 or (number in (0, 54) and not days):
            raise WsaError(
                f"{labels.cite(at)} is not a whole week. If it is the part of one that lies across "
                "New Year, add it to the other part; otherwise correct it."
            )
    return weeks


def _with_true_weeks_53(
    weeks: dict[int, Week],
    possible: list[Numbering],
    is_zero: Bools,
    labels: Labels,
    findings: Findings,
) -> tuple[dict[int, Week], list[Numbering]]:
    """Deal with weeks 53 that no year has: zeros that fill a row, and the last day of a year."""
    long = {at: week for at, week in weeks.items() if week[1] == 53 and not week[2]}
    standard = [numbering for numbering in possible if numbering.system != "january"]
    if any(all(n.allows(*week) for week in long.values()) for n in standard):
        return weeks, possible
    fillers = [at for at in long if is_zero[at] and not all(n.allows(*long[at]) for n in possible)]
    if fillers:
        findings.warn(f"Left out {labels.cite(fillers[0])} and any other week 53 of zeros.")
        weeks, long = _without(weeks, fillers), _without(long, fillers)
    years = {year for year, _, _ in long.values()}
    january = [numbering for numbering in possible if numbering.system == "january"]
    complete = {year for year, number, _ in weeks.values() if number == 52}
    # Sorted by year and week, the January days of a week 53 come at the end of the next year.
    usual = [ISO, *standard, *(n for n in january if n.last_day == "saturday")]
    is_odd = not any(all(n.length(year) == 53 for year in years) for n in usual)
    for n in standard if is_odd and (complete - years or not january) else ():
        late = {at: (y - 1, 53, 0) for at, (y, _, _) in long.items() if n.length(y) < 53}
        if not n.is_fiscal and all(n.allows(*w) and w[0] in complete for w in late.values()):
            return weeks | late, standard
    is_yearly = findings.hints.week_system or len(complete - years) <= 1
    if january and is_yearly and any(year + 1 in years for year in years):
        findings.warn(
            f"Week 53 comes every year, as in {labels.cite(next(iter(long)))}, so it is only the "
            "last day or two and was left out. The other weeks are dated to within six days."
        )
        return _without(weeks, list(long)), january
    return weeks, possible


def _without(weeks: dict[int, Week], labels: Sequence[int]) -> dict[int, Week]:
    return {at: weeks[at] for at in sorted(weeks.keys() - set(labels))}


def _usual_remainder(days: Iterable[int]) -> tuple[int, int]:
    """What most of the numbers leave when divided by seven, and how many leave something else."""
    counts = np.bincount([day % 7 for day in days], minlength=7)
    return int(counts.argmax()), int(counts.sum() - counts.max())


def january_blocks(days: dict[int, int], labels: Labels, findings: Findings) -> WeekEnds | None:
    """Dates that mark blocks of seven days from 1 January, whose weekday changes every year."""
    hints = findings.hints
    is_hinted = hints.week_system == "january"
    is_settled = hints.frequency == "daily" or (hints.frequency and hints.week_ends_on)
    off_weekday = _usual_remainder(days.values())[1]
    if not is_hinted and (len(days) < 10 or is_settled or not off_weekday):
        return None
    dates = {at: to_date(day) for at, day in days.items()}
    counted = {at: days[at] - day_number(date(day.year, 1, 1)) for at, day in dates.items()}
    # Some calendars let 29 February lengthen its block, so that every year has the same dates.
    common = {at: count - (count >= 59 and isleap(dates[at].year)) for at, count in counted.items()}
    for counts in (counted, common):
        offset, strays = _usual_remainder([count for count in counts.values() if count < 364])
        if 20 * strays <= min(off_weekday, len(days) / 2) and any(c < 364 for c in counts.values()):
            break
    else:
        return None
    numbering = Numbering("january", hints.week_ends_on or "saturday")
    # A stray date goes to the nearest block.
    nearest = {at: max(c + 3 - offset, 0) if c < 364 else c for at, c in counts.items()}
    blocks = {at: (dates[at].year, count // 7 + 1) for at, count in nearest.items()}
    present = set(blocks.values())
    # Where dates end their blocks, 31 December may instead end a long block 52.
    stubs = [
        at
        for at, (year, number) in blocks.items()
        if number == 53 and ((year, 52) in present or offset != 6)
    ]
    report = findings.note if is_hinted else findings.warn
    report(
        f"Dates such as {labels.cite(next(iter(days)))} mark blocks of seven days from 1 January. "
        f"Each is dated by its {numbering.last_day.title()}"
        f"{', and the last day or two of each year were left out' if stubs else ''}."
    )
    findings.settle(week_system="january", week_ends_on=numbering.last_day)
    kept = {at: blocks[at] for at in blocks.keys() - set(stubs)}
    return WeekEnds({at: numbering.end(year, min(n, 52)) for at, (year, n) in kept.items()}, {})
