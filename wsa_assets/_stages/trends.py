"""Step one of the method: the transform and the preliminary trend."""

from collections.abc import Iterator

import numpy as np

from wsa_assets._stages.batches import Batch, Outcome
from wsa_assets._stages.plan import Member
from wsa_assets._store.figures import weeks_row
from wsa_assets._store.records import Stage, TrendRecord
from wsa_core import WsaError
from wsa_core._engine import listing, to_date


def preliminary_trends(batch: Batch) -> Iterator[Outcome]:
    for task in batch.tasks:
        try:
            yield _trend(batch, task.member)
        except WsaError as error:
            yield Outcome(Stage.TREND, task.name, failure=str(error))


def _trend(batch: Batch, member: Member) -> Outcome:
    series = batch.series(member.loaded)
    if member.is_summed:
        return Outcome(Stage.TREND, member.name)
    if member.loaded.is_sum and not series.timeline.length:
        raise WsaError("There is no week in which all its parts have a value.")
    if not series.timeline.length:
        raise WsaError("The series is empty: it has no values.")
    if np.fmin.reduce(series.values) == np.fmax.reduce(series.values) and len(series.values) > 1:
        raise WsaError(f"The series is constant at {series.values[0]:g}: nothing can be adjusted.")
    if member.applies_old_factors:
        return Outcome(Stage.TREND, member.name)
    spec = batch.spec(member)
    transform = batch.fitter.transform(series, spec)
    problem = batch.fitter.problem(series, spec, transform)
    is_held = member.options.transform == "auto" and not member.reviewing
    if days := batch.left_out(member, spec):
        problem.warn(
            f"Logs cannot take the values on {listing(list(map(to_date, days)))}, so they are left "
            "out of the estimation. Correct them, or "
            + (
                "run `wsa review` to choose the transform again."
                if is_held
                else "change transform."
            )
        )
    trend = spec.method.preliminary_trend(problem)
    reason = "held since the last review" if is_held else transform.reason
    rows = 0 if trend is None else len(trend)
    row = None if trend is None else weeks_row(member.name, series.timeline, trend=trend)
    record = TrendRecord(
        transform.name, reason, rows, problem.notices, batch.borrowed.get(member.name)
    )
    return Outcome(Stage.TREND, member.name, record, row=row)
