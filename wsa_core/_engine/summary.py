"""A fit, as plain text."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from wsa_core._engine.components import outlier_frame
from wsa_core._engine.effects import Effects, kind_of
from wsa_core._engine.fitting import Fit

OUTLIER_WORDS = {"AO": "spike", "LS": "level shift", "TC": "temporary change", "WO": "switch"}


class Text(str):
    """Text that a notebook or a prompt shows as it is, not quoted on one line."""

    def __repr__(self) -> str:
        return str(self)


def decimals_for(values: Iterable[float | None], digits: int) -> int:
    """Return how many decimals give the middle one of some values so many significant digits.

    >>> decimals_for([0.5, 12.0, 4000.0], 4), decimals_for([None, 0.0], 4)
    (2, 0)
    """
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    if not sizes:
        return 0
    return max(digits - 1 - math.floor(math.log10(sizes[(len(sizes) - 1) // 2])), 0)


def to_decimals(value: float, decimals: int, sign: str = "") -> str:
    """Write a figure that is rounded to so many decimals. Zero has no sign.

    >>> to_decimals(1250.5, 2, "+"), to_decimals(0.0, 1, "+"), to_decimals(226000.0, -3)
    ('+1,250.50', '0.0', '226,000')
    """
    return format(value, f"{sign if value else ''}z,.{max(decimals, 0)}f")


def text_table(frame: pl.DataFrame) -> str:
    """Write every row of a frame in aligned columns, with numbers to the right."""
    columns = []
    for column in frame:
        cells = [column.name, *(_cell(value) for value in column)]
        width = max(map(len, cells))
        align = str.rjust if column.dtype.is_numeric() else str.ljust
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def model_lines(fit: Fit, decisions: Sequence[tuple[str, str, str]] = ()) -> list[str]:
    """Return lines that give the method, its decisions and what the method says of its model."""
    decisions = decisions or fit.decision_records
    return [
        f"Method: {fit.start.spec.method.name}",
        *(f"{topic.capitalize()}: {choice} ({why})" for topic, choice, why in decisions),
        *fit.parts.model.describe(),
    ]


def summary_text(fit: Fit, effects: Effects) -> str:
    """Describe a fit's span, model, warnings, holidays, outliers and regression table."""
    start = fit.start
    timeline = start.series.timeline
    missing = int(np.isnan(start.series.values).sum())
    excluded = int((~start.problem.design.usable).sum()) - missing
    outliers = outlier_frame(fit.parts.outliers, timeline, start.transform.log)
    coefficients = fit.parts.model.coefficients()
    lines = [
        f"Seasonal adjustment of {start.series.name}",
        f"Span: {timeline.date_at(0)} to {timeline.date_at(timeline.length - 1)}, "
        f"{timeline.length:,} {timeline.unit}s ({missing} missing, {excluded} excluded)",
        *model_lines(fit),
        *(f"Warning: {notice}" for notice in start.problem.notices),
        "",
    ]
    if len(sizes := effects.calendar_sizes()):
        title = f"Holidays and regressors: the latest effect of each, as {kind_of(effects.log)}s"
        lines += [f"{title}\n{text_table(sizes)}", ""]
    lines.append(f"Outliers\n{text_table(outliers)}" if len(outliers) else "No outliers")
    if len(coefficients):
        lines += ["", f"Regression\n{text_table(coefficients)}"]
    return Text("\n".join(lines))
