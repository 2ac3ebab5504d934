"""The figures of one adjustment, by name."""

import math
from collections.abc import Callable, Iterable
from datetime import date

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from wsa_core._arrays import DateLike
from wsa_core._diagnostics.spectrum import spectra
from wsa_core._diagnostics.stability import adjusted_by_projection
from wsa_core._engine.components import in_units, outlier_frame, stack
from wsa_core._engine.fitting import Fit
from wsa_core._errors import require_choice
from wsa_core._methods.checks import date_ranges
from wsa_core._plots import factors, series
from wsa_core._plots.decomposition import plot_decomposition
from wsa_core._plots.spectrum import draw_spectra
from wsa_core._plots.style import WIDE, styled

FORECAST_WEEKS = 13
_WEEKS_IN_A_ROW = 14
TITLES = {
    "spectrum": "autoregressive spectrum about the trend",
    "forecast": "forecast",
    "series": "observed and adjusted",
    "last_5_years": "the last five years",
    "last_2_years": "the last two years",
    "revised": "the last year, as first adjusted and as revised",
    "mean_factors": "mean seasonal factor by week",
    "factors": "seasonal factors",
    "projected": "projected seasonal factors",
    "subseries": "seasonal factors by week and year",
    "coefficients": "coefficients of the yearly pattern",
    "differenced_spectrum": "autoregressive spectrum of the differences, with medians",
}
KINDS = ("decomposition", *TITLES)
_NOT_OVER_TIME = ("spectrum", "differenced_spectrum", "mean_factors", "subseries", "coefficients")


def plot_kind(
    fit: Fit,
    kind: str,
    shade: Iterable[tuple[DateLike, DateLike]] | None,
    forecast: Callable[[int], pl.DataFrame],
) -> Figure:
    """Draw one of the `KINDS` of figure. On a time axis, the date ranges of `shade` are grey."""
    require_choice("kind", kind, KINDS)
    ranges = date_ranges(shade, "shade")
    name = fit.start.series.name
    if kind == "decomposition":
        frame = stack([fit.start.series.timeline], [fit.components])
        figure = plot_decomposition(frame, name, fit.start.transform.log)
    else:
        # The numbers come first, so that an error leaves no empty figure open.
        draw = _drawing(fit, kind, forecast)
        size = (10, 7) if kind in ("subseries", "coefficients") else WIDE
        with styled(f"{name}: {TITLES[kind]}", size, None) as figure:
            draw(figure)
    if kind not in _NOT_OVER_TIME:
        _shade(figure, ranges)
    return figure


def _drawing(
    fit: Fit, kind: str, forecast: Callable[[int], pl.DataFrame]
) -> Callable[[Figure], None]:
    """Compute a figure's numbers, and return the function that draws them."""
    timeline = fit.start.series.timeline
    log = fit.start.transform.log
    components = fit.components
    frame = stack([timeline], [components])
    year = round(timeline.per_year)
    match kind:
        case "series" | "last_5_years" | "last_2_years":
            years = {"last_5_years": 5, "last_2_years": 2}.get(kind)
            shown = frame.tail(years * year) if years else frame
            outliers = outlier_frame(fit.parts.outliers, timeline, log)
            return lambda figure: series.draw_series(figure.subplots(), shown, outliers)
        case "revised":
            initial = pl.Series("initial", adjusted_by_projection(fit, year), nan_to_null=True)
            last_year = frame.tail(year).with_columns(initial)
            return lambda figure: series.draw_revised(figure.subplots(), last_year)
        case "forecast":
            ahead = forecast(FORECAST_WEEKS * 7 // timeline.step)
            past = frame.tail(8 * FORECAST_WEEKS * 7 // timeline.step)
            return lambda figure: series.draw_forecast(figure.subplots(), past, ahead)
        case "factors":
            return lambda figure: factors.draw_factors(figure.subplots(), frame, log)
        case "projected":
            future = timeline.following(2 * year)
            # The seasonal does not depend on the regressors, which may not reach that far.
            unknown = np.zeros((future.length, len(fit.start.problem.design.names)))
            seasonal = in_units(fit.parts.model.project(future, unknown)[0], log)
            past = frame.tail(3 * year)
            ahead = stack([future], [{"seasonal": seasonal}])
            return lambda figure: factors.draw_factors(figure.subplots(), past, log, ahead)
        case "mean_factors":
            weeks = factors.by_week(timeline, components["seasonal"])
            return lambda figure: factors.draw_mean_factors(figure.subplots(), weeks, log)
        case "subseries":
            weeks = factors.by_week(timeline, components["seasonal"])
            rows = math.ceil(len(weeks) / _WEEKS_IN_A_ROW)
            return lambda figure: factors.draw_subseries(
                list(figure.subplots(rows, squeeze=False).flat), weeks, log
            )
        case "coefficients":
            table = factors.yearly_coefficients(timeline, fit.parts.seasonal)
            return lambda figure: factors.draw_coefficients(
                list(figure.subplots(2, sharex=True, sharey=True)), table, log
            )
        case _:
            differenced = kind == "differenced_spectrum"
            both = spectra(components, log, differenced=differenced)
            return lambda figure: draw_spectra(
                figure.subplots(), both, timeline, medians=differenced
            )


def _shade(figure: Figure, ranges: Iterable[tuple[date, date]]) -> None:
    for axes in figure.axes:
        limits = axes.get_xlim()
        for first, last in ranges:
            left, right = np.array([first, last], dtype="datetime64[D]")
            axes.axvspan(left, right, color="#E3E3E3", lw=0, zorder=0)
        axes.set_xlim(limits)
