"""The ways in which people write one date or one week."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from wsa_core._arrays import day_number, to_date
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import whole_number
from wsa_core._reading.east_asian import in_western_form, western_year

Kind = Literal["day", "unordered", "week", "month", "quarter"]
UNKNOWN_WEEK = 99
REFILED = " of the calendar year"  # Marks a week that belongs to the year before or after.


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

    def day(self, order: str = "ymd") -> int | None:
        """The day number, if the calendar has such a day."""
        year, month, day = self.parts
        if self.kind == "unordered":
            year, month, day = (self.parts[order.index(letter)] for letter in "ymd")
            year = full_year(year) if "short year" in self.remarks else year
        try:
            return day_number(date(year, month, day))
        except ValueError:
            return None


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
_WEEK_WORD = "|".join(
    sorted(vocabulary.WEEK | {"w", "ew", "cw", "se", "sem"}, key=len, reverse=True)
)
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
_RANGE = re.compile(r" (?:-|to|bis|au|al?|t/m) | ?[\u2013\u2014~\u301c至] ?|(?<=-\d\d-\d\d)/")
_DURATION = re.compile(r"(.+)/p(\d{1,3})([dwm])")
_NUMERIC = re.compile(r"x?(\d{1,4}) ?[-/.m] ?(\d\d?) ?[-/.d] ?(\d{1,4})\.?")
_PART_WEEK = re.compile(r" ?\(([1-7]) ?(?:d|days?|dag|dagen|tage?|jours?|dias?|giorn[oi])\)")
_YEAR_WEEK = re.compile(rf"x?{_YEAR}{_GAP}({_WEEK_WORD}|[suv])?{_GAP}(\d\d?)")
_WEEK_YEAR = re.compile(rf"({_WEEK_WORD}|s)?{_GAP}(\d\d?)(?:\.? ?(kw))?(?:[-_/., ]+| of ){_YEAR}")
_CODED_WEEK = re.compile(rf"({_WEEK_WORD}){_GAP}{_YEAR}[-_/ ]?(\d\d)")
_FISCAL = re.compile(r"fy ?((?:\d\d)?\d\d)(?!\d)")
_SEASON = re.compile(
    rf"(?:[^\W\d]+ ?)?{_YEAR} ?(?:[-_/\u2013] ?|(?=\d{{4}}))(\d\d|\d{{4}})(?: ?[^\W\d]+)?"
)
_WEEK_ALONE = re.compile(rf"(?:{_WEEK_WORD}|s|v[. ])?{_GAP}(\d\d?)(?:\.0*)?(?: ?kw)?")


@lru_cache(maxsize=8192)
def spelling(cell: str) -> Spelling | None:
    """Read a date that cannot be mistaken for a plain number.

    >>> spelling("Sat, 4 Jan 2020").parts, spelling("2020 week 53 (4 days)*").parts
    ((2020, 1, 4), (2020, 53, 4))
    """
    if iso := _ISO.fullmatch(cell):
        return _of_parts(int(iso[1]), int(iso[2]), int(iso[3]))
    if len(cell) > 80 or _PLAIN.fullmatch(cell) or not re.search(r"\d\d|\d\D\d\D\d", cell):
        return None
    if cell.endswith(REFILED):
        found = any_spelling(cell.removesuffix(REFILED))
        return found and found.remarking("refiled")
    text = _plain_text(cell)
    if _PLAIN.fullmatch(text):
        return None
    fiscal = _FISCAL.search(text)
    if fiscal and (found := _week(text.replace(fiscal[0], str(full_year(int(fiscal[1])))))):
        return found.remarking("fiscal")
    if prefix := _PREFIX.match(text):
        found = _day(text[prefix.end() :])
        return found and found.remarking("start" if prefix["start"] else "end")
    found = _day(text) or _week(text) or _duration(text) or _range(text) or _longer_period(text)
    # SDMX writes a code, a colon and a label; others put a week's days after it in brackets.
    coded = re.fullmatch(r"([^\s:]+): ?[^,;]+|(.+) \([^()]*\d[-\u2013 ]+[^()]*\d\.?\)", text)
    return found or (spelling(coded[1] or coded[2]) if coded else None)


def _plain_text(cell: str) -> str:
    return in_western_form(_FLAG.sub("", vocabulary.folded(cell)))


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
    if 1600 <= western_year(number // 10_000) < 2300:
        return _of_parts(number // 10_000, number // 100 % 100, number % 100)
    if abs(number) >= 10**8:
        days, rest = divmod(number // 1000 if abs(number) >= 10**10 else number, 86_400)
        found = _of_date(date(1970, 1, 1) + timedelta(days)).remarking("unix")
        return found.remarking("time") if rest else found
    return None


def any_spelling(cell: str) -> Spelling | None:
    return spelling(cell) or numeric_spelling(cell)


def year_alone(cell: str) -> int | None:
    """
    >>> year_alone("2015*"), year_alone("FY15"), year_alone("平成27年"), year_alone("15")
    (2015, 2015, 2015, None)
    """
    year = whole_number(cell)
    if year is None and len(cell) < 20:
        text = _plain_text(cell)
        fiscal = _FISCAL.fullmatch(text)
        year = whole_number(fiscal[1] if fiscal else text.removeprefix("'"))
        if year is not None and (fiscal or re.search("^'|[年년]", cell)):
            year = full_year(western_year(year))
    return year if year is not None and 1600 <= year < 2300 else None


def year_in_full(cell: str) -> str | None:
    """What a short number stands for in a column that is called a year or a season.

    >>> year_in_full("24"), year_in_full("113"), year_in_full("18-19"), year_in_full("2024")
    ('2024', '2024', '2018-19', None)
    """
    match = re.fullmatch("(1[0-3][0-9]|[0-9]{2})(-[0-9]{2})?", cell)
    return f"{full_year(western_year(int(match[1])))}{match[2] or ''}" if match else None


def season(cell: str) -> int | None:
    """The first of two years that follow one another.

    >>> season("2018-19"), season("Season 2018/2019"), season("18/19"), season("2018-20")
    (2018, 2018, 2018, None)
    """
    text = _plain_text(cell[:40])
    if short := re.fullmatch(r"(\d\d)/(\d\d)", text):
        text = f"{full_year(int(short[1]))}/{short[2]}"
    match = _SEASON.fullmatch(text)
    follows = match and str(int(match[1]) + 1).endswith(match[2])
    return int(match[1]) if match and follows else None


def year_in(cell: str) -> int | None:
    """The year of a year or a month, such as 2020-Jan."""
    return year_alone(cell) or next(map(int, re.findall(rf"(?<!\d){_YEAR}(?!\d)", cell)), None)


def year_or_season(cell: str) -> int | None:
    return year_alone(cell) or season(cell)


def names_a_period(text: str) -> bool:
    """Whether a name is that of a stretch of time, as 'FY21', 'March' or 'Winter 2020' is."""
    plain = _plain_text(text)
    is_numbered = re.match(rf"(?:[fc]y|[qh]|quarter|{_WEEK_WORD}) ?\d", plain)
    return bool(
        year_in(text) or month_number(plain) or spelling(text) or season(text) or is_numbered
    )


def day_and_month(cell: str) -> Spelling | None:
    """A date without its year, such as 01-Jan or 1/3, as it would be spelled in 2000."""
    if len(cell) > 20 or _PLAIN.fullmatch(cell):
        return None
    text = _plain_text(cell).rstrip(".")
    if not cell.isascii() and re.search("[月월]", cell):
        return _day(f"2000/{text}")
    return _day(f"{text}/2000") if len(re.findall(r"\d+|[^\W\d]{3,}", text)) == 2 else None


def dated_heading(label: str) -> tuple[str, str] | None:
    """The date or week in a column's name, and the rest of that name.

    >>> dated_heading("Deaths 2014U01"), dated_heading("Deaths 2014")
    (('2014U01', 'Deaths'), None)
    """
    if spelling(label):
        return label, ""
    if len(label) > 200 or not re.search(_YEAR, label):
        return None
    for gap in re.finditer(r"[ _]+", label):
        before, after = label[: gap.start()], label[gap.end() :]
        for dated, rest in ((after, before), (before, after)):
            found = spelling(dated)
            if found and found.kind not in ("month", "quarter") and "bare" not in found.remarks:
                return dated, rest.strip(" ,:-")
    return None


def week_alone(cell: str) -> int | None:
    """The number in 5, W05 or 'week 5'."""
    match = _WEEK_ALONE.fullmatch(_PART_WEEK.sub("", _plain_text(cell[:80])))
    return int(match[1]) if match and (int(match[1]) <= 54 or match[1] == "99") else None


def week_label(year: str, week: str) -> str:
    """One label for a year and a week that stand in separate cells."""
    number, part = week_alone(week), _PART_WEEK.search(week.lower())
    if number is None or year_alone(year) is None:
        return f"{year} | {week}" if year or week else ""
    word = "KW" if "kw" in week.lower() else "week"
    fiscal = "FY" if year.lower().startswith("fy") else ""
    return f"{fiscal}{year_alone(year)} {word} {number}{part[0] if part else ''}"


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


def _of_parts(year: int, month: int, day: int) -> Spelling:
    found = Spelling("day", (western_year(year), month, day))
    return found if found.parts[0] == year else found.remarking("era")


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
        if len(match[1]) == 4 or western_year(parts[0]) != parts[0]:
            return _of_parts(*parts)
        if len(match[1]) > 2 or len(match[3]) not in (2, 4):
            return None
        short = len(match[3]) == 2
        last = western_year(parts[2])
        remarks = {"short year"} if short else {"era"} if last != parts[2] else set()
        return Spelling("unordered", (*parts[:2], last), frozenset(remarks))
    if match := re.fullmatch(rf"{_YEAR}-?w(\d\d)-?([1-7])", text):
        try:
            return _of_date(date.fromisocalendar(*map(int, match.groups())))
        except ValueError:
            return None
    if (match := re.fullmatch(rf"{_YEAR}-d(\d{{3}})", text)) and 1 <= int(match[2]) <= 366:
        day = date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)  # SDMX's day of the year
        return _of_date(day) if day.year == int(match[1]) else None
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


def _duration(text: str) -> Spelling | None:
    """Date a period that is given by its start and length, as 2024-01-01/P7D is, by its end."""
    match = _DURATION.fullmatch(text)
    first = _day(match[1]) if match else None
    if not (match and first and first.kind == "day" and (start := first.day()) and start < 10**6):
        return None
    if match[3] == "m":
        return Spelling("quarter" if match[2] == "3" else "month")
    days = int(match[2]) * (7 if match[3] == "w" else 1)
    last = _of_date(to_date(start + days - 1))
    return last.remarking("end") if days > 1 else last


def _range(text: str) -> Spelling | None:
    """A week given by its first and last day is dated by the last."""
    ends = text.split("-") if text.count("-") == 1 else _RANGE.split(text)
    if len(ends) != 2 or not re.search(r"\d", ends[0]):
        return None
    first, last = (_day(end.strip()) for end in ends)
    # What both ends share is written once: Jan 7-13, 2019, or 2019.01.07~01.13.
    if not last and (month := re.match(r"[a-z]+", ends[0])):
        last = _day(f"{month[0]} {ends[1]}")
    if not last and first and first.kind == "day" and (start := first.day()) and start < 10**6:
        days = (_of_date(to_date(start + length)) for length in (4, 5, 6))
        written = tuple(map(int, re.findall(r"\d+", ends[1])))
        last = next((day for day in days if written in (day.parts[1:], day.parts[2:])), None)
    return last and last.remarking("end")


def _longer_period(text: str) -> Spelling | None:
    if re.fullmatch(rf"{_YEAR}{_GAP}(?:q|kwartaal )[1-4]|q[1-4]{_GAP}{_YEAR}", text):
        return Spelling("quarter")
    if re.fullmatch(rf"{_YEAR}{_GAP}mm?\d\d?", text):
        return Spelling("month")
    match = re.fullmatch(rf"([a-z]+){_GAP}(?:{_YEAR}|\d\d)|{_YEAR}{_GAP}([a-z]+)", text)
    return Spelling("month") if match and month_number(match[1] or match[4]) else None
