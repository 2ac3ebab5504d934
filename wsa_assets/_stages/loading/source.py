"""Read a panel's observations from a file, a query or an upstream asset."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wsa_assets._hashing import file_checksum
from wsa_assets._settings import Settings
from wsa_assets._sources import asset_table, run_query
from wsa_assets._store import on_its_days
from wsa_core import WsaError
from wsa_core._engine import Floats, Ints, Keys, Series, lay_out, usable_weeks
from wsa_core._panel import split_panel
from wsa_core._reading import Reading, ReadOptions, read_file, read_frame


@dataclass(frozen=True, slots=True)
class Source:
    """The source as it is now. Only a file has a `checksum`."""

    label: str
    series: list[Series]
    warnings: Sequence[str]
    checksum: str | None = None
    keys: Keys = field(default_factory=Keys)
    hints: ReadOptions | None = None  # with all that the reader inferred

    def named_as_in(self, earlier: Keys) -> "Source":
        """Return it with each series under the name that its key has in the store."""
        keys = self.keys.named_as_in(earlier)
        new_names = dict(zip(self.keys.names, keys.names, strict=True))
        series = [replace(each, name=new_names.get(each.name, each.name)) for each in self.series]
        return replace(self, series=series, keys=keys)


def read_source(
    settings: Settings, upstream: Any = None, hints: ReadOptions | None = None
) -> Source:
    """Read the panel, and refuse it if no vintage could come of it.

    `upstream` is the value of the source's asset. Any `hints` take the place of the settings' own.
    """
    checksum, label = _checksum(settings), settings.source.label
    reading = _read(settings, upstream, hints or settings.source.read_options)
    if checksum != _checksum(settings):  # The file was replaced meanwhile, so either may be wrong.
        checksum = None
    source = Source(label, [], reading.warnings, checksum, reading.keys, reading.options)
    rows_of, days, values = split_panel(reading.frame)
    if settings.source.mode == "append":
        news = [_news(name, days[rows], values[rows]) for name, rows in rows_of.items()]
        return replace(source, series=news)
    panel = [lay_out(name, days[rows], values[rows]).trimmed() for name, rows in rows_of.items()]
    settings, first_defect = settings.for_keys(reading.keys), None
    for series in panel:
        try:
            usable_weeks(series, settings.options_of(series.name).spec)
            return replace(source, series=panel)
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


def _read(settings: Settings, upstream: Any, options: ReadOptions) -> Reading:
    source, folder = settings.source, settings.folder
    options = replace(options, country=options.country or settings.country or None)
    partial = source.mode == "append"
    if source.file:
        return read_file(folder / source.file, options, partial=partial)
    if source.query:
        frame = run_query(source, source.query, folder, settings.store.wait_seconds)
    else:
        frame = asset_table(upstream, source)
    return read_frame(frame, options, partial=partial)
