"""Week numbers as dates, and the system that the numbers follow."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from wsa_core._arrays import day_number
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.date_columns import not_weekly
from wsa_core._reading.dates import Labels
from wsa_core._reading.findings import Findings
from wsa_core._reading.options import WEEKDAYS, Weekday, WeekSystem
from wsa_core._reading.spellings import UNKNOWN_WEEK

Week = tuple[int, int, int]  # Year, number, and days covered if the label says so.
_CHOICES = (
    "Set week_system to 'iso' (Monday to Sunday), 'mmwr' (Sunday to Saturday) or 'january' "
    "(counted from 1 January)."
)


class Numbering(NamedTuple):
    system: WeekSystem
    last_day: Weekday

    def end(self, year: int, week: int) -> int:
        """Week 1 is the first to end on or after 4 January, or 1 January when so counted."""
        earliest = date(year, 1, 1 if self.system == "january" else 4)
        to_last_day = (WEEKDAYS.index(self.last_day) - earliest.weekday()) % 7
        return day_number(earliest) + to_last_day + 7 * (week - 1)

    def length(self, year: int) -> int:
        return (self.end(year + 1, 1) - self.end(year, 1)) // 7

    def allows(self, year: int, week: int, days: int) -> bool:
        if not days or days == 7:
            return 1 <= week <= self.length(year)
        end = self.end(year, week)
        first, last = day_number(date(year, 1, 1)), day_number(date(year, 12, 31))
        # A part-week has as many days as lie in its year, unless the data stop inside it.
        inside = min(end, last) - max(end - 6, first) + 1
        return days == inside or inside == 7

    def __str__(self) -> str:
        name = "counted from 1 January" if self.system == "january" else self.system.upper()
        return f"{name}, ending on {self.last_day.title()}"


_ISO, _MMWR = Numbering("iso", "sunday"), Numbering("mmwr", "saturday")


def week_ends(
    labels: Labels, has_values: Sequence[bool], header: frozenset[str], findings: Findings
) -> list[int | None]:
    """The last day of each week, or None for a label that is to be left out."""
    for at, found in enumerate(labels.spellings):
        if found.kind != "week":
            raise WsaError(f"{labels.cite(at)} is not a week like the others. Correct it.")
    weeks = {at: found.parts for at, found in enumerate(labels.spellings) if has_values[at]}
    _refuse_months(labels, header, findings)
    if unknown := [at for at, (_, number, _) in weeks.items() if number == UNKNOWN_WEEK]:
        findings.warn(
            f"Left out the values of week {UNKNOWN_WEEK}, which stands for an unknown week, "
            f"as in {labels.cite(unknown[0])}."
        )
        weeks = {at: week for at, week in weeks.items() if at not in unknown}
    for at, (_, number, days) in weeks.items():
        if number > 54 or (number in (0, 54) and not days):
            raise WsaError(
                f"{labels.cite(at)} is not a whole week. If it is the part of one that lies across "
                "New Year, add it to the other part; otherwise correct it."
            )
    if findings.hints.week_system == "january" and (stubs := _stubs(weeks)):
        findings.warn(
            f"Week 53 comes every year, as in {labels.cite(stubs[0])}, so it is only the last day "
            "or two and was left out. The other weeks are dated to within six days."
        )
        weeks = {at: week for at, week in weeks.items() if at not in stubs}
    numbering = _find_numbering(weeks, labels, header, findings) if weeks else _ISO
    findings.settle(week_system=numbering.system, week_ends_on=numbering.last_day)
    findings.note(f"Weeks are {numbering}.")
    return [numbering.end(*weeks[at][:2]) if at in weeks else None for at in range(len(has_values))]


def _refuse_months(labels: Labels, header: frozenset[str], findings: Findings) -> None:
    years = {found.parts[0] for found in labels.spellings}
    if max(found.parts[1] for found in labels.spellings) > 12:
        return
    is_called_week = header & vocabulary.WEEK or findings.hints.week_system
    if labels.remarked("bare") is not None and (len(years) > 1 or not is_called_week):
        raise not_weekly("monthly")


def _stubs(weeks: dict[int, Week]) -> list[int]:
    """The weeks 53, if two years running have one, which whole weeks never do."""
    long = {at: year for at, (year, number, _) in weeks.items() if number == 53}
    return list(long) if any(year + 1 in long.values() for year in long.values()) else []


def _find_numbering(
    weeks: dict[int, Week], labels: Labels, header: frozenset[str], findings: Findings
) -> Numbering:
    hints = findings.hints
    system = hints.week_system
    if system is None and header & (vocabulary.ISO_WEEKS | vocabulary.MMWR_WEEKS):
        system = "iso" if header & vocabulary.ISO_WEEKS else "mmwr"
    candidates = [
        numbering
        for numbering in (_ISO, _MMWR, *(Numbering("january", day) for day in WEEKDAYS))
        if system in (None, numbering.system) and hints.week_ends_on in (None, numbering.last_day)
    ]
    if not candidates:
        raise WsaError(
            f"week_ends_on is {hints.week_ends_on!r}, but {system!r} weeks end on another day. "
            "Leave week_ends_on out."
        )
    telling = {at: week for at, week in weeks.items() if week[1] == 53 or week[2]}
    misfits = {n: [at for at, week in telling.items() if not n.allows(*week)] for n in candidates}
    possible = [numbering for numbering in candidates if not misfits[numbering]]
    if not possible:
        nearest = min(candidates, key=lambda numbering: len(misfits[numbering]))
        raise WsaError(
            f"There is no {labels.cite(misfits[nearest][0])} when weeks are {nearest}. Correct "
            f"it, or name another system. {_CHOICES}"
        )
    if telling:
        # Leaving week 53 out altogether is a habit, and says nothing about the system.
        absent = {numbering: _absent_weeks_53(numbering, weeks) for numbering in possible}
        possible = [n for n in possible if absent[n] == min(absent.values())]
    standard = [numbering for numbering in possible if numbering.system != "january"]
    if len(standard) == 1 and (system or telling or hints.week_ends_on):
        return standard[0]
    first = labels.cite(next(iter(telling or weeks)))
    if _ISO in standard and (labels.remarked("iso") is not None or header & vocabulary.USUALLY_ISO):
        findings.warn(
            f"Weeks such as {first} were taken as ISO weeks, going by the wording alone. "
            "Set week_system to confirm or correct that."
        )
        return _ISO
    if system == "january" or (len(possible) == 1 and telling):
        chosen = min(possible, key=lambda numbering: numbering.last_day != "saturday")
        if not (system and hints.week_ends_on):
            findings.warn(
                f"Weeks such as {first} were taken as {chosen}. "
                "Set week_system and week_ends_on to confirm or correct that."
            )
        return chosen
    raise WsaError(f"The file does not show how weeks such as {first} are numbered. {_CHOICES}")


def _absent_weeks_53(numbering: Numbering, weeks: dict[int, Week]) -> int:
    present = {(year, number) for year, number, _ in weeks.values()}
    return sum(
        numbering.length(year) == 53 and (year, 53) not in present and (year + 1, 1) in present
        for year, number in present
        if number == 52
    )
