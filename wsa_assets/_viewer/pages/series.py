"""The page on one series."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import zip_longest

import polars as pl

from wsa_assets._report import (
    Column,
    Table,
    details_of,
    findings_of,
    section_of,
    vintage_label,
)
from wsa_assets._store import (
    Version,
    Vintage,
    each_effects,
    release_table,
    releases_of,
    require_whole,
    result_of,
    versions_of,
)
from wsa_assets._viewer import charts
from wsa_assets._viewer.pages.release import all_series
from wsa_assets._viewer.visit import Page, Visit, address
from wsa_core._engine import Effects, decimals_for, stack
from wsa_core._revisions import FitRecord

_TRIANGLE_VINTAGES, _WEEKS_BEFORE_TRIANGLE = 53, 13
_YEAR = timedelta(days=365)
_SPANS = {"1 year": 1, "3 years": 3, "10 years": 10}
CHOICES = (
    Column("topic", "Topic", wraps=True),
    Column("choice", "Choice", wraps=True),
    Column("reason", "Reason", wraps=True),
    Column("overrule", "To overrule it", wraps=True),
)


def series(visit: Visit) -> Page:
    """Show a series' chart, its model and effects, and its revision triangle; or list them all."""
    name = visit.parameters.get("name")
    if not name:
        return all_series(visit)
    store, row = visit.store, visit.vintage()
    require_whole(row)
    result = result_of(store, row, name)
    rows = store.ledger.leading_to(row.vintage)[-_TRIANGLE_VINTAGES:]
    versions = versions_of(store, [name], rows)[name]
    ((_, effects),) = each_effects(store, row.vintage, [result])
    (detail,) = details_of(store, row, [result], {name: versions})
    figures = stack([detail.timeline], [detail.components])
    labels = [vintage_label(row)]
    if other := _compared(visit, row):
        figures = _beside(figures, versions_of(store, [name], [other])[name])
        labels.append(vintage_label(other))
    span, triangle = _span(visit, figures["date"]), _triangle(name, versions)
    by_term = effects.frame()
    choices = _choices(result.step.fit)
    explain = address("/explain", name=name, as_of=visit.as_of(row))
    recent = by_term.filter(pl.col("date") > figures["date"][-1] - 2 * _YEAR)
    context = {
        "name": name,
        "section": section_of(detail),
        "headline": release_table(store, row, [result], visit.labels(row)).row(0, named=True),
        "findings": findings_of(store, row, [result], is_selection=True),
        "other": other,
        "span": span,
        "spans": _span_links(visit, figures["date"]),
        "chart": charts.series_chart(figures, detail.outliers["date"], labels, span)
        | {"link": explain},
        "effects_chart": charts.effects_chart(recent) | {"link": explain},
        "triangle_chart": _triangle_chart(visit, triangle, versions, detail.log),
        "sizes": _sizes(effects),
        "choices": Table(choices, CHOICES),
    }
    tables = {
        "figures": figures,
        "effects": by_term,
        "triangle": triangle,
        "choices": choices,
        "outliers": detail.outliers,
    }
    facts = {
        "series": name,
        "title": visit.labels(row).of(name).title,
        "model": detail.model,
        "compared_with": other and other.vintage,
    }
    return Page("one_series.html", name, context, tables, facts, row)


def _compared(visit: Visit, row: Vintage) -> Vintage | None:
    """Return the vintage to lay over the series. One that is not out stands beside the last."""
    if visit.given("compare"):
        return visit.vintage("compare")
    is_unasked = "compare" not in visit.parameters
    return visit.store.ledger.before(row.vintage) if is_unasked and not row.is_out else None


def _beside(figures: pl.DataFrame, versions: Sequence[Version]) -> pl.DataFrame:
    """Add another vintage's adjusted figures, if it has the series, and the difference."""
    other = pl.DataFrame(schema={"date": pl.Date, "compared": pl.Float64})
    for version in versions:
        other = stack([version.adjusted.timeline], [{"compared": version.adjusted.values}])
    both = figures.join(other, on="date", how="full", coalesce=True).sort("date")
    return both.with_columns(difference=pl.col("adjusted") - pl.col("compared"))


def _span(visit: Visit, days: pl.Series) -> tuple[date, date]:
    """Return the dates that the chart shows at first: those in the address, or three years."""
    last = visit.day("to") or days[-1]
    first = visit.day("from") or max(days[-1] - 3 * _YEAR, days[0])
    return (first, last) if first < last else (days[0], days[-1])


def _span_links(visit: Visit, days: pl.Series) -> dict[str, str]:
    starts = {label: days[-1] - years * _YEAR for label, years in _SPANS.items()}
    starts = {label: day for label, day in starts.items() if day > days[0]} | {"All": days[0]}
    kept = {name: visit.parameters.get(name) for name in ("name", "as_of", "compare")}
    return {label: address("/series", **kept, **{"from": day}) for label, day in starts.items()}


def _triangle(name: str, versions: Sequence[Version]) -> pl.DataFrame:
    """Return each vintage's figures of the last weeks, and their revision of the one before."""
    releases = releases_of(name, versions, _WEEKS_BEFORE_TRIANGLE)
    return releases.select(
        pl.col("release").alias("vintage"),
        "date",
        "adjusted",
        revision=pl.col("adjusted").diff().over("date"),
    )


def _triangle_chart(
    visit: Visit, triangle: pl.DataFrame, versions: Sequence[Version], log: bool
) -> charts.Chart | None:
    if len(versions) < 2:
        return None
    if log:
        previous = pl.col("adjusted") - pl.col("revision")
        triangle = triangle.with_columns(
            revision=pl.when(previous > 0).then(100 * pl.col("revision") / previous)
        )
    labels = {each.row.vintage: vintage_label(each.row) for each in versions}
    links = {
        labels[each.row.vintage]: address(
            "/explain", name=each.loaded.name, as_of=visit.as_of(each.row)
        )
        for each in versions
    }
    return charts.triangle_chart(triangle, labels, "%" if log else "") | {"links": links}


def _choices(record: FitRecord) -> pl.DataFrame:
    rows = [(*decision, line) for decision, line in zip_longest(record.decisions, record.overrules)]
    return pl.DataFrame(rows, {column.key: pl.String for column in CHOICES}, orient="row")


def _sizes(effects: Effects) -> Table:
    """Return the table of each holiday's and regressor's largest effect, when it last acted."""
    rows, unit = effects.calendar_sizes(), ", %" if effects.log else ""
    if effects.log:
        rows = rows.with_columns((pl.col("effect", "in_all") - 1) * 100)
    decimals = 1 if effects.log else decimals_for(rows["effect"], 3)
    columns = [
        Column("term", "Holiday or regressor", wraps=True),
        Column("date", "Last seen"),
        Column("effect", f"Effect{unit}", decimals, signed=True),
        Column("in_all", f"With the others{unit}", decimals, signed=True),
    ]
    return Table(rows, columns)
