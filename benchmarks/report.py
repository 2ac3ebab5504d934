"""The time and size of the report on a second vintage, for one series and for 10,000."""

import tempfile
import time
from pathlib import Path

import polars as pl
from common import gasoline_like_panel

from wsa_assets import load_settings
from wsa_assets._stages.refresh import Refresh


def measure(folder: Path, count: int, weeks: int, target: float) -> None:
    panel = gasoline_like_panel(count, weeks)
    (folder / "wsa.toml").write_text('[source]\nfile = "data.parquet"\n')
    for release in (panel.filter(pl.col("date") < pl.col("date").max()), panel):
        release.write_parquet(folder / "data.parquet")
        with Refresh(load_settings(folder / "wsa.toml")) as run:
            run.run_all()
    page = folder / "wsa-report.html"
    start = time.perf_counter()
    with Refresh(load_settings(folder / "wsa.toml")) as run:
        run.write_report()
    print(
        f"{count:,} series of {weeks:,} weeks: {time.perf_counter() - start:.2f} s "
        f"(target {target:g}), {page.stat().st_size / 1e6:.2f} MB"
    )


if __name__ == "__main__":
    for case in ((1, 1355, 1), (10_000, 260, 2)):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), *case)
