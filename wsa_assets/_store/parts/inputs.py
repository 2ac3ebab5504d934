"""The latest value of each upstream asset that has regressors or events.

Only one step of a Dagster run is handed that value, but other steps, a replay and a proposed review
need it too.
"""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from wsa_assets._hashing import fingerprint
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Parts
from wsa_core import WsaError

_KIND = "inputs"


def with_inputs(ledger: Ledger, parts: Parts, values: Mapping[str, pl.DataFrame]) -> Ledger:
    """Return a ledger that has these assets' values, by their keys, and no others."""
    files = [parts.write_frame(_KIND, _part(key), value, _KIND) for key, value in values.items()]
    if set(files) == {file for file in ledger.files if file.kind == _KIND}:
        return ledger
    return replace(ledger, files=(*(file for file in ledger.files if file.kind != _KIND), *files))


def read_input(parts: Parts, asset: str) -> pl.DataFrame:
    """Return the value that an asset had when the regressors were last built."""
    if (_KIND, _part(asset)) not in parts.files:
        raise WsaError("Its value is not loaded yet. Materialize calendar_regressors first.")
    return pl.DataFrame(parts.table(_KIND, _part(asset)))


def _part(asset: str) -> int:
    return int(fingerprint(asset)[:9], 16)
