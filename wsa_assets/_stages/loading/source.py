"""Read a panel's observations from a file, a query or an upstream asset."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsa_assets._hashing import file_checksum
from wsa_assets._secrets import masked
from wsa_assets._settings import Settings
from wsa_assets._sources import asset_table, run_query
from wsa_assets._store import on_its_days
from wsa_core import WsaError
from wsa_core._engine import Floats, Ints, Series, lay_out, usable_weeks
from wsa_core._panel import split_panel
from wsa_core._reading import Reading, read_file, read_frame


@dataclass(frozen=True, slots=True)
class Source:
    """The source as it is now. Only a file has a `checksum`."""

    label: str
    series: list[Series]
    warnings: Sequence[str]
    checksum: str | None = None


def read_source(settings: Settings, upstream: Any = None) -> Source:
    """Read the panel, and refuse it if no vintage could come of it."""
    checksum = _checksum(settings)
    label, reading = _read(settings, upstream)
    if checksum != _checksum(settings):  # The file was replaced meanwhile, so either may be wrong.
        checksum = None
    rows_of, days, values = split_panel(reading.frame)
    if settings.source.mode == "append":
        news = [_news(name, days[rows], values[rows]) for name, rows in rows_of.items()]
        return Source(label, news, reading.warnings, checksum)
    panel = [lay_out(name, days[rows], values[rows]).trimmed() for name, rows in rows_of.items()]
    first_defect = None
    for series in panel:
        try:
            usable_weeks(series, settings.options_of(series.name).spec)
            return Source(label, panel, reading.warnings, checksum)
        except WsaError as error:
            first_defect = first_defect or f"{series.name!r}: {error}"
    raise WsaError(f"No series of {label} can be adjusted. {first_defect}")


def _checksum(settings: Settings) -> str | None:
    """Return the SHA-256 of the source's file. If it cannot be opened, the reader will say why."""
    try:
        return (
            file_checksum(settings.folder / settings.source.file) if settings.source.file else None
        )
    except OSError:
        return None


def _news(name: str, days: Ints, values: Floats) -> Series:
    """Return a few new and corrected weeks, which say nothing of the series' spacing."""
    if len(np.unique(days)) < len(days):
        raise WsaError(f"{name!r} has a date more than once. Keep one value for each.")
    return on_its_days(name, days, values)


def _read(settings: Settings, upstream: Any) -> tuple[str, Reading]:
    source = settings.source
    options, partial = source.read_options, source.mode == "append"
    options = replace(options, country=options.country or settings.country or None)
    if source.file:
        return source.file, read_file(settings.folder / source.file, options, partial=partial)
    if source.query:
        frame = run_query(settings, source.query, settings.store.wait_seconds)
        return f"the query on {masked(source.database or '')}", read_frame(
            frame, options, partial=partial
        )
    frame = asset_table(upstream, source)
    return f"asset {source.asset}", read_frame(frame, options, partial=partial)
