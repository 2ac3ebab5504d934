"""`release.xlsx`: the notes, the headline, the figures, the revisions and the advance factors."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.notes import public_notes
from wsa_assets._publication.revisions import revision_table
from wsa_assets._publication.sheet import DAY, Book, Column, Sheet, figure_format
from wsa_assets._store import Caveats, release_table
from wsa_core._engine import WEEKLY, Series, kind_of, to_date
from wsa_core._writing import SHEET_COLUMNS

MOST_SERIES = SHEET_COLUMNS - 1  # Each has a column, beside that of the dates.
_MOST_REVISIONS = 50_000
_ROWS_IN_VIEW = 15
_FIGURE = "#,##0"  # Each row has its own decimals in place of this.
_SHEETS = {
    "Headline": "Each series' latest figure, and its change.",
    "Adjusted": "The seasonally adjusted figures.",
    "Unadjusted": "The figures as they were observed.",
    "Revisions": "The figures that this release changed, and why.",
    "Factors": "The factors that adjust the figures to come.",
}


def write_workbook(publication: Publication, path: Path) -> None:
    """Write the workbook, which has real dates and numbers, and no formulas."""
    options = {"constant_memory": True, "use_zip64": True, "tmpdir": str(path.parent)}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as workbook:
        workbook.set_properties(
            {
                "title": " ".join(filter(None, [publication.warning, publication.title])),
                "author": publication.labels.panel.publisher or "",
                "created": publication.row.published_at,
            }
        )
        book, printed = Book(workbook, publication.title, publication.warning), publication.printed
        _notes(book, publication)
        _headline(book, publication)
        _figures(book, publication, "Adjusted", "Seasonally adjusted", printed.adjusted)
        _figures(book, publication, "Unadjusted", "Not seasonally adjusted", printed.observed)
        _revisions(book, publication)
        _factors(book, publication)


def _notes(book: Book, publication: Publication) -> None:
    sheet, row = Sheet(book, "Notes"), publication.row
    sheet.set_columns([Column("", 20), Column("", 105, wraps=True)])
    topic, text = book.format("strong"), book.format("cell", wraps=True)
    latest = "Latest week ends" if publication.steps == {WEEKLY} else "Latest date"
    sheet.add_row(["Vintage", row.vintage], [topic, text])
    moment = book.format("cell", 'yyyy-mm-dd hh:mm "UTC"', wraps=True)
    sheet.add_row(["Release time", row.published_at or "Not yet set"], [topic, moment])
    sheet.add_row([latest, row.last_date], [topic, book.format("cell", DAY, wraps=True)])
    unit = _shared_unit(publication)
    last_topic = None
    for heading, words in [*([("Unit", unit)] if unit else []), *public_notes(publication)]:
        sheet.add_row(["" if heading == last_topic else heading, words], [topic, text])
        last_topic = heading
    for cells in (["", ""], ["The sheets", ""]):
        sheet.add_row(cells, [topic, text])
    for name, words in _SHEETS.items():
        sheet.add_row([name, words], [book.format("cell"), text])


def _units(publication: Publication) -> list[str | None]:
    return [publication.labels.of(name).unit_in_words for name in publication.names]


def _shared_unit(publication: Publication) -> str | None:
    units = set(_units(publication))
    return units.pop() if len(units) == 1 else None


def _with_unit(publication: Publication, remark: str) -> str:
    unit = _shared_unit(publication)
    return f"{remark}. Unit: {unit}." if unit else f"{remark}."


def _descriptions(publication: Publication) -> dict[str, list[Any]]:
    """Return the codes and the units of the series, unless the titles or a remark say as much."""
    names, units = publication.names, _units(publication)
    codes = list(map(publication.labels.code, names))
    described: dict[str, list[Any]] = {}
    if codes != list(map(publication.title_of, names)):
        described["Code"] = codes
    if len(set(units)) > 1:
        described["Unit"] = units
    return described


def _text_column(heading: str, texts: Sequence[str | None], widest: int = 45) -> Column:
    longest = max(len(text or "") for text in (heading, *texts))
    return Column(heading, min(longest + 4, widest), wraps=longest + 4 > widest)


def _series_columns(publication: Publication) -> tuple[list[Column], list[tuple[Any, ...]]]:
    """Return the columns that say which series a row is about, and each series' cells in them."""
    texts = {"Series": list(map(publication.title_of, publication.names))}
    texts |= _descriptions(publication)
    columns = [_text_column(heading, cells) for heading, cells in texts.items()]
    return columns, list(zip(*texts.values(), strict=True))


