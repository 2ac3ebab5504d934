"""The log of observations: each load's new, changed and withdrawn values."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from wsa_assets._hashing import fingerprint
from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.records import ROWS_PER_BATCH, Loaded, in_batches
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, Floats, Ints, Series, Timeline, lay_out

_FOLDER = "loads"
_BYTES_PER_VALUE, _BYTES_IN_MEMORY = 4, 12  # roughly, in a file and once it is read


class ObservationLog:
    """Each series' values as of any load. What it has seen once, it does not read again."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._by_fingerprint: dict[str, Floats] = {}
        self._of_one_series: dict[Hashable, pl.DataFrame] = {}

    def remember(self, fingerprint: str, values: Floats) -> None:
        """Keep a series' values in memory, so that they need not be read."""
        self._by_fingerprint[fingerprint] = values

    def forget(self) -> None:
        self._by_fingerprint, self._of_one_series = {}, {}

    def series(self, wanted: Iterable[Loaded]) -> list[Series]:
        """Return the values of each series as its load left them."""
        wanted = list(wanted)
        known = self._by_fingerprint
        unread = {
            loaded.fingerprint: loaded for loaded in wanted if loaded.fingerprint not in known
        }
        if unread:
            known |= zip(unread, self._read(list(unread.values())), strict=True)
        return [Series(name, timeline, known[digest]) for name, timeline, digest, _ in wanted]

    def _read(self, wanted: Sequence[Loaded]) -> list[Floats]:
        """Replay the loads in order onto one array, in which the series lie end to end.

        One pass serves a series as of several loads.
        """
        layout = [(span.first, span.step, span.length, load) for _, span, _, load in wanted]
        first_days, steps, lengths, load_ids = np.array(layout, np.int64).T
        ends = lengths.cumsum()
        starts = ends - lengths
        flat = np.full(ends[-1] + 1, np.nan)  # the last cell takes what lies outside a timeline
        names = pl.DataFrame({"series": [loaded.name for loaded in wanted]}).with_row_index()
        distinct = {loaded.name for loaded in wanted}
        for entries in self._entries(distinct, load_ids.max(), len(wanted) // len(distinct)):
            rows = entries.join(names, on="series", maintain_order="left")
            rows = rows.filter(load_ids[rows["index"].to_numpy()] >= rows["part"].to_numpy())
            if rows.is_empty():
                continue
            owner = np.repeat(rows["index"].to_numpy(), rows["dates"].list.len())
            offset = rows["dates"].explode().to_physical().to_numpy() - first_days[owner]
            step = steps[owner]
            # Dividing by one number is many times faster than by an array.
            at = np.where(step == WEEKLY, offset // WEEKLY, offset)
            inside = (at * step == offset) & (at >= 0) & (at < lengths[owner])
            flat[np.where(inside, starts[owner] + at, -1)] = rows["values"].explode().to_numpy()
        return [flat[start:end] for start, end in zip(starts, ends, strict=True)]

    def _entries(
        self, names: Collection[str], last_load: int, repeats: int = 1
    ) -> Iterator[pl.DataFrame]:
        """Yield the log in order, in even pieces: many small loads, or a slice of a large one.

        The pieces are smaller if each entry will be used for so many `repeats` of its series.
        """
        files = [file for file in self._parts.of_kind("observations") if file.part <= last_load]
        if len(names) == 1 and files:  # Its log is small, and the next question may need it too.
            key = (*names, last_load)
            if key not in self._of_one_series:
                self._of_one_series = {key: pl.DataFrame(self._table(files, names))}
            yield self._of_one_series[key]
            return
        for batch in in_batches(files, (file.size // _BYTES_PER_VALUE for file in files)):
            table = self._table(batch, names)
            pieces = 1 + repeats * table.nbytes // (_BYTES_IN_MEMORY * ROWS_PER_BATCH)
            rows = -(-len(table) // pieces) or 1
            yield from (pl.DataFrame(table.slice(at, rows)) for at in range(0, len(table), rows))

    def _table(self, files: Sequence[PartFile], names: Collection[str]) -> pa.Table:
        wanted = dict.fromkeys((file.part for file in files), names)
        return pa.concat_tables(self._parts.tables("observations", wanted)).combine_chunks()

    def entries_of_day(self, name: str, day: int, last_load: int) -> list[tuple[int, float]]:
        """Return each load that changed one value, with the value that it left, or NaN for none."""
        entries = []
        for rows in self._entries([name], last_load):
            of_day = rows.explode("dates", "values").filter(pl.col("dates").to_physical() == day)
            entries += of_day.select("part", "values").rows()
        return entries

    def first_changes(self, after_load: int, last_load: int) -> Iterator[pl.DataFrame]:
        """Yield, for each load in a range, the `first_changed` date of each `series` in it."""
        for file in self._parts.of_kind("observations"):
            if after_load < file.part <= last_load:
                rows = self._parts.table(file.kind, file.part, columns=["series", "dates"])
                yield pl.DataFrame(rows).select("series", first_changed=pl.col("dates").list.min())

    def latest(self) -> list[Series]:
        """Return the series that the whole log amounts to, without the list of the latest load."""
        files = self._parts.of_kind("observations")
        if not files:
            return []
        entries = pl.DataFrame(pa.concat_tables(self._parts.table(*file[:2]) for file in files))
        series = []
        for (name,), rows in entries.group_by("series", maintain_order=True):
            days, values = (
                rows[key].explode().to_physical().to_numpy() for key in ("dates", "values")
            )
            days, last = np.unique(days[::-1], return_index=True)
            values = values[::-1][last]
            if (known := ~np.isnan(values)).any():
                try:
                    series.append(lay_out(name, days[known], values[known]))
                except WsaError:
                    series.append(on_its_days(name, days[known], values[known]))
        return series

    def names(self) -> set[str]:
        """Return the name of every series that was ever loaded."""
        files = self._parts.of_kind("observations")
        tables = (self._parts.table(file.kind, file.part, columns=["series"]) for file in files)
        return {name for table in tables for name in table["series"].to_pylist()}


def on_its_days(name: str, days: Ints, values: Floats) -> Series:
    """Give every day a place, for values that are too few to say how they are spaced."""
    timeline = Timeline(int(days.min()), 1, int(np.ptp(days)) + 1)
    placed = np.full(timeline.length, np.nan)
    placed[timeline.positions(days)] = values
    return Series(name, timeline, placed)


def series_digest(series: Series) -> str:
    """Return a digest of a series' dates and values."""
    # Every NaN gets the same bits, and so do the two zeros.
    values = np.where(np.isnan(series.values), np.nan, series.values + 0.0)
    timeline = series.timeline if series.timeline.length else Timeline(0, 0, 0)
    return fingerprint(timeline.first, timeline.step, values.tobytes())


def write_changes(
    parts: Parts, load_id: int, changes: Mapping[str, tuple[Ints, Floats]]
) -> PartFile:
    """Log the days and values that a load brought, by series."""
    rows = [
        {"series": name, "dates": days, "values": values}
        for name, (days, values) in changes.items()
        if len(days)
    ]
    return parts.write("observations", load_id, rows, _FOLDER)


def loaded_columns(loaded: Sequence[Loaded]) -> dict[str, list[object]]:
    """Return loaded series as the columns that a part stores of them."""
    return {
        "series": [series.name for series in loaded],
        "first_date": [series.timeline.first for series in loaded],
        "step": [series.timeline.step for series in loaded],
        "length": [series.timeline.length for series in loaded],
        "data": [series.fingerprint for series in loaded],
        "load_id": [series.load_id for series in loaded],
    }


def loaded_of(rows: pl.DataFrame) -> list[Loaded]:
    """Return the loaded series in rows that have the columns of `loaded_columns`."""
    days = pl.col("first_date").to_physical()
    columns = rows.select("series", days, "step", "length", "data", "load_id")
    return [
        Loaded(name, Timeline(first, step, length), data, load_id)
        for name, first, step, length, data, load_id in columns.iter_rows()
    ]


def write_loaded(parts: Parts, loaded: Sequence[Loaded]) -> PartFile:
    """Write the latest load's series. Earlier ones matter only as a vintage has them."""
    return parts.write_columns("loaded", 0, loaded_columns(loaded), _FOLDER)


def read_loaded(parts: Parts) -> dict[str, Loaded]:
    if not parts.of_kind("loaded"):
        return {}
    return {loaded.name: loaded for loaded in loaded_of(pl.DataFrame(parts.table("loaded", 0)))}
