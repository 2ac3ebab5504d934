"""The web application: its addresses, its guards, and the three forms of an answer."""

import threading
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from wsa_assets._report import environment, origin_of, vintage_label, waiting_notes
from wsa_assets._settings import Settings, load_settings
from wsa_assets._store import Damaged, Database, FollowedStore
from wsa_assets._viewer.pages import figure, ledger, release, revisions, series
from wsa_assets._viewer.visit import Memory, NothingPublished, Page, Visit, address
from wsa_core import WsaError
from wsa_core._engine import listing
from wsa_core._writing import without_formulas

View = Callable[[Visit], Page | Future[Page]]

PAGES: dict[str, View] = {
    "/": release.this_week,
    "/unusual": release.unusual,
    "/series": series.series,
    "/explain": figure.figure,
    "/revisions": revisions.revisions,
    "/quality": release.quality,
    "/ledger": ledger.ledger,
    "/draft": release.draft,
    "/proposal": release.proposal,
}
# Any other name may be that of a web site which has made it point to this machine.
_HOSTS = ["127.0.0.1", "localhost"]
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src data: blob:; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_STATIC = {
    "report.css": "wsa_assets._report",
    "tables.js": "wsa_assets._report",
    "viewer.css": "wsa_assets._viewer",
    "charts.js": "wsa_assets._viewer",
}


class Viewer:
    """Answers each request from the store as it is at that moment, and never writes to it."""

    def __init__(self, settings: Settings, drafts: bool) -> None:
        self._settings, self._settings_changed = settings, _changed_at(settings.file)
        self._drafts = drafts
        self._edition: Hashable = None
        self._answers, self._slow_answers = Memory(), Memory()
        self._store = FollowedStore(Database.of(settings))
        # Pages are made one at a time, which bounds the memory that they take.
        self._lock = threading.Lock()

    def application(self) -> Starlette:
        """Return the application, which takes GET and HEAD alone."""
        routes = [Route(path, partial(self._respond, view)) for path, view in PAGES.items()]
        routes += [
            Route("/static/{name}", _static),
            Route("/{path:path}", partial(self._respond, _absent)),
        ]
        guard = Middleware(TrustedHostMiddleware, allowed_hosts=_HOSTS, www_redirect=False)
        return Starlette(routes=routes, middleware=[guard])

    def close(self) -> None:
        """Delete any temporary files."""
        self._store.close()

    def _respond(self, view: View, request: Request) -> Response:
        form, visit, status = request.query_params.get("format", "html"), None, 200
        try:
            with self._lock, self._store.database.failures():
                visit = self._visit(request.query_params)
                if form not in ("html", "json", "csv"):
                    raise WsaError(f"There is no format {form!r}. Give html, json or csv.")
                page = view(visit)
            pa.default_memory_pool().release_unused()  # It would keep its peak otherwise.
            if isinstance(page, Future):
                page = revisions.once_ready(page, is_for_a_browser=form == "html")
            if form == "csv":
                return _as_csv(page, request.query_params.get("table"))
        except NothingPublished as error:
            advice = "" if visit and visit.store.ledger.vintages else " Run `wsa refresh` first."
            page = Page.saying("No vintage yet", f"{error}{advice}", vintage=None)
        except WsaError as error:
            status = 500 if visit is None or isinstance(error, Damaged) else 404
            page = Page.saying("This cannot be shown", str(error), error=str(error))
        if form == "json":
            return Response(_as_json(page), status, _HEADERS, "application/json")
        return self._as_html(page, visit, request, status)

    def _visit(self, parameters: Mapping[str, str]) -> Visit:
        file = self._settings.file
        if file and (changed := _changed_at(file)) != self._settings_changed:
            self._settings_changed = changed
            with suppress(WsaError):  # It is being edited, and the last good one serves meanwhile.
                self._settings = load_settings(file)
        store = self._store.contents()
        identity, current = store.ledger.identity, store.ledger.current
        # An embargo ends without a commit, and makes another vintage the current one.
        edits = (self._settings_changed, _changed_at(self._settings.labels_file))
        edition = (identity.store_id, identity.commits, current, edits)
        if edition != self._edition:
            self._edition, self._answers = edition, Memory()
        return Visit(
            store, self._settings, parameters, self._drafts, self._answers, self._slow_answers
        )

    def _as_html(self, page: Page, visit: Visit | None, request: Request, status: int) -> Response:
        path, asked = request.url.path, dict(request.query_params)

        def here(**changes: object) -> str:
            return address(path, **(asked | changes))

        labels = visit.labels(page.row).panel if visit and page.row else self._settings.publication
        template = environment("wsa_assets._viewer").get_template(page.template)
        text = template.render(
            page.context,
            page=page,
            title=page.title,
            panel=labels.title or self._store.database.path.stem,
            visit=visit,
            path=path,
            here=here,
            origin_of=origin_of,
            vintage_label=vintage_label,
            waiting=waiting_notes(visit.store.ledger) if visit else (),
        )
        if page.is_pending:
            return HTMLResponse(text, 202, _HEADERS | {"Refresh": "2"})
        return HTMLResponse(text, status, _HEADERS)


def _absent(_: Visit) -> Page:
    raise WsaError(f"There is no such page. The pages are {', '.join(PAGES)}.")


def _changed_at(file: Path | None) -> Hashable:
    try:
        return file and file.stat().st_mtime_ns
    except OSError:
        return None


def _as_json(page: Page) -> bytes:
    data: dict[str, Any] = {}
    if page.row:
        data = {"vintage": page.row.vintage, "status": page.row.state.value}
    data |= {
        name: table.to_dicts() for name, table in page.tables.items() if name not in page.facts
    }
    return to_json(data | dict(page.facts), inf_nan_mode="null")


def _as_csv(page: Page, name: str | None) -> Response:
    if not page.tables:
        raise WsaError("This page has no table to give as CSV.")
    name = name or next(iter(page.tables))
    if name not in page.tables:
        raise WsaError(
            f"This page has no table {name!r}. It has {listing(list(page.tables), most=10)}."
        )
    headers = _HEADERS | {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(without_formulas(page.tables[name]).write_csv(), 200, headers, "text/csv")


def _static(request: Request) -> Response:
    name = request.path_params["name"]
    if name != "plotly.js" and name not in _STATIC:
        return Response("There is no such file.", 404, _HEADERS, "text/plain")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(_static_file(name), 200, _HEADERS | {"Cache-Control": "max-age=600"}, kind)


@cache
def _static_file(name: str) -> bytes:
    if name == "plotly.js":
        from plotly.offline import get_plotlyjs

        return get_plotlyjs().encode()
    return (files(_STATIC[name]) / "templates" / name).read_bytes()
