"""The step that renders a report's contents as its HTML file."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from wsa_assets._report import charts
from wsa_assets._report.contents import IN_FULL, ReportContents
from wsa_assets._report.release import LISTED, PROBLEMS, Release
from wsa_assets._report.sections import section_of
from wsa_assets._store import status_of
from wsa_core import WsaError
from wsa_core._engine import OUTLIER_WORDS, decimals_for, one_thread, to_decimals
from wsa_core._writing import replacing

SUFFIXES = (".html", ".htm")


def check_report_path(path: Path) -> None:
    """Refuse a path before any work is spent; its ending keeps a slip from replacing data."""
    if path.suffix.lower() not in SUFFIXES:
        raise WsaError(f"The report is a web page, so end the name {path} with .html.")
    if not path.parent.is_dir():
        raise WsaError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")


def write_page(contents: ReportContents, path: Path) -> None:
    """Render a report as HTML, and put the file in place once it is whole."""
    check_report_path(path)
    with one_thread():
        sections = [section_of(detail) for detail in contents.details]
    links = {detail.name: f"#series-{n}" for n, detail in enumerate(contents.details, 1)}
    charted = contents.overview.filter(contents.overview["series"].is_in(list(links)))
    release = Release(contents, links.get)
    name = contents.overview["series"][0] if release.is_single else contents.title
    write_template(
        "report.html",
        path,
        title=contents.labels.panel.title or name,
        release=release,
        link_to=links.get,
        sections=sections,
        newest={row["series"]: row for row in charted.iter_rows(named=True)},
    )


def write_waiting_page(title: str, waiting: Sequence[tuple[str, str]], path: Path) -> None:
    """Write the page that stands in for the report while the first vintage waits."""
    check_report_path(path)
    write_template("waiting.html", path, title=title, waiting=waiting)


def write_template(name: str, path: Path, **context: object) -> None:
    """Render a template to a file, a piece at a time."""
    with replacing(path) as file:
        pieces = environment().get_template(name).generate(context)
        file.writelines(piece.encode() for piece in pieces)


def number(
    value: float | None, digits: int = 5, sign: str = "", decimals: int | None = None
) -> str:
    """Format a value with so many significant digits, or from a thousand on as a whole number.

    A series' own `decimals` take the place of both.

    >>> number(1234567.8), number(0.012345, 3, "+"), number(None)
    ('1,234,568', '+0.0123', '')
    """
    if value is None or not math.isfinite(value):
        return ""
    if decimals is not None:
        return to_decimals(value, decimals, sign)
    if not value:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return format(value, f"{sign}.{digits - 1}e")
    return format(value, f"{sign},.{decimals_for([value], digits) if abs(value) < 1000 else 0}f")


@cache
def environment(*packages: str) -> jinja2.Environment:
    """Return the report's templates and filters, with the templates of any further packages."""
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "wsa_assets._report")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["number"] = number
    templates.filters["signed"] = lambda value: number(value, 3, "+")
    templates.filters["grouped"] = "{:,}".format
    templates.globals |= {
        "BOX": f"0 0 {charts.WIDTH} {charts.HEIGHT}",
        "IN_FULL": IN_FULL,
        "KINDS": OUTLIER_WORDS,
        "LISTED": LISTED,
        "PROBLEMS": PROBLEMS,
        "status_of": status_of,
    }
    return templates
