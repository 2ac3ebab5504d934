"""Read a panel's observations from a file, a query or an upstream asset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wsa_assets._settings import Settings
from wsa_assets._sources import asset_table, run_query
from wsa_assets._store.database import Database
from wsa_assets._store.records import latest_load, loaded_series, observations
from wsa_core import WsaError
from wsa_core._engine import Series, lay_out, split_panel, usable_weeks
from wsa_core._reading import Reading, read_file, read_frame


@dataclass(frozen=True, slots=True)
class Source:
    """The source as it is now."""

    label: str
    series: list[Series]
    warnings: Sequence[str]


def read_source(settings: Settings, upstream: Any = None) -> Source:
    """Read the panel, and refuse it if no vintage could come of it."""
    label, reading = _read(settings, upstream)
    rows, days, values = split_panel(reading.frame)
    series = [lay_out(name, days[own], values[own]).trimmed() for name, own in rows.items()]
    options, _ = settings.assignments()
    first_defect = None
    for one in series:
        try:
            usable_weeks(one, options.get(one.name, options[None]).spec)
            return Source(label, series, reading.warnings)
        except WsaError as error:
            first_defect = first_defect or f"{one.name!r}: {error}"
    raise WsaError(f"No series of {label} can be adjusted. {first_defect}")


def current_series(database: Database, settings: Settings) -> list[Series]:
    """The source; or the last load, if the source is an asset's value, which is not at hand."""
    if not settings.source.is_asset_value:
        return read_source(settings).series
    with database.reading() as session:
        load_id = latest_load(session)
        loaded = loaded_series(session, load_id)
        values = observations(session, load_id, {one.series_id: one.timeline for one in loaded})
    return [Series(one.name, one.timeline, values[one.series_id]) for one in loaded]


def _read(settings: Settings, upstream: Any) -> tuple[str, Reading]:
    source = settings.source
    if source.file:
        return source.file, read_file(settings.folder / source.file, source.read_options)
    if source.query:
        frame = run_query(settings, source.query, settings.store.wait_seconds)
        return f"the query on {source.database}", read_frame(frame, source.read_options)
    return f"asset {source.asset}", read_frame(asset_table(upstream, source), source.read_options)