def _figure_width(publication: Publication, name: str) -> int:
    """Return the width of a column in which none of a series' figures shows as ####."""
    printed = publication.printed
    both = [printed.observed[name].values, printed.adjusted[name].values]
    largest = np.abs(np.nan_to_num(both)).max()
    return max(len(f"{largest:,.{max(printed.decimals[name], 0)}f}") + 4, 13)


def _headline(book: Book, publication: Publication) -> None:
    printed, names = publication.printed, publication.names
    table = release_table(
        publication.store,
        publication.row,
        publication.results,
        publication.labels,
        printed.decimals,
    )
    period = "week" if publication.steps == {WEEKLY} else "figure"
    headings = {
        "adjusted": "Seasonally adjusted",
        "change": f"Change on previous {period}",
        "percent": "Change, %",
        "previous": f"Previous {period}, revised",
        "previous_first": f"Previous {period}, as first published",
        "four_week_mean": "4-week average",
        "year_ago": "A year earlier",
        "observed": "Unadjusted",
    }
    columns, described = _series_columns(publication)
    width = max(_figure_width(publication, name) for name in names)
    notes = [publication.labels.of(name).note for name in names]
    has_notes = any(notes)
    remark = _with_unit(publication, "Seasonally adjusted, except where it says otherwise")
    sheet = Sheet(book, "Headline", [remark])
    sheet.start_table(
        [
            *columns,
            Column(publication.date_heading, 13, DAY),
            *(Column(heading, width, _FIGURE) for heading in headings.values()),
            *([_text_column("Note", notes, 65)._replace(wraps=True)] if has_notes else []),
        ]
    )
    for row, about, note in zip(table.iter_rows(named=True), described, notes, strict=True):
        decimals, last = printed.decimals[row["series"]], [note] if has_notes else []
        special = {"change": figure_format(decimals, True), "percent": figure_format(1, True)}
        number_formats = [special.get(key, figure_format(decimals)) for key in headings]
        if row["percent"] is not None:
            row["percent"] = round(row["percent"], 1) + 0.0
        sheet.add_row(
            [*about, row["date"], *(row[key] for key in headings), *last],
            sheet.formats(
                "strong" if row["series"] in printed.totals else "cell",
                [*[None] * (len(about) + 1), *number_formats, *[None] * len(last)],
            ),
        )


def _figures(
    book: Book, publication: Publication, name: str, remark: str, figures: Mapping[str, Series]
) -> None:
    decimals = publication.printed.decimals
    columns = [
        _series_column(publication, each, figure_format(decimals[each]))
        for each in publication.names
    ]
    sheet = Sheet(book, name, [_with_unit(publication, remark)])
    series = [figures[each] for each in publication.names]
    _dates_down(sheet, publication, columns, _descriptions(publication), series, _ROWS_IN_VIEW)


