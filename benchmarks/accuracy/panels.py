"""Out-of-sample scores on published panels, weekly or daily, and the plot of them.

    python benchmarks/accuracy/panels.py ../shared/data/panels --plot docs/pictures/choosing.png
    python benchmarks/accuracy/panels.py ../shared/data/daily

A panel is a Parquet file of series, date, value and country. Each series' last year, and 2019 if it
goes on after that, is adjusted with factors projected from the dates before, and then scaled to its
observed mean, so that lowering the whole year gains nothing. Lower is better.

roughness  The mean absolute change of that year, over that of the observed values.
holidays   The same within two days of a public holiday or a day off in lieu; for days only.
wave       The same for changes of the four-week mean over a quarter: the yearly swing that is left.
revision   How far the year moves once the fit includes it, in percent of its level.
worse      Series with a roughness above 1.02.
negative   Series that adjust below zero, though no observed value is.
seconds    The processor time of one fit of the whole series, with its projection.

Every third series of a panel, by name, was held out while most constants of `auto` were chosen.
"""

import argparse
import time
import warnings
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import wsa_core as wsa
from wsa_core._calendar.tables import country_table

RATIOS = ("roughness", "holidays", "wave", "revision")
WORSE = 1.02
# Percent. A series that is passed through is never revised, and would rule a geometric mean.
LEAST_REVISION = 0.01


class Spacing(NamedTuple):
    """How many dates make a week, a year and the shortest fit, and what `auto` aims at."""

    week: int
    year: int
    fewest: int
    targets: str


SPACINGS = {
    7: Spacing(1, 52, 104, "roughness 0.861, wave 0.655, worse 4, negative 0"),
    1: Spacing(
        7, 365, 735, "roughness 0.397, holidays 0.461, wave 0.432, seconds 0.4 times those of mstl"
    ),
}


class Fit(NamedTuple):
    """An adjusted series, and the factors and amounts to remove from the year after it."""

    adjusted: np.ndarray
    factors: np.ndarray
    amounts: np.ndarray


def fit_wsa(series: pl.DataFrame, country: str, method: str, ahead: int) -> Fit:
    fit = wsa.adjust(series["value"], series["date"], method=method, country=country)
    effects = fit.project(ahead).select("seasonal", "calendar").to_numpy()
    if fit.transform == "log":
        return Fit(fit.adjusted, effects.prod(axis=1), np.zeros(ahead))
    return Fit(fit.adjusted, np.ones(ahead), effects.sum(axis=1))


def fit_mstl(days: pl.DataFrame) -> Fit:
    """Fit statsmodels' MSTL to the logs, which it needs without gaps, and repeat its last year."""
    from statsmodels.tsa.seasonal import MSTL

    positive = days.select(pl.when(pl.col("value") > 0).then("value")).to_series()
    logs = positive.log().interpolate().forward_fill().backward_fill().to_numpy()
    patterns = MSTL(logs, periods=(7, 365)).fit().seasonal
    weekdays = patterns[-364:, 0].reshape(52, 7).mean(axis=0)
    factors = np.exp(weekdays[np.arange(365) % 7] + patterns[-365:, 1])
    return Fit(days["value"].to_numpy() / np.exp(patterns.sum(axis=1)), factors, np.zeros(365))


def swings(values: np.ndarray, near_holidays: np.ndarray, week: int) -> np.ndarray:
    """Return the mean absolute change, that near holidays, and that of a month over a quarter."""
    known = ~np.isnan(values)
    changes = np.abs(np.diff(values[known]))
    monthly = pl.Series(values, nan_to_null=True).rolling_mean(4 * week, min_samples=2 * week)
    quarterly = monthly[4 * week - 1 :].diff(13 * week).abs().mean()
    near = changes[near_holidays[known][1:]].mean() if week > 1 else np.nan
    return np.array([changes.mean(), near, quarterly])


def near_holidays(dates: pl.Series, country: str) -> np.ndarray:
    table = country_table(country)
    holidays = np.concatenate([table.days_in_lieu, *table.holidays.values()])
    return np.isin(dates.to_physical().to_numpy(), np.add.outer(holidays, range(-2, 3)))


def step_of(series: pl.DataFrame) -> int:
    return series["date"].unique().sort().diff().min().days


