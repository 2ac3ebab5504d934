"""The systems by which weeks are numbered, and the one that a file follows."""

from dataclasses import dataclass, replace
from datetime import date

from wsa_core._arrays import day_number
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.dates import Labels
from wsa_core._reading.findings import Findings
from wsa_core._reading.options import WEEKDAYS, ReadOptions, Weekday, WeekSystem, month_and_day

Week = tuple[int, int, int]  # Year, number, and days covered if the label says so.
_CHOICES = (
    "Set week_system to 'iso' (Monday to Sunday), 'mmwr' (Sunday to Saturday), 'january' "
    "(counted from 1 January), 'retail' (4-5-4, from February) or 'fiscal' (with year_starts)."
)


@dataclass(frozen=True)
class Numbering:
    system: WeekSystem
    last_day: Weekday
    year_starts: tuple[int, int] = (1, 1)  # Month and day.
    named_by_end: bool = False

    def end(self, year: int, week: int) -> int:
        """Week 1 starts nearest the year's start, or under "january" is the first to end in it."""
        start = date(year - self.named_by_end, *self.year_starts)
        earliest = day_number(start) + (0 if self.system == "january" else 3)
        return earliest + (WEEKDAYS.index(self.last_day) - earliest - 3) % 7 + 7 * (week - 1)

    def length(self, year: int) -> int:
        return (self.end(year + 1, 1) - self.end(year, 1)) // 7

    def days_in(self, calendar_year: int, end: int) -> int:
        """How many days of the week that ends on `end` lie in a calendar year."""
        first, last = (day_number(date(calendar_year, *day)) for day in ((1, 1), (12, 31)))
        return min(end, last) - max(end - 6, first) + 1

    def allows(self, year: int, week: int, days: int) -> bool:
        if not days or days == 7:
            return 1 <= week <= self.length(year)
        # A part-week has as many days as lie in its year, unless the data stop inside it.
        return self.days_in(year, self.end(year, week)) in (days, 7)

    @property
    def is_fiscal(self) -> bool:
        return self.system in ("retail", "fiscal")

    def __str__(self) -> str:
        name = self.system.upper()
        if self.system == "january" or self.is_fiscal:
            start = date(2001, *self.year_starts)
            name = f"counted from {'about ' * self.is_fiscal}{start.day} {start:%B}"
        return f"{name}, ending on {self.last_day.title()}"


ISO, _MMWR = Numbering("iso", "sunday"), Numbering("mmwr", "saturday")
_RETAIL = Numbering("retail", "saturday", (2, 1))


def candidates(hints: ReadOptions, header: frozenset[str]) -> list[Numbering]:
    """The numberings that the hints and the names of the columns leave open."""
    if hints.year_starts or hints.week_system == "retail":
        start = month_and_day(hints.year_starts) if hints.year_starts else _RETAIL.year_starts
        by_end = hints.year_named_by == "end" and start != (1, 1)
        last_day = hints.week_ends_on or "saturday"
        return [Numbering(hints.week_system or "fiscal", last_day, start, by_end)]
    system = hints.week_system
    if system is None and header & (vocabulary.ISO_WEEKS | vocabulary.MMWR_WEEKS):
        system = "iso" if header & vocabulary.ISO_WEEKS else "mmwr"
    found = [
        numbering
        for numbering in (ISO, _MMWR, *(Numbering("january", day) for day in WEEKDAYS))
        if system in (None, numbering.system) and hints.week_ends_on in (None, numbering.last_day)
    ]
    if not found:
        raise WsaError(
            f"week_ends_on is {hints.week_ends_on!r}, but {system!r} weeks end on another day. "
            "Leave week_ends_on out."
        )
    return found


