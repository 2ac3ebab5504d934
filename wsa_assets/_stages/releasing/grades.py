"""Each series' grade of quality, as a vintage keeps it."""

from wsa_assets._stages.history import History
from wsa_assets._store import GradeRecord, Manifest, Stage, Step, grade_of, record_text
from wsa_core._diagnostics import Grading


def grade_steps(
    manifest: Manifest, history: History, grading: Grading, vintage: int
) -> dict[str, Step]:
    """Grade every series of a vintage, but for a result so old that it has no indicators."""
    earlier, steps = history.manifest.steps[Stage.GRADE], {}
    for name, final in manifest.steps[Stage.FINAL].items():
        grade = grade_of(final, None if final.failure else final.fit.indicators, grading)
        if grade is None:
            continue
        last = earlier.get(history.former_name(name))
        is_reviewed = final.computed_in == vintage and not final.failure and final.fit.reviewed
        at_review = last.record(GradeRecord).at_review if last and not is_reviewed else grade.grade
        record = GradeRecord(grade.grade, grade.score, grade.concerns, at_review)
        steps[name] = Step("", vintage, text=record_text(record))
    return steps
