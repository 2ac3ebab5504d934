"""A series of a panel, with all that the driver needs to adjust it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from wsa_core._calendar.columns import Column
from wsa_core._engine.fitting import FirstStep
from wsa_core._engine.specification import Specification
from wsa_core._methods.base import Outlier
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.policies import leaving_out
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import Series
from wsa_core._totals.definition import Total
from wsa_core._totals.indirect import Indirect, as_indirect


@dataclass(frozen=True, slots=True, kw_only=True)
class Continuity:
    """What a series has in a panel that is published week after week, and lacks in a single run.

    Attributes
    ----------
    provenance
        The start of its new record: the digests of its settings, its review and its frozen weeks.
    horizon
        How many weeks, or days, of factors to project.
    previous
        Its last published result.
    published
        The same, lengthened by any weeks that were published earlier and have left the source.
    accepted
        The result of a proposed review, if that is adopted now. The series then goes on as if that
        had been its last result, but its revisions and frozen weeks are those of `published`.
    basis_spec
        The settings under which the `basis` was made.
    applies_old_factors
        Whether it is adjusted with the factors of the `basis`, and not with those of a new fit.
    has_new_regressors
        Whether any week of its data has regressors that its last result did not know so.
    keeps_transform
        Whether its transform was chosen at a review, and is fixed until the next.
    measures_stability
        Whether its quality is to be measured in full, which takes five more fits.
    figures_only
        Whether to skip all that moves no figure: the cautions, the summary and the drift.
    """

    provenance: FitRecord
    horizon: int = 0
    previous: Estimate | None = None
    published: Estimate | None = None
    accepted: Estimate | None = None
    basis_spec: Specification | None = None
    applies_old_factors: bool = False
    has_new_regressors: bool = False
    keeps_transform: bool = False
    measures_stability: bool = False
    figures_only: bool = False

    @property
    def basis(self) -> Estimate | None:
        """Return the result whose choices, or whose factors, it keeps."""
        return self.accepted or self.published


@dataclass(frozen=True, slots=True)
class Member:
    """A series, and how it is to be adjusted.

    Attributes
    ----------
    total
        Its definition, if it is a total.
    failure
        Why it cannot be adjusted, if that is known already.
    columns, first_step, outliers
        Its regressors and the results of the method's first two steps, where the pipeline has
        stored them. The driver works out those that are None.
    """

    series: Series
    spec: Specification
    total: Total | None = None
    failure: str | None = None
    columns: Sequence[Column] | None = None
    first_step: FirstStep | None = None
    outliers: Sequence[Outlier] | None = None
    continuity: Continuity | None = None

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def is_summed(self) -> bool:
        """Say whether it is an indirect total, on which no method runs."""
        return self.total is not None and not self.total.is_fitted

    @property
    def applies_old_factors(self) -> bool:
        return self.continuity is not None and self.continuity.applies_old_factors

    @property
    def figures_only(self) -> bool:
        return self.continuity is not None and self.continuity.figures_only

    @property
    def previous(self) -> Estimate | None:
        """Return its last published result, if it has one."""
        return self.continuity.previous if self.continuity else None

    @property
    def published(self) -> Estimate | None:
        """Return the last published estimate of each of its weeks, if it has any."""
        return self.continuity.published if self.continuity else None

    def spec_behind(self, record: FitRecord) -> Specification:
        """Return the settings that made a new result of it. Old factors keep their old ones."""
        if record.old_factors and self.continuity and self.continuity.basis_spec:
            return spec_of_record(self.continuity.basis_spec, record)
        return as_indirect(self.spec) if self.is_summed else self.spec


def spec_of_record(settings: Specification, record: FitRecord) -> Specification:
    """Return the specification that made a stored result, given the user's settings of the time."""
    spec = leaving_out(settings, record.left_out)
    if record.method == Indirect.name:
        return as_indirect(spec)
    if spec.method.holds_choices:  # A borrowed pattern is what lets it take a short series.
        return dataclasses.replace(spec, method=spec.method.with_choices(record.choices))
    return spec
