"""The three origins of an estimate: a new fit, old factors, and a sum of parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.components import in_units
from wsa_core._engine.fitting import Fit
from wsa_core._engine.preparation import usable_weeks
from wsa_core._engine.summary import model_lines
from wsa_core._engine.transform import AS_SET
from wsa_core._errors import WsaError
from wsa_core._methods.base import Decision
from wsa_core._notices import Notice
from wsa_core._panel.cautions import FIGURE_CODES, damped_factors
from wsa_core._panel.input_cautions import input_cautions
from wsa_core._panel.members import Continuity, Member
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.old_factors import apply_old_factors, old_factors
from wsa_core._revisions.records import FitRecord, dated_outliers
from wsa_core._revisions.size import drift
from wsa_core._timeline import realigned
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.indirect import Indirect
from wsa_core._totals.sums import indirect, raw_parts, without_parts

# Sums of the same parts may differ by this share, which is no revision.
_LAST_DIGITS = 1e-13


def from_fit(member: Member, fit: Fit, keep_fit: bool) -> Estimate:
    """Return the estimate of a new fit. Only one that a store is to keep gets a full record."""
    start, continuity = fit.start, member.continuity
    timeline, log = start.series.timeline, start.transform.log
    notices = [*start.problem.notices, *input_cautions(fit)]
    if continuity is None:
        record = FitRecord(transform=start.transform.name).with_notices(notices)
        return Estimate(timeline, fit.components, record, fit=fit if keep_fit else None)

    decisions = _decisions(fit, continuity)
    definition = [member.total.description] if member.total else []
    record = replace(
        continuity.provenance.with_notices(notices),
        transform=start.transform.name,
        choices=fit.parts.model.choices,
        decisions=decisions,
        overrules=[overrule.in_toml() if overrule else None for overrule in fit.overrules],
        model=[*definition, *model_lines(fit, decisions)],
    )
    outliers = dated_outliers(fit.parts.outliers, timeline)
    if log:
        outliers = [outlier._replace(effect=math.exp(outlier.effect)) for outlier in outliers]
    projection = _projection(member, fit, continuity.horizon)
    return Estimate(timeline, fit.components, record, outliers, projection)


def _decisions(fit: Fit, continuity: Continuity) -> list[Decision]:
    """Return the fit's decisions. A fixed transform keeps the reason for which it was chosen."""
    transform, *others = fit.decision_records
    if continuity.keeps_transform and continuity.basis:
        for topic, choice, reason in continuity.basis.record.decisions:
            if (topic, choice) == (transform.topic, transform.choice) and reason != AS_SET:
                transform = transform._replace(reason=reason)
    return [transform, *others]


def _projection(member: Member, fit: Fit, horizon: int) -> dict[str, Floats]:
    """Project the factors as far as the horizon, and the user's regressors, reach."""
    design, log = fit.start.problem.design, fit.start.transform.log
    regressors = design.future_regressors(member.columns or (), horizon)
    unknown = ~np.isfinite(regressors).all(axis=1)
    count = int(unknown.argmax()) if unknown.any() else horizon
    if not count:
        return {"seasonal": np.empty(0), "calendar": np.empty(0)}
    future = design.timeline.following(count)
    seasonal, calendar = fit.parts.model.project(future, regressors[:count])
    return {"seasonal": in_units(seasonal, log), "calendar": in_units(calendar, log)}


def from_old_factors(member: Member, concurrent: Fit | None) -> Estimate:
    """Adjust a series with factors that are fixed. A new fit only measures their drift."""
    series, timeline, continuity = member.series, member.series.timeline, member.continuity
    assert continuity and continuity.basis
    basis, provenance = continuity.basis, continuity.provenance
    old = replace(basis.record, review=provenance.review, reviewed=provenance.reviewed)
    if continuity.accepted:  # The store keeps today's settings and calendar, not the proposal's.
        old = replace(
            old,
            options=provenance.options,
            estimation=provenance.estimation,
            calendar=provenance.calendar,
            frozen_through=provenance.frozen_through,
        )
    record = replace(
        old.with_notices(_notices_of_fit(old)),
        unbalanced=(),
        old_factors=True,
        settings_wait=old.estimation != provenance.estimation or continuity.has_new_regressors,
        drift=None,
        left_out=timeline.days[series.values <= 0].tolist() if basis.log else (),
    )
    usable_weeks(series, member.spec_behind(record))  # It refuses a series that is now too short.
    components = apply_old_factors(series, basis, member.spec)
    if notice := damped_factors(components, timeline, old.review.through):
        record = record.with_notices([*record.coded_notices(), notice])
    afresh = concurrent.components["adjusted"] if concurrent else None
    if afresh is not None:
        record = replace(record, drift=drift(components["adjusted"], afresh, timeline))
    outliers = [
        outlier for outlier in basis.outliers if timeline.first <= outlier.day <= timeline.last
    ]
    end = basis.timeline.last + timeline.step * len(basis.projection["seasonal"])
    ahead = timeline.following((end - timeline.last) // timeline.step)
    return Estimate(
        timeline, components, record, outliers, old_factors(basis, ahead), concurrent=afresh
    )


def _notices_of_fit(record: FitRecord) -> Sequence[Notice]:
    """Return the notices about a result's model, without those that `settle` gave its figures."""
    return [
        notice
        for notice in record.coded_notices()
        if notice.code not in FIGURE_CODES and notice not in record.unbalanced
    ]


def from_parts(member: Member, parts: Mapping[str, Estimate], benchmarks: Benchmarks) -> Estimate:
    """Sum an indirect total from its settled parts, or raise the reason why that cannot be done."""
    total, observed, span = member.total, member.series, member.series.timeline
    assert total
    if reason := member.failure or without_parts(total, parts):
        raise WsaError(reason)
    summed = indirect(total.of_adjusted(parts), observed, parts)
    if summed is None:
        raise WsaError(Notice("It has no date in common with all its parts.", "no_common_dates"))

    # A total in the source may have weeks that its parts lack. They stay gaps.
    components = {
        name: realigned(values, summed.timeline, span) for name, values in summed.components.items()
    }
    components["observed"] = observed.values
    if previous := member.previous:  # A week in which no part moved keeps its figure exactly.
        old = realigned(previous.components["adjusted"], previous.timeline, span)
        same = np.abs(components["adjusted"] - old) <= _LAST_DIGITS * np.abs(old)
        components["adjusted"] = np.where(same, old, components["adjusted"])
    late = (span.last - summed.timeline.last) // span.step
    projection = {name: values[late:] for name, values in summed.projection.items()}

    unmet = [notice] if (notice := raw_parts(total, parts)) else []
    if benchmarks.names(total.name):
        from wsa_core._totals.denton import benchmark_notices

        unmet += benchmark_notices(total.name, summed, benchmarks)
    provenance = member.continuity.provenance if member.continuity else FitRecord()
    record = replace(
        provenance.with_notices(unmet),
        method=Indirect.name,
        method_version=Indirect.version,
        transform=summed.record.transform,
        model=[total.description],
        unbalanced=unmet,
    )
    return Estimate(span, components, record, projection=projection)
