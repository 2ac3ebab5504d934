"""A digest of all that a refresh reads, for the sensor to compare with the last."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import dagster as dg
import polars as pl

from wsa_assets._dagster.events import is_being_made, upstream_version
from wsa_assets._dagster.panel import Panel
from wsa_assets._hashing import fingerprint
from wsa_assets._settings import InputTable, Settings, load_settings
from wsa_assets._sources import run_query
from wsa_core import WsaError


def source_state(panel: Panel, context: dg.SensorEvaluationContext) -> str:
    """Return a digest of all that a refresh reads, or raise `WsaError` if it is no time for one."""
    settings = as_edited(panel.settings)
    parts: list[object] = [settings.as_json(), *map(_file_digest, settings.watched_files())]
    for table in [settings.source, *settings.calendar_inputs()]:
        parts += _state_of(table, settings.folder, context)
    return fingerprint(*parts)


def _state_of(
    table: InputTable, folder: Path, context: dg.SensorEvaluationContext
) -> Iterator[str | None]:
    """Yield what changes with the upstream asset, or the rows of the query, that a table names."""
    if table.asset:
        key = dg.AssetKey.from_user_string(table.asset)
        if is_being_made(context.instance, [key]):
            raise WsaError(f"Waiting for the run that makes asset {table.asset}.")
        version = upstream_version(context.instance, key)
        if version is None and table.is_asset_value:
            raise WsaError(f"Waiting for asset {table.asset}.")
        # Where all the rows are compared, the asset's events would only start a second run.
        if table.is_asset_value or table.watch_query:
            yield version
    if table.query:
        yield _table_digest(run_query(table, table.watch_query or table.query, folder, 0))


def as_edited(loaded: Settings) -> Settings:
    """Return the settings as their file has them now.

    A sensor lives in a server that loaded the settings long ago; a run loads them anew.
    """
    if loaded._file is None:
        return loaded
    edited = load_settings(loaded._file, folder=loaded.folder)
    if _place_in_graph(edited) != _place_in_graph(loaded):
        raise WsaError(
            "The panel's name, upstream assets, outputs or publication have changed. Reload "
            "the code location."
        )
    return edited


def _place_in_graph(settings: Settings) -> tuple[object, ...]:
    regressors = {table.asset for table in settings.calendar_inputs() if table.asset}
    return settings.name, settings.source.asset, regressors, set(Panel(settings).delivered_keys)


def _file_digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise WsaError(f"Waiting for {path}: {error.strerror}.") from None


def _table_digest(rows: pl.DataFrame) -> str:
    """Return a digest that is the same in whatever order the database returns the rows."""
    return fingerprint(*rows.columns, rows.hash_rows().sort().to_numpy().tobytes())
