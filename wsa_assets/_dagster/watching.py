"""A digest of all that a refresh reads, for the sensor to compare with the last."""

import hashlib
from pathlib import Path

import dagster as dg
import polars as pl

from wsa_assets._dagster.events import is_being_made, upstream_version
from wsa_assets._dagster.panel import Panel
from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Settings, load_settings
from wsa_assets._sources import run_query
from wsa_core import WsaError


def source_state(panel: Panel, context: dg.SensorEvaluationContext) -> str:
    """Return a digest of all that a refresh reads, or raise `WsaError` if it is no time for one."""
    settings = _as_edited(panel.settings)
    source = settings.source
    parts: list[object] = [settings.as_json(), *map(_file_digest, settings.watched_files())]
    if panel.upstream:
        if is_being_made(context.instance, [panel.upstream]):
            raise WsaError(f"Waiting for the run that makes asset {source.asset}.")
        version = upstream_version(context.instance, panel.upstream)
        if version is None and source.is_asset_value:
            raise WsaError(f"Waiting for asset {source.asset}.")
        # Where all the rows are compared, the asset's events would only start a second run.
        if source.is_asset_value or source.watch_query:
            parts.append(version)
    if source.query:
        rows = run_query(settings, source.watch_query or source.query, wait_seconds=0)
        parts.append(_table_digest(rows))
    return fingerprint(*parts)


def _as_edited(loaded: Settings) -> Settings:
    """Return the settings as their file has them now.

    A sensor lives in a server that loaded the settings long ago; a run loads them anew.
    """
    if loaded._file is None:
        return loaded
    edited = load_settings(loaded._file, folder=loaded.folder)
    if _place_in_graph(edited) != _place_in_graph(loaded):
        raise WsaError("The panel's name or upstream asset has changed. Reload the code location.")
    return edited


def _place_in_graph(settings: Settings) -> tuple[object, ...]:
    return settings.name, settings.source.asset


def _file_digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise WsaError(f"Waiting for {path}: {error.strerror}.") from None


def _table_digest(rows: pl.DataFrame) -> str:
    """Return a digest that is the same in whatever order the database returns the rows."""
    return fingerprint(*rows.columns, rows.hash_rows().sort().to_numpy().tobytes())
