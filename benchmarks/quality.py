"""How often sound series are graded bad, and how often spoiled ones are.

    python benchmarks/quality.py [--half tuning|test] [--shared ../shared] [--save FILE]

Every other series of the six panels was used to set the limits, and the rest to test them. Each
case is a real store under `auto`, graded as `wsa quality` grades it.
"""

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import wsa_core as wsa
from wsa_assets import Store, load_settings
from wsa_assets._stages.refresh import Refresh

YEAR = 52
# A series is spoiled only in what it has: a season, or a holiday, of so many typical changes.
CLEAR = 2.0

Fits = Mapping[str, wsa.Adjustment]


def panels(shared: Path, half: str) -> pl.DataFrame:
    frames = []
    for path in sorted((shared / "data/panels").glob("*.parquet")):
        panel = pl.read_parquet(path).cast({"value": pl.Float64})
        names = panel["series"].unique().sort()[half == "test" :: 2]
        panel = panel.filter(pl.col("series").is_in(names.to_list()))
        frames.append(panel.with_columns(series=f"{path.stem} " + pl.col("series")))
    return pl.concat(frames).sort("series", "date")


def graded(
    data: pl.DataFrame, frozen_weeks: int = 0, auto: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """Review the panel without its last weeks, add those under its factors, and grade it."""
    countries = dict(data.select("series", "country").unique().rows())
    series = {
        name: {"country": country, "auto": (auto or {}).get(name, {})}
        for name, country in countries.items()
    }
    table = {"method": "auto", "policy": "projected", "projection_weeks": 156, "series": series}
    last = pl.col("date").max().over("series")
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(table | {"source": {"file": "data.parquet"}}, folder=folder)
        for weeks in dict.fromkeys((frozen_weeks, 0)):
            known = data.filter(pl.col("date") <= last - pl.duration(weeks=weeks))
            known.drop("country").write_parquet(Path(folder, "data.parquet"))
            with Refresh(settings, review=weeks == frozen_weeks) as run:
                run.run_all()
        return Store(settings.store_path).quality()


def typical_change(fit: wsa.Adjustment) -> float:
    """Return the usual change of an adjusted series, in logs if they are taken."""
    with np.errstate(all="ignore"):
        scaled = np.log(fit.adjusted) if fit.transform == "log" else fit.adjusted
        return 1.183 * float(np.nanmedian(np.abs(np.diff(scaled))))


def swing(fit: wsa.Adjustment, effect: np.ndarray) -> float:
    """Return the range of one of a fit's effects, in typical changes."""
    return np.ptp(np.log(effect) if fit.transform == "log" else effect) / typical_change(fit)


def altered(
    data: pl.DataFrame, fits: Fits, weeks: int, season: Callable[[wsa.Adjustment], np.ndarray]
) -> pl.DataFrame:
    """Give the last weeks of each series another season."""
    frames = []
    for name, fit in fits.items():
        if fit.transform == "log":
            new = fit.observed / fit.seasonal * season(fit)
        else:
            new = fit.observed - fit.seasonal + season(fit)
            new = new.clip(0) if np.nanmin(fit.observed) >= 0 else new
        values = np.concatenate([fit.observed[:-weeks], new[-weeks:]])
        frame = pl.DataFrame({"date": fit.dates, "value": values}).drop_nans()
        frames.append(data.filter(series=name).drop("value").join(frame, on="date"))
    return pl.concat(frames)


def cases(data: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    fits = {
        name: wsa.adjust(rows["value"], rows["date"], method="auto", country=rows["country"][0])
        for (name,), rows in data.group_by("series", maintain_order=True)
    }
    seasonal = {n: fit for n, fit in fits.items() if swing(fit, fit.seasonal) > 2 * CLEAR}
    festive = {n: fit for n, fit in fits.items() if swing(fit, fit.calendar) > CLEAR}
    # These can do without a year and still be fitted.
    older = {name: fit for name, fit in seasonal.items() if len(fit.dates) > 5 * YEAR}
    long = {name: fit for name, fit in fits.items() if len(fit.dates) > 5 * YEAR}

    def only(names: Any) -> pl.DataFrame:
        return data.filter(pl.col("series").is_in(list(names)))

    def calendar(fit: wsa.Adjustment) -> list[str]:
        return ["public holidays", *fit.decisions.filter(topic="calendar")["choice"]]

    def none(fit: wsa.Adjustment) -> np.ndarray:
        return np.full(len(fit.dates), float(fit.transform == "log"))

    def later(fit: wsa.Adjustment) -> np.ndarray:
        return np.roll(fit.seasonal, 13)

    def with_a_wave(fit: wsa.Adjustment) -> np.ndarray:
        """Add a wave of a quarter's length, as high as three typical changes."""
        wave = 3 * typical_change(fit) * np.sin(2 * np.pi * np.arange(len(fit.dates)) / 13.045)
        return fit.seasonal * np.exp(wave) if fit.transform == "log" else fit.seasonal + wave

    yield "sound: just reviewed", graded(data)
    yield "sound: factors a year old", graded(only(long), YEAR)
    yield (
        "spoiled: season left in",
        graded(only(seasonal), auto={n: {"seasonal": False} for n in seasonal}),
    )
    dropped = {name: {"drop": calendar(fit)} for name, fit in festive.items()}
    yield "spoiled: holidays left in", graded(only(festive), auto=dropped)
    for years in (1, 2):
        weeks = years * YEAR
        for change, among, season in (
            ("the season is 13 weeks late", older, later),
            ("the season is gone", older, none),
            ("a new wave has come", long, with_a_wave),
        ):
            spoiled = altered(data, among, weeks, season)
            yield f"spoiled: for {weeks} weeks {change}", graded(spoiled, weeks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["tuning", "test"], default="test")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--save", type=Path, help="a Parquet file for every series' indicators")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wsa.WsaWarning)
    tables = []
    for case, table in cases(panels(arguments.shared, arguments.half)):
        tables.append(table.with_columns(case=pl.lit(case)))
        counts = dict(table["grade"].value_counts().sort("grade").rows())
        share = table["grade"].is_in(["bad", "severe"]).mean()
        print(f"{case:52} {len(table):3} series, {share:4.0%} bad or severe  {json.dumps(counts)}")
    if arguments.save:
        pl.concat(tables).write_parquet(arguments.save)


if __name__ == "__main__":
    main()
