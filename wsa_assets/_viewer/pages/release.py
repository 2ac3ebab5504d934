"""The pages on a whole vintage: its release, its series, their quality, and what waits."""

import polars as pl

from wsa_assets._report import (
    SERIES,
    Column,
    Release,
    Table,
    attention_in_words,
    contents_of,
    label_columns,
    proposal_list,
    proposal_sections,
    shared_decimals,
    unusual_values,
    with_links,
)
from wsa_assets._stages.proposing.wording import standing_lines
from wsa_assets._store import (
    Vintage,
    named_series,
    proposal_table,
    proposed_series,
    quality_table,
    results_of,
)
from wsa_assets._viewer.visit import Page, Visit, address
from wsa_core._diagnostics import GRADES

_IN_THE_RELEASE = (
    *("series", "date", "observed", "adjusted", "change", "percent", "standard_error"),
    *("significant", "previous_first", "previous", "four_week_mean", "year_ago"),
)
_GRADE = Column("grade", "Grade", rank="grade_rank")


def this_week(visit: Visit) -> Page:
    """Show what is held or needs attention, the release table, and what changed."""
    return _release_page(visit, visit.vintage())


def draft(visit: Visit) -> Page:
    """Show the draft, or else the vintage under embargo, beside what is published."""
    visit.require_drafts("A draft")
    row = visit.store.ledger.draft or visit.store.ledger.embargoed
    if row is None:
        return Page.saying("The draft", "No draft is held.", draft=None)
    return _release_page(visit, row)


def _release(visit: Visit, row: Vintage) -> Release:
    def compute() -> Release:
        results = results_of(visit.store, row)
        contents = contents_of(visit.store, row, results, "", visit.labels(row), visit.settings)
        return Release(contents, visit.link_to_series(row))

    return visit.remembered(("release", row.vintage), compute)


def _release_page(visit: Visit, row: Vintage) -> Page:
    release = _release(visit, row)
    report = release.contents
    tables = {
        "release": report.overview.select(*_IN_THE_RELEASE, attention=attention_in_words()),
        "attention": report.findings,
        "revised": release.revised,
        "outliers": release.outliers,
    }
    facts: dict[str, object] = {
        "waiting": [" ".join(note) for note in report.waiting],
        "withdrawals": report.withdrawals,
    }
    if report.corrections:
        tables["corrections"] = report.corrections.largest
        facts["corrections_in_all"] = report.corrections.total
    if report.sign_off:
        tables["beside"], facts["draft_id"] = report.sign_off.beside, report.sign_off.draft_id
    ledger = visit.store.ledger
    title = {ledger.current: "This week", ledger.draft: "The draft"}.get(row, "The release")
    return Page("release.html", title, {"release": release}, tables, facts, row)


def unusual(visit: Visit) -> Page:
    """List every series' latest value beside the expected one, the furthest first."""
    row = visit.vintage()
    release = _release(visit, row)
    rows = release.contents.unusual
    assert rows is not None
    shown = rows.with_columns(
        row_class=pl.when("unusual").then(pl.lit("unusual")).otherwise(pl.lit(""))
    )
    context = {
        "table": visit.remembered(
            ("unusual", row.vintage), lambda: unusual_values(shown, release.link_to, "", 100)
        ),
        "count": int(rows["unusual"].sum()),
        "limit": visit.settings.checks.unusual,
    }
    return Page("unusual_values.html", "Unusual this week", context, {"unusual": rows}, row=row)


def _grades(visit: Visit, row: Vintage) -> pl.DataFrame:
    def compute() -> pl.DataFrame:
        results, grading = results_of(visit.store, row), visit.settings.quality.grading
        return quality_table(visit.store, row.vintage, results, grading, refit=False)

    return visit.remembered(("grades", row.vintage), compute)


def _for_showing(visit: Visit, row: Vintage, rows: pl.DataFrame) -> pl.DataFrame:
    """Give each row its link and its style, and the rank of its grade."""
    rank = pl.col("grade").replace_strict(GRADES, range(len(GRADES)), default=None)
    return with_links(rows, visit.link_to_series(row)).with_columns(
        grade_rank=rank, row_class=pl.col("grade").fill_null("")
    )


def all_series(visit: Visit) -> Page:
    """List every series, to search and to sort by name, title, grade and revision."""
    row = visit.vintage()
    return visit.remembered(("series", row.vintage), lambda: _series_list(visit, row))


def _series_list(visit: Visit, row: Vintage) -> Page:
    overview, labels = _release(visit, row).contents.overview, visit.labels(row)
    titles = [labels.of(name).title for name in overview["series"]]
    rows = (
        overview.with_columns(title=pl.Series(titles, dtype=pl.String))
        .join(_grades(visit, row).select("series", "grade"), on="series", how="left")
        .select(
            "series",
            "title",
            "grade",
            "date",
            "adjusted",
            revision=pl.col("revision_severity").fill_null(0),
            revised_on="notable_on",
            revised_by="notable",
            attention=attention_in_words(),
            **{key: key for key in ("code", "unit", "decimals") if key in overview},
        )
        .sort("series")
    )
    level = shared_decimals(rows, ["adjusted"])
    columns = [
        SERIES,
        *label_columns(overview),
        *([Column("code", "Code")] if "code" in rows else []),
        _GRADE,
        Column("date", "Last date"),
        Column("adjusted", "Adjusted", level, is_figure=True),
        Column("revision", "Revision", decimals=2, rank="revision"),
        Column("revised_on", "Notably on"),
        Column("revised_by", "By", digits=3, signed=True),
        Column("attention", "Attention", wraps=True),
    ]
    shown = _for_showing(visit, row, rows)
    table = Table(shown, columns, "", "series", page=100, hint="Search by name, title or grade")
    return Page("all_series.html", "All series", {"table": table}, {"series": rows}, row=row)


def quality(visit: Visit) -> Page:
    """Show each series' grade and the concerns behind it, the worst first."""
    row = visit.vintage()
    return visit.remembered(("quality", row.vintage), lambda: _quality_report(visit, row))


def _quality_report(visit: Visit, row: Vintage) -> Page:
    grades = _grades(visit, row)
    columns = [
        SERIES,
        _GRADE,
        Column("score", "Score", decimals=0),
        Column("grade_at_review", "At its last review"),
        Column("concerns", "Concerns", wraps=True),
    ]
    shown = _for_showing(visit, row, grades)
    context = {
        "table": Table(shown, columns, "", "series", page=100, hint="Filter by name or concern"),
        "counts": {grade: int((grades["grade"] == grade).sum()) for grade in GRADES},
    }
    return Page("quality.html", "Quality", context, {"quality": grades}, row=row)


def proposal(visit: Visit) -> Page:
    """List the proposed review, or show one series of it beside what is published."""
    visit.require_drafts("A proposed review")
    store, name, title = visit.store, visit.given("name"), "Proposed review"
    if store.ledger.proposal is None:
        message = "No review is proposed. Run `wsa review --propose` first."
        return Page.saying(title, message, proposal=None)
    proposed = visit.remembered("proposal", lambda: proposed_series(store, visit.settings))
    context: dict[str, object] = {"lines": standing_lines(store.ledger, proposed)}
    if name is None:
        table = visit.remembered("proposal table", lambda: proposal_table(proposed))
        listed = proposal_list(table, lambda series: address("/proposal", name=series))
        context |= {"listed": listed, "sections": ()}
    else:
        chosen = [named_series(proposed, name)]
        context |= {"listed": None, "sections": list(proposal_sections(store, chosen))}
        table = proposal_table(chosen)
    return Page("proposed_review.html", title, context, {"proposal": table})
