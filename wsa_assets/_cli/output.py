"""Tables go to standard output or a file, and everything else to standard error."""

import math
import re
import sys
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from wsa_assets._remote import as_address, destination
from wsa_core._writing import without_formulas, write_table

_SHOWN_ROWS = 24
_CSV_ROWS_AT_ONCE = 200_000
_MOST_WARNINGS = 20


def printable(text: str) -> str:
    """A user's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    listed = list(messages)
    for message in listed[:_MOST_WARNINGS]:
        say(f"warning: {message}")
    if len(listed) > _MOST_WARNINGS:
        say(f"warning: and {len(listed) - _MOST_WARNINGS:,} more.")


def emit(frame: pl.DataFrame, output: Path | None = None, for_people: Iterable[str] = ()) -> None:
    """Write to `output`; or show a terminal the columns `for_people`; or pipe all of it as CSV."""
    if output is not None:
        with destination(output) as path:
            write_table(frame, path)
        say(f"Wrote {len(frame):,} rows to {as_address(output) or output}.")
    elif sys.stdout.isatty():
        show(frame.select(list(for_people) or frame.columns))
    else:
        guarded = without_formulas(frame)
        sys.stdout.flush()
        for start in range(0, max(len(frame), 1), _CSV_ROWS_AT_ONCE):
            text = guarded.slice(start, _CSV_ROWS_AT_ONCE).write_csv(include_header=not start)
            sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()


def show(frame: pl.DataFrame, title: str | None = None) -> None:
    """A table for people; of a long one, the last rows."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = frame.tail(_SHOWN_ROWS)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for column in shown:
        is_text = column.dtype == pl.String
        table.add_column(
            Text(printable(column.name)),
            justify="right" if column.dtype.is_numeric() else "left",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in zip(*map(_cells, shown), strict=True):
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 120)
    if title:
        console.print(Text(f"\n{title}", style="bold"))
    # Numbers are never cut short: a table that cannot fit runs past the edge instead.
    least = console.measure(table, options=console.options.update_width(10_000)).minimum
    Console(width=max(console.width, least)).print(table)
    if len(shown) < len(frame):
        say(f"The last {len(shown)} of {len(frame):,} rows. Pipe the output or use -o for all.")


def _cells(column: pl.Series) -> list[str]:
    if not column.dtype.is_float():
        return [_text(value) for value in column]
    largest = max((abs(value) for value in column if value and math.isfinite(value)), default=0)
    decimals = min(max(4 - math.floor(math.log10(largest)), 0), 5) if largest else 0
    spec = ".2e" if 0 < largest < 1e-4 else f"z,.{decimals}f"
    return ["" if value is None else format(value, spec) for value in column]


def _text(value: object) -> str:
    if isinstance(value, datetime):
        # Rounded up, so that the time shown selects its vintage when given to --as-of.
        return f"{value + timedelta(microseconds=999_999):%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, bool):
        return "yes" if value else ""
    return "" if value is None else str(value)
