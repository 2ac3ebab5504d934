"""The files that `wsa init` writes."""

import dataclasses
import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wsa_assets._settings.panel import ChecksTable, load_settings
from wsa_assets._settings.schedule import ScheduleTable
from wsa_core import WsaError
from wsa_core._engine import METHODS
from wsa_core._reading import Reading

DAGSTER_FILES = {
    "workspace.yaml": (
        "# For `dagster dev -w workspace.yaml`; it loads wsa.toml from the working folder.\n"
        "load_from:\n  - python_module:\n      module_name: wsa_assets.workspace\n"
        "      location_name: wsa\n"
    ),
    "dagster.yaml": "telemetry:\n  enabled: false\n",
}

_TEMPLATE = """\
# Settings for `wsa refresh`. Paths start in this folder.

method = {method}  # {methods}
transform = {transform}  # "none", "log", or "auto": chosen at each review
{country}  # adds its public holidays; "US-CA" for a subdivision
policy = {policy}  # "concurrent", "partial" or "projected": what a new week re-estimates

# outliers = [2005-09-03]  # shocks that you know of
# reject_outliers = [1998-03-28]  # weeks that are never outliers
# exclude = [[2020-03-14, 2021-06-26]]  # adjusted, but not learnt from
# revision_window = 260  # older weeks are frozen

# How the file was understood. Next week's is read the same way, or refused.
[source]
{source}
[release]
hold = "suspect"  # a doubtful delivery waits for `wsa approve`; or "always", or "never"
propose_reviews = true  # the yearly schedule proposes its review; see `wsa proposal`

# [{method_name}]
{method_settings}
# [[holidays]]
# name = "Easter"
# before = 7

# Any of the keys above [source] can differ for one series.
# [series.{first_series}]
# transform = "log"

# What `wsa publication` prints. A series can have its own title, unit and decimals.
# [publication]
# title = "Weekly figures"
# decimals = 0

# [schedule]
{schedule}
# [checks]
{checks}"""


def starter_text(file: Path, reading: Reading, choices: Mapping[str, str | None]) -> str:
    """Return a commented `wsa.toml` for the working folder, which is checked to be valid."""
    options = dataclasses.asdict(reading.options)
    hints = {key: value for key, value in options.items() if value is not None}
    hints.pop("country", None)  # The panel's own country serves the reader too.
    method = METHODS.get(choices["method"] or "")
    is_daily = reading.options.frequency == "daily" and not reading.options.to_weeks
    if method and is_daily and 1 not in method.spacings:
        raise WsaError(
            f"The data are daily, which method {method.name!r} does not handle. "
            "Leave --method out, or add --to-weeks sum."
        )
    defaults = {field.name: field.default for field in dataclasses.fields(method)} if method else {}
    country = choices["country"]
    text = _TEMPLATE.format(
        **{key: _value(choices[key]) for key in ("method", "transform", "policy")},
        methods=", ".join(map(_value, METHODS)),
        country=f"country = {_value(country)}" if country else '# country = "US"',
        source=_lines({"file": _nearby(file), **hints}),
        method_name=method.name if method else "",
        method_settings=_lines(defaults, "# "),
        first_series=_value(reading.frame["series"][0]),
        schedule=_lines(ScheduleTable().model_dump(), "# "),
        checks=_lines(ChecksTable().model_dump(), "# "),
    )
    load_settings(tomllib.loads(text))
    return text


def _nearby(file: Path) -> str:
    """Return a file's path, relative if it lies in this folder so that the folder can be moved."""
    inside = file.is_absolute() and file.is_relative_to(Path.cwd())
    return (file.relative_to(Path.cwd()) if inside else file).as_posix()


def _value(value: Any) -> str:
    """Write a value as JSON, whose strings, numbers, booleans and lists are also TOML's."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _lines(table: Mapping[str, Any], prefix: str = "") -> str:
    plain = (str, int, float, tuple)
    return "".join(
        f"{prefix}{key} = {_value(value)}\n"
        for key, value in table.items()
        if isinstance(value, plain)
    )
