"""The series of a panel that can lend a pattern, and the search among them."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.fitting import Fitter, finish
from wsa_core._engine.preparation import usable_weeks
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError
from wsa_core._methods.auto import Auto, scales
from wsa_core._methods.auto.borrowed import Pattern, blend, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.model import AutoModel
from wsa_core._numerics.threads import one_thread
from wsa_core._timeline import WEEKLY, Series, Timeline

_SHORTLIST = 12
_OWN_PATTERN = 104  # weeks
_SENIORITY = 52  # the weeks by which a lender must be longer, if the borrower could do without
_COMPARED = 208  # the latest weeks of a panel


class Lenders:
    """Each is fitted when it first comes on a shortlist."""

    def __init__(self, members: Sequence[tuple[Series, Specification]]) -> None:
        weekly = [member for member in members if member[0].timeline.step == WEEKLY]
        self._members = sorted(
            (member for member in weekly if _count(member[0]) >= _OWN_PATTERN),
            key=lambda member: member[0].name,
        )
        self._counts = np.array([_count(series) for series, _ in self._members])
        last = max((series.timeline.last for series, _ in self._members), default=0)
        self._recent = Timeline(last, WEEKLY, 1).part(1 - _COMPARED, 1)
        self._moves = np.array([self._moves_of(series) for series, _ in self._members])
        self._squares = self._moves**2
        self._fitter = Fitter()
        self._patterns: dict[int, Pattern | None] = {}

    def lend_to(self, series: Series, spec: Specification) -> Specification:
        if not (self._members and isinstance(spec.method, Auto)):
            return spec
        # With any pattern at all, a method accepts a short series.
        asking = _with_pattern(spec, Pattern())
        try:
            values = np.where(usable_weeks(series, asking), series.values, np.nan)
        except WsaError:
            return spec  # its own fit will say why
        needy = int(np.count_nonzero(~np.isnan(values))) < _OWN_PATTERN
        scale = scales.scale_for(
            values, series.timeline, self._fitter.transform(series, asking).log
        )
        offered = [self._pattern(index) for index in self._shortlist(series, needy)]
        pattern = blend(
            [pattern for pattern in offered if pattern],
            scales.on_scale(values, series.timeline, scale) / unit_of(values, scale),
            series.timeline,
            spec.country,
        )
        if not (pattern.lenders or needy):
            return spec
        return _with_pattern(spec, pattern)

    def _shortlist(self, series: Series, needy: bool) -> list[int]:
        """The longer series whose moves are most correlated with its own."""
        own = self._moves_of(series)
        likeness = self._moves @ own / np.sqrt(self._squares @ (own != 0) + 1e-300)
        senior = self._counts >= _count(series) + (1 if needy else _SENIORITY)
        ranked = np.argsort(-likeness, kind="stable")
        return ranked[senior[ranked]][:_SHORTLIST].tolist()

    def _moves_of(self, series: Series) -> Floats:
        """Changes over four weeks, on the panel's latest weeks; 0 where they are unknown."""
        values = np.full(_COMPARED, np.nan)
        places = self._recent.positions(series.timeline.days)
        inside = (places >= 0) & (places < _COMPARED)
        values[places[inside]] = series.values[inside]
        sizes = np.abs(values[4:]) + np.abs(values[:-4])
        with np.errstate(all="ignore"):
            return np.nan_to_num((values[4:] - values[:-4]) / sizes, posinf=0, neginf=0)

    def _pattern(self, index: int) -> Pattern | None:
        if index not in self._patterns:
            series, spec = self._members[index]
            try:
                with one_thread():
                    start = self._fitter.start(series, dataclasses.replace(spec, method=Auto()))
                    model = finish([start])[0].parts.model
            except WsaError:
                self._patterns[index] = None
            else:
                assert isinstance(model, AutoModel)
                values = np.where(start.problem.design.usable, series.values, np.nan)
                self._patterns[index] = model.pattern(series.name, values)
        return self._patterns[index]


def _count(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))


def _with_pattern(spec: Specification, pattern: Pattern) -> Specification:
    choices = Choices(borrowed=pattern).as_json()
    return dataclasses.replace(spec, method=spec.method.with_choices(choices))