def _series_column(publication: Publication, name: str, number_format: str) -> Column:
    title = publication.title_of(name)
    # A heading wraps between words, onto about three lines at most.
    needed = min(max(*map(len, title.split()), len(title) // 3, 0) + 3, 40)
    return Column(title, max(_figure_width(publication, name), needed), number_format)


def _dates_down(
    sheet: Sheet,
    publication: Publication,
    columns: Sequence[Column],
    above: Mapping[str, Sequence[Any]],
    series: Sequence[Series],
    past_in_view: int,
) -> None:
    """Write a table with a row for each date and a column for each series.

    It opens with so many rows in view that are not later than the release's last date.
    """
    days = np.unique(np.concatenate([each.days for each in {one.timeline for one in series}]))
    grid = np.full((len(days), len(series)), np.nan)
    for at, each in enumerate(series):
        grid[np.searchsorted(days, each.timeline.days), at] = each.values
    sheet.start_table(
        [Column(publication.date_heading, 14, DAY), *columns],
        [[heading, *cells] for heading, cells in above.items()],
        scroll=int(np.count_nonzero(days <= publication.days[-1])) - past_in_view,
    )
    formats = sheet.formats()
    for day, values in zip(days.tolist(), grid, strict=True):
        sheet.add_row([to_date(day), *values.tolist()], formats)


def _revisions(book: Book, publication: Publication) -> None:
    table, printed = revision_table(publication), publication.printed
    before = publication.store.ledger.before(publication.row.vintage)
    if before is None or table.is_empty():
        remark = (
            "This release changed no earlier figure." if before else "This is the first release."
        )
        Sheet(book, "Revisions", [remark])
        return
    since = f"Figures that differ from those of vintage {before.vintage}, the latest first"
    remarks = [_with_unit(publication, since)]
    if len(table) > _MOST_REVISIONS:
        remarks.append(
            f"Of {len(table):,} revised figures, these are the latest {_MOST_REVISIONS:,}. The "
            "file vintages.csv has every adjusted figure of every release."
        )
    table = table.head(_MOST_REVISIONS)
    columns, described = _series_columns(publication)
    # The button of the filter takes some room beside each heading.
    width = max(19, *(_figure_width(publication, name) for name in publication.names))
    headings = ["Adjusted, was", "Adjusted, is", "Revision", "Unadjusted, was", "Unadjusted, is"]
    sheet = Sheet(book, "Revisions", remarks)
    sheet.start_table(
        [
            *columns,
            Column(publication.date_heading, 15, DAY),
            *(Column(heading, width, _FIGURE) for heading in headings),
            Column("Why", 24, wraps=True),
        ]
    )
    formats = {}
    for decimals in set(printed.decimals.values()):
        of_figures = [figure_format(decimals, heading == "Revision") for heading in headings]
        formats[decimals] = sheet.formats("cell", [*[None] * (len(columns) + 1), *of_figures, None])
    for row in table.iter_rows(named=True):
        decimals = printed.decimals[publication.names[row["position"]]]
        was, now = row["was"], row["is"]
        revision = None if was is None or now is None else round(now - was, decimals)
        figures = [was, now, revision, row["observed_was"], row["observed_is"]]
        cells = [*described[row["position"]], row["date"], *figures, row["why"]]
        sheet.add_row(cells, formats[decimals])
    sheet.filter_last(len(table))


def _factors(book: Book, publication: Publication) -> None:
    store, results = publication.store, publication.results
    caveats, letters = Caveats(store, publication.row, results), dict[str, str]()
    about: dict[str, list[Any]] = {"Kind": [], "Holds until": [], "Cautions": []}
    columns, factors = [], []
    for result, estimate in store.each_estimate(results):
        seasonal, calendar = estimate.projection["seasonal"], estimate.projection["calendar"]
        values = seasonal * calendar if estimate.log else seasonal + calendar
        factor = Series(result.name, result.timeline.following(len(values)), values).trimmed()
        factors.append(factor)
        decimals = max(publication.printed.decimals[result.name], 0) + 1
        number_format = "0.000000" if estimate.log else figure_format(decimals)
        columns.append(_series_column(publication, result.name, number_format))
        facts = [caveat.fact for caveat in caveats.of(result)]
        about["Kind"].append(kind_of(estimate.log))
        about["Holds until"].append(to_date(factor.timeline.last) if len(factor.values) else None)
        about["Cautions"].append(
            ", ".join(letters.setdefault(fact, chr(ord("a") + len(letters))) for fact in facts)
        )
    remarks = [
        "Seasonal and calendar effects in one. They hold until the date shown, or the next review.",
        "Ratio: adjusted = unadjusted / factor. Amount: adjusted = unadjusted - factor.",
        *(f"Caution {letter}: {fact}." for fact, letter in letters.items()),
    ]
    if not letters:
        del about["Cautions"]
    above = _descriptions(publication) | about
    _dates_down(Sheet(book, "Factors", remarks), publication, columns, above, factors, 0)