def find_numbering(
    weeks: dict[int, Week],
    possible: list[Numbering],
    labels: Labels,
    header: frozenset[str],
    findings: Findings,
) -> Numbering:
    """Choose among the possible numberings, going above all by the years with a week 53."""
    hints = findings.hints
    is_named = len({numbering.system for numbering in possible}) == 1
    telling = {at: week for at, week in weeks.items() if week[1] == 53 or week[2]}
    first = labels.cite(next(iter(telling or weeks)))
    says_fiscal = bool(header & vocabulary.FISCAL) or labels.remarked("fiscal") is not None
    if says_fiscal and not is_named and (retail := _retail(telling, hints, first, findings)):
        return retail
    possible = _fitting(possible, weeks, telling, labels)
    standard = [numbering for numbering in possible if numbering.system != "january"]
    if len(standard) == 1 and (is_named or telling or hints.week_ends_on):
        chosen = standard[0]
        if chosen.system == "fiscal" and not (hints.year_named_by and hints.week_ends_on):
            findings.warn(
                f"Weeks such as {first} were taken as {chosen}, in years named by their "
                f"{hints.year_named_by or 'start'}. Set year_named_by and week_ends_on to confirm "
                "or correct that."
            )
    elif ISO in standard and (
        labels.remarked("iso") is not None or header & vocabulary.USUALLY_ISO
    ):
        chosen = ISO
        findings.warn(
            f"Weeks such as {first} were taken as ISO weeks, going by the wording alone. "
            "Set week_system to confirm or correct that."
        )
    elif is_named or (len(possible) == 1 and telling):
        chosen = min(possible, key=lambda numbering: numbering.last_day != "saturday")
        if not (hints.week_system and hints.week_ends_on):
            may_be_retail = not is_named and all(_RETAIL.allows(*w) for w in telling.values())
            findings.warn(
                f"Weeks such as {first} were taken as {chosen}. "
                "Set week_system and week_ends_on to confirm or correct that."
                + " They would also fit 'retail', whose year starts in February."
                * may_be_retail
            )
    else:
        kind = "fiscal weeks" if says_fiscal else "weeks"
        raise WsaError(
            f"The file does not show how {kind} such as {first} are numbered. {_CHOICES}"
        )
    if says_fiscal and not chosen.is_fiscal:
        findings.warn(
            f"The file speaks of fiscal weeks, but {first} was taken as a week of the calendar "
            "year. Set week_system to 'retail', or to 'fiscal' with year_starts."
        )
    return chosen


def _retail(
    telling: dict[int, Week], hints: ReadOptions, first: str, findings: Findings
) -> Numbering | None:
    """The retail calendar, if the fiscal years with a week 53 are its own."""
    for named_by in (
        ("start", "end") if telling and hints.week_ends_on in (None, "saturday") else ()
    ):
        retail = replace(_RETAIL, named_by_end=named_by == "end")
        if hints.year_named_by in (None, named_by) and all(
            retail.allows(*week) for week in telling.values()
        ):
            findings.settle(year_named_by=named_by)
            findings.warn(
                f"Fiscal weeks such as {first} were taken as those of the retail calendar, "
                f"{retail}. Set week_system to 'retail' to confirm, or to 'fiscal' with "
                "year_starts."
            )
            return retail
    return None


def _fitting(
    numberings: list[Numbering], weeks: dict[int, Week], telling: dict[int, Week], labels: Labels
) -> list[Numbering]:
    misfits = {n: [at for at, week in telling.items() if not n.allows(*week)] for n in numberings}
    possible = [numbering for numbering in numberings if not misfits[numbering]]
    if not possible:
        nearest = min(numberings, key=lambda numbering: len(misfits[numbering]))
        remedy = (
            "check year_starts and year_named_by" if nearest.is_fiscal else "name another system"
        )
        raise WsaError(
            f"There is no {labels.cite(misfits[nearest][0])} when weeks are {nearest}. Correct "
            f"it, or {remedy}. {_CHOICES}"
        )
    if not telling:
        return possible  # Leaving week 53 out is a habit, and says nothing about the system.
    absent = {numbering: _absent_weeks_53(numbering, weeks) for numbering in possible}
    return [numbering for numbering in possible if absent[numbering] == min(absent.values())]


def _absent_weeks_53(numbering: Numbering, weeks: dict[int, Week]) -> int:
    present = {(year, number) for year, number, _ in weeks.values()}
    return sum(
        numbering.length(year) == 53 and (year, 53) not in present and (year + 1, 1) in present
        for year, number in present
        if number == 52
    )
