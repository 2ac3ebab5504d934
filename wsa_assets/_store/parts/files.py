"""The Parquet files that contain a store's bulk. Once written, none ever changes."""

import hashlib
import secrets
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wsa_assets._disk import write_durably
from wsa_assets._hashing import file_checksum
from wsa_assets._store.parts.schemas import FLOATS, SCHEMAS
from wsa_core import WsaError

Row = dict[str, Any]  # dates are day numbers, and lists of floats are arrays
_T = TypeVar("_T")
_VALUES_PER_ROW_GROUP = 64_000
_FILES_FOR_THREADS, _THREADS = 8, 2  # as for one series in a year of vintages
_MOST_DIGESTED = 240  # two tables for each vintage of over two years
# A file's footer lies in so many of its last bytes, which are all that a query reads of a file that
# it skips. They have their own checksum, so that such a file need not be read whole to check it.
TAIL_BYTES = 32_768
_PHYSICAL = {
    pa.bool_(): pl.Boolean,
    pa.date32(): pl.Int32,
    pa.float64(): pl.Float64,
    pa.int32(): pl.Int32,
    pa.int64(): pl.Int64,
    pa.large_string(): pl.String,
}


class PartFile(NamedTuple):
    """The ledger's row on one Parquet file."""

    kind: str
    part: int
    name: str  # its path in the folder
    size: int
    checksum: str
    vintage: int = 0  # the first that uses it; 0 if it belongs to none
    origin: str | None = None  # of a history
    trimmed: bool = False
    tail_checksum: str | None = None

    def fault_at(self, path: Path, tail_only: bool = False) -> str | None:
        """Say how the file at a path differs from this one, as in "is missing", if it does."""
        try:
            size = path.stat().st_size
            if size < self.size:
                return "is cut short"
            if tail_only and self.tail_checksum:
                is_same = size == self.size and tail_checksum(path) == self.tail_checksum
            else:
                is_same = file_checksum(path) == self.checksum
            return None if is_same else "has been altered"
        except FileNotFoundError:
            return "is missing"


def tail_checksum(path: Path) -> str:
    """Return the checksum of a file's last bytes."""
    return file_checksum(path, max(path.stat().st_size - TAIL_BYTES, 0))


class Damaged(WsaError):
    """Something stored is missing or altered."""

    @classmethod
    def of(cls, path: Path, cause: object) -> Self:
        return cls(
            f"The store is damaged: {path} cannot be read ({str(cause).splitlines()[0]}). "
            "`wsa verify` lists what is affected; restore it from a backup."
        )


def new_part(vintage: int) -> int:
    """Return a new part's number.

    It is unique without asking anyone, and ordered by vintage so that queries can skip files.
    """
    return vintage << 40 | secrets.randbits(40)


