"""Printed figures as text, with all their decimals. Every file but the workbook has these."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from wsa_assets._publication.contents import Publication
from wsa_assets._store import in_batches
from wsa_core._engine import Floats, stack
from wsa_core._totals import in_units
from wsa_core._writing import without_formulas


def figure_texts(values: Floats, decimals: Sequence[int], lengths: Sequence[int]) -> pl.Series:
    """Write the figures of several series that lie end to end, with null for a gap."""
    if len(distinct := sorted(set(decimals))) == 1:
        return _with_decimals(values, distinct[0])
    of_value = np.repeat(decimals, lengths)
    places = [np.flatnonzero(of_value == count) for count in distinct]
    texts = pl.concat(
        [_with_decimals(values[at], count) for at, count in zip(places, distinct, strict=True)]
    )
    return texts.gather(np.argsort(np.concatenate(places), kind="stable"))


def _with_decimals(values: Floats, decimals: int) -> pl.Series:
    units = pl.Series("units", np.rint(in_units(values, decimals)), nan_to_null=True)
    whole = pl.col("units").cast(pl.Int64)
    if decimals > 0:
        sign = pl.when(whole < 0).then(pl.lit("-")).otherwise(pl.lit(""))
        fraction = (whole.abs() % 10**decimals).cast(pl.String).str.zfill(decimals)
        text = pl.concat_str(sign, whole.abs() // 10**decimals, pl.lit("."), fraction)
    elif decimals < 0:
        zeros = pl.when(whole == 0).then(pl.lit("")).otherwise(pl.lit("0" * -decimals))
        text = pl.concat_str(whole, zeros)
    else:
        text = whole.cast(pl.String)
    return units.to_frame().select(text).to_series()


def name_batches(publication: Publication) -> Iterator[list[str]]:
    """Yield the series in their order, so many at a time as fit easily in memory."""
    adjusted = publication.printed.adjusted
    lengths = (adjusted[name].timeline.length for name in publication.names)
    return in_batches(publication.names, lengths)


def figure_frame(publication: Publication, names: Sequence[str]) -> pl.DataFrame:
    """Return some series' `series`, `date`, `observed` and `adjusted`, with the figures as text."""
    printed = publication.printed
    timelines = [printed.adjusted[name].timeline for name in names]
    decimals = [printed.decimals[name] for name in names]
    lengths = [timeline.length for timeline in timelines]
    return stack(timelines, [{}] * len(names), pl.Series("series", names)).with_columns(
        figure_texts(
            np.concatenate([figures[name].values for name in names]), decimals, lengths
        ).alias(key)
        for key, figures in (("observed", printed.observed), ("adjusted", printed.adjusted))
    )


def append_csv(file: BinaryIO, frame: pl.DataFrame, texts: Sequence[str]) -> None:
    """Add rows to a CSV file, after the header if they are its first.

    The columns of `texts` are guarded against being run as formulas. A minus sign is not.
    """
    guarded = frame.with_columns(without_formulas(frame.select(texts)))
    file.write(guarded.write_csv(include_header=not file.tell(), line_terminator="\r\n").encode())
