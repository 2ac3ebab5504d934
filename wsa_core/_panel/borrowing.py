"""Young series take their pattern from the longer series of their panel that resemble them."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.fitting import Fitter, finish
from wsa_core._engine.preparation import usable_weeks
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, suggestion
from wsa_core._methods.base import Method, Model
from wsa_core._numerics.threads import one_thread
from wsa_core._panel.members import Member
from wsa_core._timeline import Series


def require_known_lenders(specs: Iterable[Specification], names: Collection[str]) -> None:
    """Refuse a lender that the user has named and the panel lacks, and suggest the nearest."""
    for spec in specs:
        for lender in spec.method._named_lenders() or ():
            if lender not in names:
                hint = suggestion(lender, sorted(names))
                raise WsaError(f"lenders: the panel has no series {lender!r}. {hint}")


def borrowed_choices(
    choosing: Iterable[Member], panel: Callable[[], Iterable[Member]]
) -> dict[str, dict[str, Any]]:
    """Return, by name, the choices for `Method.with_choices` of the series that borrow a pattern.

    Any of `choosing` may borrow, a fitted total too, if its method finds it young. Any series of
    the `panel` but a total may lend, whatever its method. The panel is asked for only if some
    series is young, since the pipeline has to read it.
    """
    fitter = Fitter()
    young = defaultdict(list)
    for member in choosing:
        if not member.is_summed and member.spec.method._wants_pattern(member.series):
            young[type(member.spec.method)].append(_Peer(member.series, member.spec, fitter))
    if not young:
        return {}
    lenders = [_Peer(member.series, member.spec, fitter) for member in panel() if not member.total]
    borrowed: dict[str, dict[str, Any]] = {}
    with one_thread():
        for method, borrowers in young.items():
            borrowed |= method._borrowed_choices(borrowers, lenders)
    return borrowed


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