def score_series(series: pl.DataFrame, method: str) -> dict[str, float]:
    country, step = series["country"][0], step_of(series)
    week, year, fewest, _ = SPACINGS[step]
    series = series.cast({"value": pl.Float64}).sort("date").upsample("date", every=f"{step}d")
    values, length = series["value"].to_numpy(), len(series)

    @cache
    def fit(stop: int) -> Fit:
        past = series[:stop]
        return fit_mstl(past) if method == "mstl" else fit_wsa(past, country, method, year)

    calm = int((series["date"] < date(2020, 1, 1)).sum())
    scores = []
    for stop in [length, calm] if fewest + year <= calm < length else [length]:
        start = max(stop - year, fewest)
        observed, (_, factors, amounts) = values[start:stop], fit(start)
        early = observed / factors[: stop - start] - amounts[: stop - start]
        began = time.process_time()
        moved = np.nanmean(np.abs(fit(stop).adjusted[start:] - early)) / np.nanmean(abs(observed))
        if stop == length:
            seconds = time.process_time() - began
        early *= np.nanmean(abs(observed)) / np.nanmean(abs(early))
        near = near_holidays(series["date"][start:stop], country)
        left = swings(early, near, week) / swings(observed, near, week)
        scores.append([*left, max(100 * moved, LEAST_REVISION)])
    negative = bool(np.nanmin(fit(length).adjusted) < 0 <= np.nanmin(values))
    means = np.exp(np.log(scores).mean(axis=0)).tolist()
    return dict(zip(RATIOS, means, strict=True)) | {"negative": negative, "seconds": seconds}


def score_panels(
    paths: Sequence[Path], methods: Sequence[str], most: int | None = None
) -> pl.DataFrame:
    """Return a row for each method and series."""
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wsa.WsaWarning)
        for path in paths:
            panel = pl.read_parquet(path).sort("series").partition_by("series")[:most]
            for index, series in enumerate(panel):
                labels = {"panel": path.stem, "part": "held out" if index % 3 == 2 else "tuning"}
                rows += [{"method": m, **labels, **score_series(series, m)} for m in methods]
    scores = pl.DataFrame(rows)
    return scores.drop("holidays") if scores["holidays"].is_nan().all() else scores


def pooled(scores: pl.DataFrame, *keys: str) -> pl.DataFrame:
    ratios = [name for name in RATIOS if name in scores.columns]
    return scores.group_by(*keys, "method", maintain_order=True).agg(
        pl.len().alias("series"),
        pl.col(ratios).log().mean().exp(),
        (pl.col("roughness") > WORSE).sum().alias("worse"),
        pl.col("negative").sum(),
        pl.col("seconds").mean(),
    )


def plot(scores: pl.DataFrame, path: Path) -> None:
    """Each series' roughness and wave as a dot, so that the losses show."""
    from matplotlib.figure import Figure

    colours = {"auto": "#0072b2", "robust": "#009e73", "dwr": "#d55e00"}
    titles = {"roughness": "Weekly change that is left", "wave": "Yearly swing that is left"}
    panels = scores["panel"].unique(maintain_order=True).to_list()
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2, sharey=True), titles, strict=True):
        for place, (method, colour) in enumerate(colours.items()):
            for row, panel in enumerate(panels):
                dots = scores.filter(method=method, panel=panel)[measure].to_numpy()
                height, label = row + 0.24 * (place - 1), None if row else method
                heights, mean = np.full(len(dots), height), np.exp(np.log(dots).mean())
                axes.plot(dots, heights, "o", color=colour, alpha=0.45, ms=4, mew=0)
                axes.plot(mean, height, "|", color=colour, ms=11, mew=2.5, label=label)
        axes.axvline(1, color="0.3", linewidth=0.8)
        axes.set(title=titles[measure], xlabel="adjusted over observed; above 1 is a loss")
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_yticks(range(len(panels)), panels)
    axes.invert_yaxis()
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=110)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", help="by default auto, and two to compare it with")
    parser.add_argument("--series", type=int, help="how many of each panel to use")
    parser.add_argument(
        "--plot", type=Path, help="the image to write; needs weeks and the default methods"
    )
    options = parser.parse_args(arguments)
    if not (paths := sorted(options.folder.glob("*.parquet"))):
        parser.error(f"there is no Parquet file in {options.folder}")
    step = step_of(pl.read_parquet(paths[0]).partition_by("series")[0])
    others = ["amb", "mstl"] if step == 1 else ["robust", "dwr"]
    scores = score_panels(paths, options.methods or ["auto", *others], options.series)
    with pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_rows=-1, tbl_cols=-1, float_precision=3):
        pl.Config.set_tbl_width_chars(-1)
        print(pooled(scores, "panel"), pooled(scores, "part"), pooled(scores), sep="\n\n")
    print(f"Targets of auto: {SPACINGS[step].targets}")
    if options.plot:
        plot(scores, options.plot)


if __name__ == "__main__":
    main()
