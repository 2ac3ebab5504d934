"""What the two methods that filter, X-11 and STL, have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods import checks
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.method import PeriodicMethod
from wsa_core._methods.periodic.task import PeriodicProblem
from wsa_core._notices import Notice
from wsa_core._numerics.modes import NotPositive, positive


@dataclass(frozen=True, kw_only=True)
class FilterMethod(PeriodicMethod):
    """A method that can do without the regression, and that has a multiplicative mode."""

    linearize: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.require_flag("linearize", self.linearize)

    @property
    def _linearizes(self) -> bool:
        return self.linearize

    def _setting_at(self, setting: str, default: Any, task: PeriodicProblem, index: int) -> Any:
        """Return a setting at one period, or None if it is to be chosen.

        `default` is JDemetra+'s value, which applies only without linearization.
        """
        given = settings.at_period(setting, getattr(self, setting), index, len(task.periods))
        if given is None and not self.linearize:
            return default
        return None if given == settings.AUTO else given


def run_filters(
    task: PeriodicProblem, y: Floats, run: Callable[[Floats, bool], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """Return the seasonal and the trend from `run(series, multiplicative)`, on the scale of y."""
    if task.log:
        try:
            seasonal, trend = run(np.exp(y), True)
            return np.log(positive(seasonal)), np.log(positive(trend))
        except NotPositive:
            text = (
                "The multiplicative filters gave a trend or a factor that is not positive, so "
                "the logs were decomposed additively."
            )
            task.warn(Notice(text, "model_replaced", subject="multiplicative filters"))
    return run(y, False)
