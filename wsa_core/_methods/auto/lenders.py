"""The series of a panel that can lend a pattern, and the search among them."""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._methods.auto import scales
from wsa_core._methods.auto.borrowed import Pattern, blend, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.model import AutoModel
from wsa_core._methods.base import Method, Peer
from wsa_core._timeline import WEEKLY, Series, Timeline

_SHORTLIST = 12
_OWN_PATTERN = 104  # the weeks that a series needs to have a pattern of its own
_SENIORITY = 52  # the weeks by which a lender must be longer, if the borrower could do without
_COMPARED = 208  # the latest weeks of a panel


class Lenders:
    """The weekly series that are long enough to lend. Each is fitted when it is first needed."""

    def __init__(self, panel: Sequence[Peer], fitted_by: Method) -> None:
        weekly = (peer for peer in panel if peer.series.timeline.step == WEEKLY)
        self._peers = sorted(
            (peer for peer in weekly if _count(peer.series.values) >= _OWN_PATTERN),
            key=lambda peer: peer.series.name,
        )
        self._method = fitted_by
        self._counts = np.array([_count(peer.series.values) for peer in self._peers])
        last = max((peer.series.timeline.last for peer in self._peers), default=0)
        self._recent = Timeline(last, WEEKLY, 1).part(1 - _COMPARED, 1)
        self._moves = np.array([self._moves_of(peer.series) for peer in self._peers])
        self._squares = self._moves**2
        self._patterns: dict[int, Pattern | None] = {}

    def pattern_for(self, borrower: Peer) -> Pattern | None:
        """Return the pattern that a young series takes, or None if it is to do without.

        A series that is too short to do without gets an empty pattern if none fits it.
        """
        if not self._peers:
            return None
        named = borrower.method._named_lenders()
        # With any pattern at all, the method accepts a short series.
        asking = borrower.method.with_choices(Choices(borrowed=Pattern()).as_json())
        try:
            values = borrower.usable_values(asking)
        except WsaError:
            return None  # Its own fit will say why.
        timeline = borrower.series.timeline
        needy = _count(values) < _OWN_PATTERN
        scale = scales.scale_for(values, timeline, borrower.takes_logs(asking))
        if named is None:
            offered = [self._pattern(index) for index in self._shortlist(borrower.series, needy)]
        else:
            offered = [self._of_named(name) for name in named if name != borrower.series.name]
        pattern = blend(
            [pattern for pattern in offered if pattern],
            scales.on_scale(values, timeline, scale) / unit_of(values, scale),
            timeline,
            borrower.country,
            take_all=named is not None,
        )
        return pattern if pattern.lenders or needy else None

    def _of_named(self, name: str) -> Pattern:
        """Return the pattern of a lender that the user has named, or say why it has none."""
        names = [peer.series.name for peer in self._peers]
        pattern = self._pattern(names.index(name)) if name in names else None
        if pattern is None:
            raise WsaError(
                f"lenders: {name!r} has no pattern to lend. Name a weekly series that can be "
                f"adjusted, has at least {_OWN_PATTERN} values, and is no total."
            )
        return pattern

    def _shortlist(self, series: Series, needy: bool) -> list[int]:
        """Return the longer series whose moves are most correlated with those of this one."""
        moves = self._moves_of(series)
        likeness = self._moves @ moves / np.sqrt(self._squares @ (moves != 0) + 1e-300)
        senior = self._counts >= _count(series.values) + (1 if needy else _SENIORITY)
        ranked = np.argsort(-likeness, kind="stable")
        return ranked[senior[ranked]][:_SHORTLIST].tolist()

    def _moves_of(self, series: Series) -> Floats:
        """Return the changes over four weeks in the panel's latest weeks, and 0 where unknown."""
        values = np.full(_COMPARED, np.nan)
        places = self._recent.positions(series.timeline.days)
        inside = (places >= 0) & (places < _COMPARED)
        values[places[inside]] = series.values[inside]
        sizes = np.abs(values[4:]) + np.abs(values[:-4])
        with np.errstate(all="ignore"):
            return np.nan_to_num((values[4:] - values[:-4]) / sizes, posinf=0, neginf=0)

    def _pattern(self, index: int) -> Pattern | None:
        """Return the pattern of a lender, or None if it cannot be fitted."""
        if index not in self._patterns:
            lender = self._peers[index]
            try:
                model = lender.fitted_model(self._method)
            except WsaError:
                self._patterns[index] = None
            else:
                assert isinstance(model, AutoModel)
                values = lender.usable_values(self._method)
                self._patterns[index] = model.pattern(lender.series.name, values)
        return self._patterns[index]


def _count(values: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(values)))
