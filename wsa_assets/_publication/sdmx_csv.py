"""`sdmx.csv`: a data message in SDMX-CSV 2.0, with the codes of SDMX's cross-domain lists."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.texts import append_csv, figure_frame, name_batches
from wsa_core._engine import WEEKLY, to_date

# Neither seasonally nor calendar adjusted; and both.
ADJUSTMENTS = {"observed": "N", "adjusted": "Y"}
NORMAL, MISSING = "A", "O"
_SUNDAY = 7


def write_sdmx_csv(publication: Publication, path: Path) -> None:
    """Write each series twice, as observed and as adjusted, with a row for each period."""
    about = _series_attributes(publication)
    attributes = about.columns[about.columns.index("UNIT_MEASURE") :]
    texts = [name for name in attributes if about[name].dtype == pl.String]
    period, value = _time_period(publication), pl.col("OBS_VALUE")
    with path.open("wb") as file:
        for names in name_batches(publication):
            frame = figure_frame(publication, names).join(about, on="series", maintain_order="left")
            frame = frame.with_columns(TIME_PERIOD=period)
            both = pl.concat(
                frame.with_columns(ADJUSTMENT=pl.lit(code), OBS_VALUE=key)
                for key, code in ADJUSTMENTS.items()
            )
            rows = both.sort("position", maintain_order=True).select(
                pl.lit("dataflow").alias("STRUCTURE"),
                pl.lit(_structure_id(publication)).alias("STRUCTURE_ID"),
                pl.lit("I").alias("ACTION"),
                *("FREQ", "SERIES", "ADJUSTMENT", "TIME_PERIOD"),
                value.fill_null("NaN"),
                pl.when(value.is_null())
                .then(pl.lit(MISSING))
                .otherwise(pl.lit(NORMAL))
                .alias("OBS_STATUS"),
                *attributes,
                *_marks(publication),
            )
            append_csv(file, rows, texts)


def _structure_id(publication: Publication) -> str:
    """Return the dataflow's agency, id and version, as SDMX writes them."""
    panel = publication.labels.panel
    dataflow = panel.dataflow or (publication.panel or "adjusted").upper()
    return f"{panel.agency or 'WSA'}:{dataflow}({panel.version or '1.0'})"


def _series_attributes(publication: Publication) -> pl.DataFrame:
    names, printed = publication.names, publication.printed
    labels = [publication.labels.of(name) for name in names]
    steps = [printed.adjusted[name].timeline.step for name in names]
    optional = {
        "TITLE": [each.title for each in labels],
        "COMMENT_TS": [each.note for each in labels],
    }
    return pl.DataFrame(
        {
            "series": names,
            "position": range(len(names)),
            "FREQ": ["W" if step == WEEKLY else "D" for step in steps],
            "SERIES": list(map(publication.labels.code, names)),
            "UNIT_MEASURE": pl.Series([each.unit for each in labels], dtype=pl.String),
            "UNIT_MULT": [each.unit_multiplier or 0 for each in labels],
            "DECIMALS": [max(printed.decimals[name], 0) for name in names],
            **{
                name: pl.Series(texts, dtype=pl.String)
                for name, texts in optional.items()
                if any(texts)
            },
        }
    )


def _time_period(publication: Publication) -> pl.Expr:
    """Name a week by its number only if all are from Monday to Sunday; or else by its days."""
    day = pl.col("date")
    weekdays = {to_date(int(number)).isoweekday() for number in publication.days}
    if publication.steps == {WEEKLY} and weekdays == {_SUNDAY}:
        return day.dt.strftime("%G-W%V")
    week = (day - pl.duration(days=WEEKLY - 1)).cast(pl.String) + "/P7D"
    return pl.when(FREQ="W").then(week).otherwise(day.cast(pl.String))


def _marks(publication: Publication) -> Sequence[pl.Expr]:
    marks = {}
    if publication.embargo:
        # E is for a figure that is free once a time has come, and N for one that has no such time.
        status = "E" if publication.released else "N"
        marks = {"CONF_STATUS": status, "EMBARGO_TIME": publication.released}
    if publication.warning:
        marks["COMMENT_DSET"] = publication.warning
    return [pl.lit(text, pl.String).alias(name) for name, text in marks.items()]
