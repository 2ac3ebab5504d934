"""Young series take their pattern from the longer series of their panel that resemble them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.fitting import Fitter, finish
from wsa_core._engine.preparation import usable_weeks
from wsa_core._engine.specification import Specification
from wsa_core._methods.base import Method, Model
from wsa_core._numerics.threads import one_thread
from wsa_core._timeline import Series

Member = tuple[Series, Specification]


def wants_to_borrow(series: Series, spec: Specification) -> bool:
    return spec.method._wants_pattern(series)


def borrow_patterns(young: Sequence[Member], donors: Sequence[Member]) -> dict[str, dict[str, Any]]:
    if not young:
        return {}
    fitter = Fitter()
    with one_thread():
        return young[0][1].method._borrowed_choices(
            [_Peer(*m, fitter) for m in young], [_Peer(*m, fitter) for m in donors]
        )


@dataclass(frozen=True, slots=True)
class _Peer:
    """A member of a panel, in the form that a method's search for lenders asks for."""

    series: Series
    spec: Specification
    fitter: Fitter

    @property
    def method(self) -> Method:
        return self.spec.method

    @property
    def country(self) -> str | None:
        return self.spec.country

    def usable_values(self, method: Method) -> Floats:
        return np.where(usable_weeks(self.series, self._under(method)), self.series.values, np.nan)

    def takes_logs(self, method: Method) -> bool:
        return self.fitter.transform(self.series, self._under(method)).log

    def fitted_model(self, method: Method) -> Model:
        (fit,) = finish([self.fitter.start(self.series, self._under(method))])
        return fit.parts.model

    def _under(self, method: Method) -> Specification:
        return dataclasses.replace(self.spec, method=method)
