"""A MoveReg set-up, written out as `wsa.toml` and the files that it names."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import tomlkit

from wsa_assets._settings.panel import SETTINGS_FILE
from wsa_assets._settings.starter import DAGSTER_FILES
from wsa_core import Holiday, WsaError
from wsa_core._engine import SPECIAL_WEEKS, as_days, listing, term_columns, timeline_of
from wsa_core._methods.movereg import Setup
from wsa_core._writing import write_table

_DATA, _USER_COLUMNS = "data.csv", "user_columns.csv"
_COLUMNS = {"date_columns": ["date"], "series_columns": ["series"], "value_columns": ["value"]}


def write_project(setup: Setup, transform: str, folder: Path) -> list[str]:
    """Write the files, overwriting none, and return their names."""
    setup = _with_rules(setup)
    tables = {_DATA: setup.data.select(pl.lit(setup.name).alias("series"), "date", "value")}
    if setup.regressors is not None:
        tables[_USER_COLUMNS] = pl.concat(
            setup.regressors.select(pl.lit(column.name).alias("series"), "date", value=column)
            for column in setup.regressors.drop("date")
        )
    if present := [name for name in (SETTINGS_FILE, *tables) if (folder / name).exists()]:
        raise WsaError(
            f"{folder} already has {listing(present)}. Name another folder, or move those away."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        write_table(table, folder / name)
    texts = {name: text for name, text in DAGSTER_FILES.items() if not (folder / name).exists()}
    texts = {SETTINGS_FILE: _settings_text(setup, transform), **texts}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [*texts, *tables]


def _with_rules(setup: Setup) -> Setup:
    """Swap each user column that marks one of the paper's special weeks for the built-in holiday.

    A column runs out after two years, and a rule does not.
    """
    if setup.regressors is None:
        return setup
    remaining, holidays = setup.regressors, list(setup.holidays)
    timeline = timeline_of(as_days(remaining["date"]))
    for name in SPECIAL_WEEKS:
        rule = Holiday(name, centre="none")
        (marks,) = term_columns([rule], timeline, None)
        same = [
            column.name
            for column in remaining[:, 1:]
            if np.array_equal(column.to_numpy(), marks.values)
        ]
        if same and marks.values.any() and name not in set(remaining.columns) - {same[0]}:
            remaining = remaining.drop(same[0])
            holidays.append(rule)
    return dataclasses.replace(
        setup, holidays=holidays, regressors=remaining if remaining.width > 1 else None
    )


def _settings_text(setup: Setup, transform: str) -> str:
    method = setup.method
    outliers = tomlkit.array().multiline(True)
    outliers.extend(setup.outliers)
    settings: dict[str, Any] = {
        "method": method.name,
        "transform": transform,
        "outliers": outliers,
        "source": {"file": _DATA, **_COLUMNS},
        method.name: {"frequencies": method.frequencies, "phi": method.phi, "nu": method.nu},
    }
    if setup.holidays:
        settings["holidays"] = [_holiday_table(holiday) for holiday in setup.holidays]
    if setup.regressors is not None:
        settings["regressors"] = [{"file": _USER_COLUMNS, **_COLUMNS}]
    heading = f"# Converted from MoveReg's files. Add new weeks to {_DATA}, then run `wsa refresh`."
    return f"{heading}\n\n{tomlkit.dumps(settings)}"


def _holiday_table(holiday: Holiday) -> dict[str, Any]:
    keys = ("name", "before", "weights", "centre", "dates")
    return {key: getattr(holiday, key) for key in keys if getattr(holiday, key) is not None}
