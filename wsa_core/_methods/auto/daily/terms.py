"""All the terms of one series' daily regression, for its own days and for those to come."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, get_args

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._methods.auto.daily.blocks import Block, Circumstances, Part, pattern_blocks
from wsa_core._methods.auto.daily.day_types import DayTypes
from wsa_core._methods.auto.daily.holidays import calendar_blocks, named_days
from wsa_core._methods.auto.daily.peaks import candidates
from wsa_core._timeline import WEEKLY, Timeline

REGRESSORS = "regressors"
PEAK_BLOCKS = ("peaks", "peaks as Sundays")
_UNSHRUNK = 1e4


class Group(NamedTuple):
    """A `Block` in a matrix: which of its columns are `kept`, and where those lie."""

    part: Part
    size: float
    uneven: bool
    leading: bool
    feast: str | None
    kept: list[int]
    columns: slice


@dataclass(frozen=True)
class Columns:
    """A matrix with a row for each day, and its groups of columns by name."""

    matrix: Floats
    groups: Mapping[str, Group]

    def extended(self, blocks: Iterable[Block], inner: slice, usable: Bools) -> Self:
        """Add the blocks' columns, but for those that are zero on all usable days."""
        groups, added = dict(self.groups), list[Floats | Bools]()
        for block in blocks:
            columns = [column[inner] for column in block.columns]
            kept = [at for at, column in enumerate(columns) if column.any(where=usable)]
            if kept:
                start = self.matrix.shape[1] + len(added)
                span = slice(start, start + len(kept))
                traits = (block.part, block.size, block.uneven, block.leading, block.feast)
                groups[block.name] = Group(*traits, kept, span)
                added += [columns[at] for at in kept]
        if not added:
            return self
        matrix = np.empty((len(usable), self.matrix.shape[1] + len(added)))
        return type(self)(np.concatenate([self.matrix, np.array(added).T], 1, out=matrix), groups)

    def mean_row(self, days: Bools | Ints, names: Collection[str]) -> Floats:
        """Return the weights that give the mean effect of the named groups on some days."""
        row, means = np.zeros(self.matrix.shape[1]), self.matrix[days].mean(axis=0)
        for name in self.groups.keys() & names:
            row[self.groups[name].columns] = means[self.groups[name].columns]
        return row

    def effect_of(self, groups: Iterable[Group], coefficients: Floats) -> Floats:
        """Return the effect of some groups by day."""
        effects = (self.matrix[:, each.columns] @ coefficients[each.columns] for each in groups)
        return sum(effects, np.zeros(len(self.matrix)))

    def effects(self, coefficients: Floats) -> dict[Part, Floats]:
        """Return the effect of each part by day."""
        parts = get_args(Part)
        by_part = np.zeros((len(coefficients), len(parts)))
        for group in self.groups.values():
            by_part[group.columns, parts.index(group.part)] = coefficients[group.columns]
        return dict(zip(parts, (self.matrix @ by_part).T, strict=True))


@dataclass(frozen=True)
class DailyTerms:
    """What it takes to build the columns.

    Attributes
    ----------
    timeline
        The series' own.
    weekend, weekdays
        The weekdays of the country's weekend, and those on which the series is ever in use.
    left_out
        The holidays for which the user has regressors.
    yearly
        Whether the series is long enough for a yearly pattern.
    """

    timeline: Timeline
    country: str | None
    weekend: tuple[int, ...]
    weekdays: tuple[int, ...]
    left_out: frozenset[str]
    yearly: bool
    circumstances: Circumstances

    def day_types(self, timeline: Timeline) -> DayTypes:
        """Return the kinds of the days of a timeline."""
        return DayTypes(timeline, self.country, self.weekend)

    def usual_blocks(self, days: DayTypes) -> Iterator[Block]:
        """Yield the blocks that every series with a pattern has."""
        circumstances = self._circumstances_on(days.timeline)
        yield from pattern_blocks(days, circumstances, self.timeline, self.weekdays, self.yearly)
        yield from calendar_blocks(days, circumstances.gap, self.left_out, self.yearly)

    def peak_blocks(self, days: DayTypes, peaks: Sequence[str]) -> Iterator[Block]:
        """Yield the blocks of the named peaks. Without a country, they are part of the season."""
        part: Part = "calendar" if self.country else "year"
        marks, gap = peak_days(days, peaks).values(), self._circumstances_on(days.timeline).gap
        yield Block(PEAK_BLOCKS[0], part, 3.0, marks, uneven=True)
        yield Block(PEAK_BLOCKS[1], part, 0.2, [peak * gap for peak in marks])

    def named_days(self, days: DayTypes, peaks: Sequence[str]) -> dict[str, Bools]:
        """Mark each kind of day whose effect is reported."""
        return named_days(days, self.left_out) | peak_days(days, peaks)

    def columns_on(
        self,
        timeline: Timeline,
        regressors: Floats,
        peaks: Sequence[str],
        groups: Mapping[str, Group],
    ) -> Columns:
        """Return the columns of a fit, which has these `groups`, on another timeline."""
        days = self.day_types(timeline)
        width = max((group.columns.stop for group in groups.values()), default=0)
        matrix = np.zeros((timeline.length, width))
        blocks = [regressor_block(days, regressors), *self.usual_blocks(days)]
        for block in [*blocks, *self.peak_blocks(days, peaks)]:
            if group := groups.get(block.name):
                matrix[:, group.columns] = np.array([*block.columns])[group.kept, days.inner].T
        return Columns(matrix, groups)

    def _circumstances_on(self, timeline: Timeline) -> Circumstances:
        """Give each day beyond the series the circumstances of its nearest like weekday."""
        positions, length = self.timeline.positions(timeline.days), self.timeline.length
        positions = np.where(positions < 0, positions % WEEKLY, positions)
        beyond = positions >= length
        positions[beyond] = length - WEEKLY + (positions[beyond] - length) % WEEKLY
        gap, level, closed = (values[positions] for values in self.circumstances)
        return Circumstances(gap, np.where(beyond, 0, level), closed)


def regressor_block(days: DayTypes, regressors: Floats) -> Block:
    """Return the user's own regressors, which are not shrunk."""
    margins = ((days.inner.start, -days.inner.stop), (0, 0))
    return Block(REGRESSORS, "calendar", _UNSHRUNK, np.pad(regressors, margins).T)


def peak_days(days: DayTypes, peaks: Sequence[str]) -> dict[str, Bools]:
    """Mark the days of each of the named peaks."""
    known = candidates(days) if peaks else {}
    inner = days.days[days.inner]
    return {name: days.among(inner[known[name]]) for name in peaks if name in known}
