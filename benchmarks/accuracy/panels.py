"""Out-of-sample scores on published panels from six fields, and the plot of them.

    python benchmarks/accuracy/panels.py ../shared/data/panels --plot docs/pictures/choosing.png

A panel is a Parquet file of series, date, value and country. Each series' last year, and 2019 if it
goes on after that, is adjusted with factors projected from the weeks before. Lower is better.

roughness  The mean absolute weekly change of that year, over that of the observed values.
wave       The same for changes of the four-week mean over a quarter: the yearly swing that is left.
revision   How far the year moves once the fit includes it, in percent of its level.
worse      Series with a roughness above 1.
negative   Series that adjust below zero, though no observed value is.

Every third series of a panel, by name, was held out while most constants of `auto` were chosen.
"""

import argparse
import warnings
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

import wsa_core as wsa

RATIOS = ("roughness", "wave", "revision")
TARGETS = "roughness 0.875, wave 0.66, revision 0.74, worse 15, negative 0"
YEAR, FEWEST_WEEKS = 52, 104
# Percent. A series that is passed through is never revised, and would rule a geometric mean.
LEAST_REVISION = 0.01


def swing(values: np.ndarray, mean_of: int, lag: int) -> float:
    means = sliding_window_view(values, mean_of).mean(axis=1)
    return float(np.nanmean(np.abs(means[lag:] - means[:-lag])))


def score_series(series: pl.DataFrame, method: str) -> dict[str, float]:
    weeks = series.sort("date").upsample("date", every="1w")
    values, country = weeks["value"].cast(pl.Float64).to_numpy(), series["country"][0]

    @cache
    def fit(stop: int) -> wsa.Adjustment:
        return wsa.adjust(values[:stop], weeks["date"][:stop], method=method, country=country)

    calm = int((weeks["date"] < date(2020, 1, 1)).sum())
    scores = []
    for stop in [len(weeks), calm] if FEWEST_WEEKS + YEAR <= calm < len(weeks) else [len(weeks)]:
        start = max(stop - YEAR, FEWEST_WEEKS)
        observed, ahead = values[start:stop], fit(start).project(stop - start)
        remove = np.divide if fit(start).transform == "log" else np.subtract
        early = remove(remove(observed, ahead["seasonal"].to_numpy()), ahead["calendar"].to_numpy())
        moved = np.nanmean(np.abs(fit(stop).adjusted[start:] - early)) / np.nanmean(abs(observed))
        left = [swing(early, *form) / swing(observed, *form) for form in ((1, 1), (4, 13))]
        scores.append([*left, max(100 * moved, LEAST_REVISION)])
    negative = np.nanmin(fit(len(weeks)).adjusted) < 0 <= np.nanmin(values)
    means = np.exp(np.log(scores).mean(axis=0)).tolist()
    return dict(zip(RATIOS, means, strict=True)) | {"negative": bool(negative)}


def score_panels(folder: Path, methods: Sequence[str], most: int | None = None) -> pl.DataFrame:
    """A row for each method and series."""
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wsa.WsaWarning)
        for path in sorted(folder.glob("*.parquet")):
            panel = pl.read_parquet(path).sort("series").partition_by("series")[:most]
            for index, series in enumerate(panel):
                labels = {"panel": path.stem, "part": "held out" if index % 3 == 2 else "tuning"}
                rows += [{"method": m, **labels, **score_series(series, m)} for m in methods]
    return pl.DataFrame(rows)


def pooled(scores: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return scores.group_by(*keys, "method", maintain_order=True).agg(
        pl.len().alias("series"),
        pl.col(RATIOS).log().mean().exp(),
        (pl.col("roughness") > 1).sum().alias("worse"),
        pl.col("negative").sum(),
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
                own = scores.filter(method=method, panel=panel)[measure].to_numpy()
                height, label = row + 0.24 * (place - 1), None if row else method
                axes.plot(
                    own, np.full(len(own), height), "o", color=colour, alpha=0.45, ms=4, mew=0
                )
                axes.plot(
                    np.exp(np.log(own).mean()),
                    height,
                    "|",
                    color=colour,
                    ms=11,
                    mew=2.5,
                    label=label,
                )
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
    parser.add_argument("--methods", nargs="+", default=["auto", "robust", "dwr"])
    parser.add_argument("--series", type=int, help="how many of each panel to use")
    parser.add_argument("--plot", type=Path, help="the image to write; needs the default methods")
    options = parser.parse_args(arguments)
    if not any(options.folder.glob("*.parquet")):
        parser.error(f"there is no Parquet file in {options.folder}")
    scores = score_panels(options.folder, options.methods, options.series)
    with pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_rows=-1, float_precision=3):
        print(pooled(scores, "panel"), pooled(scores, "part"), pooled(scores), sep="\n\n")
    print(f"Targets of auto: {TARGETS}")
    if options.plot:
        plot(scores, options.plot)


if __name__ == "__main__":
    main()
