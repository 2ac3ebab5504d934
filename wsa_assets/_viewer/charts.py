"""The viewer's charts, as the figures that plotly.js draws."""

import html
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wsa_core._engine import decimals_for

Chart = dict[str, Any]

# Okabe and Ito's palette, as in the report.
_BLUE, _VERMILION, _GREY, _INK = "#0072b2", "#d55e00", "#a6a6a6", "#222222"
_PALETTE = (_BLUE, _VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", _INK, "#8c6d31")
_DASHES = ("solid", "dot", "dash")
_DIGITS = 8
_AXIS = {"gridcolor": "#e3e3e3", "zerolinecolor": "#888888", "automargin": True}


def _values(column: pl.Series) -> list[Any]:
    if column.dtype.is_float():
        return column.fill_nan(None).round_sig_figs(_DIGITS).to_list()
    return column.cast(pl.String).to_list() if column.dtype.is_temporal() else column.to_list()


def _line(x: pl.Series, y: pl.Series, name: str, colour: str, **line: object) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": _values(x),
        "y": _values(y),
        "name": html.escape(name, quote=False),  # Plotly takes some tags in a name for markup.
        "line": {"color": colour, "width": 1.5, **line},
        "yhoverformat": f",.{min(decimals_for(y, 4), 12)}f",
    }


def _chart(traces: Sequence[Mapping[str, Any]], height: int, **layout: Any) -> Chart:
    axes = {name: _AXIS | layout.pop(name, {}) for name in ("xaxis", "yaxis")}
    axes["yaxis"] = {"fixedrange": True, "exponentformat": "SI", **axes["yaxis"]}
    style = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#444444"},
        "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
        "showlegend": True,
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
    }
    return {"data": list(traces), "layout": style | axes | layout}


def _dates(span: tuple[date, date] | None = None) -> dict[str, Any]:
    axis = {"type": "date", "hoverformat": "%Y-%m-%d"}
    return axis | {"range": list(map(str, span))} if span else axis


def series_chart(
    figures: pl.DataFrame, outliers: pl.Series, labels: Sequence[str], span: tuple[date, date]
) -> Chart:
    """Chart a series. With two `labels`, add another vintage, and the difference below."""
    days, is_compared = figures["date"], len(labels) > 1
    marked = figures.filter(pl.col("date").is_in(outliers.to_list()))
    dots = _line(marked["date"], marked["adjusted"], "Outlier", _VERMILION)
    traces = [
        _line(days, figures["observed"], "Raw", _GREY),
        _line(
            days,
            figures["adjusted"],
            f"Adjusted, {labels[0]}" if is_compared else "Adjusted",
            _BLUE,
        ),
        _line(days, figures["trend"], "Trend", _INK, width=1),
        dots | {"mode": "markers", "marker": {"color": _VERMILION, "size": 7}, "hoverinfo": "skip"},
    ]
    if not is_compared:
        return _chart(traces, 420, xaxis=_dates(span))
    traces += [
        _line(days, figures["compared"], f"Adjusted, {labels[1]}", _VERMILION, dash="dot"),
        _line(days, figures["difference"], "Difference", _PALETTE[2]) | {"yaxis": "y2"},
    ]
    return _chart(
        traces,
        540,
        xaxis=_dates(span) | {"anchor": "y2"},
        yaxis={"domain": [0.3, 1]},
        yaxis2=_AXIS | {"domain": [0, 0.24], "fixedrange": True},
    )


def effects_chart(effects: pl.DataFrame) -> Chart:
    """Chart the effect of each term that acts, with ratios as percentages."""
    is_ratio = effects["kind"][0] == "ratio"
    effects = effects.with_columns((pl.col("effect") - 1) * 100 if is_ratio else pl.col("effect"))
    acting = effects.filter(pl.col("effect").abs().max().over("term") > 0)
    traces = []
    for number, rows in enumerate(acting.partition_by("term", maintain_order=True)):
        lap, colour = divmod(number, len(_PALETTE))
        dash = _DASHES[lap % len(_DASHES)]
        traces.append(
            _line(rows["date"], rows["effect"], rows["term"][0], _PALETTE[colour], dash=dash)
        )
    suffix = {"ticksuffix": "%" if is_ratio else ""}
    return _chart(traces, 400, xaxis=_dates(), yaxis=suffix, hovermode="closest")


def triangle_chart(triangle: pl.DataFrame, labels: Mapping[int, str], unit: str) -> Chart:
    """Chart each vintage's `revision` of each date as a heat map, with the latest at the top."""
    days = triangle["date"].unique().sort()
    grid = pl.DataFrame({"vintage": list(labels)}).cast(pl.Int32).join(days.to_frame(), how="cross")
    cells = grid.join(triangle, on=["vintage", "date"], how="left", maintain_order="left")
    revision = pl.when(pl.col("adjusted").is_not_null()).then(pl.col("revision").fill_null(0))
    rows = cells.with_columns(revision.alias("revision")).partition_by(
        "vintage", maintain_order=True
    )
    sizes = triangle["revision"].drop_nulls().abs().to_numpy()
    # A few corrections must not wash out all the other revisions.
    limit = float(np.quantile(sizes[sizes > 0], 0.97)) if sizes.any() else 1.0
    adjusted = f"%{{customdata:,.{min(decimals_for(triangle['adjusted'], 5), 12)}f}}"
    heat = {
        "type": "heatmap",
        "x": _values(days),
        "y": list(labels.values()),
        "z": [_values(row["revision"]) for row in rows],
        "customdata": [_values(row["adjusted"]) for row in rows],
        "zmin": -limit,
        "zmax": limit,
        "colorscale": [[0, _BLUE], [0.5, "#efefef"], [1, _VERMILION]],
        "colorbar": {"thickness": 10, "ticksuffix": unit, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": f"%{{x}} in %{{y}}<br>{adjusted}, by %{{z:+.3~g}}{unit}<extra></extra>",
    }
    return _chart(
        [heat],
        min(140 + 16 * len(labels), 560),
        xaxis=_dates() | {"showgrid": False},
        yaxis={"type": "category", "showgrid": False, "tickfont": {"size": 10}},
        showlegend=False,
        hovermode="closest",
    )


def lines_chart(
    rows: pl.DataFrame, x: str, names: Mapping[str, str], title: str, unit: str
) -> Chart:
    """Chart some columns against another, whose axis has a `title`."""
    traces = [
        _line(rows[x], rows[key], name, colour) | {"mode": "lines+markers", "marker": {"size": 4}}
        for (key, name), colour in zip(names.items(), _PALETTE, strict=False)
    ]
    # Left alone, the axis of a few whole numbers has ticks between them.
    ticks = _dates() if rows[x].dtype.is_temporal() else {"dtick": 1 if len(rows) <= 10 else None}
    across = {"title": {"text": title}, **ticks}
    return _chart(traces, 340, xaxis=across, yaxis={"ticksuffix": unit, "rangemode": "tozero"})
