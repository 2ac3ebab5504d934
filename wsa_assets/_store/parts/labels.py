"""The labels that each vintage was released with."""

import json

from wsa_assets._hashing import canonical_json
from wsa_assets._settings import Labels, PanelLabels
from wsa_assets._store.parts.files import PartFile, Parts

_KIND = "labels"


def write_labels(parts: Parts, vintage: int, labels: Labels) -> list[PartFile]:
    """Write a vintage's labels, if it has any."""
    if not labels:
        return []
    tables = [(None, labels.panel.model_dump(exclude_none=True)), *sorted(labels.series.items())]
    rows = [{"series": name, "details": canonical_json(table)} for name, table in tables]
    return [parts.write(_KIND, vintage, rows, _KIND)._replace(vintage=vintage)]


def read_labels(parts: Parts, vintage: int) -> Labels:
    """Return a vintage's labels. One of release 0.2 has none."""
    if (_KIND, vintage) not in parts.files:
        return Labels()
    tables = {row["series"]: json.loads(row["details"]) for row in parts.rows(_KIND, vintage)}
    return Labels(PanelLabels(**tables.pop(None)), tables)
