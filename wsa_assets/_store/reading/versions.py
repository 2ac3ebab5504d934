"""Series as each of many vintages had them, under whatever names they had then."""

import math
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.figures import read_adjusted
from wsa_assets._store.parts.indexes import result_index
from wsa_assets._store.parts.observations import loaded_of
from wsa_assets._store.parts.records import Loaded, Result, Step
from wsa_assets._store.reading.contents import Contents
from wsa_core._engine import Series


class Version(NamedTuple):
    """One series in one vintage. `loaded` has the name under which that vintage has it."""

    row: Vintage
    loaded: Loaded
    observed: Series
    adjusted: Series

    def lacks(self, day: date) -> bool:
        """Say whether retention has taken the figure of the week that contains a day."""
        was_observed = value_on(self.observed, day) is not None
        return self.row.trimmed and was_observed and value_on(self.adjusted, day) is None


def value_on(series: Series, day: date) -> float | None:
    """Return a series' value in the week that contains a day, or None if it has none."""
    position = series.timeline.position(day)
    if 0 <= position < series.timeline.length and not math.isnan(series.values[position]):
        return float(series.values[position])
    return None


def versions_of(
    store: Contents, names: Collection[str], rows: Sequence[Vintage]
) -> dict[str, list[Version]]:
    """Return each series' figures in those of some vintages that adjusted it, in their order."""
    found = [(row, *pair) for row in rows for pair in _results(store, row.vintage, names)]
    results = {result.key: result for _, _, result in found}  # Many vintages carry one result on.
    observed = store.observations.series(result.loaded for result in results.values())
    adjusted = read_adjusted(store.parts, list(results.values()), observed)
    figures = dict(zip(results, zip(observed, adjusted, strict=True), strict=True))
    versions: dict[str, list[Version]] = {name: [] for name in names}
    for row, name, result in found:
        versions[name].append(Version(row, result.loaded, *figures[result.key]))
    return versions


def _results(store: Contents, vintage: int, names: Collection[str]) -> Iterator[tuple[str, Result]]:
    """Yield each name with its result in a vintage. The results lack their records."""
    candidates = {name: store.ledger.names_in(vintage, name) for name in names}
    wanted = [former for formers in candidates.values() for former in formers]
    index = result_index(store.parts, vintage)
    rows = index[index["series"].is_in(wanted).arg_true()]
    steps = zip(rows["computed_in"], rows["parts"].to_list(), strict=True)
    results = {
        loaded.name: Result(loaded, Step("", computed_in, parts=parts))
        for loaded, (computed_in, parts) in zip(loaded_of(rows), steps, strict=True)
    }
    for name, formers in candidates.items():
        if result := next(filter(None, map(results.get, formers)), None):
            yield name, result


def names_of(store: Contents, vintage: int) -> pl.Series:
    """Return the names of the series that a vintage adjusted, in the source's order."""
    return result_index(store.parts, vintage)["series"]
