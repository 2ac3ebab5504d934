"""The entry point for many series."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from wsa_core._arrays import DateLike
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.panel import PanelRun, panel_frame
from wsa_core._engine.specification import OutlierLike, make_spec
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaWarning
from wsa_core._methods.base import Method


def adjust_panel(
    data: Any,
    *,
    method: str | Method = "dwr",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
    regressors: RegressorsLike | None = None,
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
) -> pl.DataFrame:
    """Seasonally adjust every series of a frame with columns series, date and value.

    The options are those of `adjust`. A regressor has a value for each row of `data`, or for each
    distinct date in order, or comes in a table with a column "date". A series that cannot be
    adjusted is left out, with a warning that gives the reason.

    Returns
    -------
    A frame of series, date and the components, with the series in order of first appearance,
    each from its first value to its last.
    """
    spec = make_spec(
        method=method,
        transform=transform,
        country=country,
        calendar=calendar,
        outliers=outliers,
        exclude=exclude,
    )
    run = PanelRun(data, spec, regressors)
    frame = panel_frame(run.fits())
    for message in run.messages():
        warnings.warn(message, WsaWarning, stacklevel=2)
    return frame
