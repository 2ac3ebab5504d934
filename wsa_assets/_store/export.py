"""A vintage as the frame that `adjust_panel` returns, and the latest one as a Parquet file."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from wsa_assets._store.database import Database
from wsa_assets._store.records import Result, in_batches, published_results, result_components
from wsa_core import WsaError
from wsa_core._engine import COMPONENTS, stack

_VINTAGE_KEY = b"wsa_vintage"


def component_frames(database: Database, results: Sequence[Result]) -> Iterator[pl.DataFrame]:
    """Batches with the same columns. Published rows never change, so the file is let go between."""
    extras = dict.fromkeys(name for result in results for name in result.step.fit.extras)
    for batch in in_batches(results, (result.timeline.length for result in results)):
        with database.reading() as session:
            arrays = result_components(session, batch, COMPONENTS, extras=True)
        frame = stack(
            [result.timeline for result in batch],
            [arrays[result.series_id] for result in batch],
            pl.Series("series", [result.name for result in batch], pl.String),
        )
        absent = [pl.lit(None, pl.Float64).alias(name) for name in extras if name not in frame]
        yield frame.with_columns(absent).select("series", "date", *COMPONENTS, *extras)


def update_latest_parquet(database: Database) -> None:
    """Bring the export up to the ledger. Readers see the old file or the new, never a part."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    target, unfinished = database.beside("latest.parquet"), database.beside("latest.unfinished")
    with database.reading() as session:
        vintage = session.latest_vintage()
        stamp = session.value(
            "SELECT fingerprint FROM stored.vintages WHERE vintage = ?", [vintage]
        )
        label = {_VINTAGE_KEY: str(vintage).encode(), b"wsa_fingerprint": str(stamp).encode()}
        try:
            if label.items() <= pq.read_schema(target).metadata.items():
                return
        except (OSError, pa.ArrowException, AttributeError):
            pass  # absent or damaged, so write it again
        results = published_results(session, vintage)
    tables = (frame.to_arrow() for frame in component_frames(database, results))
    first = next(tables)
    try:
        with (
            pq.ParquetWriter(
                unfinished,
                first.schema.with_metadata(label),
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
        unfinished.replace(target)
    except OSError as error:
        raise WsaError(
            f"Vintage {vintage} is published, but {target.name} could not be written: {error}. "
            "Check the disk's space and permissions; the next refresh writes it."
        ) from None
