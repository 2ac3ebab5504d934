"""The keys of the series: as the latest load left them, and as each vintage had them.

A file has every series that the store has had until then. Vintages with the same keys share one.
"""

import polars as pl

from wsa_assets._store.parts.files import PartFile, Parts
from wsa_core._engine import Keys

KEYS = "keys"
OF_LATEST_LOAD = 0  # in place of a vintage's number


def write_keys(parts: Parts, keys: Keys) -> list[PartFile]:
    """Write the keys of the latest load, unless they are stored or there are only names."""
    frame = keys.frame.sort("series")
    stored = read_keys(parts, OF_LATEST_LOAD)
    if not (keys.columns or stored.columns):
        return []
    if frame.schema == stored.frame.schema and frame.equals(stored.frame):
        return []
    return [parts.write_frame(KEYS, OF_LATEST_LOAD, frame, KEYS)]


def keys_for_vintage(parts: Parts, vintage: int) -> list[PartFile]:
    """Return the row that gives a vintage the keys of the latest load, if that has any."""
    file = parts.files.get((KEYS, OF_LATEST_LOAD))
    return [file._replace(part=vintage, vintage=vintage)] if file else []


def read_keys(parts: Parts, vintage: int) -> Keys:
    """Return a vintage's keys. One of release 0.2 has none, until a refresh finds it unchanged."""
    if (KEYS, vintage) not in parts.files:
        return Keys()
    return Keys(pl.DataFrame(parts.table(KEYS, vintage)))
