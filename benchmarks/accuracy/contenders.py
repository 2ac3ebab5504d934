"""The methods under comparison, behind one signature."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

import wsa_core as wsa
from wsa_core._methods import METHODS
from wsa_core._methods.base import Method
from wsa_core._timeline import WEEKLY


@dataclass(frozen=True)
class Task:
    """A series. Its dates and regressors run on through the weeks to be projected, if any."""

    values: np.ndarray
    dates: np.ndarray
    regressors: dict[str, np.ndarray]
    log: bool = False

    @property
    def additive(self) -> np.ndarray:
        return np.log(self.values) if self.log else self.values


# Returns seasonal plus calendar for every date of the task, on the additive scale.
Contender = Callable[[Task], np.ndarray]


def fit(method: Method, task: Task) -> wsa.Adjustment:
    weeks = len(task.values)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wsa.WsaWarning)
        return wsa.adjust(
            task.values,
            task.dates[:weeks],
            method=method,
            transform="log" if task.log else "none",
            regressors={name: column[:weeks] for name, column in task.regressors.items()},
        )


def ours(method: Method, task: Task) -> np.ndarray:
    result, weeks = fit(method, task), len(task.values)
    parts = np.column_stack([result.seasonal, result.calendar])
    if len(task.dates) > weeks:
        later = {name: column[weeks:] for name, column in task.regressors.items()}
        projected = result.project(len(task.dates) - weeks, regressors=later)
        parts = np.vstack([parts, projected.select("seasonal", "calendar").to_numpy()])
    return (np.log(parts) if task.log else parts).sum(axis=1)


def statsmodels_stl(task: Task) -> np.ndarray:
    """Robust STL with a period of 52. It takes no regressors, and no gaps, so those are filled."""
    from statsmodels.tsa.seasonal import STL

    y = task.additive
    present = np.flatnonzero(~np.isnan(y))
    filled = np.interp(np.arange(len(y)), present, y[present])
    seasonal = STL(filled, period=52, seasonal=11, robust=True).fit().seasonal
    return np.concatenate([seasonal, np.resize(seasonal[-52:], len(task.dates) - len(y))])


def prophet(task: Task) -> np.ndarray:
    """Prophet with its default yearly pattern and trend, and the task's regressors."""
    for chatty in ("cmdstanpy", "prophet", "prophet.plot"):
        logging.getLogger(chatty).disabled = True
    import pandas as pd
    from prophet import Prophet

    frame = pd.DataFrame({"ds": task.dates.astype("datetime64[ns]"), **task.regressors})
    model = Prophet(yearly_seasonality=True, uncertainty_samples=0)
    for name in task.regressors:
        model.add_regressor(name)
    model.fit(frame.head(len(task.values)).assign(y=task.additive), seed=0)
    return model.predict(frame)["additive_terms"].to_numpy()


def contenders() -> dict[str, Contender]:
    """Every weekly method with its defaults, DWR with a stiffer trend, and the outside ones."""
    table: dict[str, Contender] = {
        name: partial(ours, method())
        for name, method in METHODS.items()
        if WEEKLY in method.spacings
    }
    table["dwr-79"] = partial(ours, wsa.DWR(min_trend_window=79))
    table["statsmodels"] = statsmodels_stl
    if find_spec("prophet"):
        table["prophet"] = prophet
    return table
