"""A vintage's figures as they are printed: rounded so that its totals add up."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsa_assets._settings import Labels
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.indexes import result_index, step_index
from wsa_assets._store.parts.observations import loaded_of
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.versions import Version, names_of, versions_of
from wsa_core._engine import Series
from wsa_core._totals import (
    Total,
    Totals,
    connected,
    rounded_to_add_up,
    usual_decimals,
)

_VALUES_AT_ONCE = 10_000_000


@dataclass(frozen=True)
class Printed:
    """Some series of one vintage, under the names that they have in it.

    Attributes
    ----------
    exact
        Their unrounded figures.
    given_decimals
        The decimals of those for which they are set.
    since
        The number of the first day that is wanted, if not all are.
    """

    row: Vintage
    exact: Mapping[str, Version]
    totals: Totals
    given_decimals: Mapping[str, int]
    since: int | None = None

    @cached_property
    def decimals(self) -> dict[str, int]:
        """Return every series' decimals. Where none are set, a total and its parts share theirs."""
        usual = {
            name: usual_decimals(version.observed.values)
            for name, version in self.exact.items()
            if name not in self.given_decimals
        }
        for names in _linked(self.totals):
            if unset := [name for name in names if name in usual]:
                usual |= dict.fromkeys(unset, max(usual[name] for name in unset))
        return {name: self.given_decimals.get(name, usual.get(name, 0)) for name in self.exact}

    @cached_property
    def observed(self) -> dict[str, Series]:
        return self._rounded({name: version.observed for name, version in self.exact.items()})

    @cached_property
    def adjusted(self) -> dict[str, Series]:
        exact = {name: version.adjusted for name, version in self.exact.items()}
        return self._rounded(self._without_cut_weeks(exact) if self.row.trimmed else exact)

    def _rounded(self, exact: Mapping[str, Series]) -> dict[str, Series]:
        if self.since is not None:
            exact = {name: _from(series, self.since) for name, series in exact.items()}
        return rounded_to_add_up(exact, self.decimals, self.totals)

    def _without_cut_weeks(self, adjusted: Mapping[str, Series]) -> dict[str, Series]:
        """Drop from linked series the weeks that retention has cut from any one of them."""
        kept = dict(adjusted)
        for linked in _linked(self.totals):
            versions = {name: self.exact[name] for name in linked if name in adjusted}
            last_cut = max(map(_last_cut_day, versions.values()), default=-math.inf)
            for name in versions:
                timeline = adjusted[name].timeline
                values = np.where(timeline.days > last_cut, adjusted[name].values, np.nan)
                kept[name] = Series(name, timeline, values)
        return kept


def _last_cut_day(version: Version) -> float:
    is_cut = np.isnan(version.adjusted.values) & ~np.isnan(version.observed.values)
    return float(version.adjusted.timeline.days[is_cut][-1]) if is_cut.any() else -math.inf


def _from(series: Series, day: int) -> Series:
    """Return a series from a day on, or else its last value."""
    length = series.timeline.length
    start = int(series.timeline.positions(np.array(day)))
    return series.part(min(max(start, 0), length - 1), length)


def _linked(totals: Totals) -> list[list[str]]:
    return connected([total.name, *total.parts] for total in totals)


def totals_of(store: Contents, vintage: int) -> Totals:
    """Return the totals as a vintage has them."""
    records = step_index(store.parts, vintage).totals
    return Totals.in_order(
        Total(name, tuple((term.part, term.weight) for term in record.terms), record.approach)
        for name, record in records.items()
    )


def printed_figures(
    store: Contents,
    row: Vintage,
    decimals: Mapping[str, int],
    names: Collection[str] | None = None,
    since: int | None = None,
) -> Printed:
    """Return a vintage's series; or those named, with all that are rounded together with them."""
    totals, wanted = totals_of(store, row.vintage), names_of(store, row.vintage).to_list()
    if names is not None:
        needed = set(names)
        needed.update(*(linked for linked in _linked(totals) if not needed.isdisjoint(linked)))
        wanted = [name for name in wanted if name in needed]
    exact = {name: found[0] for name, found in versions_of(store, wanted, [row]).items()}
    return Printed(row, exact, totals, decimals, since)


def each_as_released(
    store: Contents, rows: Sequence[Vintage], labels: Mapping[int, Labels]
) -> Iterator[Printed]:
    """Yield the printed figures of many vintages, while only a few of them are in memory."""
    waiting: list[Vintage] = []
    size = 0
    for row in rows:
        waiting.append(row)
        size += int(result_index(store.parts, row.vintage)["length"].sum())
        if size > _VALUES_AT_ONCE or row is rows[-1]:
            # One pass over the log of observations serves all of them.
            indexes = (result_index(store.parts, each.vintage) for each in waiting)
            store.observations.series(loaded for index in indexes for loaded in loaded_of(index))
            for each in waiting:
                decimals = labels[each.vintage].decimals(names_of(store, each.vintage))
                yield printed_figures(store, each, decimals)
            store.observations.forget()
            waiting, size = [], 0


def former_names(store: Contents, row: Vintage, names: Collection[str]) -> dict[str, str]:
    """Return the name that each of some series has in an earlier vintage, if it is there."""
    there, ledger = set(names_of(store, row.vintage)), store.ledger
    candidates = {name: ledger.names_in(row.vintage, name) for name in names if name not in there}
    formers = {
        name: next(filter(there.__contains__, candidates[name]), None) for name in candidates
    }
    # A former name that is in use again is another series'.
    return {name: name for name in names if name in there} | {
        name: former for name, former in formers.items() if former and former not in names
    }


def printed_earlier(
    store: Contents,
    row: Vintage,
    decimals: Mapping[str, int],
    names: Collection[str],
    since: int | None = None,
) -> tuple[Printed, dict[str, str]]:
    """Return an earlier vintage's figures, and the name that each series has there.

    They get the decimals of today, so that a change of decimals is no revision.
    """
    formers = former_names(store, row, decimals)
    then = {former: decimals[name] for name, former in formers.items()}
    # A part that has since left must be rounded with its total, as it was then.
    there = set(names_of(store, row.vintage))
    for total in reversed(totals_of(store, row.vintage).ordered):
        if total.name in then:
            left = (there & set(total.parts)) - then.keys()
            then |= dict.fromkeys(left, then[total.name])
    wanted = {name: formers[name] for name in names if name in formers}
    return printed_figures(store, row, then, wanted.values(), since), wanted
