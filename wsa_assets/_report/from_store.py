"""The report on a vintage or a draft. It reads the store's parts, since no view shows a draft."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import polars as pl
import polars.selectors as cs

from wsa_assets._report import contents
from wsa_assets._report.contents import ReportContents, SignOff
from wsa_assets._report.details import TRIANGLE_VINTAGES, details_of
from wsa_assets._report.page import write_page, write_waiting_page
from wsa_assets._settings import Labels, Settings
from wsa_assets._store import (
    Action,
    Contents,
    Ledger,
    Result,
    State,
    Vintage,
    corrections,
    headlines,
    labels_of,
    method_warnings,
    notable_revisions,
    outlier_news,
    release_table,
    result_index,
    results_of,
    time_text,
    unusual_table,
    versions_of,
    withdrawal_notes,
)


def write_report(
    store: Contents,
    row: Vintage | None,
    path: Path,
    title: str,
    settings: Settings,
    series: Sequence[str] = (),
    as_released: bool = False,
) -> None:
    """Write the report on a vintage, and on all its series or on some.

    Without a vintage, the page only says what waits to be published. `title` is for a panel
    whose labels have none.
    """
    if row is None:
        write_waiting_page(settings.publication.title or title, waiting_notes(store.ledger), path)
        return
    results = [
        each for name in dict.fromkeys(series) or [None] for each in results_of(store, row, name)
    ]
    labels = labels_of(store, row, settings, as_released)
    report = contents_of(store, row, results, title, labels, settings, is_selection=bool(series))
    by_name = {result.name: result for result in results}
    charted = [by_name[name] for name in contents.to_detail(report.overview)]
    rows = store.ledger.leading_to(row.vintage)[-TRIANGLE_VINTAGES:]
    versions = versions_of(store, [each.name for each in charted[: contents.IN_FULL]], rows)
    details = details_of(store, row, charted, versions)
    write_page(dataclasses.replace(report, details=details), path)


def contents_of(
    store: Contents,
    row: Vintage,
    results: Sequence[Result],
    title: str,
    labels: Labels,
    settings: Settings,
    is_selection: bool = False,
) -> ReportContents:
    """Return all that a page says of some results of a vintage, short of their own sections."""
    ledger, number = store.ledger, row.vintage
    names = [result.name for result in results] if is_selection else _all_names(store, number)
    figures = contents.with_skipped(release_table(store, row, results, labels), names)
    outliers = outlier_news(store, number, contents.RECENT_DAYS)
    if is_selection:
        outliers = outliers.filter(pl.col("series").is_in(names))
    findings = findings_of(store, row, results, is_selection)
    findings = contents.gravest_first(findings, outliers, figures)
    overview = contents.ranked(figures, findings, notable_revisions(store, number))
    follows = ledger.before(number) is not None
    return ReportContents(
        title,
        origin_of(row),
        overview,
        findings,
        outliers,
        follows_a_vintage=follows,
        withdrawals=withdrawal_notes(ledger, number),
        waiting=waiting_notes(ledger) if row == ledger.current else (),
        corrections=corrections(store, number, names if is_selection else None)
        if follows
        else None,
        sign_off=None if row.is_out else _sign_off(store, row, overview, labels, is_selection),
        labels=labels,
        unusual=unusual_table(store, number, results, settings.checks.unusual),
    )


def findings_of(
    store: Contents, row: Vintage, results: Sequence[Result], is_selection: bool
) -> pl.DataFrame:
    """Return what the checks found and the methods warn of: in a vintage, or in some results."""
    names = {result.name for result in results}
    found = [
        each for each in store.findings(row.vintage) if each.series in names or not is_selection
    ]
    for notice, is_new in method_warnings(store, row.vintage, results):
        found.append(contents.warning_finding(notice.series or "", notice, is_new))
    found.sort(key=lambda each: (each.standing, -each.severity))
    return contents.findings_frame(found)


def _all_names(store: Contents, vintage: int) -> list[str]:
    """Return a vintage's series in the source's order, with those that it skipped."""
    rows = pl.DataFrame(store.parts.table("fits", vintage, columns=["series", "position"]))
    return rows.drop_nulls("position")["series"].to_list()


def origin_of(row: Vintage) -> str:
    """Say which vintage a page is on, and where that stands."""
    origin = f"Vintage {row.vintage}, a review" if row.review else f"Vintage {row.vintage}"
    if row.state is State.DRAFT:
        return f"{origin}, a draft that is not published"
    if row.state is State.EMBARGOED:
        return f"{origin}, under embargo"
    origin += f", published {row.published_at:%Y-%m-%d %H:%M} UTC"
    return f"{origin}, and since withdrawn" if row.withdrawn_at else origin


def waiting_notes(ledger: Ledger) -> list[tuple[str, str]]:
    """Return a heading and some words on each vintage that is not out, but none of its values."""
    notes = []
    if draft := ledger.draft:
        hold = ledger.last_event(draft.vintage, Action.HOLD)
        since = f" since {time_text(hold.at)}" if hold else ""
        words = (
            f"Vintage {draft.vintage}, with data to {draft.last_date}, has waited for a decision"
            f"{since}. {ledger.why_held()} None of its figures is on this page."
        )
        notes.append(("A draft is held.", words))
    if ledger.embargoed:
        notes.append(
            ("Embargo.", f"{ledger.embargo_notice()} None of its figures is on this page.")
        )
    return notes


def _sign_off(
    store: Contents, row: Vintage, overview: pl.DataFrame, labels: Labels, is_selection: bool
) -> SignOff:
    ledger, is_draft = store.ledger, row.state is State.DRAFT
    before = ledger.before(row.vintage)
    old = headlines(store, [])
    if before:
        old = release_table(store, before, store.results(before.vintage), labels)
    renamed = ledger.renamed_in(row.vintage)
    old = old.select(pl.col("series").replace(renamed), published_date="date", published="adjusted")
    how: Literal["left", "full"] = "left" if is_selection else "full"
    both = overview.join(old, on="series", how=how, coalesce=True, maintain_order="left_right")
    # A headline has the figure of its last week, and of the week before.
    steps = dict(result_index(store.parts, row.vintage).select("series", "step").rows())
    step = pl.col("series").replace_strict(steps, default=None, return_dtype=pl.Int64)
    later = (pl.col("date") - pl.col("published_date")).dt.total_days()
    becomes = pl.when(later == 0).then("adjusted").when(later == step).then("previous")
    return SignOff(
        is_draft,
        ledger.why_held() if is_draft else ledger.embargo_notice(),
        ledger.id_of(row),
        [str(event.actor) for event in ledger.approvals(row.vintage)],
        both.select(
            "series",
            "published_date",
            "published",
            becomes.alias("becomes"),
            pl.col("date").alias("new_date"),
            pl.col("observed").alias("new_observed"),
            pl.col("adjusted").alias("new_adjusted"),
            cs.by_name("decimals", require_all=False),
        ),
    )
