"""A vintage as the frame that `adjust_panel` returns, and the current one as a Parquet file."""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wsa_assets._disk import SharedFile, unfinished_path
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import Action
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.records import Result, in_batches
from wsa_assets._store.reading.contents import Contents
from wsa_core._engine import COMPONENTS, stack


class Label(NamedTuple):
    """What the export's metadata say of the vintage and the store that it came from."""

    vintage: int
    fingerprint: str
    commits: int
    # What a backup that is restored may not know, by vintage: the start of the fingerprint of each
    # that was out, and the delivery that each withdrawal turned down.
    out: dict[int, str]
    withdrawn: dict[int, str | None]

    @classmethod
    def of(cls, ledger: Ledger) -> "Label | None":
        """Return the label of a ledger's current vintage, if it has one that can be exported."""
        current = ledger.current
        if current is None or current.trimmed:
            return None
        withdrawals = (event for event in ledger.events if event.action == Action.WITHDRAW)
        withdrawn = {event.vintage: event.rejected_delivery for event in withdrawals}
        out = {row.vintage: row.fingerprint[:8] for row in ledger.vintages if row.is_out}
        return cls(current.vintage, current.fingerprint, ledger.identity.commits, out, withdrawn)

    def was_out(self, row: Vintage) -> bool:
        """Say whether this very vintage had been published when the export was written."""
        return self.out.get(row.vintage) == row.fingerprint[:8]

    def says_the_same(self, other: "Label | None") -> bool:
        """Say whether two labels differ only in the count of commits."""
        return other is not None and self._replace(commits=0) == other._replace(commits=0)


def component_frames(contents: Contents, results: Sequence[Result]) -> Iterator[pl.DataFrame]:
    """Yield the results' components in batches that all have the same columns."""
    extras = dict.fromkeys(name for result in results for name in result.step.fit.extras)
    contents.prefetch(results)
    for batch in in_batches(results, (result.timeline.length for result in results)):
        frame = stack(
            [result.timeline for result in batch],
            [estimate.components for estimate in contents.estimates(batch)],
            pl.Series("series", [result.name for result in batch], pl.String),
        )
        absent = [pl.lit(None, pl.Float64).alias(name) for name in extras if name not in frame]
        yield frame.with_columns(absent).select("series", "date", *COMPONENTS, *extras)


def read_label(path: Path) -> Label | None:
    """Return the label of an export, or None if the file is absent or damaged."""
    try:
        metadata = pq.read_schema(path).metadata
        out, withdrawn = (
            {int(number): text for number, text in json.loads(metadata.get(key, "{}")).items()}
            for key in (b"wsa_out", b"wsa_withdrawn")
        )
        return Label(
            int(metadata[b"wsa_vintage"]),
            metadata[b"wsa_fingerprint"].decode(),
            int(metadata.get(b"wsa_commits", 0)),
            out,
            withdrawn,
        )
    except (OSError, pa.ArrowException, AttributeError, KeyError, ValueError):
        return None


def update_export(contents: Contents, target: SharedFile) -> None:
    """Bring the export up to the ledger. Readers see the old file or the new, never a part."""
    label = Label.of(contents.ledger)
    if label is None or label.says_the_same(read_label(target.newest)):
        return
    metadata = {
        f"wsa_{key}": json.dumps(value) if isinstance(value, dict) else str(value)
        for key, value in label._asdict().items()
    }
    frames = component_frames(contents, contents.results(label.vintage))
    tables = (frame.to_arrow() for frame in frames)
    first = next(tables)
    unfinished = unfinished_path(target.path)
    with (
        pq.ParquetWriter(
            unfinished,
            first.schema.with_metadata(metadata),
            compression="lz4",
            use_dictionary=["series", "date"],
            write_statistics=["series", "date"],
            write_page_checksum=True,
        ) as writer,
        ThreadPoolExecutor(1) as thread,
    ):
        written = thread.submit(writer.write_table, first)
        for table in tables:  # each is read while the one before is written
            written.result()
            written = thread.submit(writer.write_table, table)
        written.result()
    target.replace_with(unfinished)
