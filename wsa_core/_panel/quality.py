"""Which indicators of quality a result gets, and which it takes over from the one before.

Those that need more fits are measured at a review, and kept until the next. Under projected factors
two of them are free, since the published weeks are themselves adjusted with old factors.
"""

from collections.abc import Sequence
from dataclasses import replace

from wsa_core._arrays import Floats
from wsa_core._calendar.columns import Column
from wsa_core._diagnostics.grading import Indicators
from wsa_core._diagnostics.indicators import (
    Figures as Figures,
    weekly_indicators,
    with_old_factors,
    with_refits,
)
from wsa_core._engine.fitting import Fitter
from wsa_core._engine.preparation import learnt_weeks
from wsa_core._engine.specification import Specification
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import Series
from wsa_core._totals.indirect import Indirect

_OF_REFITS = ("roughness", "factor_move", "unstable_weeks")
_OF_TOTALS = ("total_differs", "not_reconciled")


def figures_of(estimate: Estimate, spec: Specification) -> Figures:
    """Return a result in the form that its quality is measured on."""
    timeline, components = estimate.timeline, estimate.components
    usable = learnt_weeks(Series("", timeline, components["observed"]), spec)
    return Figures(timeline, components, usable, estimate.log)


def measured(
    estimate: Estimate,
    spec: Specification,
    columns: Sequence[Column],
    *,
    earlier: Indicators | None = None,
    fitter: Fitter | None = None,
    p_values: dict[str, float] | None = None,
) -> Indicators:
    """Measure a result. With a `fitter` it is refitted, and else `earlier` stands in for that."""
    figures, days = figures_of(estimate, spec), [outlier.day for outlier in estimate.outliers]
    indicators = weekly_indicators(figures, days, columns, spec.country, p_values)
    kept: Sequence[str] = _OF_REFITS
    if fitter and estimate.record.method != Indirect.name:
        indicators = with_refits(indicators, figures, estimate.recipe("", spec, columns), fitter)
        # The weeks that were published under old factors say more than a trial of them.
        is_tried = estimate.record.old_factors and _weeks_since_review(estimate.record, figures)
        kept = _OF_REFITS[:2] if is_tried else ()
    known = {name: value for name in kept if (value := getattr(earlier, name, None)) is not None}
    return replace(indicators, **known) if known else indicators


def under_old_factors(record: FitRecord, figures: Figures, concurrent: Floats) -> Indicators | None:
    """Return a record's indicators, with how its factors have fared since their review."""
    count = _weeks_since_review(record, figures)
    if not count:
        return record.indicators
    published = figures.components["adjusted"][-count:]
    indicators = record.indicators or Indicators()
    return with_old_factors(indicators, figures, published, concurrent[-count:])


def _weeks_since_review(record: FitRecord, figures: Figures) -> int:
    """Count the weeks after the last that the review saw, up to a year of them."""
    timeline = figures.timeline
    count = (timeline.last - record.review.through) // timeline.step
    return min(max(count, 0), round(timeline.per_year), timeline.length)


def faults_of(record: FitRecord) -> list[str]:
    """Return, in words, what makes a result severe whatever its score."""
    codes = {fields.code for fields in record.notice_fields}
    faults = ["an adjusted figure is negative"] if "negative_adjusted" in codes else []
    if not codes.isdisjoint(_OF_TOTALS):
        faults.append("it is not the sum of its parts")
    return faults
