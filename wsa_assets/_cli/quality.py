"""`wsa quality`."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated

import polars as pl
import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, Output, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import emit, is_for_people, say, show
from wsa_core._engine import listing


def quality(
    as_of: AsOf = None,
    series: SeriesName = None,
    full: Annotated[
        bool, typer.Option("--full", help="Refit each series for the indicators of its stability.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Grade each series' adjustment, worst first."""
    from wsa_core._diagnostics import RULES

    table = open_store(settings).quality(as_of, series=series, full=full)
    if is_for_people(output):
        show(table.select("series", "grade", pl.col("score").round().cast(pl.Int64), "concerns"))
    else:
        emit(table, output)
    if len(table) == 1 and is_for_people(output):
        values = table.select(
            pl.col(*RULES, "crisis_weeks").map_elements("{:.3g}".format, pl.String)
        )
        show(values.unpivot(variable_name="indicator"), "Indicators")
    for line in _summary(table, full):
        say(line)


def _summary(table: pl.DataFrame, full: bool) -> Iterator[str]:
    from wsa_core._diagnostics import GRADES

    counts = Counter(table["grade"])
    yield f"Grades: {', '.join(f'{grade} {counts[grade]:,}' for grade in GRADES)}."
    pairs = table.select("series", "grade_at_review", "grade").drop_nulls().rows()
    for word, sign in (("Worse", 1), ("Better", -1)):
        names = [
            name for name, was, now in pairs if sign * (GRADES.index(now) - GRADES.index(was)) > 0
        ]
        if names:
            yield f"{word} than at their last review: {listing(names)}."
    if not full and table["factor_move"].is_null().all():
        yield "The indicators of stability are blank until a review. `--full` measures them now."
