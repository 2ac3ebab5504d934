"""`wsa headline`."""

from typing import TYPE_CHECKING, Any

import polars as pl

from wsa_assets._alarms import alarm_lines
from wsa_assets._cli.arguments import (
    SETTINGS,
    AsOf,
    Draft,
    Output,
    SeriesName,
    SettingsFile,
)
from wsa_assets._cli.output import emit, is_for_people, printable, say, show
from wsa_core._engine import listing, to_decimals

if TYPE_CHECKING:
    from wsa_assets._settings import Labels
    from wsa_assets._store import Finding, Result

_MOST_FINDINGS = _MOST_NOTES = 5


def headline(
    as_of: AsOf = None,
    series: SeriesName = None,
    draft: Draft = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Print the release table: each series' latest figure and its change."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import (
        Database,
        chosen_vintage,
        labels_of,
        opened,
        release_table,
        results_of,
        withdrawal_notes,
    )

    panel = load_settings(settings)
    with opened(Database.of(panel)) as store:
        row = chosen_vintage(store.ledger, as_of, draft)
        results = results_of(store, row, series)
        labels = labels_of(store, row, panel, as_released=as_of is not None)
        table = release_table(store, row, results, labels)
        findings = [
            finding for finding in store.findings(row.vintage) if series in (None, finding.series)
        ]
        withdrawals = withdrawal_notes(store.ledger, row.vintage)
    for note in withdrawals:
        say(f"attention: {note}")
    _tell_negative(results, set(table.filter(pl.col("adjusted") < 0)["series"]))
    _tell_news(findings)
    if draft or row.withdrawn_at:
        say(f"Vintage {row.vintage} {'is a draft' if draft else 'was withdrawn'}.")
    if not is_for_people(output):
        emit(table, output)
        return
    if labels.panel.title:
        print(printable(labels.panel.title))
    if len(table) == 1:
        print(printable("\n".join(_lines(table.row(0, named=True)))))
    else:
        _show_panel(table)
    _tell_notes(labels, table["series"].to_list())


def _tell_notes(labels: "Labels", names: list[str]) -> None:
    notes = [f"{name}: {note}" for name in names if (note := labels.of(name).note)]
    for note in filter(None, [labels.panel.note, *notes[:_MOST_NOTES]]):
        say(f"note: {note}")
    if len(notes) > _MOST_NOTES:
        say(f"note: and {len(notes) - _MOST_NOTES:,} more. Pipe the output or use -o for all.")


def _tell_negative(results: list["Result"], below_zero: set[str]) -> None:
    """Point out a latest figure that is negative in a series that has no negative values."""
    names = [
        result.name
        for result in results
        if result.name in below_zero
        and any(notice.code == "negative_adjusted" for notice in result.step.fit.coded_notices())
    ]
    if names:
        say(
            f"attention: {listing(names)}: The adjusted figure is negative, and no observed one is."
        )


def _tell_news(findings: list["Finding"]) -> None:
    news = [finding for finding in findings if not finding.standing]
    news.sort(key=lambda finding: -finding.severity)
    messages = [(finding.series, finding.message) for finding in news]
    lines, rest = alarm_lines(messages, _MOST_FINDINGS)
    if rest:
        lines.append(f"And {rest:,} more, which are in the report.")
    for line in lines:
        say(f"attention: {line}")


def _lines(row: dict[str, Any]) -> list[str]:
    from wsa_core._revisions import figure

    def said(column: str, signed: bool = False) -> str:
        if row[column] is None:
            return "unknown"
        if row.get("decimals") is None or column == "standard_error":
            return figure(row[column], signed)
        return to_decimals(row[column], row["decimals"], "+" if signed else "")

    percent = "" if row["percent"] is None else f"{row['percent']:+z.1f}%, "
    verdict = "beyond" if row["significant"] else "within"
    error = f"{verdict} its standard error of {said('standard_error')}"
    first = f"first published as {said('previous_first')}"
    lines = [
        ("Adjusted", said("adjusted"), f"observed {said('observed')}"),
        ("Change", said("change", True), "" if row["significant"] is None else percent + error),
        ("Previous", said("previous"), "" if row["previous_first"] is None else first),
        ("Four-week mean", said("four_week_mean"), ""),
        ("A year ago", said("year_ago"), ""),
    ]
    width = max(len(value) for _, value, _ in lines)
    return [
        ", ".join(
            filter(None, [row.get("title") or row["series"], row.get("unit"), str(row["date"])])
        ),
        *(f"  {label:15} {value:>{width}}  {note}".rstrip() for label, value, note in lines),
    ]


def _show_panel(table: pl.DataFrame) -> None:
    """Print the release table of several series, within eighty columns if it can be."""
    newest = str(table["date"].max())
    units = table["unit"].unique().to_list() if "unit" in table else [None]
    title = pl.col("title") if "title" in table else pl.lit(None, pl.String)
    brief = table.select(
        pl.coalesce(pl.when(title.is_unique()).then(title), "series").alias("series"),
        *(["unit"] if len(units) > 1 else []),
        "adjusted",
        "change",
        pl.when("significant").then(pl.lit("*")).alias(" "),
        pl.col("standard_error").alias("s.e."),
        pl.col("previous_first").alias("prev.\nfirst"),
        pl.col("previous").alias("prev.\nnow"),
        pl.col("four_week_mean").alias("4-week\nmean"),
        pl.col("year_ago").alias("year\nago"),
    )
    unit = f", {units[0]}" if len(units) == 1 and units[0] else ""
    brief = brief.with_columns(table["decimals"]) if "decimals" in table else brief
    show(brief, printable(f"Seasonally adjusted{unit}, {newest}"), by_row=True)
    say("* The change exceeds its standard error (s.e.), the usual noise from week to week.")
    earlier = table.filter(pl.col("date") < pl.col("date").max()).select("series", "date")
    if len(earlier):
        dated = [f"{name} ({day})" for name, day in earlier.rows()]
        say(f"Figures of an earlier date: {listing(dated)}.")