class Parts:
    """A store's folder of parts. It reads the files that it knows of, and writes new ones."""

    def __init__(self, folder: Path, files: Iterable[PartFile], scratch: Path | None = None):
        self.folder = folder
        self.scratch = scratch  # takes the new files of a dry run
        self._checked: set[tuple[str, bool]] = set()  # by name, and whether only the tail was
        self._digested: dict[tuple[str, str], Any] = {}
        self.keep(files)

    def followed_by(self, files: Iterable[PartFile]) -> "Parts":
        """Return the parts of a later ledger, which need not check or digest a file again."""
        later = Parts(self.folder, files, self.scratch)
        later._checked, later._digested = self._checked, self._digested
        return later

    def digested(self, kind: str, part: int, digest: Callable[["Parts", int], _T]) -> _T:
        """Return what a function makes of a file, and remember that, as no file ever changes."""
        key = (self.files[kind, part].name, digest.__name__)
        # Each step is one operation on the dictionary, since the viewer's threads share it.
        if (value := self._digested.get(key)) is None:
            value = self._digested[key] = digest(self, part)
            for oldest in list(self._digested)[:-_MOST_DIGESTED]:
                self._digested.pop(oldest, None)
        return value

    def only(self, keys: Iterable[tuple[str, int]]) -> "Parts":
        """Return a copy that knows only the files with these kinds and numbers."""
        return Parts(self.folder, (self.files[key] for key in keys), self.scratch)

    def of_kind(self, kind: str) -> list[PartFile]:
        return sorted(file for file in self.files.values() if file.kind == kind)

    def add(self, files: Iterable[PartFile]) -> None:
        self.files |= {(file.kind, file.part): file for file in files}

    def keep(self, files: Iterable[PartFile]) -> None:
        """Forget all files but these. Nothing is deleted from the disk."""
        self.files = {(file.kind, file.part): file for file in files}

    def is_whole(self, file: PartFile) -> bool:
        """Say whether a file is there and has its recorded size."""
        try:
            return self.path(file).stat().st_size == file.size
        except FileNotFoundError:
            return False

    def check(self, file: PartFile, tail_only: bool = False) -> None:
        """Raise `Damaged` unless a file matches its checksum. Each is read for that only once."""
        if self._checked.isdisjoint([(file.name, False), (file.name, tail_only)]):
            if fault := file.fault_at(self.path(file), tail_only):
                raise Damaged.of(self.path(file), f"it {fault}")
            self._checked.add((file.name, tail_only))

    def path(self, file: PartFile) -> Path:
        if self.scratch and (self.scratch / file.name).exists():
            return self.scratch / file.name
        return self.folder / file.name

    def _open(self, file: PartFile) -> Any:
        self.check(file)
        return self.path(file)

    def save(self, file: PartFile, content: Any) -> None:
        path = (self.scratch or self.folder) / file.name
        if file.fault_at(path):  # or else it is there already, and a reader may have it open
            write_durably(path, content)
        self._checked.add((file.name, False))

    def table(
        self,
        kind: str,
        part: int,
        series: Collection[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> pa.Table:
        """Read a file's rows. Given `series`, return only theirs."""
        file = self.files[kind, part]
        try:
            with pq.ParquetFile(self._open(file), page_checksum_verification=True) as source:
                if series is None:
                    return source.read(columns, use_threads=False)
                return _rows_of_series(source, series, columns)
        except PermissionError:
            raise  # the file is shut away, not damaged
        except (OSError, pa.ArrowException) as error:
            raise Damaged.of(self.path(file), error) from None

    def rows(
        self,
        kind: str,
        part: int,
        series: Collection[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> list[Row]:
        """Read a file's rows as dictionaries. Given `series`, return only theirs."""
        return as_rows(self.table(kind, part, series, columns))

    def tables(
        self, kind: str, series: Mapping[int, Collection[str]], columns: Sequence[str] | None = None
    ) -> list[pa.Table]:
        """Read the rows of some series from each of several files, given by their parts."""

        def read(part: int) -> pa.Table:
            return self.table(kind, part, series[part], columns)

        if len(series) < _FILES_FOR_THREADS:
            return list(map(read, series))
        with ThreadPoolExecutor(_THREADS) as threads:
            return list(threads.map(read, series))

    def write(self, kind: str, part: int, rows: Sequence[Row], folder: int | str) -> PartFile:
        """Write rows as a new part. A key that a row lacks is stored as null."""
        extras = {name: FLOATS for row in rows for name in row if name not in SCHEMAS[kind]}
        schema = SCHEMAS[kind] | extras
        columns = {name: [row.get(name) for row in rows] for name in schema}
        if "part" in schema:
            columns["part"] = [part] * len(rows)
        return self.write_columns(kind, part, columns, folder)

    def write_columns(
        self, kind: str, part: int, columns: Mapping[str, Any], folder: int | str
    ) -> PartFile:
        """Write columns as a new part, which is named after its checksum."""
        types = {name: SCHEMAS[kind].get(name, FLOATS) for name in SCHEMAS[kind] | dict(columns)}
        arrays = [_column(columns[name], dtype) for name, dtype in types.items()]
        return self._add(kind, part, _parquet(pa.Table.from_arrays(arrays, list(types))), folder)

    def write_frame(self, kind: str, part: int, frame: pl.DataFrame, folder: str) -> PartFile:
        """Write a part whose columns are the user's, and so in no schema of ours."""
        sink = pa.BufferOutputStream()
        pq.write_table(frame.to_arrow(), sink, compression="zstd", write_page_checksum=True)
        return self._add(kind, part, sink.getvalue(), folder)

    def _add(self, kind: str, part: int, content: pa.Buffer, folder: int | str) -> PartFile:
        checksum = hashlib.sha256(content).hexdigest()
        folder = f"{folder:06}" if isinstance(folder, int) else folder
        name = f"{folder}/{kind}-{checksum[:16]}.parquet"
        tail = hashlib.sha256(memoryview(content)[-TAIL_BYTES:]).hexdigest()
        file = PartFile(kind, part, name, len(content), checksum, tail_checksum=tail)
        self.save(file, content)
        self.add([file])
        return file


class CarriedParts(Parts):
    """Parts that travel as bytes, to and from a worker that cannot reach the folder."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts.folder, parts.files.values())
        self.contents = {file.name: parts._open(file).read_bytes() for file in self.files.values()}

    def _open(self, file: PartFile) -> Any:
        return pa.BufferReader(self.contents[file.name])

    def save(self, file: PartFile, content: Any) -> None:
        self.contents[file.name] = bytes(content)


def as_rows(table: pa.Table) -> list[Row]:
    """Return a table's rows as dictionaries."""
    names, cells = table.column_names, zip(*map(_cells, table.columns), strict=True)
    return [dict(zip(names, row, strict=True)) for row in cells]


def _rows_of_series(
    source: pq.ParquetFile, series: Collection[str], columns: Sequence[str] | None
) -> pa.Table:
    """Read the row groups that have some series, and drop the rows of all others."""
    names = pl.Series(source.read(["series"], use_threads=False)["series"])
    wanted = names.is_in(list(series)).to_numpy()
    sizes = [source.metadata.row_group(group).num_rows for group in range(source.num_row_groups)]
    group_of_row = np.repeat(np.arange(len(sizes)), sizes)
    groups = np.unique(group_of_row[wanted])
    table = source.read_row_groups(groups.tolist(), columns, use_threads=False)
    kept = wanted[np.isin(group_of_row, groups)]
    return table if kept.all() else table.filter(_array(kept, pa.bool_()))


def _column(cells: Any, kind: pa.DataType) -> pa.Array:
    if not pa.types.is_large_list(kind):
        return _array(cells, kind)
    present = [cell for cell in cells if cell is not None and len(cell)]
    if present and isinstance(present[0], np.ndarray):
        flat: Any = np.concatenate(present)
    else:
        flat = [item for cell in present for item in cell]
    offsets = np.cumsum([0, *(0 if cell is None else len(cell) for cell in cells)])
    absent = _array([cell is None for cell in cells], pa.bool_())
    values = _array(flat, kind.value_type)
    return pa.LargeListArray.from_arrays(_array(offsets, pa.int64()), values, mask=absent)


def _array(cells: Any, kind: pa.DataType) -> pa.Array:
    """Convert by way of Polars, as Arrow's own way imports pandas and delays every worker."""
    if not isinstance(cells, pl.Series):
        cells = pl.Series(cells, dtype=_PHYSICAL[kind])
    return cells.rechunk().to_arrow().cast(kind)


def _cells(column: pa.ChunkedArray) -> list[Any]:
    if column.type == FLOATS:
        cells = []
        for chunk in column.chunks:
            values = pl.Series(chunk.values).to_numpy()
            spans = pairwise(chunk.offsets.to_pylist())
            for (start, end), present in zip(spans, chunk.is_valid().to_pylist(), strict=True):
                cells.append(values[start:end] if present else None)
        return cells
    return pl.Series(column).to_physical().to_list()


def _encoding(values: pa.Array) -> str:
    if values.type == pa.date32():
        return "DELTA_BINARY_PACKED"
    if values.type != pa.float64():
        return "PLAIN"
    # Splitting helps with values that are all different, and more than doubles a holiday effect.
    numbers = pl.Series(values).to_numpy()
    repeats = np.count_nonzero(numbers[1:] == numbers[:-1])
    return "PLAIN" if 3 * repeats > len(numbers) else "BYTE_STREAM_SPLIT"


def _parquet(table: pa.Table) -> pa.Buffer:
    lists = [field for field in table.schema if pa.types.is_large_list(field.type)]
    encodings = {
        f"{field.name}.list.element": _encoding(table[field.name].chunk(0).values)
        for field in lists
    }
    values = max((len(table[field.name].chunk(0).values) for field in lists), default=0)
    groups = max(values // _VALUES_PER_ROW_GROUP, 1) if len(table) else 1
    keys = [
        name
        for name in ("part", "vintage", "stage", "origin", "series")
        if name in table.schema.names
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        row_group_size=min(max(-(-len(table) // groups), 1), 122_880),
        compression="zstd",
        compression_level=1,
        use_dictionary=False,
        column_encoding=encodings,
        write_statistics=keys,
        write_page_checksum=True,
    )
    return sink.getvalue()
