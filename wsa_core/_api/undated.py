"""The entry points for series without dates, at any spacing: hourly ones, say."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from wsa_core._arrays import ColumnLike, Floats, as_floats
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.components import components_of
from wsa_core._engine.preparation import MAX_MAGNITUDE
from wsa_core._errors import WsaError, WsaWarning, listing, require_choice
from wsa_core._methods import checks
from wsa_core._methods.amb import AMB
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.airline import AirlineFit, regressor_matrix
from wsa_core._methods.periodic.method import PeriodicMethod
from wsa_core._methods.periodic.task import PeriodicProblem
from wsa_core._methods.stl import STL
from wsa_core._methods.x11 import X11
from wsa_core._numerics.airline.fitting import Search
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.outliers import KINDS, Shock
from wsa_core._numerics.threads import one_thread


def fractional_airline(
    values: ColumnLike,
    periods: float | Sequence[float],
    *,
    regressors: RegressorsLike | None = None,
    outliers: Iterable[int | tuple[int, str]] = (),
    search_kinds: Sequence[str] = (),
    outlier_threshold: float | None = None,
    differences: int | None = None,
    ar: bool = False,
) -> AirlineFit:
    """Fit a regression with fractional airline errors by exact maximum likelihood.

    Parameters
    ----------
    values
        Evenly spaced, with None or NaN in a gap. Take logs first if you want them.
    periods
        In observations, whole or fractional, shortest first.
    regressors
        Columns by name, row by row with `values`.
    outliers
        Positions (from 0) of shocks known in advance, or pairs of position and kind.
    search_kinds
        The kinds of outlier to look for, among "AO", "LS" and "WO".
    outlier_threshold
        The least absolute t ratio of one that is found. By default it grows with the length.
    differences
        The number of factors 1 - B, counting one within each seasonal difference. By default
        there is one more than there are periods.
    ar
        Whether the factor at lag 1 is autoregressive, in place of a moving average.

    Examples
    --------
    >>> values = np.tile([3.0, 0, 1, 5, 2], 40) + np.random.default_rng(0).normal(0, 0.1, 200)
    >>> values[120] += 2
    >>> fit = fractional_airline(values, 5, search_kinds=["AO", "LS"])
    >>> fit.outliers.select("position", "kind").rows()
    [(120, 'AO')]
    >>> fit.forecast(2).round().astype(int).tolist()
    [3, 0]
    """
    checked_periods = settings.checked_periods(periods)
    kinds = checks.checked_kinds(search_kinds, KINDS)
    settings.require_threshold(outlier_threshold)
    checks.require_flag("ar", ar)
    most = len(checked_periods) + 1
    count = most if differences is None else checks.whole("differences", differences, 0, most)
    notices: list[str] = []
    task = _task(_finite(values), False, checked_periods, regressors, outliers, notices)
    search = Search(kinds, task.observed, outlier_threshold) if kinds else None
    with one_thread():
        regression = task.regress(search, Airline(checked_periods, count, ar))
        fit = AirlineFit(regression, list(task.names))
    _tell(notices)
    return fit


def decompose(
    values: ColumnLike,
    method: X11 | AMB | STL,
    *,
    transform: Literal["none", "log"] = "none",
    regressors: RegressorsLike | None = None,
    outliers: Iterable[int | tuple[int, str]] = (),
    backcasts: int = 0,
    forecasts: int = 0,
) -> pl.DataFrame:
    """Decompose an evenly spaced series that has no dates.

    The frame has a `position`, which is 0 at the first value, the components as `adjust` defines
    them, a column `seasonal_<period>` for each period, and any standard errors.

    Parameters
    ----------
    values, outliers
        As for `fractional_airline`.
    method
        Settings with their periods, such as ``X11(periods=(24, 168))``.
    transform
        "none" for additive components, or "log" for multiplicative ones.
    regressors
        Columns by name, with a value for every row of the result.
    backcasts, forecasts
        Rows to add before and after the series, which the airline model fills.

    Examples
    --------
    >>> values = np.tile([3.0, 0, 1, 5, 1], 40) + np.random.default_rng(0).normal(0, 0.1, 200)
    >>> parts = decompose(values, AMB(periods=[5]), forecasts=5)
    >>> parts["seasonal"].tail(5).round().to_list()
    [1.0, -2.0, -1.0, 3.0, -1.0]
    """
    if not isinstance(method, PeriodicMethod) or method.periods is None:
        raise WsaError(
            "method must be X11, AMB or STL settings that name their periods, such as "
            "X11(periods=(24, 168))."
        )
    require_choice("transform", transform, ("none", "log"))
    log = transform == "log"
    before = checks.whole("backcasts", backcasts, 0)
    observed = _finite(values)
    if log and (observed <= 0).any():
        raise WsaError(
            "transform='log' needs positive values, but they are zero or negative at position "
            f"{listing(np.flatnonzero(observed <= 0).tolist())}. Use transform='none'."
        )
    room = before, checks.whole("forecasts", forecasts, 0)
    observed = np.pad(observed, room, constant_values=np.nan)
    notices: list[str] = []
    y = np.log(observed) if log else observed
    task = _task(y, log, method.periods, regressors, outliers, notices, room)
    with one_thread():
        columns = components_of(observed, method.decompose_array(task), log)
    _tell(notices)
    return pl.DataFrame({"position": np.arange(len(y)) - before, **columns}, nan_to_null=True)


def _finite(values: ColumnLike) -> Floats:
    numbers = as_floats(values, "values")
    too_large = np.flatnonzero(np.abs(numbers) > MAX_MAGNITUDE)
    if len(too_large):
        raise WsaError(
            f"Values are infinite or beyond {MAX_MAGNITUDE:g} at position "
            f"{listing(too_large.tolist())}. Correct them, or mark them as missing."
        )
    return numbers


def _task(
    y: Floats,
    log: bool,
    periods: tuple[float, ...],
    regressors: RegressorsLike | None,
    outliers: Iterable[Any],
    notices: list[str],
    room: tuple[int, int] = (0, 0),
) -> PeriodicProblem:
    """Check the user's outliers and regressors, and return the problem for a method to solve.

    `y` includes the `room` for backcasts and forecasts, which the user's positions do not.
    """
    known = set()
    for entry in checks.entries(outliers):
        paired = isinstance(entry, tuple | list) and len(entry) == 2
        position, kind = entry if paired else (entry, "AO")
        require_choice("An outlier's kind", kind, KINDS)
        position = checks.whole("An outlier's position", position, 0, len(y) - sum(room) - 1)
        known.add(Shock(position + room[0], kind))
    names, matrix = regressor_matrix(regressors, len(y))
    return PeriodicProblem(
        y=y,
        log=log,
        periods=periods,
        names=names,
        regressors=matrix,
        known=sorted(known),
        warn=notices.append,
        place=lambda position: f"at position {position - room[0]}",
    )


def _tell(notices: list[str]) -> None:
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, WsaWarning, stacklevel=3)
