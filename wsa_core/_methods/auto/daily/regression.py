"""The daily regression, whose coefficients are shrunk as far as their block's data say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto.daily.background import Background
from wsa_core._methods.auto.daily.blocks import YEAR_WAVES
from wsa_core._methods.auto.daily.terms import REGRESSORS, Columns, Group
from wsa_core._methods.robust.shrinkage import Ridge, learn, log_bayes_factor

_UPDATES = 3


@dataclass(frozen=True)
class Regression:
    """A regression of `y` on some columns, weighted by a background."""

    columns: Columns
    ridge: Ridge
    residual: Floats

    @classmethod
    def fit(cls, y: Floats, columns: Columns, background: Background, before: Self | None) -> Self:
        """Fit by generalised least squares, starting from the priors of an earlier regression."""
        priors = np.empty(columns.matrix.shape[1])
        for name, group in columns.groups.items():
            earlier = before.columns.groups.get(name) if before else None
            priors[group.columns] = (
                before.ridge.variances[earlier.columns] if before and earlier else group.size**2
            )
        smoothed = background.smooth(y)
        whitened = smoothed.whiten(columns.matrix)
        ridge = Ridge(whitened.T @ whitened, smoothed.surprises @ whitened, priors)
        for _ in range(_UPDATES):
            ridge = Ridge(ridge.gram, ridge.products, _learnt_priors(ridge, columns.groups))
        return cls(columns, ridge, y - columns.matrix @ ridge.coefficients)

    def teach(self, background: Background) -> None:
        """Have a background learn from the residual."""
        freedom, groups = self.ridge.freedom, self.columns.groups
        waves = [freedom[groups[name].columns] for name in YEAR_WAVES if name in groups]
        yearly = np.concatenate([freedom[:0], *waves])
        background.learn(self.residual, yearly, float(freedom.sum() - yearly.sum()))

    def estimate(self, weights: Floats) -> tuple[float, float]:
        """Return a weighted sum of the coefficients, and its standard error."""
        error = np.linalg.norm(self.ridge.inverse_factor @ weights)
        return float(weights @ self.ridge.coefficients), float(error)

    def greatest_evidence(self) -> float:
        """Return the highest log Bayes factor that a leading block has against no pattern."""
        ridge, groups = self.ridge, self.columns.groups
        products = ridge.products
        if regressors := groups.get(REGRESSORS):
            span = regressors.columns
            products = products - ridge.gram[:, span] @ ridge.coefficients[span]
        return max(_evidence(ridge, products, group) for group in groups.values() if group.leading)


def _evidence(ridge: Ridge, products: Floats, group: Group) -> float:
    """Return the log Bayes factor of one block of a regression, as if it were the only one."""
    span = group.columns
    gram, products = ridge.gram[span, span], products[span]
    if not group.uneven:
        # Overlapping columns would each seem needless beside the others, so they are rotated.
        sizes, axes = np.linalg.eigh(gram)
        gram, products = np.diag(sizes.clip(0)), products @ axes
    alone = Ridge(gram, products, ridge.variances[span])
    return log_bayes_factor(alone.likelihoods(np.arange(len(products))), "regressor")


def _learnt_priors(ridge: Ridge, groups: Mapping[str, Group]) -> Floats:
    """Return the prior variances that a regression points to.

    A block's variance follows MacKay's rule. Its first size counts as one more coefficient, so
    that a block which shows nothing yet can still come back.
    """
    priors = ridge.variances.copy()
    for name, group in groups.items():
        if name == REGRESSORS:
            continue
        span = group.columns
        coefficients, freedom = ridge.coefficients[span], ridge.freedom[span]
        priors[span] = (coefficients @ coefficients + group.size**2) / (freedom.sum() + 1)
        if group.uneven:
            variances = ridge.variances[span]
            whole = [("regressor", slice(None))]
            each = learn(variances, ridge.scores[span], freedom / variances, whole)
            priors[span] = (priors[span] + each) / 2
    return priors
