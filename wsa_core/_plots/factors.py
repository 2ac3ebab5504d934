"""The seasonal pattern: its mean, its movement and its projection."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from wsa_core._arrays import Floats
from wsa_core._diagnostics.measures import complete_years
from wsa_core._errors import WsaError
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._plots.style import BLUE, GREY, VERMILION, effect_label, legend_above
from wsa_core._timeline import WEEKLY, Timeline

# The 52 factors of one year determine no more.
HARMONICS = 24


def by_week(timeline: Timeline, seasonal: Floats) -> dict[int, Floats]:
    """Return the factor of each week of the year, year by year; for daily data, its days' mean.

    Week 1 ends in the first seven days of January, as in MoveReg.
    """
    date = pl.col("date").dt
    weeks = (
        pl.DataFrame({"date": timeline.dates, "factor": seasonal})
        .group_by(week=(date.ordinal_day() - 1) // 7 + 1, year=date.year(), maintain_order=True)
        .agg(pl.col("factor").mean(), pl.len())
        # Part of a week would show the day-of-week pattern.
        .filter(pl.col("len") == WEEKLY // timeline.step)
    )
    groups = weeks.group_by("week").agg("factor").sort("week")
    return {week: np.array(factors) for week, factors in groups.iter_rows()}


def draw_mean_factors(axes: Axes, weeks: dict[int, Floats], log: bool) -> None:
    """Draw each week's factor, averaged over the years, from the result of `by_week`."""
    axes.plot(list(weeks), [factors.mean() for factors in weeks.values()], "o-", ms=3)
    axes.set_xlabel("Week of the year")
    _mark_neutral(axes, log)


def draw_factors(
    axes: Axes, past: pl.DataFrame, log: bool, projected: pl.DataFrame | None = None
) -> None:
    """Draw the seasonal factors over time, followed by any projected ones."""
    axes.plot(past["date"], past["seasonal"], lw=0.8, label="Estimated")
    if projected is not None:
        axes.plot(projected["date"], projected["seasonal"], "--", lw=0.9, label="Projected")
        legend_above(axes)
    _mark_neutral(axes, log)


def draw_subseries(rows: Sequence[Axes], weeks: dict[int, Floats], log: bool) -> None:
    """Draw how each week's factor moves over the years, sharing the weeks out among `rows`."""
    for axes, part in zip(rows, np.array_split(list(weeks), len(rows)), strict=True):
        _side_by_side(axes, part.tolist(), [weeks[week] for week in part])
        _mark_neutral(axes, log)
    legend_above(rows[0])
    rows[-1].set_xlabel("Week of the year; within each, the years run from left to right")


def yearly_coefficients(timeline: Timeline, seasonal: Floats) -> Floats:
    """Return the sine and cosine coefficients (columns) of each complete year's pattern (rows)."""
    waves = np.column_stack([fourier_terms(timeline, "year", HARMONICS), np.ones(timeline.length)])
    years = timeline.years
    complete = np.unique(years[complete_years(timeline)])
    if not len(complete):
        raise WsaError("The coefficients plot needs a complete calendar year. Supply more data.")
    fits = [np.linalg.lstsq(waves[years == year], seasonal[years == year])[0] for year in complete]
    return np.array(fits)[:, :-1]


def draw_coefficients(pair: Sequence[Axes], coefficients: Floats, log: bool) -> None:
    """Draw the `yearly_coefficients`: the sines on the first axes, the cosines on the second."""
    for first, (axes, wave) in enumerate(zip(pair, ("Sine", "Cosine"), strict=True)):
        _side_by_side(axes, range(1, HARMONICS + 1), list(coefficients[:, first::2].T))
        axes.axhline(0, color=GREY, lw=0.8, zorder=1)
        axes.set_title(wave)
        axes.set_ylabel("Log points" if log else effect_label(log))
    legend_above(pair[0])
    pair[1].set_xlabel("Cycles a year; within each, the years run from left to right")


def _side_by_side(axes: Axes, places: Sequence[int], histories: Sequence[Floats]) -> None:
    """Draw each history in a slot of its own, across a line at its mean."""
    x = [
        np.append(place + np.linspace(-0.4, 0.4, len(history)), np.nan)
        for place, history in zip(places, histories, strict=True)
    ]
    y = [np.append(history, np.nan) for history in histories]
    axes.plot(np.concatenate(x), np.concatenate(y), color=BLUE, label="By year")
    means = [history.mean() for history in histories]
    centres = np.array(places)
    axes.hlines(means, centres - 0.4, centres + 0.4, color=VERMILION, label="Mean")
    axes.set_xticks(centres)
    axes.grid(axis="x", visible=False)


def _mark_neutral(axes: Axes, log: bool) -> None:
    axes.axhline(float(log), color=GREY, lw=0.8, zorder=1)
    axes.set_ylabel(effect_label(log))
