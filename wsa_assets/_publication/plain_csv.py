"""`data.csv`: a row for each series and date."""

from pathlib import Path

import polars as pl

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.texts import append_csv, figure_frame, name_batches


def write_plain_csv(publication: Publication, path: Path) -> None:
    """Write the observed and the adjusted figures. Under an embargo, every row says so."""
    with path.open("wb") as file:
        for names in name_batches(publication):
            frame = figure_frame(publication, names)
            if publication.embargo:
                frame = frame.with_columns(embargo=pl.lit(publication.embargo))
            append_csv(file, frame, ["series"])
