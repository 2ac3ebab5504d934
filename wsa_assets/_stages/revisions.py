"""How the draft moves each series' last published result."""

from typing import Any

import numpy as np

from wsa_assets._stages.explanation import Causes, Pair, causes_of, outlier_changes, split
from wsa_assets._stages.inputs import read_published
from wsa_assets._stages.outcomes import Outcome
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.running import Report, Work, run_stage
from wsa_assets._store.records import Result, Stage, calendar_columns
from wsa_assets._store.session import Session
from wsa_assets._store.specifications import stored_specs
from wsa_core._engine import Fitter, Floats


def build_revisions(plan: Plan) -> Report:
    finals = plan.finished(Stage.FINAL)

    def read(session: Session, members: list[Member]) -> dict[int, Pair | int]:
        """A series with nothing to compare is given by its id alone."""
        before = [m.previous for m in members if m.previous and not finals[m.series_id].failure]
        timelines = {member.series_id: member.loaded.timeline for member in members}
        after = [
            Result(r.series_id, r.name, timelines[r.series_id], finals[r.series_id]) for r in before
        ]
        old = read_published(session, before, ["observed", "adjusted"])
        new = read_published(session, after, ["observed", "adjusted"])
        columns = calendar_columns(session, (r.step.details["calendar"] for r in before + after))
        specs = stored_specs(session, before)
        pairs = {
            r.series_id: Pair(
                r.series_id,
                r.name,
                old[r.series_id],
                new[r.series_id],
                specs[r.series_id],
                columns[r.step.details["calendar"]],
                columns[finals[r.series_id].details["calendar"]],
            )
            for r in before
        }
        return {m.series_id: pairs.get(m.series_id, m.series_id) for m in members}

    return run_stage(plan, Work(Stage.REVISIONS, read, _compute))


def _compute(fitter: Fitter, tasks: list[Pair | int]) -> list[Outcome]:
    outcomes = [Outcome(task) for task in tasks if isinstance(task, int)]
    pairs = [task for task in tasks if isinstance(task, Pair)]
    if pairs:
        causes = _shared_causes(pairs)
        stages = split(fitter, pairs, causes)
        outcomes += [_outcome(pair, causes, *own) for pair, own in zip(pairs, stages, strict=True)]
    return outcomes


def _shared_causes(pairs: list[Pair]) -> Causes:
    """In a joint group, a change to one member is a cause for all."""
    if len(pairs) == 1:
        return causes_of(pairs[0])
    shared = Causes([], [], [])
    for pair in pairs:
        own = causes_of(pair)
        for kind in ("data", "new_weeks", "model"):
            getattr(shared, kind).extend(f"{pair.name}: {cause}" for cause in getattr(own, kind))
    return shared


def _outcome(pair: Pair, causes: Causes, corrected: Floats, extended: Floats) -> Outcome:
    previous, adjusted = pair.old.components["adjusted"], pair.on_old_weeks("adjusted")
    revision = adjusted - previous
    moved = np.abs(revision) > 0
    columns = {
        "previous": np.where(moved, previous, np.nan),  # a row without it is not stored
        "adjusted": adjusted,
        "due_to_data": corrected - previous,
        "due_to_model": adjusted - extended,
    }
    details: dict[str, Any] = {
        "causes": causes.data + causes.new_weeks + causes.model,
        "rows": int(moved.sum()),
        "typical_change": pair.new.details["typical_change"],
        "mean_absolute": 0.0,
        "largest": 0.0,
    }
    if moved.any():
        size = np.where(moved, np.abs(revision), 0)
        at = int(size.argmax())
        details |= {
            "mean_absolute": float(size.sum()) / np.count_nonzero(~np.isnan(revision)),
            "largest": float(revision[at]),
            "largest_on": pair.old.timeline.date_at(at).isoformat(),
        }
    return Outcome(
        pair.series_id,
        details,
        arrays={"revisions": (pair.old.timeline, columns)} if moved.any() else {},
        rows={"outlier_changes": outlier_changes(pair)},
    )
