"""The page on the revisions of the whole panel."""

import threading
from collections.abc import Hashable
from concurrent.futures import Future, wait
from dataclasses import replace

import polars as pl

from wsa_assets._report import SERIES, Column, Table, with_links
from wsa_assets._store import MOST_VINTAGES, Contents, State, panel_revisions, revisions_by_vintage
from wsa_assets._viewer import charts
from wsa_assets._viewer.visit import Page, Visit, address
from wsa_core import WsaError
from wsa_core._engine import suggestion

_TITLE = "Revisions"
_PATIENCE = 2.0  # seconds, after which a browser is told to come back
_ONE_AT_A_TIME = threading.Lock()  # Each computation may take a few hundred megabytes.
_SIZES = {
    "median_size": "Median size",
    "upper_decile": "Upper decile",
    "median_revision": "Median, with its sign",
}
_SIZE_COLUMNS = [
    Column(key, f"{heading}, %", decimals=3, signed=key == "median_revision")
    for key, heading in _SIZES.items()
]
_COLUMNS = {
    "by_horizon": [
        Column("horizon", "Horizon"),
        Column("weeks", "Releases"),
        *_SIZE_COLUMNS,
        Column("sign_flips", "Sign flips, %", decimals=1),
        Column("biased", "Series with a bias, %", decimals=1),
    ],
    "by_week": [Column("date", "Date"), Column("series", "Series"), *_SIZE_COLUMNS],
    "tests": [
        Column("test", "Test"),
        Column("tested", "Series tested"),
        Column("rejected", "Rejected"),
        Column("percent", "%", decimals=1),
        Column("finding", "Where it is rejected", wraps=True),
    ],
    "by_vintage": [
        Column("vintage", "Vintage"),
        Column("published_at", "Published (UTC)"),
        Column("last_date", "Last date"),
        Column("series_revised", "Series revised"),
        Column("median", "Median", decimals=2),
        Column("largest", "Largest", decimals=2),
        Column("most_revised", "In", wraps=True),
    ],
}
_BY_SERIES = [
    SERIES,
    Column("weeks", "Weeks"),
    Column("mean_absolute", "Mean size, %", decimals=3),
    Column("mean", "Mean, %", decimals=3, signed=True),
    Column("bias_t", "Bias, t", decimals=1, signed=True),
    Column("bias_p", "Bias, p", decimals=3),
    Column("rejected", "Tests that reject", wraps=True),
]


def revisions(visit: Visit) -> Page | Future[Page]:
    """Return the page on one history's revisions, as a future: a large panel takes a minute."""
    origins = sorted({"published", *visit.store.origins()})
    origin = visit.given("origin") or "published"
    if origin not in origins:
        raise WsaError(f"There is no history {origin!r}. {suggestion(origin, origins)}")
    if origin == "published" and visit.store.ledger.current is None:
        return _page(visit, origin, {})

    def start() -> Future[Page]:
        future: Future[Page] = Future()
        # As a daemon, it does not keep an interrupted server alive.
        threading.Thread(target=_compute, args=(visit, origin, future), daemon=True).start()
        return future

    return visit.slow_answers.answer(_key(visit, origin), start)


def _key(visit: Visit, origin: str) -> Hashable:
    """Return what the page rests on. A load or a draft, which change the store, are not in it."""
    ledger = visit.store.ledger
    histories = tuple(file.name for file in ledger.files if file.origin)
    return "revisions", origin, tuple(ledger.in_state(State.PUBLISHED)), histories


def once_ready(future: Future[Page], is_for_a_browser: bool) -> Page:
    """Wait for a page. A browser soon gets one that says so, and that loads itself again."""
    if is_for_a_browser and not wait([future], _PATIENCE).done:
        message = "The revisions of all series are being summed up. This page reloads by itself."
        return replace(Page.saying(_TITLE, message), is_pending=True)
    return future.result()


def _compute(visit: Visit, origin: str, future: Future[Page]) -> None:
    store = Contents(visit.store.ledger, visit.store.parts)
    try:
        with _ONE_AT_A_TIME:
            summed = panel_revisions(store, origin)
            tables = summed._asdict() if summed else {}
            if origin == "published":
                rows = store.ledger.in_state(State.PUBLISHED)[1:][-MOST_VINTAGES:]
                tables |= {"by_vintage": revisions_by_vintage(store, rows)} if rows else {}
        future.set_result(_page(visit, origin, tables))
    except Exception as error:  # Whoever waits for the page raises it, and the next tries again.
        future.set_exception(error)
        visit.slow_answers.forget(_key(visit, origin))


def _page(visit: Visit, origin: str, tables: dict[str, pl.DataFrame]) -> Page:
    ledger = visit.store.ledger
    shown = {key: Table(tables[key], columns) for key, columns in _COLUMNS.items() if key in tables}
    drawn = {}
    if "by_series" in tables:
        link_to = (
            visit.link_to_series(ledger.current)
            if ledger.current and origin == "published"
            else lambda _: None
        )
        rows = with_links(tables["by_series"], link_to)
        shown["by_series"] = Table(rows, _BY_SERIES, "", "series", hint="Filter by name or test")
        drawn = {
            "by_horizon": charts.lines_chart(
                tables["by_horizon"], "horizon", _SIZES, "Horizon", "%"
            ),
            "by_week": charts.lines_chart(tables["by_week"], "date", _SIZES, "", "%"),
        }
    if "by_vintage" in tables:
        names = {"median": "The median series", "largest": "The most revised"}
        drawn["by_vintage"] = charts.lines_chart(
            tables["by_vintage"], "vintage", names, "Vintage", ""
        )
    is_cut = origin == "published" and len(ledger.in_state(State.PUBLISHED)) > MOST_VINTAGES
    context = {
        "origin": origin,
        "origins": {
            name: address("/revisions", origin=name)
            for name in sorted({"published", *visit.store.origins()})
        },
        "most_vintages": MOST_VINTAGES if is_cut else None,
        "tables": shown,
        "charts": drawn,
    }
    return Page("revisions.html", _TITLE, context, tables, {"origin": origin})
