"""`wsa demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from wsa_assets._cli.output import say, show
from wsa_core._engine import plural

if TYPE_CHECKING:
    from wsa_assets._store import Store

_NEW_WEEKS = 5
_PLOTTED_WEEKS = 156


def demo(
    folder: Annotated[Path, typer.Option(help="Where the demo writes its files.")] = Path(
        "wsa-demo"
    ),
) -> None:
    """Run the whole pipeline on US gasoline, feeding in its last weeks one at a time."""
    from wsa_assets._dagster.launch import run_job
    from wsa_assets._demo import release_gasoline, start_demo
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.refresh import Refresh
    from wsa_assets._store import Store

    settings = load_settings(start_demo(folder))
    say("US gasoline supplied, in millions of barrels a day. Running the Dagster assets:")
    for withheld in range(_NEW_WEEKS, -1, -1):
        release_gasoline(folder, withheld)
        with Refresh(settings) as run:
            run_job(run)
        assert run.released and run.loaded
        say(f"  vintage {run.released.vintage}: {plural(run.loaded.appended, 'new week')}")

    store = Store(settings.store_path)
    recent = store.export().tail(8).select("date", "observed", "adjusted", "trend", "seasonal")
    show(recent, "The adjusted series")
    show(_revisions_by_vintage(store), "How each new week revised the past")
    show(_triangle(store), "The last weeks' adjusted values, as each vintage had them")
    picture = folder / "gasoline.png"
    _plot(store, picture)
    say(f"\nThe plot is {picture}, and the report is {folder / 'wsa-report.html'}")
    say(f"To explore it in a browser: cd {folder}, then `wsa serve --open`.")


def _revisions_by_vintage(store: "Store") -> pl.DataFrame:
    return store.query(
        "SELECT vintage, last_date AS new_week, weeks_revised, mean_absolute, largest, largest_on, "
        "causes FROM revision_summary JOIN vintages USING (vintage) ORDER BY vintage"
    )


def _triangle(store: "Store") -> pl.DataFrame:
    triangle = store.triangle()
    recent = triangle.filter(pl.col("date").rank("dense", descending=True) <= _NEW_WEEKS + 3)
    named = recent.with_columns(pl.format("vintage {}", "release").alias("release"))
    return named.pivot("release", index="date", values="adjusted")


def _plot(store: "Store", path: Path) -> None:
    from matplotlib.figure import Figure

    from wsa_core._plots import draw_adjusted, png_bytes, styled

    adjusted = store.export()
    title = "US gasoline supplied, million barrels a day"
    with styled(title, (10, 8), Figure()) as figure:
        whole, recent, revised = figure.subplots(3)
        draw_adjusted(whole, adjusted)
        whole.set_title("The whole series")
        draw_adjusted(recent, adjusted.tail(_PLOTTED_WEEKS))
        recent.set_title("The last three years")
        for vintage, new_week in _revisions_by_vintage(store).select("vintage", "new_week").rows():
            moved = store.revisions(vintage).filter(
                pl.col("date") >= adjusted["date"][-_PLOTTED_WEEKS]
            )
            revised.plot(
                moved["date"].to_numpy(), moved["revision"].to_numpy(), label=str(new_week)
            )
        revised.sharex(recent)
        revised.set_title("How each new week revised the past")
        revised.legend(ncols=_NEW_WEEKS, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        for axes in (whole, recent, revised):
            axes.set_ylabel("Million barrels a day")
    path.write_bytes(png_bytes(figure))
