"""The hints that settle what a file leaves open."""

import codecs
import re
import zoneinfo
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Literal, get_args, get_origin

from wsa_core._errors import WsaError, require_choice, suggestion

Layout = Literal["dates_down", "dates_across", "years_across", "years_down"]
DateOrder = Literal["ymd", "dmy", "mdy"]
WeekSystem = Literal["iso", "mmwr", "january", "retail", "fiscal"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Whatever is left as None is inferred."""

    member: str | None = field(
        default=None, metadata={"help": "The file to read in a zip or tar archive."}
    )
    sheet: str | None = field(default=None, metadata={"help": "The sheet of a workbook, by name."})
    encoding: str | None = field(
        default=None, metadata={"help": "The text encoding, such as utf-8 or cp1252."}
    )
    separator: str | None = field(
        default=None, metadata={"help": "The character between fields, or 'tab' or 'space'."}
    )
    header_line: int | None = field(
        default=None, metadata={"help": "The line that names the columns, from 1; 0 if none does."}
    )
    layout: Layout | None = field(
        default=None,
        metadata={"help": "Whether dates or years run down the rows or across the columns."},
    )
    date_columns: tuple[str, ...] | None = field(
        default=None,
        metadata={"help": "The date column; or year and week; or year, month and day."},
    )
    series_columns: tuple[str, ...] | None = field(
        default=None, metadata={"help": "The columns that tell one series from another."}
    )
    value_columns: tuple[str, ...] | None = field(
        default=None, metadata={"help": "The columns of values to read."}
    )
    country_column: str | None = field(
        default=None, metadata={"help": "The column with each series' country, for its holidays."}
    )
    ignore_columns: tuple[str, ...] | None = field(
        default=None, metadata={"help": "Columns to leave out."}
    )
    decimal: Literal[".", ","] | None = field(default=None, metadata={"help": "The decimal mark."})
    missing: tuple[str, ...] | None = field(
        default=None, metadata={"help": "Further cell contents that mean no value."}
    )
    date_order: DateOrder | None = field(
        default=None, metadata={"help": "The order of day, month and year in a date."}
    )
    week_system: WeekSystem | None = field(
        default=None, metadata={"help": "How week numbers are counted."}
    )
    year_starts: str | None = field(
        default=None,
        metadata={"help": "For fiscal weeks: week 1 starts nearest this day, such as 02-01."},
    )
    year_named_by: Literal["start", "end"] | None = field(
        default=None,
        metadata={"help": "Whether a fiscal year has the number of its first or last day's year."},
    )
    season_starts: int | None = field(
        default=None, metadata={"help": "The number of the first week of a season like 2018-19."}
    )
    dates_mark: Literal["end", "start"] | None = field(
        default=None, metadata={"help": "Which end of its week a date marks."}
    )
    week_ends_on: Weekday | None = field(
        default=None, metadata={"help": "The last day of the week."}
    )
    frequency: Literal["weekly", "daily"] | None = field(
        default=None, metadata={"help": "How often the file has a value."}
    )
    to_days: Literal["sum", "mean"] | None = field(
        default=None, metadata={"help": "Turn hourly or finer values into daily ones."}
    )
    timezone: str | None = field(
        default=None, metadata={"help": "Date times that carry a zone in this one: Europe/Paris."}
    )
    to_weeks: Literal["sum", "mean"] | None = field(
        default=None, metadata={"help": "Turn daily values into weekly ones."}
    )
    country: str | None = field(
        default=None, metadata={"help": "With to_weeks, a holiday of this country is not missing."}
    )
    duplicates: Literal["sum", "mean", "first", "last"] | None = field(
        default=None, metadata={"help": "What to make of several values for one date."}
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None:
                kind = get_args(option.type)[0]
                object.__setattr__(self, option.name, _checked(option.name, value, kind))
        if self.encoding is not None:
            _require_text_encoding(self.encoding)
        if self.timezone is not None:
            require_time_zone(self.timezone)
        if self.separator not in (None, "tab", "space") and not _is_separator(self.separator or ""):
            raise WsaError(
                f"separator cannot be {self.separator!r}. "
                "Give one punctuation mark, such as ';', or 'tab' or 'space'."
            )
        if self.date_columns is not None and not 1 <= len(self.date_columns) <= 3:
            raise WsaError(
                "date_columns takes one column (a date), two (year and week) "
                "or three (year, month and day)."
            )
        if self.year_starts is not None:
            month_and_day(self.year_starts)
        if self.year_starts and self.week_system not in (None, "fiscal"):
            raise WsaError("year_starts is for fiscal weeks. Set week_system to 'fiscal'.")
        if self.week_system == "fiscal" and not self.year_starts:
            raise WsaError(
                "Fiscal weeks need the day nearest to which their year starts. "
                "Set year_starts to its month and day, such as '10-01'."
            )
        if self.season_starts is not None and not 1 <= self.season_starts <= 53:
            raise WsaError(f"season_starts must be a week from 1 to 53, not {self.season_starts}.")
        if self.value_columns == ():
            raise WsaError("value_columns is empty. Name a column, or leave the option out.")


def options_from(hints: dict[str, Any]) -> ReadOptions:
    """The options for keyword hints, with a suggestion for one that is mistyped."""
    known = [option.name for option in fields(ReadOptions)]
    for name in hints:
        if name not in known:
            raise WsaError(f"There is no reading option {name!r}. {suggestion(name, known)}")
    return ReadOptions(**hints)


def require_time_zone(name: str) -> str:
    """Return the name of a time zone, or refuse one that is not known."""
    try:
        if name != "UTC":
            zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise WsaError(f"{name!r} is not a time zone. Give one like 'Europe/Paris'.") from None
    return name


def month_and_day(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{2})-([0-9]{2})", text)
    try:
        day = date(2001, int(match[1]), int(match[2])) if match else None
    except ValueError:
        day = None
    if day is None:
        raise WsaError(f"year_starts cannot be {text!r}. Give a month and day, such as '10-01'.")
    return day.month, day.day


def _checked(name: str, value: object, kind: Any) -> object:
    if get_origin(kind) is Literal:
        choice = value.lower() if isinstance(value, str) else value
        require_choice(name, choice, get_args(kind))
        return choice
    if get_origin(kind) is tuple:
        # Numbers are welcome: columns are named after years, and -999 marks a gap.
        items = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(item, str | int | float) for item in items):
            raise WsaError(f"{name} must be text or a list of texts, not {value!r}.")
        return tuple(dict.fromkeys(str(item) for item in items))
    if kind is int and (type(value) is not int or value < 0):
        raise WsaError(f"{name} must be a whole number, 0 or more, not {value!r}.")
    if kind is str and not isinstance(value, str):
        raise WsaError(f"{name} must be text, not {value!r}.")
    return value


def _is_separator(text: str) -> bool:
    return len(text) == 1 and text.isascii() and not text.isalnum() and text not in '"\r\n\0'


def _require_text_encoding(name: str) -> None:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise WsaError(
            f"encoding cannot be {name!r}. Give a name such as 'utf-8', 'utf-16' or 'cp1252'."
        ) from None
