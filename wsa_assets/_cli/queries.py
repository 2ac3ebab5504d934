"""Commands that read the store."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, Output, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import emit, say
from wsa_core import WsaError

_MOST_EXPLAINED = 5


def vintages(
    log: Annotated[
        bool, typer.Option("--log", help="Who held, approved or withdrew what, and why, instead.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """List the published vintages."""
    if log:
        emit(open_store(settings).release_log(), output)
        return
    brief = ["vintage", "published_at", "last_date", "series", "recomputed", "skipped", "review"]
    table = open_store(settings).vintages()
    emit(table, output, brief + ["status"] * ("withdrawn" in table["status"]))


def series(as_of: AsOf = None, output: Output = None, settings: SettingsFile = SETTINGS) -> None:
    """List each series with its model, or the reason why it was skipped."""
    brief = ["series", "last_date", "transform", "failure", "notices"]
    emit(open_store(settings).series(as_of), output, brief)


def export(
    as_of: AsOf = None,
    series: SeriesName = None,
    factors: Annotated[
        bool, typer.Option("--factors", help="The projected factors of the weeks to come instead.")
    ] = False,
    forecast: Annotated[
        int | None, typer.Option(metavar="WEEKS", help="Forecasts with 95% intervals instead.")
    ] = None,
    draft: Annotated[bool, typer.Option("--draft", help="The draft that is held instead.")] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Print a vintage exactly as it was published."""
    store = open_store(settings)
    if factors + draft + (forecast is not None) > 1:
        raise WsaError(
            "--factors, --forecast and --draft are different tables. Ask for one at a time."
        )
    if forecast is not None:
        emit(store.forecast(forecast, as_of, series=series), output)
    elif factors:
        emit(store.projected_factors(as_of, series=series).drop("vintage"), output)
    else:
        emit(store.export(as_of, series=series, draft=draft), output)


def revisions(
    as_of: AsOf = None,
    series: SeriesName = None,
    week: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Every vintage's revision of this one week."),
    ] = None,
    outliers: Annotated[
        bool, typer.Option("--outliers", help="The outliers that came and went instead.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Show how a vintage moved each past week, and why."""
    store = open_store(settings)
    if week is not None:
        if as_of or outliers:
            raise WsaError("--week covers all vintages. Leave out --as-of and --outliers.")
        emit(store.history(week.date(), series=series), output)
    elif outliers:
        emit(store.outlier_changes(as_of, series=series), output)
    else:
        summary = store.revision_summary(as_of, series=series)
        ranked = summary.sort(summary["largest"].abs() / summary["typical_change"], descending=True)
        for row in ranked.head(_MOST_EXPLAINED).iter_rows(named=True):
            count, causes = row["weeks_revised"], row["causes"] or "nothing changed"
            most = f", most of all {row['largest_on']} by {row['largest']:+.4g}" if count else ""
            say(f"{row['series']}: {count:,} past figures revised{most} ({causes}).")
        if summary.is_empty():
            say("That vintage revised nothing: no series in it was recomputed from an earlier one.")
        emit(store.revisions(as_of, series=series), output)


class View(StrEnum):
    HORIZONS = "horizons"
    FIRST_AND_LATEST = "first-and-latest"
    TRIANGLE = "triangle"


def monitor(
    view: Annotated[View, typer.Argument(help="Which table.")] = View.HORIZONS,
    series: SeriesName = None,
    replayed: Annotated[
        bool, typer.Option("--replayed", help="The history that `wsa replay` simulated instead.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Revisions over all vintages: by horizon, first release against latest, or the triangle."""
    store = open_store(settings)
    table = {
        View.HORIZONS: store.revisions_by_horizon,
        View.FIRST_AND_LATEST: store.first_and_latest,
        View.TRIANGLE: store.triangle,
    }[view]
    emit(table(series=series, replayed=replayed), output)
