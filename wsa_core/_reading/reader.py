"""From a file or a frame to a table of series, date and value."""

import os
import warnings
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from wsa_core._errors import WsaError, WsaWarning
from wsa_core._reading.options import ReadOptions, options_from

INFER = ReadOptions()


@dataclass(frozen=True)
class Reading:
    frame: pl.DataFrame
    options: ReadOptions
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_series(path: str | os.PathLike[str], **hints: Any) -> pl.DataFrame:
    reading = read_file(path, options_from(hints))
    for message in reading.warnings:
        warnings.warn(message, WsaWarning, stacklevel=2)
    return reading.frame


def read_file(path: str | os.PathLike[str], options: ReadOptions = INFER) -> Reading:
    return read_frame(_load(Path(path)), options)


def read_dates(
    path: str | os.PathLike[str], column: str | None = None, options: ReadOptions = INFER
) -> list[date]:
    frame = _load(Path(path))
    return frame[column or frame.columns[0]].drop_nulls().to_list()


def read_frame(frame: pl.DataFrame, options: ReadOptions = INFER) -> Reading:
    dates = [name for name, kind in frame.schema.items() if kind.is_temporal()][:1]
    keys = [name for name, kind in frame.schema.items() if kind == pl.String][:1]
    values = options.value_columns or [n for n, kind in frame.schema.items() if kind.is_numeric()]
    if not dates or not values:
        raise WsaError("The table needs a column of dates and a column of numbers.")
    day = pl.col(dates[0]).cast(pl.Date).alias("date")
    long = pl.concat(
        frame.select(
            (pl.col(keys[0]) if keys else pl.lit(name)).alias("series"),
            day,
            pl.col(name).cast(pl.Float64).alias("value"),
        )
        for name in (values[:1] if keys else values)
    )
    step = "1w" if long["date"].dt.weekday().n_unique() == 1 else "1d"
    day = pl.col("date").filter(pl.col("value").is_not_null())
    grid = (
        long.group_by("series", maintain_order=True)
        .agg(first=day.min(), last=day.max())
        .select("series", date=pl.date_ranges("first", "last", step))
        .explode("date")
    )
    full = grid.join(long, on=["series", "date"], how="left", maintain_order="left")
    found = replace(options, date_columns=tuple(dates), series_columns=tuple(keys))
    return Reading(full, found, (f"Dates are in {dates[0]!r}.",), ())


def _load(path: Path) -> pl.DataFrame:
    if not path.is_file():
        raise WsaError(f"There is no file {path}. Check the path.")
    if path.suffix == ".parquet":
        return pl.read_parquet(path, glob=False)
    return pl.read_csv(path, glob=False, try_parse_dates=True, infer_schema_length=10_000)
