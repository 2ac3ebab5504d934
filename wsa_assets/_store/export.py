"""A vintage as the frame that `adjust_panel` returns, and the current one as a Parquet file."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wsa_assets._store.contents import Contents
from wsa_assets._store.parts import move_durably
from wsa_assets._store.records import Result, in_batches
from wsa_core._engine import COMPONENTS, stack


class Label(NamedTuple):
    """What the export's metadata say of the vintage and the store that it came from."""

    vintage: int
    fingerprint: str
    commits: int = 0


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
        commits = int(metadata.get(b"wsa_commits", 0))
        return Label(int(metadata[b"wsa_vintage"]), metadata[b"wsa_fingerprint"].decode(), commits)
    except (OSError, pa.ArrowException, AttributeError, KeyError, ValueError):
        return None


def update_export(contents: Contents, target: Path) -> None:
    """Bring the export up to the ledger. Readers see the old file or the new, never a part."""
    current = contents.ledger.current
    label = read_label(target)
    if current is None or (label and label[:2] == (current.vintage, current.fingerprint)):
        return
    label = Label(current.vintage, current.fingerprint, contents.ledger.identity.commits)
    metadata = {f"wsa_{key}": str(value) for key, value in label._asdict().items()}
    frames = component_frames(contents, contents.results(current.vintage))
    tables = (frame.to_arrow() for frame in frames)
    first = next(tables)
    unfinished = target.with_suffix(".unfinished")
    with (
        pq.ParquetWriter(
            unfinished,
            first.schema.with_metadata(metadata),
            compression="lz4",
            use_dictionary=["series", "date"],
            write_statistics=["series", "date"],
        ) as writer,
        ThreadPoolExecutor(1) as thread,
    ):
        written = thread.submit(writer.write_table, first)
        for table in tables:  # each is read while the one before is written
            written.result()
            written = thread.submit(writer.write_table, table)
        written.result()
    move_durably(unfinished, target)
