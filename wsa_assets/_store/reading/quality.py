"""The quality of a vintage's figures: a grade for each series, and the indicators behind it."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from wsa_assets._progress import progress
from wsa_assets._store.parts.records import GradeRecord, Result, Stage, Step
from wsa_assets._store.reading.contents import Contents
from wsa_core._diagnostics import GRADES, RULES, Grade, Grading, Indicators
from wsa_core._engine import Fitter, one_thread
from wsa_core._panel import faults_of, measured
from wsa_core._revisions import FitRecord

_SCHEMA: dict[str, Any] = {
    "vintage": pl.Int32,
    **dict.fromkeys(("series", "grade"), pl.String),
    "score": pl.Float64,
    **dict.fromkeys(("concerns", "grade_at_review"), pl.String),
    **dict.fromkeys(RULES, pl.Float64),
    "crisis_weeks": pl.Int32,
}


def grade_of(final: Step, indicators: Indicators | None, grading: Grading) -> Grade | None:
    """Grade a final adjustment by its indicators, if it has any. One that failed is severe."""
    if final.failure:
        return Grade("severe", None, [f"it is not adjusted: {final.failure}"])
    return grading.grade(indicators, faults_of(final.fit)) if indicators else None


def quality_table(
    store: Contents, vintage: int, results: Sequence[Result], grading: Grading, *, refit: bool
) -> pl.DataFrame:
    """Return a row for each of these results and for each series that was skipped, worst first.

    A result that has no stored indicators is measured now. With `refit`, every result is.
    """
    wanted, rows = {result.name for result in results}, []
    finals, grades = (dict(store.steps(vintage, stage)) for stage in (Stage.FINAL, Stage.GRADE))
    to_measure = [each for each in results if refit or not each.step.record(FitRecord).indicators]
    measured_now = _measured_now(store, to_measure, Fitter() if refit else None)
    while finals:  # Each parsed record is let go, as those of a large panel take much memory.
        name, final = finals.popitem()
        indicators = measured_now.get(name) or (final.fit.indicators if name in wanted else None)
        if grade := grade_of(final, indicators, grading):
            at_review = grades[name].record(GradeRecord).at_review if name in grades else None
            figures = [getattr(indicators, key, None) for key in (*RULES, "crisis_weeks")]
            concerns = "; ".join(grade.concerns)
            rows.append((vintage, name, grade.grade, grade.score, concerns, at_review, *figures))
    rank = pl.col("grade").replace_strict(GRADES, range(len(GRADES)), return_dtype=pl.Int8)
    table = pl.DataFrame(rows, _SCHEMA, orient="row")
    return table.sort(rank, "score", "series", descending=[True, True, False])


def _measured_now(
    store: Contents, results: Sequence[Result], fitter: Fitter | None
) -> Mapping[str, Indicators]:
    indicators = {}
    with one_thread(), progress("quality", len(results)) as advance:
        for result, estimate in store.each_estimate(results):
            record = estimate.record
            spec, columns = store.spec(record), store.calendar(record.calendar)
            indicators[result.name] = measured(
                estimate, spec, columns, earlier=record.indicators, fitter=fitter
            )
            advance(1)
    return indicators
