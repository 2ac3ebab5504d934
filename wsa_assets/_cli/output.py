"""Tables go to standard output or a file, and everything else to standard error."""

import math
import re
import sys
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

import polars as pl

from wsa_assets._remote import as_address, destination
from wsa_assets._secrets import masked
from wsa_core._writing import without_formulas, write_table

_SHOWN_ROWS, _SHOWN_SERIES = 24, 200
_CSV_ROWS_AT_ONCE = 200_000
_MOST_WARNINGS = 20
_NARROWEST_TEXT, _LONGEST_NAME = 16, 40

End = Literal["first", "last"]  # the rows of a long table that a terminal shows


def printable(text: str) -> str:
    """Replace control characters, so that a user's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)


def say(message: str) -> None:
    """Print a message on standard error, which leaves standard output to the tables."""
    print(printable(message), file=sys.stderr)


def warn(messages: Iterable[str | Warning]) -> None:
    """Print the first few warnings, and count the rest."""
    listed = list(messages)
    for message in listed[:_MOST_WARNINGS]:
        say(f"warning: {message}")
    if len(listed) > _MOST_WARNINGS:
        say(f"warning: and {len(listed) - _MOST_WARNINGS:,} more.")


def _is_terminal() -> bool:
    return sys.stdout.isatty()


def is_for_people(output: Path | None) -> bool:
    """Say whether a table goes to a terminal, and not to a file or a pipe."""
    return output is None and _is_terminal()


def emit(
    frame: pl.DataFrame,
    output: Path | None = None,
    for_people: Iterable[str] = (),
    end: End = "last",
) -> None:
    """Write to `output`; or show a terminal the columns `for_people`; or pipe all of it as CSV."""
    if output is not None:
        with destination(output) as path:
            write_table(frame, path)
        say(f"Wrote {len(frame):,} rows to {masked(as_address(output) or str(output))}.")
    elif _is_terminal():
        show(frame.select(list(for_people) or frame.columns), end=end)
    else:
        guarded = without_formulas(frame)
        sys.stdout.flush()
        for start in range(0, max(len(frame), 1), _CSV_ROWS_AT_ONCE):
            text = guarded.slice(start, _CSV_ROWS_AT_ONCE).write_csv(include_header=not start)
            sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()


def show(
    frame: pl.DataFrame, title: str | None = None, end: End = "last", by_row: bool = False
) -> None:
    """Print a table for people. Of a long one, print a few rows of each series.

    With `by_row`, the figures of a series are all in one unit, and share their decimals. Those
    are the ones in a column `decimals`, if there is one, which is not shown.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    parts, extent = _excerpt(frame, end)
    rows = [row for part in parts for row in _rows(part, by_row)]
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False, show_edge=False)
    least_width = -2  # the first column has no gap before it
    for at, column in enumerate(frame.drop("decimals", strict=False) if by_row else frame):
        is_text = column.dtype == pl.String
        heading = printable(column.name)
        longest = max(map(cell_len, [*heading.split("\n"), *(row[at] for row in rows)]))
        # Only long text wraps. Numbers are never cut short: they run past the edge instead.
        wraps = is_text and longest > (_LONGEST_NAME if heading == "series" else _NARROWEST_TEXT)
        least_width += 2 + (_NARROWEST_TEXT if wraps else longest)
        justify: Literal["right", "left"] = "right" if column.dtype.is_numeric() else "left"
        table.add_column(Text(heading), justify=justify, overflow="fold", no_wrap=not wraps)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if _is_terminal() else 120)
    if title:
        console.print(Text(f"\n{title}", style="bold"))
    # Without a height, rich takes a dumb terminal for 80 columns wide, whatever it is told.
    Console(width=max(console.width, least_width), height=console.height).print(table)
    if sum(map(len, parts)) < len(frame):
        say(f"{extent}. Pipe the output or use -o for all {len(frame):,} rows.")


def _excerpt(frame: pl.DataFrame, end: End) -> tuple[list[pl.DataFrame], str]:
    """Return the rows to show of each series, and words that say which they are."""
    parts, whose = [frame], ""
    if "series" in frame and len(names := frame["series"].unique(maintain_order=True)) > 1:
        listed = frame.filter(pl.col("series").is_in(names.head(_SHOWN_SERIES).to_list()))
        parts = listed.partition_by("series", maintain_order=True)
        whose = " of each series" if len(parts) == len(names) else f" of {len(parts)} series"
    count = _SHOWN_ROWS if len(frame) <= _SHOWN_ROWS else max(_SHOWN_ROWS // len(parts), 2)
    parts = [part.head(count) if end == "first" else part.tail(count) for part in parts]
    count = max(map(len, parts))
    rows = f"{count} rows" if count > 1 else "row"
    return parts, f"The {end} {rows}{whose}"


def _rows(part: pl.DataFrame, by_row: bool) -> list[tuple[str, ...]]:
    """Format one series' rows. Series differ in size, so each gets its own decimals."""
    shared = None
    if by_row:
        given = part["decimals"][0] if "decimals" in part else None
        figures, part = part.select(pl.col(pl.Float64)), part.drop("decimals", strict=False)
        shared = _spec(figures.to_numpy().ravel()) if given is None else f"z,.{max(given, 0)}f"
    return list(zip(*(map(printable, _cells(column, shared)) for column in part), strict=True))


def _cells(column: pl.Series, spec: str | None) -> list[str]:
    if not column.dtype.is_float():
        return [_text(value) for value in column]
    spec = spec or _spec(column)
    return ["" if value is None else format(value, spec) for value in column]


def _spec(values: Iterable[float | None]) -> str:
    """Return a format for five digits of the largest value, or whole numbers from 1,000 on."""
    largest = max((abs(value) for value in values if value and math.isfinite(value)), default=0)
    decimals = min(4 - math.floor(math.log10(largest)), 5) if 0 < largest < 1000 else 0
    return ".2e" if 0 < largest < 1e-4 else f"z,.{decimals}f"


def _text(value: object) -> str:
    if isinstance(value, datetime):
        # Rounded up, so that the time shown selects its vintage when given to --as-of.
        return f"{value + timedelta(microseconds=999_999):%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, bool):
        return "yes" if value else ""
    return "" if value is None else str(value)
