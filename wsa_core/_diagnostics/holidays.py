"""What holidays and other regressors still explain in the adjusted series."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._calendar.columns import Column
from wsa_core._diagnostics.autoregression import Autoregression
from wsa_core._diagnostics.seasonality import MIN_ROWS
from wsa_core._engine.components import in_units
from wsa_core._engine.linearised import ROUNDING
from wsa_core._methods.design import MIN_OCCURRENCES
from wsa_core._numerics.regression import median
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


class _Past:
    """A series' autoregression, with a line taken out of its variables."""

    def __init__(self, timeline: Timeline, present: Bools) -> None:
        self.length, self._autoregression = timeline.length, Autoregression(timeline, present)
        self.rows, self.lags = self._autoregression.rows, self._autoregression.lags

    @cached_property
    def _line(self) -> Floats:
        return np.linalg.qr(self._autoregression.line())[0]

    def variables(self, values: Floats) -> Floats:
        variables = self._autoregression.variables(values)
        return variables - variables @ self._line @ self._line.T


class _Shifted(NamedTuple):
    """A regressor at each of the offsets at which it occurs often enough."""

    offsets: Ints
    sizes: Floats
    variables: Floats
    grams: Floats


# Series with regressors of their own each have a test, but share the part for their holidays.
@lru_cache(maxsize=32)
def _shifted(past: _Past, column: Column) -> _Shifted:
    values = np.nan_to_num(column.values[: past.length])
    padded = np.concatenate([values[:1], values, values[-1:]])
    shifted = np.array([padded[1 - offset :][: past.length] for offset in OFFSETS])
    seen = shifted[:, past.rows]
    marked = seen != np.array([[median(row)] for row in seen])
    kept = np.flatnonzero(marked.sum(axis=1) >= MIN_OCCURRENCES)
    variables = np.array([past.variables(row) for row in shifted[kept]])
    variables = variables.reshape(-1, past.lags + 1, len(past.rows))
    grams = variables @ variables.transpose(0, 2, 1)
    return _Shifted(np.array(OFFSETS)[kept], (seen[kept] ** 2).sum(axis=1), variables, grams)


class _Test:
    """All of the regressions that does not depend on the values."""

    def __init__(self, past: _Past, columns: Sequence[Column]) -> None:
        shifted = [_shifted(past, column) for column in columns]
        counts = [len(each.offsets) for each in shifted]
        self._past, self._variables = past, [each.variables for each in shifted]
        self.terms = np.repeat([column.name for column in columns], counts)
        self._offsets = np.concatenate([each.offsets for each in shifted])
        self._sizes = np.concatenate([each.sizes for each in shifted])
        self._grams = np.concatenate([each.grams for each in shifted])

    def of(self, values: Floats) -> Leftovers | None:
        from scipy.special import stdtr

        variables = self._past.variables(values)
        moments = variables @ variables.T
        # A trace of noise keeps an exact line or wave from making the lags collinear.
        moments += (1e-14 * moments.trace() + 1e-300) * np.eye(len(moments))
        whitener = np.append(-np.linalg.solve(moments[:-1, :-1], moments[-1, :-1]), 1)
        errors = whitener @ variables
        squares = self._grams @ whitener @ whitener
        usable = np.flatnonzero(squares > ROUNDING * self._sizes)
        if not len(usable):
            return None
        crossed = np.concatenate(
            [each.reshape(-1, len(errors)) @ errors for each in self._variables]
        )
        products, squares = (crossed.reshape(len(squares), -1) @ whitener)[usable], squares[usable]
        effects, freedom = products / squares, len(errors) - self._past.lags - 3
        floor = (ROUNDING * np.fmax.reduce(np.abs(values))) ** 2 + np.finfo(float).tiny
        variances = np.maximum((errors @ errors - effects * products) / freedom, floor)
        t = effects * np.sqrt(squares) / np.sqrt(variances)
        p = 2 * stdtr(freedom, -np.abs(t))
        return Leftovers(self.terms[usable], self._offsets[usable], effects, t, p)


@lru_cache(maxsize=8)
def _test_for(timeline: Timeline, present: bytes, columns: tuple[Column, ...]) -> _Test | None:
    past = _past_of(timeline, present)
    return _Test(past, columns) if len(past.rows) >= MIN_ROWS else None


@lru_cache(maxsize=8)
def _past_of(timeline: Timeline, present: bytes) -> _Past:
    return _Past(timeline, np.frombuffer(present, dtype=np.bool_))
