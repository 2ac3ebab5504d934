"""A text file read as Fortran reads it, with errors that name the line."""

import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from wsa_core._errors import WsaError

# An optional repeat count, as in 6*0, then the number.
_NUMBER = re.compile(r"(?:(\d{1,3})\*)?([+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)", re.I | re.A)


def fortran_number(text: str) -> float | None:
    """Return the finite number that a text spells, or None if it spells none."""
    match = _NUMBER.fullmatch(text)
    value = float(text.lower().replace("d", "e")) if match and not match[1] else math.nan
    return value if math.isfinite(value) else None


@dataclass(frozen=True, slots=True)
class Line:
    """A line, and where it is."""

    path: Path
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, message: str) -> WsaError:
        return WsaError(f"{self}: {message}")

    def numbers(self) -> tuple[list[float], bool]:
        """Return the numbers that open the line, and whether a comment follows them."""
        values: list[float] = []
        for word in self.text.replace(",", " ").split():
            match = _NUMBER.fullmatch(word)
            if not match or (value := fortran_number(match[2])) is None:
                return values, True
            values += [value] * int(match[1] or 1)
        return values, False

    def whole(self, value: float, name: str) -> int:
        if not value.is_integer() or value < 0:
            raise self.error(f"{name} must be a whole number, 0 or more, not {value:g}.")
        return int(value)

    def date(self, year: int, month: int, day: int) -> date:
        try:
            if 1600 <= year <= 9000:
                return date(year, month, day)
        except (ValueError, OverflowError):
            pass
        raise self.error(
            f"{year} {month} {day} is not a date. Give a four-digit year, a month and a day."
        )

    def require(self, name: str, value: int, supported: int, meaning: str) -> None:
        """Refuse a setting on this line unless it has the one value that is supported."""
        if value != supported:
            raise self.error(f"{name} is {value}, but only {supported} ({meaning}) is supported.")


class Lines:
    """The lines of a file, taken one after another."""

    def __init__(self, path: Path) -> None:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise WsaError(f"Cannot read {path}: {error.strerror}.") from None
        # Columns count bytes in Fortran, and old editors end a file with Ctrl-Z.
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.removeprefix(b"\xef\xbb\xbf").decode(
            "utf-16" if wide else "latin-1", errors="replace"
        )
        self.path = path
        self._texts = re.split(r"\r\n|\n|\r", text.rstrip("\x1a \t\r\n"))
        self._taken = 0

    def take(self, expected: str) -> Line:
        """Take the next line, blank or not. `expected` names it in the error if the file ends."""
        if self._taken == len(self._texts):
            last = Line(self.path, self._taken, "")
            raise last.error(f"the file ends here, but {expected} must follow.")
        self._taken += 1
        return Line(self.path, self._taken, self._texts[self._taken - 1])

    def peek(self) -> Line | None:
        """Return the next line that is not blank, without taking it."""
        for index in range(self._taken, len(self._texts)):
            if self._texts[index].strip():
                return Line(self.path, index + 1, self._texts[index])
        return None

    def take_filled(self, expected: str) -> Line:
        """Take the next line that is not blank."""
        line = self.take(expected)
        while not line.text.strip():
            line = self.take(expected)
        return line

    def record(self, *names: str) -> tuple[Line, list[float]]:
        """Take a line that opens with a number for each name, and return it with the numbers."""
        expected = ", ".join(names)
        line = self.take_filled(expected)
        values, _ = line.numbers()
        if len(values) < len(names):
            raise line.error(f"expected {expected}, but found {line.text.strip()[:60]!r}.")
        return line, values[: len(names)]

    def whole_record(self, *names: str) -> tuple[Line, list[int]]:
        """Take a line that opens with a whole number for each name, and return it with them."""
        line, values = self.record(*names)
        return line, [line.whole(value, name) for value, name in zip(values, names, strict=True)]
