"""Which indicators of quality a result gets, and which it takes over from the one before.

Those that need more fits are measured at a review, and kept until the next. Under projected factors
two of them are free, since the published weeks are themselves adjusted with old factors.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsa_core._calendar.columns import Column
from wsa_core._diagnostics.grading import Indicators
from wsa_core._diagnostics.indicators import (
    Figures,
    weekly_indicators,
    with_old_factors,
    with_refits,
    with_tests,
)
from wsa_core._engine.fitting import Fitter
from wsa_core._engine.preparation import learnt_weeks
from wsa_core._engine.specification import Specification
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import WEEKLY, Series
from wsa_core._totals.indirect import Indirect

_OF_OLD_FACTORS = ("roughness", "factor_move")
_OF_TESTS = ("recent_seasonality_p", "holidays_p", "holiday")
_TURN = 4 * WEEKLY  # days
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
    keeps_tests: bool = False,
) -> Indicators:
    """Measure a result. With a `fitter` it is refitted, and else `earlier` stands in for that."""
    record, figures = estimate.record, figures_of(estimate, spec)
    indicators = weekly_indicators(figures, [each.day for each in estimate.outliers], p_values)
    kept: list[str] = []
    if keeps_tests and earlier:
        kept += _OF_TESTS
    else:
        indicators = with_tests(indicators, figures, columns, spec.country)
    since_review = _weeks_since_review(estimate) if record.old_factors else 0
    if fitter and record.method != Indirect.name:
        indicators = with_refits(indicators, figures, estimate.recipe("", spec, columns), fitter)
        # The weeks that were published under old factors say more than a trial of them.
        kept += _OF_OLD_FACTORS if since_review else ()
    else:
        kept += [*_OF_OLD_FACTORS, "unstable_weeks"]
    known = {name: value for name in kept if (value := getattr(earlier, name, None)) is not None}
    indicators = replace(indicators, **known) if known else indicators
    if since_review and estimate.concurrent is not None:
        published, concurrent = estimate.components["adjusted"], estimate.concurrent
        weeks = slice(-since_review, None)
        indicators = with_old_factors(indicators, figures, published[weeks], concurrent[weeks])
    return indicators


def can_keep_tests(name: str, estimate: Estimate, previous: Estimate | None) -> bool:
    """Say whether a result under projected factors has changed too little to be tested again.

    Such a refresh is so quick that the tests would be a tenth of it. So each series is tested every
    fourth week, a quarter of them at a time, and at once if an earlier value is corrected.
    """
    if not (previous and estimate.record.keeps_factors):
        return False
    old, new, turn = previous.timeline, estimate.timeline, WEEKLY * zlib.crc32(name.encode())
    if old.first != new.first or (old.last + turn) // _TURN != (new.last + turn) // _TURN:
        return False
    settled = slice(max(min(old.length, new.length) - _TURN // new.step, 0))
    was, now = (each.components["adjusted"][settled] for each in (previous, estimate))
    return np.array_equal(was, now, equal_nan=True)


def _weeks_since_review(estimate: Estimate) -> int:
    """Count the weeks after the last that the review saw, up to a year of them."""
    timeline = estimate.timeline
    count = (timeline.last - estimate.record.review.through) // timeline.step
    return min(max(count, 0), round(timeline.per_year), timeline.length)


def faults_of(record: FitRecord) -> list[str]:
    """Return, in words, what makes a result severe whatever its score."""
    codes = {fields.code for fields in record.notice_fields}
    faults = ["an adjusted figure is negative"] if "negative_adjusted" in codes else []
    if not codes.isdisjoint(_OF_TOTALS):
        faults.append("it is not the sum of its parts")
    return faults
