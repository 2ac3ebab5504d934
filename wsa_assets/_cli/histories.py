"""Commands that bring a past into the monitoring tables, and the one that reads them."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import polars as pl
import polars.selectors as cs
import typer

from wsa_assets._cli.arguments import (
    SETTINGS,
    Output,
    SeriesName,
    SettingsFile,
    open_store,
    with_reading_options,
    writing,
)
from wsa_assets._cli.output import emit, is_for_people, say, warn
from wsa_core import WsaError
from wsa_core._engine import listing, plural, suggestion
from wsa_core._reading import ReadOptions

NewName = Annotated[
    str | None, typer.Option("--as", metavar="NAME", help="The name to give the file's one series.")
]
VintageColumn = Annotated[
    str | None, typer.Option(help="The column that dates each vintage, if it is not plain.")
]


class View(StrEnum):
    HORIZONS = "horizons"
    FIRST_AND_LATEST = "first-and-latest"
    TRIANGLE = "triangle"
    TESTS = "tests"


def monitor(
    view: Annotated[View, typer.Argument(help="Which table.")] = View.HORIZONS,
    series: SeriesName = None,
    replayed: Annotated[
        bool, typer.Option("--replayed", help="The history that `wsa replay` simulated instead.")
    ] = False,
    origin: Annotated[
        str | None, typer.Option(help="The history that was imported under this name instead.")
    ] = None,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Show revisions over all vintages, or test them for bias, efficiency and news."""
    from wsa_core._revisions import figure

    store = open_store(settings)
    table = {
        View.HORIZONS: store.revisions_by_horizon,
        View.FIRST_AND_LATEST: store.first_and_latest,
        View.TRIANGLE: store.triangle,
        View.TESTS: store.revision_tests,
    }[view](series=series, replayed=replayed, origin=origin)
    if view is View.TESTS and is_for_people(output):  # a mean and a slope share no decimals
        estimates = [None if value is None else figure(value) for value in table["estimate"]]
        table = table.with_columns(estimate=pl.Series(estimates, dtype=pl.String))
    shown = [name for name in table.columns if name != "origin"]
    emit(table, output, shown, "first" if view in (View.HORIZONS, View.TESTS) else "last")


@with_reading_options
def import_(
    file: Annotated[Path, typer.Argument(help="Adjusted figures by vintage and date.")],
    origin: Annotated[str, typer.Option(help="The name to keep them under.")] = "imported",
    series: SeriesName = None,
    new_name: NewName = None,
    vintage_column: VintageColumn = None,
    settings: SettingsFile = SETTINGS,
    *,
    hints: ReadOptions,
) -> None:
    """Take another program's published vintages into the monitoring tables."""
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.replaying.deliveries import imported

    _require_unreserved(origin)
    panel = load_settings(settings)
    table = _vintages(file, hints, vintage_column, series, new_name)
    with writing(panel) as run:
        replaced = " in place of the earlier import" if origin in run.store.origins() else ""
        run.replace_history(origin, imported(table))
    say(f"Imported {_extent(table)}{replaced}. See `wsa monitor --origin {origin}`.")


@with_reading_options
def replay(
    weeks: Annotated[
        int | None, typer.Option(help="Simulate so many weekly releases from today's data.")
    ] = None,
    deliveries: Annotated[
        Path | None,
        typer.Option(help="Or replay this file's raw values by vintage, under the policy."),
    ] = None,
    series: SeriesName = None,
    new_name: NewName = None,
    vintage_column: VintageColumn = None,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
    *,
    hints: ReadOptions,
) -> None:
    """Simulate past releases, and print their revisions."""
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.replaying.deliveries import replay_deliveries

    if (weeks is None) == (deliveries is None):
        raise WsaError("Say what to replay: either --weeks N or --deliveries FILE.")
    if not deliveries and (series or new_name or vintage_column or hints != ReadOptions()):
        raise WsaError("--series, --as and the reading options go with --deliveries FILE.")
    panel = load_settings(settings)
    with writing(panel) as run:
        if deliveries:
            table = _vintages(deliveries, hints, vintage_column, series, new_name)
            frames, notices = replay_deliveries(table, panel)
            run.replace_history("replayed", frames)
            warn(notices)
        else:
            warn(run.replay(weeks or 0))
    what = _extent(table) if deliveries else f"{weeks:,} weeks"
    say(f"Replayed {what}. Nothing was published; see `wsa monitor --replayed`.")
    horizons = open_store(settings).revisions_by_horizon(replayed=True)
    emit(horizons, output, horizons.columns[1:], "first")


def _require_unreserved(origin: str) -> None:
    if origin in ("published", "replayed") or not origin.strip():
        raise WsaError(f"The origin cannot be {origin!r}. Give a name such as 'official'.")


def _vintages(
    file: Path, hints: ReadOptions, column: str | None, only: str | None, new_name: str | None
) -> pl.DataFrame:
    from wsa_core._reading import read_vintages

    reading = read_vintages(file, hints, column)
    warn(reading.warnings)
    table = reading.frame
    names = table["series"].unique(maintain_order=True)
    if only is not None:
        if only not in names:
            raise WsaError(f"{file} has no series {only!r}. {suggestion(only, names)}")
        table = table.filter(series=only)
    elif new_name and len(names) > 1:
        raise WsaError(
            f"--as names one series. Choose among {listing(names.to_list())} with --series."
        )
    name = pl.lit(new_name) if new_name else pl.col("series").replace("", file.stem)
    return table.with_columns(series=name)


def _extent(table: pl.DataFrame) -> str:
    days = (
        table.select(cs.by_name("vintage", "number", require_all=False)).unique()["vintage"].sort()
    )
    names = listing([repr(name) for name in table["series"].unique(maintain_order=True)])
    return f"{plural(len(days), 'vintage')} of {names}, from {days[0]} to {days[-1]}"
