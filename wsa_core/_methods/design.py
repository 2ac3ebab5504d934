"""What series with the same dates, gaps and calendar have in common."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.columns import Column
from wsa_core._errors import WsaError, listing, quoted
from wsa_core._notices import Notice
from wsa_core._timeline import Timeline

MIN_OCCURRENCES = 3
# A column is collinear when the others leave less than this share of its sum of squares.
COLLINEAR = 1e-10
_SELDOM = 0.1  # as a share of the weeks

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Design:
    """The timeline, the weeks to learn from, and regressors that are fit to be estimated."""

    timeline: Timeline
    usable: Bools  # False in a gap and in an excluded range
    names: tuple[str, ...]
    regressors: Floats  # a centred column per name, with no NaN
    centres: tuple[float, ...]
    notices: tuple[Notice, ...]
    ahead: tuple[Floats, ...] = ()  # each regressor past the last week, as far as its column ran
    optional: tuple[bool, ...] = ()  # for each name, whether it came with the country
    # For each name, what a value of zero has become by centring; NaN if it is hardly ever zero.
    zeros: tuple[float, ...] = ()
    _shared: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def count(self) -> int:
        """Return the number of usable observations."""
        return int(np.count_nonzero(self.usable))

    def shared(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Compute something that depends on the design alone, once for all its series."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def baselines(self, centred: bool) -> Floats:
        """Return the value of each regressor from which its effect is measured.

        A holiday or a promotion is measured from the weeks without it. A regressor that is always
        present is measured as the method takes it: from its mean, if the method has `centred` it.
        """
        as_taken = self.regressors[self.usable].mean(axis=0) if centred else 0.0
        return np.where(np.isnan(self.zeros), as_taken, self.zeros)

    def future_regressors(self, columns: Sequence[Column], count: int) -> Floats:
        """Return the next `count` weeks' regressors, centred as in the fit; NaN where unknown."""
        by_name = {column.name: column for column in columns}
        start = self.timeline.length
        matrix = np.empty((count, len(self.names)))
        for index, (name, centre) in enumerate(zip(self.names, self.centres, strict=True)):
            matrix[:, index] = by_name[name].centred(centre)[start : start + count]
        return matrix


class _Prepared(NamedTuple):
    """A column on a timeline. `unit` is its usable values at mean 0 and length 1, if they vary."""

    centre: float
    values: Floats
    ahead: Floats
    zero: float
    occurrences: int
    unit: Floats | None


# Series with regressors of their own each have a design, but share the columns of their holidays.
@lru_cache(maxsize=64)
def _prepared(column: Column, usable_bytes: bytes) -> _Prepared:
    usable = np.frombuffer(usable_bytes, np.bool_)
    length = len(usable)
    centre = column.centre(length)
    centred = column.centred(centre)
    values = np.nan_to_num(centred[:length])
    at_zero, used, unit = values[column.values[:length] == 0], values[usable], None
    if len(used) and np.ptp(used) > 1e-12 * np.abs(used).max():
        unit = used - used.mean()
        unit /= np.linalg.norm(unit)
    zero = float(at_zero[0]) if len(at_zero) > _SELDOM * length else np.nan
    count = occurrences(column.values[:length], usable)
    return _Prepared(centre, values, centred[length:], zero, count, unit)


def build_design(
    timeline: Timeline, usable: Bools, columns: Sequence[Column], fewest: int = MIN_OCCURRENCES
) -> Design:
    """Centre the columns on the timeline, and leave out those that cannot be estimated."""
    length, usable_bytes = timeline.length, usable.tobytes()
    offered, rare, notices = {}, [], []
    for column in columns:
        prepared = _prepared(column, usable_bytes)
        if not column.optional or prepared.occurrences >= fewest:
            offered[column] = prepared
        elif column.values[:length].any():
            rare.append(column.name)
    are_sound = _are_clearly_independent([each.unit for each in offered.values()])
    kept: dict[Column, _Prepared] = {}
    for column, prepared in offered.items():
        if not are_sound and (defect := _defect(prepared, kept)):
            text = f"Regressor {column.name!r} is left out: {defect}."
            notices.append(Notice(text, "regressor_left_out", subject=column.name))
        else:
            kept[column] = prepared
    if rare:
        names = listing(rare, most=12)
        text = f"Left out as too rare to estimate (seen fewer than {fewest} times): {names}."
        notices.append(Notice(text, "holidays_too_rare", subject=names))
    notices += calendar_notices(columns)
    values = [each.values for each in kept.values()]
    return Design(
        timeline,
        usable,
        tuple(column.name for column in kept),
        np.column_stack(values) if kept else np.empty((length, 0)),
        tuple(each.centre for each in kept.values()),
        tuple(notices),
        tuple(each.ahead for each in kept.values()),
        tuple(column.optional for column in kept),
        tuple(each.zero for each in kept.values()),
    )


def calendar_notices(columns: Sequence[Column]) -> list[Notice]:
    """Return a notice for each calendar or list of dates that does not cover the columns' span."""
    notices: dict[str, Notice] = {}
    for column in columns:
        if column.notice and column.notice not in notices:
            subject = None if column.optional else column.name
            notices[column.notice] = Notice(column.notice, "calendar_incomplete", subject=subject)
    return list(notices.values())


def require_values(columns: Sequence[Column], timeline: Timeline, needed: Bools) -> None:
    """Refuse a column that has no finite value for one of the needed weeks."""
    for column in columns:
        lacking = needed & ~np.isfinite(column.values[: timeline.length])
        if lacking.any():
            text = (
                f"Regressor {column.name!r} has no value for {timeline.name_dates(lacking)}. "
                f"Supply one for every {timeline.unit} (0 for no effect). In wsa.toml, fill = 0 "
                "does so for all that have no row."
            )
            raise WsaError(Notice(text, "regressor_incomplete"))


def occurrences(values: Floats, usable: Bools) -> int:
    """Count the runs of usable weeks in which a column is not zero."""
    marked = (values != 0) & usable
    return int(marked[:1].sum() + (marked[1:] & ~marked[:-1]).sum())


def _are_clearly_independent(units: Sequence[Floats | None]) -> bool:
    """Say whether columns are so far from collinear that they need not be tried one by one."""
    if not units or any(unit is None for unit in units):
        return False
    rows = np.array(units)
    return bool(np.linalg.eigvalsh(rows @ rows.T)[0] > 1e4 * COLLINEAR)


def _defect(column: _Prepared, others: Mapping[Column, _Prepared]) -> str | None:
    """Return why a column cannot be estimated beside the others, or None if it can."""
    if column.unit is None:
        return "it is empty or constant wherever the series is used"
    if not others:
        return None
    basis = np.array([other.unit for other in others.values()])
    shares = np.linalg.solve(basis @ basis.T, basis @ column.unit)
    if np.sum((column.unit - shares @ basis) ** 2) > COLLINEAR:
        return None
    partners = (
        other.name for other, share in zip(others, shares, strict=True) if abs(share) > 1e-4
    )
    return f"it is collinear with {quoted(partners)}"
