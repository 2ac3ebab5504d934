"""A MoveReg set-up as a whole."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from wsa_core._calendar.terms import Holiday
from wsa_core._methods.movereg import MoveReg
from wsa_core._methods.movereg.files.control import Control, read_control
from wsa_core._methods.movereg.files.data import read_block
from wsa_core._methods.movereg.files.lines import Lines
from wsa_core._methods.movereg.layout import PROJECTED_WEEKS


@dataclass(frozen=True, slots=True)
class Setup:
    """What the files say, in the terms of `adjust`."""

    name: str
    data: pl.DataFrame  # date, value
    method: MoveReg
    outliers: list[date]
    holidays: list[Holiday]
    regressors: pl.DataFrame | None  # date, then the user columns, through the projected weeks
    notices: list[str]


def read_setup(
    control: Path,
    data: Path,
    *,
    outliers: Path | None = None,
    holidays: Path | None = None,
    log: bool = True,
) -> Setup:
    """Read the files, and refuse what is unsupported or inconsistent by naming its line."""
    settings = read_control(control, outliers, holidays)
    lines = Lines(data)
    series = read_block(lines, "the series", blank_is_zero=False)
    timeline = series.span.timeline
    if timeline != settings.span.timeline:
        raise series.span.line.error(
            f"the data run from {series.span}, but {settings.span.line} has {settings.span}. "
            "Make them agree."
        )
    if log and (series.values <= 0).any():
        raise series.lines[int((series.values <= 0).argmax())].error(
            "the value is not positive, so it has no logarithm. Correct it, or adjust in levels "
            "with --transform none."
        )
    regressors = _user_columns(lines, settings)
    if extra := lines.peek():
        settings.notices.append(
            f"{extra}: the rest of the file is not read, since the header's count is reached and "
            f"{control} asks for {settings.user_columns} user columns."
        )
    return Setup(
        name=series.title or "value",
        data=pl.DataFrame({"date": timeline.dates, "value": series.values}),
        method=settings.method,
        outliers=settings.outliers,
        holidays=settings.holidays,
        regressors=regressors,
        notices=settings.notices,
    )


def _user_columns(lines: Lines, settings: Control) -> pl.DataFrame | None:
    timeline = settings.span.timeline
    needed = timeline.part(0, timeline.length + PROJECTED_WEEKS)
    columns = {"date": pl.Series(needed.dates)}
    taken = {"date", *(holiday.name.casefold() for holiday in settings.holidays)}
    for number in range(1, settings.user_columns + 1):
        expected = f"user column {number} of {settings.user_columns}"
        block = read_block(lines, expected, blank_is_zero=True)
        if block.span.timeline.first != needed.first or len(block.values) < needed.length:
            raise block.span.line.error(
                f"{expected} runs from {block.span}, but must start with the series on "
                f"{needed.date_at(0)} and reach {needed.date_at(needed.length - 1)}, "
                f"{PROJECTED_WEEKS} weeks past its end."
            )
        name = block.title or f"user {number}"
        while name.casefold() in taken:
            name += f" (user {number})"
        taken.add(name.casefold())
        columns[name] = pl.Series(block.values[: needed.length])
    return pl.DataFrame(columns) if settings.user_columns else None
