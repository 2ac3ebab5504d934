"""From the settings that a store keeps as JSON to the specification that they stand for."""

import json
from functools import lru_cache

from wsa_assets._settings import Options
from wsa_core._engine import Specification
from wsa_core._panel import spec_of_record
from wsa_core._revisions import FitRecord


def stored_spec(options: str, record: FitRecord) -> Specification:
    """Return the specification that made a result, from its record and its settings as JSON."""
    return spec_of_record(spec_of_settings(options), record)


@lru_cache(maxsize=256)
def spec_of_settings(options: str) -> Specification:
    """Return the specification for a series' settings as JSON, without the calendar's terms."""
    return Options.model_validate(json.loads(options)).spec
