"""The work of `wsa movereg`."""

import warnings
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl

from wsa_assets._cli.output import emit, say, warn
from wsa_core import Adjustment, WsaError, WsaWarning, adjust
from wsa_core._engine import require_choice, text_table
from wsa_core._methods.movereg import PROJECTED_WEEKS, MoveRegModel, Setup, read_setup
from wsa_core._writing import check_destination, write_table

_TEXT_SUFFIXES = (".out", ".txt")


def run_setup(
    control: Path,
    data: Path,
    *,
    outliers: Path | None,
    holidays: Path | None,
    transform: str,
    anova: Path | None,
    convert: Path | None,
    output: Path | None,
) -> None:
    """Adjust the series of a MoveReg set-up, and write or print what the options ask for."""
    require_choice("--transform", transform, ("log", "none"))
    _check_outputs(output, anova, [control, data, outliers, holidays])
    setup = read_setup(control, data, outliers=outliers, holidays=holidays, log=transform == "log")
    fit = _fit(setup, transform)
    warn([*setup.notices, *fit.notices])
    say("\n".join(fit.model.describe()))
    if convert:
        from wsa_assets._settings.from_movereg import write_project

        written = write_project(setup, transform, convert)
        say(f"Wrote {', '.join(written)} in {convert.resolve()}. Next, in that folder: wsa refresh")
    if anova:
        _write_tests(fit, anova)
    if output or not convert:
        emit(_factors(fit), output)


def _check_outputs(output: Path | None, anova: Path | None, inputs: list[Path | None]) -> None:
    if output:
        check_destination(output)
    if anova and anova.suffix.lower() not in _TEXT_SUFFIXES:
        check_destination(anova)
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, (output, anova)):
        if path.resolve() in taken:
            raise WsaError(f"The output would overwrite {path}. Give it another name.")
        taken.add(path.resolve())


def _fit(setup: Setup, transform: str) -> Adjustment:
    with warnings.catch_warnings(action="ignore", category=WsaWarning):  # `notices` has them
        return adjust(
            setup.data["value"].alias(setup.name),
            setup.data["date"],
            method=setup.method,
            transform=cast(Any, transform),
            calendar=setup.holidays,
            regressors=setup.regressors,
            outliers=setup.outliers,
        )


def _factors(fit: Adjustment) -> pl.DataFrame:
    combine = np.multiply if fit.transform == "log" else np.add
    both = pl.concat([fit.to_frame(), fit.project(PROJECTED_WEEKS)], how="diagonal")
    factor = pl.Series("factor", combine(both["seasonal"].to_numpy(), both["calendar"].to_numpy()))
    return both.select("date", "observed", factor, "adjusted")


def _write_tests(fit: Adjustment, path: Path) -> None:
    model = cast(MoveRegModel, fit.model)
    if path.suffix.lower() in _TEXT_SUFFIXES:
        tables = {
            "Analysis of variance": model.anova(),
            "Sequential F tests for more frequencies": model.frequency_tests(),
            "Ljung-Box tests": model.ljung_box(),
        }
        sections = (f"{title}\n{text_table(table)}" for title, table in tables.items())
        path.write_text("\n\n".join([*sections, fit.summary()]) + "\n", encoding="utf-8")
    else:
        write_table(model.anova(), path)
    say(f"Wrote the analysis of variance to {path}.")
