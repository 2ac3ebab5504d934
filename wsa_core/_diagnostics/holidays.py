"""What holidays and other regressors still explain in the adjusted series."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._calendar.columns import Column
from wsa_core._diagnostics.autoregression import Autoregression
from wsa_core._diagnostics.seasonality import MIN_ROWS
from wsa_core._engine.components import in_units
from wsa_core._engine.linearised import ROUNDING
from wsa_core._methods.design import MIN_OCCURRENCES
from wsa_core._timeline import Timeline

OFFSETS = (-1, 0, 1)
_SCHEMA = {"term": pl.String, "offset": pl.Int64} | dict.fromkeys(("effect", "t", "p"), pl.Float64)


def leftover_effects(
    timeline: Timeline, values: Floats, columns: Sequence[Column], log: bool
) -> pl.DataFrame:
    """Return each regressor's effect in its own week, the one before and the one after.

    They are estimated one at a time, after the series' autoregression has filtered both sides.
    """
    from scipy.special import stdtr

    past = Autoregression(timeline, np.isfinite(values))
    if len(past.rows) < MIN_ROWS:
        return pl.DataFrame(schema=_SCHEMA)
    line = np.linalg.qr(past.line())[0]

    def about_line(series: Floats) -> Floats:
        variables = past.variables(series)
        return variables - variables @ line @ line.T

    variables = about_line(values)
    whitener = np.append(-np.linalg.lstsq(variables[:-1].T, variables[-1])[0], 1)
    errors = whitener @ variables
    freedom = len(errors) - past.lags - 3
    floor = (ROUNDING * np.nanmax(np.abs(values))) ** 2 + np.finfo(float).tiny
    rows = []
    for column in columns:
        padded = np.pad(np.nan_to_num(column.values[: timeline.length]), 1, mode="edge")
        for offset in OFFSETS:
            shifted = padded[1 - offset :][: timeline.length]
            seen = shifted[past.rows]
            if np.count_nonzero(seen != np.median(seen)) < MIN_OCCURRENCES:
                continue
            regressor = whitener @ about_line(shifted)
            squares = regressor @ regressor
            if squares <= ROUNDING * (seen @ seen):
                continue
            effect = regressor @ errors / squares
            variance = max(np.sum((errors - effect * regressor) ** 2) / freedom, floor)
            t = effect * np.sqrt(squares) / np.sqrt(variance)
            rows.append(
                (column.name, offset, in_units(effect, log), t, 2 * stdtr(freedom, -abs(t)))
            )
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")
