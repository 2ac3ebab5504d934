"""DATA.TXT: the series, then a block for each user column."""

import re
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.movereg.files.control import Span
from wsa_core._methods.movereg.files.lines import Line, Lines, fortran_number

_SKIP = re.compile(r"(\d{1,4})x|t([1-9]\d{0,3})", re.A)
_FIELD = re.compile(r"([1-9]\d{0,2})?[fegdi]([1-9]\d{0,2})(?:\.(\d{1,2}))?", re.A)
_HEADER = ("NOBS", "NPER", "KKBYR", "KKBMO", "KKBDAY", "KLYR", "KLMO", "KLDAY", "IWKD")


@dataclass(frozen=True, slots=True)
class Block:
    """A column of weekly values."""

    title: str
    span: Span
    values: Floats
    lines: list[Line]  # where each value stands


@dataclass(frozen=True, slots=True)
class _Field:
    """The columns of a line in which a Fortran format puts one number."""

    start: int
    stop: int
    decimals: int  # implied, where the text has no point

    def read(self, line: Line, blank_is_zero: bool) -> float:
        text = line.text[self.start : self.stop].strip()
        value = 0.0 if blank_is_zero and not text else fortran_number(text)
        if value is None:
            raise line.error(
                f"columns {self.start + 1} to {self.stop} should hold a number, but hold {text!r}. "
                "Check the block's format, and the count in its header."
            )
        return value if "." in text else value / 10**self.decimals


def read_block(lines: Lines, expected: str, *, blank_is_zero: bool) -> Block:
    """Read a title, a header, a Fortran format, and as many values as the header counts."""
    title = lines.take(expected)
    # A title may be blank, or follow blank lines.
    if not title.text.strip() and (ahead := lines.peek()) and len(ahead.numbers()[0]) < 2:
        title = lines.take_filled(expected)
    header, (count, periods, *dates) = lines.whole_record(*_HEADER)
    header.require("NPER", periods, 52, "weekly data")
    span = Span.of(header, dates)
    if count != span.timeline.length:
        raise header.error(
            f"NOBS is {count}, but {span} is {span.timeline.length} weeks. Make them agree."
        )
    fields = _fields(lines.take_filled("a Fortran format"))
    values: list[float] = []
    sources: list[Line] = []
    while len(values) < count:
        line = lines.take(
            f"{count - len(values)} more of the values that line {header.number} counts"
        )
        for field in fields[: count - len(values)]:
            values.append(field.read(line, blank_is_zero))
            sources.append(line)
    name = " ".join(title.text.encode("latin-1", "replace").decode(errors="replace").split())
    return Block(name, span, np.array(values), sources)


def _fields(line: Line) -> list[_Field]:
    """Return where the numbers stand in each line, by a format such as (46x,f8.0)."""
    refusal = line.error(
        f"the format {line.text.strip()[:60]!r} is not supported. Give one such as (46x,f8.0), "
        "made of X, T, F, E, G, D and I items."
    )
    inside = re.match(r"\(([^()]*)\)", "".join(line.text.lower().split()))
    if not inside:
        raise refusal
    fields, column = [], 0
    for item in inside[1].replace("x", "x,").split(","):
        if skip := _SKIP.fullmatch(item):
            column = column + int(skip[1]) if skip[1] else int(skip[2]) - 1
        elif field := _FIELD.fullmatch(item):
            width = int(field[2])
            decimals = 0 if "i" in item else int(field[3] or 0)
            for _ in range(int(field[1] or 1)):
                fields.append(_Field(column, column + width, decimals))
                column += width
        elif item:
            raise refusal
    if not fields:
        raise refusal
    return fields
