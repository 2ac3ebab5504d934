"""What stands in the place of a method, for a total on which none was run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from wsa_core._arrays import Floats
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._timeline import DAILY, WEEKLY, Timeline


@dataclass(frozen=True, kw_only=True)
class Indirect(Method):
    """The method that an indirect total names. It cannot fit anything."""

    name: ClassVar[str] = "indirect"
    spacings: ClassVar[tuple[int, ...]] = (WEEKLY, DAILY)

    def minimum_length(self, timeline: Timeline) -> int:
        return 0

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        raise WsaError("An indirect total has no model to fit again. Use that of a part.")


def as_indirect(spec: Specification) -> Specification:
    """Return the specification with `Indirect` in place of its method."""
    return replace(spec, method=Indirect())
