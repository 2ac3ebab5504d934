"""How the draft moves each series' last published result."""

import numpy as np

from wsa_assets._stages.inputs import read_published
from wsa_assets._stages.outcomes import Outcome
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.running import StageReport, Work, run_stage
from wsa_assets._store.records import Result, Stage, calendar_columns
from wsa_assets._store.session import Session
from wsa_assets._store.specifications import stored_specs
from wsa_core._engine import Fitter
from wsa_core._revisions import Explanation, Pair, explain

_Task = tuple[int, Pair | None]


def build_revisions(plan: Plan) -> StageReport:
    finals = plan.finished(Stage.FINAL)

    def read(session: Session, members: list[Member]) -> dict[int, _Task]:
        before = [m.previous for m in members if m.previous and not finals[m.series_id].failure]
        timelines = {member.series_id: member.loaded.timeline for member in members}
        after = [
            Result(r.series_id, r.name, timelines[r.series_id], finals[r.series_id]) for r in before
        ]
        old = read_published(session, before, ["observed", "adjusted"])
        new = read_published(session, after, ["observed", "adjusted"])
        columns = calendar_columns(session, (r.step.fit.calendar for r in before + after))
        specs = stored_specs(session, before)
        pairs = {
            r.series_id: Pair(
                r.name,
                old[r.series_id],
                new[r.series_id],
                specs[r.series_id],
                columns[r.step.fit.calendar],
                columns[finals[r.series_id].fit.calendar],
            )
            for r in before
        }
        return {m.series_id: (m.series_id, pairs.get(m.series_id)) for m in members}

    return run_stage(plan, Work(Stage.REVISIONS, read, _compute))


def _compute(fitter: Fitter, tasks: list[_Task]) -> list[Outcome]:
    pairs = {key: pair for key, pair in tasks if pair}
    explanations = explain(fitter, list(pairs.values())) if pairs else []
    outcomes = [
        _outcome(key, pairs[key], own) for key, own in zip(pairs, explanations, strict=True)
    ]
    return outcomes + [Outcome(key) for key, pair in tasks if not pair]


def _outcome(series_id: int, pair: Pair, explanation: Explanation) -> Outcome:
    previous, adjusted = pair.old.components["adjusted"], pair.on_old_weeks("adjusted")
    moved = np.abs(adjusted - previous) > 0
    columns = {
        "previous": np.where(moved, previous, np.nan),  # a row without it is not stored
        "adjusted": adjusted,
        "due_to_data": explanation.due_to_data,
        "due_to_model": explanation.due_to_model,
    }
    return Outcome(
        series_id,
        explanation.summary,
        arrays={"revisions": (pair.old.timeline, columns)} if moved.any() else {},
        rows={"outlier_changes": explanation.outlier_changes},
    )
