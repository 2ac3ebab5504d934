"""The fitting of an airline regression to a series, its regressors and its outliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._errors import WsaError
from wsa_core._numerics.airline import outliers
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.outliers import Shock, shock_rows
from wsa_core._numerics.airline.regression import Maximizer, Regression, Sample

# Differencing has removed a regressor when it leaves less than this share of its size.
_VANISHED = 1e-6
_SPARE = 3  # degrees of freedom that must be left


@dataclass(frozen=True, slots=True)
class Search:
    """What outliers to look for, and where."""

    kinds: Sequence[str]
    where: Bools
    threshold: float | None = None  # by default it grows with the length


@dataclass(frozen=True, eq=False)
class Linearization:
    """A series split into regression effects and a rest that follows the airline model.

    The regression's columns are the regressors that were kept, then the shocks.
    """

    regression: Regression
    span: slice  # from the first value to the last
    y: Floats
    regressors: Floats  # a column each, as given
    kept: list[int]
    shocks: list[Shock]
    exhausted: bool  # whether the search stopped at its limit

    @property
    def sizes(self) -> Floats:
        """Return the regression coefficients of the shocks."""
        return self.regression.coefficients[len(self.kept) :]

    @cached_property
    def errors(self) -> Floats:
        """Return the standard errors of the coefficients, counting theta as estimated."""
        return self.regression.errors(len(self.regression.process.theta))

    def effect_of(self, regressors: Floats) -> Floats:
        """Return the summed effect of regressors that have the same columns as those given."""
        return regressors[:, self.kept] @ self.regression.coefficients[: len(self.kept)]

    @cached_property
    def calendar(self) -> Floats:
        return self.effect_of(self.regressors)

    @cached_property
    def outlier(self) -> Floats:
        return self.sizes @ shock_rows(self.shocks, len(self.regressors))

    @cached_property
    def linearized(self) -> Floats:
        """Return the series less all effects, with its expected value wherever it has none."""
        inner = self.regression.filled((self.y - self.calendar - self.outlier)[self.span])
        after = len(self.regressors) - self.span.stop
        return self.regression.process.extended(inner, self.span.start, after)


def linearize(
    form: Airline,
    y: Floats,
    regressors: Floats | None = None,
    known: Sequence[Shock] = (),
    search: Search | None = None,
    *,
    start: Floats | None = None,
    tolerance: float = 1e-9,
) -> Linearization:
    """Fit the model. Regressors and known shocks that cannot be estimated are left out."""
    regressors = np.empty((len(y), 0)) if regressors is None else regressors
    present = np.flatnonzero(~np.isnan(y))
    span = slice(int(present[0]), int(present[-1]) + 1)
    sample = Sample(form, y[span])
    rows = np.concatenate([regressors.T, shock_rows(known, len(y))])[:, span]
    fit, estimable = _estimable(sample, rows, form.start if start is None else start)
    count = regressors.shape[1]
    shocks = [known[index - count] for index in estimable if index >= count]

    exhausted = False
    if search is not None:
        allowed = outliers.candidates(search.kinds, search.where[span], ~np.isnan(y[span]))
        threshold = search.threshold or outliers.critical_value(sample.length)
        fit, detected, exhausted = outliers.search(fit, allowed, threshold)
        shocks += [Shock(position + span.start, kind) for position, kind in detected]
    kept = [index for index in estimable if index < count]
    fit = Maximizer().maximize(fit, tolerance)
    return Linearization(fit, span, y, regressors, kept, shocks, exhausted)


def _estimable(sample: Sample, rows: Floats, theta: Floats) -> tuple[Regression, list[int]]:
    """Return the fit on those rows that add something to the ones before, and their indices."""
    parameters = len(rows) + len(theta)
    if sample.count < parameters + _SPARE:
        raise WsaError(
            f"The series is too short: differencing leaves {max(sample.count, 0)} values for "
            f"{parameters} parameters. Supply a longer history, or fewer regressors and outliers."
        )
    rows = sample.interpolated(rows)
    fit = sample.regress(theta, sample.prepared(rows))
    indices = list(range(len(rows)))
    ranges = np.ptp(rows, axis=1)
    sizes = np.where(ranges > 0, ranges, np.abs(rows[:, 0]))
    for index in np.flatnonzero(fit.column_sizes <= _VANISHED * sizes)[::-1]:
        del indices[index]
        fit = fit.dropping(int(index))
    while fit.independent < len(indices):
        del indices[fit.independent]
        fit = fit.dropping(fit.independent)
    return fit, indices
