"""Daily data: the model-based decomposition."""

import dataclasses
from collections.abc import Sequence

from wsa_core._methods.amb import AMB
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.base import Decomposition, Outlier, Problem


class Daily:
    """The steps for one series, whose `y` is on the scale of estimation."""

    loan = None

    def __init__(self, problem: Problem, held: Choices) -> None:
        self._problem, self.choices = problem, held
        self._method = AMB().with_choices(held.daily) if held.daily else AMB()

    def outliers(self) -> Sequence[Outlier]:
        return self._method.find_outliers(self._problem, None)

    def decompose(self, outliers: Sequence[Outlier]) -> Decomposition:
        parts = self._method.decompose(self._problem, None, outliers)
        self.choices = dataclasses.replace(self.choices, daily=parts.model.choices)
        return parts
