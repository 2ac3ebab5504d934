"""A file that holds several dated editions of the same series."""

import os
import re
from dataclasses import replace

import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.dates import days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.sources import file_table
from wsa_core._reading.gathering import gather, spelled
from wsa_core._reading.grid import arrange
from wsa_core._reading.options import ReadOptions
from wsa_core._reading.reader import Reading
from wsa_core._reading.spellings import any_spelling
from wsa_core._reading.table import Table
from wsa_core._reading.wording import quote, quoted

_VINTAGE_WORDS = vocabulary.BOOKKEEPING | {"rev", "revdate", "pub", "delivery", "delivered"}
# The day comes first in the names that a long table gives, and last in the headings of a wide one.
_LEADING = r"^(?<day>\d{4}-\d\d-\d\d)(?:, )?(?<name>(?s:.*))$"
_TRAILING = r"^(?<name>.*?)[\s_,]*(?<day>\d{4}-?\d\d-?\d\d)$"
# How `wsa publication` heads a release. Its number tells those of one day apart.
_RELEASE = r"(?P<day>\d{4}-\d\d-\d\d) \(vintage (?P<number>\d+)(?P<marks>[^()]*)\)"


def read_vintages(
    path: str | os.PathLike[str], options: ReadOptions, column: str | None = None
) -> Reading:
    """Read a frame of vintage (a date), series (empty if the file names none), date and value.

    The vintages' dates are in `column`, or in one that is named like it, or else they end the
    headings of the columns of values. wsa's own matrix also gives each vintage's `number`.
    """
    # Dates head both the rows and the columns of a wide table, so its layout cannot be inferred.
    options = replace(options, layout=options.layout or "dates_down")
    table = file_table(path, Findings(options))
    if not column and any(re.fullmatch(_RELEASE, name) for name in table.names):
        return _own_matrix(table, options)
    column = table.require([column], "--vintage-column")[0] if column else _vintage_column(table)
    if column:
        table, options = _keyed_by_vintage(table, column, options)
    findings = Findings(options)
    frame, _ = arrange(gather(table, findings), findings)
    names = frame["series"].unique(maintain_order=True)
    parts = names.str.extract_groups(_LEADING if column else _TRAILING).struct.unnest()
    parts = parts.select(
        series=names,
        vintage=pl.col("day").str.replace_all("-", "").str.to_date("%Y%m%d", strict=False),
        name="name",
    )
    if parts["vintage"].has_nulls():
        raise WsaError(
            f"Nothing among {quoted(table.names)} says when each value was released. Add a column "
            "`vintage` of dates, name yours with --vintage-column, or head each vintage's column "
            "with its date, such as 2024-03-07."
        )
    frame = frame.join(parts, on="series", maintain_order="left")
    frame = frame.select("vintage", pl.col("name").alias("series"), "date", "value")
    ahead = frame.filter(pl.col("date") > pl.col("vintage") + pl.duration(weeks=1)).drop_nulls()
    if len(ahead):
        findings.warn(
            f"The vintage of {ahead['vintage'][0]} has a value for {ahead['date'][0]}, which is "
            "later. If each row is a vintage, set layout to dates_across."
        )
    return Reading(frame, findings.settled, tuple(findings.notes), tuple(findings.warnings))


def _own_matrix(table: Table, options: ReadOptions) -> Reading:
    """Read the matrix of `wsa publication`, without the releases that do not stand."""
    releases = [found for name in table.names if (found := re.fullmatch(_RELEASE, name))]
    unsound = [each[0] for each in releases if re.search("withdrawn|EMBARGOED", each["marks"])]
    headings = tuple(each[0] for each in releases if each[0] not in unsound)
    if not headings:
        raise WsaError(f"The file has no release that stands, only {quoted(unsound)}.")
    findings = Findings(
        replace(options, date_columns=("date",), series_columns=("series",), value_columns=headings)
    )
    frame, _ = arrange(gather(table, findings), findings)
    if unsound:
        findings.warn(f"Left out {quoted(unsound)}, since only releases that stand are monitored.")
    names = frame["series"].unique(maintain_order=True)
    full_names = names if len(headings) > 1 else names + f", {headings[0]}"
    parts = full_names.str.extract_groups(rf"^(?<name>(?s:.*)), {_RELEASE}$").struct.unnest()
    frame = frame.drop_nulls("value").join(
        parts.with_columns(series=names), on="series", maintain_order="left"
    )
    frame = frame.select(
        vintage=pl.col("day").str.to_date("%Y-%m-%d"),
        series="name",
        date="date",
        value="value",
        number=pl.col("number").cast(pl.Int64),
    )
    return Reading(frame, findings.settled, tuple(findings.notes), tuple(findings.warnings))


def _vintage_column(table: Table) -> str | None:
    for name in table.names:
        words, cells = vocabulary.words(name), table.sample(name)
        is_named = (words & _VINTAGE_WORDS and "end" not in words) or {"as", "of"} <= words
        if is_named and cells and any_spelling(cells[0]):
            return name
    return None


def _keyed_by_vintage(table: Table, column: str, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """The vintage becomes the first part of each series' name, in one spelling."""
    coded = table.coded(column)
    for at, label in enumerate(coded.labels):
        spelling = any_spelling(label)
        if not spelling or spelling.kind not in ("day", "unordered"):
            raise WsaError(
                f"{quote(label)} on {table.where(coded.first_row(at), column)} is not a day. Date "
                "each vintage by the day of its release, such as 2024-03-07."
            )
    days = pl.Series(days_of(spelled(table, coded), Findings(options)), dtype=pl.Int32)
    texts = days.cast(pl.Date).cast(pl.String).gather(coded.codes)
    keys = options.series_columns
    if keys is None:
        keys = tuple(name for name in table.names if vocabulary.names_only(name, vocabulary.KEY))
    ignored = (*(options.ignore_columns or ()), *filter(None, [table.find("realtime_end")]))
    return (
        replace(table, frame=table.frame.with_columns(texts.alias(column))),
        replace(options, series_columns=(column, *keys), ignore_columns=ignored or None),
    )
