"""What holidays and other regressors still explain in the adjusted series."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.columns import Column
from wsa_core._diagnostics.autoregression import Autoregression
from wsa_core._diagnostics.seasonality import MIN_ROWS
from wsa_core._engine.components import in_units
from wsa_core._engine.linearised import ROUNDING
from wsa_core._methods.design import MIN_OCCURRENCES
from wsa_core._timeline import Timeline

OFFSETS = (-1, 0, 1)
_SCHEMA = {"term": pl.String, "offset": pl.Int64} | dict.fromkeys(("effect", "t", "p"), pl.Float64)


class Leftovers(NamedTuple):
    """For each regressor and offset that could be tested: its effect, t ratio and p-value."""

    terms: NDArray[np.str_]
    offsets: Ints
    effects: Floats
    t: Floats
    p: Floats


def leftover_effects(
    timeline: Timeline, values: Floats, columns: Sequence[Column], log: bool
) -> pl.DataFrame:
    """Return each regressor's effect in its own week, the one before and the one after."""
    found = leftovers(timeline, values, columns)
    if found is None:
        return pl.DataFrame(schema=_SCHEMA)
    in_order = found._replace(effects=in_units(found.effects, log))
    return pl.DataFrame(dict(zip(_SCHEMA, in_order, strict=True)), _SCHEMA)


def leftovers(timeline: Timeline, values: Floats, columns: Sequence[Column]) -> Leftovers | None:
    """Estimate the effects one at a time, after the series' autoregression has filtered both sides.

    Return None if there is nothing to test.
    """
    test = _test_for(timeline, np.isfinite(values).tobytes(), tuple(columns)) if columns else None
    return test.of(values) if test and len(test.terms) else None


class _Test:
    """All of the regressions that does not depend on the values."""

    def __init__(self, length: int, past: Autoregression, columns: Sequence[Column]) -> None:
        self._past, self._line = past, np.linalg.qr(past.line())[0]
        padded = np.nan_to_num([column.values[:length] for column in columns])
        padded = np.pad(padded, ((0, 0), (1, 1)), mode="edge")
        shifted = np.stack([padded[:, 1 - offset :][:, :length] for offset in OFFSETS], axis=1)
        shifted = shifted.reshape(-1, length)
        seen = shifted[:, past.rows]
        marked = seen != np.median(seen, axis=1, keepdims=True)
        kept = np.flatnonzero(marked.sum(axis=1) >= MIN_OCCURRENCES)
        self.terms = np.repeat([column.name for column in columns], len(OFFSETS))[kept]
        self._offsets = np.tile(OFFSETS, len(columns))[kept]
        self._sizes = (seen[kept] ** 2).sum(axis=1)
        variables = np.array([past.variables(row) for row in shifted[kept]])
        self._variables = self._about_line(variables.reshape(-1, past.lags + 1, len(past.rows)))
        self._grams = self._variables @ self._variables.transpose(0, 2, 1)

    def _about_line(self, variables: Floats) -> Floats:
        return variables - variables @ self._line @ self._line.T

    def of(self, values: Floats) -> Leftovers | None:
        from scipy.special import stdtr

        variables = self._about_line(self._past.variables(values))
        moments = variables @ variables.T
        # A trace of noise keeps an exact line or wave from making the lags collinear.
        moments += (1e-14 * moments.trace() + 1e-300) * np.eye(len(moments))
        whitener = np.append(-np.linalg.solve(moments[:-1, :-1], moments[-1, :-1]), 1)
        errors = whitener @ variables
        squares = self._grams @ whitener @ whitener
        usable = np.flatnonzero(squares > ROUNDING * self._sizes)
        if not len(usable):
            return None
        crossed = self._variables.reshape(-1, len(errors)) @ errors
        products, squares = (crossed.reshape(len(squares), -1) @ whitener)[usable], squares[usable]
        effects, freedom = products / squares, len(errors) - self._past.lags - 3
        floor = (ROUNDING * np.fmax.reduce(np.abs(values))) ** 2 + np.finfo(float).tiny
        variances = np.maximum((errors @ errors - effects * products) / freedom, floor)
        t = effects * np.sqrt(squares) / np.sqrt(variances)
        p = 2 * stdtr(freedom, -np.abs(t))
        return Leftovers(self.terms[usable], self._offsets[usable], effects, t, p)


@lru_cache(maxsize=8)
def _test_for(timeline: Timeline, present: bytes, columns: tuple[Column, ...]) -> _Test | None:
    past = Autoregression(timeline, np.frombuffer(present, dtype=np.bool_))
    return _Test(timeline.length, past, columns) if len(past.rows) >= MIN_ROWS else None
