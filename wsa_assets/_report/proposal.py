"""The page of a proposed review: for each series, what is published beside what is proposed."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from wsa_assets._report.charts import Chart, date_ticks, line_chart
from wsa_assets._report.page import check_report_path, template
from wsa_assets._store import (
    Contents,
    ProposedFigures,
    ProposedSeries,
    in_batches,
    proposed_figures,
    status_of,
)
from wsa_core._engine import Floats, Ints
from wsa_core._panel import factors_in_percent, year_after
from wsa_core._writing import replacing

_YEARS_SHOWN = 2


class _Section(NamedTuple):
    series: ProposedSeries
    charts: list[Chart | None]


def write_proposal_page(
    store: Contents, series: Sequence[ProposedSeries], lines: Sequence[str], title: str, path: Path
) -> None:
    """Write the page on some series of the proposal, under `lines` that say where it stands."""
    check_report_path(path)
    page = template("proposal.html").generate(
        title=title,
        lines=lines,
        proposed=series,
        sections=_sections(store, series),
        status_of=status_of,
    )
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in page)


def _sections(store: Contents, series: Sequence[ProposedSeries]) -> Iterator[_Section]:
    for batch in in_batches(series, (each.loaded.timeline.length for each in series)):
        figures = proposed_figures(store.parts, batch)
        yield from (_Section(each, _charts(figures[each.name])) for each in batch)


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
