"""From the settings that a store keeps as JSON to the specification that they stand for."""

import json
from functools import lru_cache
from pathlib import Path

from wsa_assets._settings import Options, Settings, load_settings
from wsa_core._engine import Specification
from wsa_core._panel import spec_of_record
from wsa_core._revisions import FitRecord


def stored_spec(options: str, record: FitRecord) -> Specification:
    """Return the specification that made a result, from its record and its settings as JSON."""
    return spec_of_record(spec_of_settings(options), record)


def spec_of_settings(options: str) -> Specification:
    """Return the specification for a series' settings as JSON, without the calendar's terms."""
    return options_of_json(options).spec


@lru_cache(maxsize=256)
def options_of_json(options: str) -> Options:
    """Return a series' settings, from the JSON in which a store keeps them."""
    return Options.model_validate(json.loads(options))


@lru_cache(maxsize=8)
def settings_of_json(settings: str, folder: Path | None = None) -> Settings:
    """Return a vintage's settings, but for its source and its store, whose secrets are masked."""
    table = json.loads(settings)
    source = {"file": "unknown", "country_column": table.get("source", {}).get("country_column")}
    table |= {"source": source, "store": {}}
    return load_settings(table, folder=folder)
