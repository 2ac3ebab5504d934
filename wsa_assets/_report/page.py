"""The step that renders a report's contents as its HTML file."""

import math
from functools import cache
from pathlib import Path

import jinja2
import polars as pl

from wsa_assets._alarms import ALARMS
from wsa_assets._report import charts
from wsa_assets._report.contents import ReportContents
from wsa_assets._report.sections import CAUSES, section_of
from wsa_core import WsaError
from wsa_core._diagnostics import CYCLE_NAMES
from wsa_core._engine import one_thread
from wsa_core._writing import replacing

SUFFIXES = (".html", ".htm")
_PROBLEMS = {check: alarm.problem for check, alarm in ALARMS.items()}
_DIGITS = 9  # of a figure in the overview, which keeps a large panel's page small
_KINDS = {"AO": "spike", "LS": "level shift", "TC": "temporary change", "WO": "switch"}


def check_report_path(path: Path) -> None:
    """Refuse a path before any work is spent; its ending keeps a slip from replacing data."""
    if path.suffix.lower() not in SUFFIXES:
        raise WsaError(f"The report is a web page, so end the name {path} with .html.")
    if not path.parent.is_dir():
        raise WsaError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")


def write_page(contents: ReportContents, path: Path) -> None:
    """Render a report as HTML, and put the file in place once it is whole."""
    check_report_path(path)
    overview = contents.overview
    with one_thread():
        sections = [section_of(detail) for detail in contents.details]
    order = overview.select("series").with_row_index("rank")
    outliers = contents.outliers.join(order, on="series").sort(
        "date", "rank", descending=[True, False]
    )
    revised = overview.filter(pl.col("weeks_revised") > 0).sort(
        "revision_severity", descending=True, maintain_order=True
    )
    page = template("report.html").render(
        report=contents,
        overview=overview,
        sections=sections,
        anchors={detail.name: f"series-{n}" for n, detail in enumerate(contents.details, 1)},
        newest={row["series"]: row for row in _detailed(contents).iter_rows(named=True)},
        findings=contents.findings,
        news=contents.findings.filter(standing=False),
        standing=contents.findings.filter(standing=True).partition_by("check"),
        outliers=outliers,
        revised=revised,
        table=_table(overview) if len(overview) > 1 else None,
    )
    with replacing(path) as file:
        file.write(page.encode())


def _detailed(contents: ReportContents) -> pl.DataFrame:
    names = [detail.name for detail in contents.details]
    return contents.overview.filter(pl.col("series").is_in(names))


def _table(overview: pl.DataFrame) -> dict[str, list[object]]:
    """Return the overview by column, for the script that sorts it and shows a page at a time."""

    def in_words(checks: str) -> pl.Expr:
        problems = pl.col(checks).list.eval(pl.element().replace(_PROBLEMS))
        return problems.list.join(", ").cast(pl.String)

    columns = overview.select(
        "series",
        pl.col("date").cast(pl.String),
        pl.col("adjusted", "change", "previous_first", "previous").round_sig_figs(_DIGITS),
        pl.col("four_week_mean", "year_ago").round_sig_figs(_DIGITS),
        pl.col("percent").round(1),
        pl.col("significant").cast(pl.Int8),
        attention=in_words("news"),
        standing=in_words("standing"),
    )
    # Few texts are distinct, so each is sent once.
    table = columns.to_dict(as_series=False)
    for name in ("date", "attention", "standing"):
        texts = {text: index for index, text in enumerate(dict.fromkeys(table[name]))}
        table[f"{name}_texts"] = list(texts)
        table[name] = [texts[text] for text in table[name]]
    return table


def number(value: float | None, digits: int = 5, sign: str = "") -> str:
    """Format a value with so many significant digits, or from a thousand on as a whole number.

    >>> number(1234567.8), number(0.012345, 3, "+"), number(None)
    ('1,234,568', '+0.0123', '')
    """
    if value is None or not math.isfinite(value):
        return ""
    if not value:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return format(value, f"{sign}.{digits - 1}e")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) < 1000 else 0
    return format(value, f"{sign},.{decimals}f")


@cache
def template(name: str) -> jinja2.Template:
    """Return one of the pages' templates, with the filters that they share."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wsa_assets._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = number
    environment.filters["signed"] = lambda value: number(value, 3, "+")
    environment.filters["grouped"] = "{:,}".format
    environment.globals |= {
        "BOX": f"0 0 {charts.WIDTH} {charts.HEIGHT}",
        "CAUSES": CAUSES,
        "CYCLES": CYCLE_NAMES,
        "KINDS": _KINDS,
        "PROBLEMS": _PROBLEMS,
    }
    return environment.get_template(name)
