"""The page of a proposed review: for each series, what is published beside what is proposed."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from wsa_assets._report.charts import Chart, date_ticks, line_chart
from wsa_assets._report.page import check_report_path, write_template
from wsa_assets._report.tables import SERIES, Column, LinkTo, Table, shared_decimals, with_links
from wsa_assets._store import (
    Contents,
    ProposedFigures,
    ProposedSeries,
    in_batches,
    proposal_table,
    proposed_figures,
)
from wsa_core._engine import Floats, Ints
from wsa_core._panel import factors_in_percent, year_after

_YEARS_SHOWN = 2
_MOVES = (
    Column("weeks", "Weeks"),
    Column("mean", "Mean", digits=3),
    Column("mean_percent", "%", decimals=1),
    Column("mean_typical", "Typical changes", decimals=2),
    Column("largest", "Largest", digits=3, signed=True),
    Column("largest_percent", "%", decimals=1, signed=True),
    Column("largest_typical", "Typical changes", decimals=2),
    Column("largest_on", "On"),
)


class _Section(NamedTuple):
    series: ProposedSeries
    charts: list[Chart | None]
    moves: Table


def write_proposal_page(
    store: Contents, series: Sequence[ProposedSeries], lines: Sequence[str], title: str, path: Path
) -> None:
    """Write the page on some series of the proposal, under `lines` that say where it stands."""
    check_report_path(path)
    links = {each.name: f"#series-{number}" for number, each in enumerate(series, 1)}
    write_template(
        "proposal.html",
        path,
        title=title,
        lines=lines,
        listed=proposal_list(proposal_table(series), links.get) if len(series) > 1 else None,
        sections=proposal_sections(store, series),
    )


def proposal_list(proposal: pl.DataFrame, link_to: LinkTo) -> Table:
    """Return the table of a proposal's series, each with its advice and any decision."""
    grade, proposed = pl.col("grade"), pl.col("proposed_grade")
    is_void = pl.col("status").str.starts_with("void")
    rows = with_links(proposal, link_to).with_columns(
        decision=pl.when(is_void).then(pl.lit("void")).otherwise("decision").fill_null("undecided"),
        grade=pl.when(grade == proposed).then(grade).otherwise(grade + " → " + proposed),
        row_class="recommendation",
    )
    level = shared_decimals(rows, ["latest"])
    columns = (
        SERIES,
        Column("recommendation", "Advice", wraps=True),
        Column("decision", "Decision"),
        Column("grade", "Grade"),
        Column("latest", "Latest", level),
        Column("proposed_latest", "Proposed", level),
        Column("largest_percent_13_weeks", "Largest move in 13 weeks, %", decimals=1, signed=True),
        Column("reason", "Why", wraps=True),
    )
    return Table(rows, columns, "", "series", page=200, hint="Filter by name or advice")


def proposal_sections(store: Contents, series: Sequence[ProposedSeries]) -> Iterator[_Section]:
    """Yield the charts and the revisions of each series, reading a few series at a time."""
    for batch in in_batches(series, (each.loaded.timeline.length for each in series)):
        figures = proposed_figures(store.parts, batch)
        yield from (_Section(each, _charts(figures[each.name]), _moves(each)) for each in batch)


def _moves(series: ProposedSeries) -> Table:
    rows = [
        {column.key: getattr(move, column.key) for column in _MOVES}
        | {"weeks": f"The last {move.weeks}" if move.weeks else "All"}
        for move in series.about.comparison.moves
    ]
    return Table(pl.DataFrame(rows), _MOVES)


def _charts(figures: ProposedFigures) -> list[Chart | None]:
    estimate, published = figures.estimate, figures.published
    timeline, proposed = estimate.timeline, estimate.components["adjusted"]
    recent, year = slice(-round(_YEARS_SHOWN * timeline.per_year), None), year_after(estimate)
    adjusted = {"Published": published[recent], "Proposed": proposed[recent]}
    factors = {
        "Published": figures.published_factors,
        "Proposed": factors_in_percent(estimate, year),
    }
    return [
        _over_time("The adjusted series, in the last two years", timeline.days[recent], adjusted),
        _over_time("Proposed less published", timeline.days, {"Revision": proposed - published}),
        _over_time("Next year's factors (% of the level)", year.days, factors),
    ]


def _over_time(title: str, days: Ints, lines: Mapping[str, Floats]) -> Chart | None:
    return line_chart(title, days, lines, date_ticks(days))
