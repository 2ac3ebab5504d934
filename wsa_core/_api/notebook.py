"""What Jupyter shows of a result: a short table above a small plot."""

import base64
from collections.abc import Iterable
from html import escape

import numpy as np
from matplotlib.figure import Figure

from wsa_core._diagnostics.seasonality import Seasonality
from wsa_core._engine.components import outlier_frame, stack
from wsa_core._engine.fitting import Fit
from wsa_core._errors import listing
from wsa_core._plots.decomposition import draw_adjusted
from wsa_core._plots.style import png_bytes, styled

_SIZE = (8, 2.7)  # inches
_DOTS_PER_INCH, _SHOWN_PER_INCH = 150, 96
_CELL = 'style="text-align:left;vertical-align:top;padding:2px 8px"'


def adjustment_html(fit: Fit) -> str:
    """Return HTML with a plot of the observed and adjusted series, and a table of facts."""
    series = fit.start.series
    # A bare figure, or the notebook would show it a second time.
    with styled(f"Seasonal adjustment of {series.name}", _SIZE, Figure()) as figure:
        frame = stack([series.timeline], [fit.components]).drop("trend")
        draw_adjusted(figure.subplots(), frame)
    picture = base64.b64encode(png_bytes(figure, _DOTS_PER_INCH)).decode()
    rows = "".join(
        f"<tr><th {_CELL}>{escape(label)}</th><td {_CELL}>{escape(text)}</td></tr>"
        for label, text in _facts(fit)
    )
    # These classes stop MathJax from reading a formula between two dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:{_SIZE[0] * _SHOWN_PER_INCH}'
        f'px"><img style="width:100%" alt="{escape(series.name)}: observed and adjusted" '
        f'src="data:image/png;base64,{picture}"><table style="table-layout:auto;margin:0">'
        f"{rows}</table></div>"
    )


def _facts(fit: Fit) -> Iterable[tuple[str, str]]:
    start = fit.start
    timeline, design, log = start.series.timeline, start.problem.design, start.transform.log
    yield from (("Warning", notice) for notice in start.problem.notices)
    missing = np.count_nonzero(np.isnan(start.series.values))
    yield (
        "Data",
        f"{timeline.length:,} {timeline.unit}s, from {timeline.date_at(0)} to "
        f"{timeline.date_at(timeline.length - 1)}" + (f"; {missing:,} missing" if missing else ""),
    )
    yield "Method", f"{start.spec.method.name}, {'multiplicative' if log else 'additive'}"
    decisions = fit.parts.model.decisions
    for topic in dict.fromkeys(decision.topic for decision in decisions):
        choices = [decision.choice for decision in decisions if decision.topic == topic]
        yield topic.capitalize(), listing(choices)
    if design.names and not decisions:
        yield "Regressors", listing(design.names, most=4)
    outliers = outlier_frame(fit.parts.outliers, timeline, log)
    named = [f"{day} ({kind})" for day, kind in outliers.select("date", "kind").rows()]
    yield "Outliers", listing(named, most=4) or "none"
    yield "Verdict", Seasonality.of(timeline, fit.components, design.usable, log).verdict
