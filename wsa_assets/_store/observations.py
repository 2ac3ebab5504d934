"""The log of observations: each load's new, changed and withdrawn values."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from wsa_assets._store.parts import PartFile, Parts
from wsa_assets._store.records import ROWS_PER_BATCH, Loaded, in_batches
from wsa_core._engine import WEEKLY, Floats, Ints, Series, Timeline

_FOLDER = "loads"
_BYTES_PER_VALUE = 4  # roughly


class ObservationLog:
    """Each series' values as of any load. What it has seen once, it does not read again."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._by_fingerprint: dict[str, Floats] = {}

    def remember(self, fingerprint: str, values: Floats) -> None:
        self._by_fingerprint[fingerprint] = values

    def forget(self) -> None:
        self._by_fingerprint = {}

    def series(self, wanted: Iterable[Loaded]) -> list[Series]:
        wanted, known = list(wanted), self._by_fingerprint
        if unread := {one.fingerprint: one for one in wanted if one.fingerprint not in known}:
            known |= zip(unread, self._read(list(unread.values())), strict=True)
        return [Series(one.name, one.timeline, known[one.fingerprint]) for one in wanted]

    def _read(self, wanted: Sequence[Loaded]) -> list[Floats]:
        """Replays the loads in order onto one array, in which the series lie end to end.

        One pass serves a series as of several loads.
        """
        layout = np.array([(t.first, t.step, t.length, load) for _, t, _, load in wanted], np.int64)
        ends = layout[:, 2].cumsum()
        starts, flat = ends - layout[:, 2], np.full(ends[-1] + 1, np.nan)
        names = pl.DataFrame({"series": [one.name for one in wanted]}).with_row_index()
        for rows in self._entries({one.name for one in wanted}, layout[:, 3].max()):
            own = rows.join(names, on="series", maintain_order="left")
            own = own.filter(layout[own["index"], 3] >= own["part"].to_numpy())
            if own.is_empty():
                continue
            owner = np.repeat(own["index"].to_numpy(), own["dates"].list.len())
            offset = own["dates"].explode().to_physical().to_numpy() - layout[:, 0][owner]
            step = layout[:, 1][owner]
            # Dividing by one number is many times faster than by an array.
            at = np.where(step == WEEKLY, offset // WEEKLY, offset)
            inside = (at * step == offset) & (at >= 0) & (at < layout[:, 2][owner])
            flat[np.where(inside, starts[owner] + at, -1)] = own["values"].explode().to_numpy()
        return [flat[start:end] for start, end in zip(starts, ends, strict=True)]

    def _entries(self, names: Collection[str], last_load: int) -> Iterator[pl.DataFrame]:
        """The log in order, in pieces of like size: many small loads, or a slice of a large one."""
        files = [file for file in self._parts.of_kind("observations") if file.part <= last_load]
        for batch in in_batches(files, (file.size // _BYTES_PER_VALUE for file in files)):
            table = pa.concat_tables(self._parts.table(f.kind, f.part, names) for f in batch)
            pieces = 1 + sum(file.size for file in batch) // (_BYTES_PER_VALUE * ROWS_PER_BATCH)
            rows = -(-len(table) // pieces) or 1
            yield from (pl.DataFrame(table.slice(at, rows)) for at in range(0, len(table), rows))

    def names(self) -> set[str]:
        """Of every series that was ever loaded."""
        files = self._parts.of_kind("observations")
        tables = (self._parts.table(file.kind, file.part, columns=["series"]) for file in files)
        return {name for table in tables for name in table["series"].to_pylist()}


def write_changes(
    parts: Parts, load_id: int, changes: Mapping[str, tuple[Ints, Floats]]
) -> PartFile:
    """Log the days and values that a load brought, by series."""
    rows = [{"series": n, "dates": d, "values": v} for n, (d, v) in changes.items() if len(d)]
    return parts.write("observations", load_id, rows, _FOLDER)


def loaded_columns(loaded: Sequence[Loaded]) -> dict[str, list[object]]:
    return {
        "series": [one.name for one in loaded],
        "first_date": [one.timeline.first for one in loaded],
        "step": [one.timeline.step for one in loaded],
        "length": [one.timeline.length for one in loaded],
        "data": [one.fingerprint for one in loaded],
        "load_id": [one.load_id for one in loaded],
    }


def loaded_of(rows: pl.DataFrame) -> list[Loaded]:
    """The inverse of `loaded_columns`."""
    days = pl.col("first_date").to_physical()
    columns = rows.select("series", days, "step", "length", "data", "load_id")
    return [
        Loaded(name, Timeline(first, step, length), data, load_id)
        for name, first, step, length, data, load_id in columns.iter_rows()
    ]


def write_loaded(parts: Parts, loaded: Sequence[Loaded]) -> PartFile:
    """The series of the latest load. Those of earlier ones matter only as a vintage has them."""
    return parts.write_columns("loaded", 0, loaded_columns(loaded), _FOLDER)


def read_loaded(parts: Parts) -> dict[str, Loaded]:
    if not parts.of_kind("loaded"):
        return {}
    return {one.name: one for one in loaded_of(pl.DataFrame(parts.table("loaded", 0)))}
