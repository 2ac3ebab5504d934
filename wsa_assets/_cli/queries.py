"""Commands that read the store."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import polars as pl
import typer

from wsa_assets._alarms import alarm_lines
from wsa_assets._cli.arguments import (
    SETTINGS,
    AsOf,
    Draft,
    Output,
    SeriesName,
    SettingsFile,
    open_store,
)
from wsa_assets._cli.output import emit, say, warn
from wsa_core import WsaError
from wsa_core._engine import COMPONENTS

if TYPE_CHECKING:
    from wsa_assets._store import Store
    from wsa_core._totals import Period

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
    if "withdrawn" in table["status"]:
        brief.append("status")
    if len(table.filter("review", pl.col("vintage") > 1, pl.col("reviewed") < pl.col("series"))):
        brief.append("reviewed")
    emit(table, output, brief)


def export(
    as_of: AsOf = None,
    series: SeriesName = None,
    factors: Annotated[
        bool, typer.Option("--factors", help="The projected factors of the weeks to come instead.")
    ] = False,
    forecast: Annotated[
        int | None, typer.Option(metavar="WEEKS", help="Forecasts with 95% intervals instead.")
    ] = None,
    draft: Draft = False,
    effects: Annotated[
        bool, typer.Option("--effects", help="The effect of each pattern and holiday instead.")
    ] = False,
    keys: Annotated[
        bool, typer.Option("--keys", help="Add the source's columns that name the series.")
    ] = False,
    by: Annotated[
        str | None,
        typer.Option(metavar="month|quarter|year", help="Share the weeks out by their days."),
    ] = None,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Print a vintage exactly as it was published."""
    store = open_store(settings)
    if factors + (draft or effects) + (forecast is not None) > 1:
        raise WsaError(
            "--factors, --forecast and --draft are different tables, and --effects goes with "
            "--draft alone. Ask for one at a time."
        )
    if keys and (factors or effects or forecast is not None):
        raise WsaError("--keys goes with the figures. For other tables, join the view series_keys.")
    if by is not None and (factors or effects or forecast is not None):
        raise WsaError("--by goes with the figures, since factors and effects do not add up.")
    if by is not None:
        table = store.export(as_of, series=series, draft=draft, keys=keys, by=cast("Period", by))
        _emit_periods(table, by, output)
    elif forecast is not None:
        emit(store.forecast(forecast, as_of, series=series), output, end="first")
    elif factors:
        _emit_factors(store.projected_factors(as_of, series=series).drop("vintage"), output)
    elif effects:
        emit(store.effects(as_of, series=series, draft=draft), output)
    else:
        table = store.export(as_of, series=series, draft=draft, keys=keys)
        emit(table, output, table.columns if keys else ["series", "date", *COMPONENTS])


def _emit_periods(table: pl.DataFrame, period: str, output: Path | None) -> None:
    emit(table, output)
    if "sum" in table["aggregate"]:
        say('A sum suits a flow. For a price, a rate or a stock, set aggregate = "mean".')
    say(f"These are adjusted weeks put together, which is not the {period}ly series adjusted.")


def _emit_factors(table: pl.DataFrame, output: Path | None) -> None:
    emit(table, output, [name for name in table.columns if name != "caveat"], end="first")
    say("Divide a new value by its `factor` if that is a ratio, and subtract it if an amount.")
    caveats = table.select("series", "caveat").drop_nulls().unique(maintain_order=True)
    warn(alarm_lines(caveats.rows(), most=len(caveats))[0])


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
        emit(store.history(week.date(), series=series, withdrawn=True), output)
    elif outliers:
        emit(store.outlier_changes(as_of, series=series), output)
    else:
        _tell_notable(store, as_of, series)
        emit(store.revisions(as_of, series=series), output)


def _tell_notable(store: "Store", as_of: str | None, series: str | None) -> None:
    from wsa_assets._store import (
        notable_revisions,
        opened,
        require_series,
        resolve_vintage,
        withdrawal_notes,
    )
    from wsa_core._revisions import figure

    with opened(store._database) as snapshot:
        require_series(snapshot, series)
        number = resolve_vintage(snapshot.ledger, as_of).vintage
        summary, withdrawals = (
            notable_revisions(snapshot, number),
            withdrawal_notes(snapshot.ledger, number),
        )
    if series is not None:
        summary = summary.filter(series=series)
    for row in summary.head(_MOST_EXPLAINED).iter_rows(named=True):
        count = row["weeks_revised"]
        causes = row["causes"] or "nothing changed"
        most = f", notably {row['notable_on']} by {figure(row['notable'], True)}" if count else ""
        say(f"{row['series']}: {count:,} past figures revised{most} ({causes}).")
    if summary.is_empty():
        say("That vintage revised nothing: no series in it was recomputed from an earlier one.")
    for note in withdrawals:
        say(note)
