"""The ways in which people write one date or one week."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from wsa_core._reading import vocabulary
from wsa_core._reading.cells import whole_number

Kind = Literal["day", "unordered", "week", "month", "quarter"]
UNKNOWN_WEEK = 99


class Spelling(NamedTuple):
    """A date as written, before the rest of its column settles what is open.

    The parts are year, month and day for a "day"; three numbers as they stand for "unordered";
    year, week and the days it covers (0 if it does not say) for a "week".
    """

    kind: Kind
    parts: tuple[int, int, int] = (0, 0, 0)
    remarks: frozenset[str] = frozenset()

    def remarking(self, *remarks: str) -> "Spelling":
        return self._replace(remarks=self.remarks.union(remarks))


_MONTH_NAMES = (
    "january januar janner janvier januari enero gennaio janeiro",
    "february februar fevrier februari febrero febbraio fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_YEAR = r"(1[6-9]\d\d|2[0-2]\d\d)"
_WEEK_WORD = "|".join(sorted(vocabulary.WEEK | {"w", "ew", "cw"}, key=len, reverse=True))
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_PLAIN = re.compile(r"[-+]?\d*[.,]?\d*|\d+(?:[., ]\d{3})+(?:[.,]\d+)?")
_GAP = r"[-_/.,: ]*"
_FLAG = re.compile(r"\s*(?:[*†‡]+|\([a-z]\)|\[\w{1,7}\]| [pre])$")
_PREFIX = re.compile(
    r"(?:(?P<start>w/?c|w/b|week (?:of|commencing|beginning|starting))"
    r"|(?P<end>w/?e|week end(?:ing|ed)))(?: on)?[:. ]+"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? | \([a-z]{3}\)$")
_TIME = re.compile(
    r"(?:t|,? |:)(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)?"
    r" ?(?:[a-z]{1,4})? ?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_RANGE = re.compile(r" (?:-|to|bis|au|t/m) | ?[\u2013\u2014] ?|(?<=-\d\d-\d\d)/")
_NUMERIC = re.compile(r"x?(\d{1,4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d{1,4})[.日]?")
_PART_WEEK = re.compile(r" ?\(([1-7]) ?(?:d|days?|dag|dagen|tage?|jours?|dias?|giorn[oi])\)")
_YEAR_WEEK = re.compile(rf"x?{_YEAR}{_GAP}({_WEEK_WORD}|[suv])?{_GAP}(\d\d?)")
_WEEK_YEAR = re.compile(rf"({_WEEK_WORD}|s)?{_GAP}(\d\d?)(?:\.? ?(kw))?(?:[-_/., ]+| of ){_YEAR}")
_CODED_WEEK = re.compile(rf"({_WEEK_WORD}){_GAP}{_YEAR}[-_/ ]?(\d\d)")
_WEEK_ALONE = re.compile(rf"(?:{_WEEK_WORD}|s)?{_GAP}(\d\d?)(?:\.0*)?(?: ?kw)?")


@lru_cache(maxsize=8192)
def spelling(cell: str) -> Spelling | None:
    """Read a date that cannot be mistaken for a plain number.

    >>> spelling("Sat, 4 Jan 2020").parts, spelling("2020 week 53 (4 days)*").parts
    ((2020, 1, 4), (2020, 53, 4))
    """
    if iso := _ISO.fullmatch(cell):
        return Spelling("day", (int(iso[1]), int(iso[2]), int(iso[3])))
    if len(cell) > 80 or _PLAIN.fullmatch(cell) or not re.search(r"\d\d", cell):
        return None
    text = _FLAG.sub("", vocabulary.folded(cell))
    if _PLAIN.fullmatch(text):
        return None
    if prefix := _PREFIX.match(text):
        found = _day(text[prefix.end() :])
        return found and found.remarking("start" if prefix["start"] else "end")
    return _day(text) or _week(text) or _range(text) or _longer_period(text)


def numeric_spelling(cell: str) -> Spelling | None:
    """Read a number as a date: 20200104, the week 202001, a spreadsheet serial or Unix time."""
    match = re.fullmatch(r"(-?[0-9]{4,13})(?:[.,]([0-9]+))?", cell.strip())
    if not match:
        return None
    number, fraction = int(match[1]), (match[2] or "").strip("0")
    if 3000 <= number < 80_000:
        found = _of_date(date(1899, 12, 30) + timedelta(number)).remarking("serial")
        return found.remarking("time") if fraction else found
    if fraction:
        return None
    if 160_000 <= number < 230_000:
        return Spelling("week", (number // 100, number % 100, 0), frozenset({"bare"}))
    if 16_000_000 <= number < 23_000_000:
        return Spelling("day", (number // 10_000, number // 100 % 100, number % 100))
    if abs(number) >= 10**8:
        days, rest = divmod(number // 1000 if abs(number) >= 10**10 else number, 86_400)
        found = _of_date(date(1970, 1, 1) + timedelta(days)).remarking("unix")
        return found.remarking("time") if rest else found
    return None


def any_spelling(cell: str) -> Spelling | None:
    return spelling(cell) or numeric_spelling(cell)


def year_alone(cell: str) -> int | None:
    year = whole_number(_FLAG.sub("", cell))
    return year if year is not None and 1600 <= year < 2300 else None


def week_alone(cell: str) -> int | None:
    """The number in 5, W05 or 'week 5'."""
    match = _WEEK_ALONE.fullmatch(_PART_WEEK.sub("", _FLAG.sub("", vocabulary.folded(cell))))
    return int(match[1]) if match and (int(match[1]) <= 54 or match[1] == "99") else None


def week_label(year: str, week: str) -> str:
    """One label for a year and a week that stand in separate cells."""
    number, part = week_alone(week), _PART_WEEK.search(week.lower())
    if number is None or year_alone(year) is None:
        return f"{year} | {week}" if year or week else ""
    word = "KW" if "kw" in week.lower() else "week"
    return f"{year_alone(year)} {word} {number}{part[0] if part else ''}"


def full_year(year: int) -> int:
    """A two-digit year is the latest such year that lies at most ten years ahead."""
    latest = date.today().year + 10
    return year if year >= 100 else latest - (latest - year) % 100


@lru_cache(maxsize=512)
def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _of_date(day: date) -> Spelling:
    return Spelling("day", (day.year, day.month, day.day))


def _day(text: str) -> Spelling | None:
    text = _WEEKDAY.sub("", text)
    if time := _TIME.search(text):
        found = _day(text[: time.start()])
        midnight = int(time[2]) == 0 and int(time[1]) == (12 if time[3] == "am" else 0)
        return found if midnight or not found else found.remarking("time")
    if match := _NUMERIC.fullmatch(text):
        parts = int(match[1]), int(match[2]), int(match[3])
        if len(match[1]) == 4:
            return Spelling("day", parts)
        if len(match[1]) > 2 or len(match[3]) not in (2, 4):
            return None
        short = len(match[3]) == 2
        return Spelling("unordered", parts, frozenset({"short year"} if short else ()))
    if match := re.fullmatch(rf"{_YEAR}-?w(\d\d)-?([1-7])", text):
        try:
            return _of_date(date.fromisocalendar(*map(int, match.groups())))
        except ValueError:
            return None
    return _day_with_month_name(text)


def _day_with_month_name(text: str) -> Spelling | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", " ", text)
    pieces = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [piece for piece in pieces if piece.isdecimal()]
    if len(pieces) != 3 or len(numbers) != 2 or pieces[2] not in numbers:
        return None
    month = month_number(next(piece for piece in pieces if piece not in numbers))
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if month is None or len(day) > 2 or len(year) not in (2, 4):
        return None
    if len(year) == 2:
        return Spelling("day", (full_year(int(year)), month, int(day)), frozenset({"short year"}))
    return Spelling("day", (int(year), month, int(day)))


def _week(text: str) -> Spelling | None:
    part = _PART_WEEK.search(text)
    text = _FLAG.sub("", _PART_WEEK.sub("", text))
    if match := _YEAR_WEEK.fullmatch(text):
        year, word, week = match.groups()
    elif match := _CODED_WEEK.fullmatch(text):
        word, year, week = match.groups()
    elif match := _WEEK_YEAR.fullmatch(text):
        word, week, year = match[1] or match[3], match[2], match[4]
    else:
        return None
    found = Spelling("week", (int(year), int(week), int(part[1]) if part else 0))
    if word in vocabulary.USUALLY_ISO or word in ("w", "u", "v"):
        return found.remarking("iso")
    return found if word else found.remarking("bare")


def _range(text: str) -> Spelling | None:
    """A week given by its first and last day is dated by the last."""
    ends = _RANGE.split(text)
    last = _day(ends[1]) if len(ends) == 2 and re.search(r"\d", ends[0]) else None
    return last and last.remarking("end")


def _longer_period(text: str) -> Spelling | None:
    if re.fullmatch(rf"{_YEAR}{_GAP}(?:q|kwartaal )[1-4]|q[1-4]{_GAP}{_YEAR}", text):
        return Spelling("quarter")
    if re.fullmatch(rf"{_YEAR}{_GAP}mm?\d\d?", text):
        return Spelling("month")
    match = re.fullmatch(rf"([a-z]+){_GAP}(?:{_YEAR}|\d\d)|{_YEAR}{_GAP}([a-z]+)", text)
    return Spelling("month") if match and month_number(match[1] or match[4]) else None
