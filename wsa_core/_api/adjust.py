"""The entry points for one series."""

import dataclasses
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from wsa_core._api.result import Adjustment
from wsa_core._arrays import ColumnLike, DateLike, as_days, as_floats
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike, dated_regressors
from wsa_core._engine.components import stack
from wsa_core._engine.fitting import Fitter, finish
from wsa_core._engine.specification import OutlierLike, make_spec
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaWarning
from wsa_core._methods.base import Method
from wsa_core._methods.design import build_design, require_values
from wsa_core._numerics.threads import one_thread
from wsa_core._timeline import lay_out, timeline_of


def adjust(
    values: ColumnLike,
    dates: ColumnLike,
    *,
    method: str | Method = "dwr",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
    regressors: RegressorsLike | None = None,
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
) -> Adjustment:
    """Seasonally adjust one series.

    Parameters
    ----------
    values, dates
        Lists, or NumPy, Polars or pandas columns, in any order. A date is the last day of its
        week. A missing value or an absent week is a gap.
    method
        A method's name, or its settings, such as ``DWR(discount=0.9)``.
    transform
        "none" for additive components, "log" for multiplicative ones, or "auto".
    country
        An ISO 3166 code, "US" or "US-CA", that adds a regressor for each public holiday.
    calendar
        Further holiday and working-day regressors.
    regressors
        The user's own, used as given: columns by name, row by row with `values`; or a table with
        a column "date".
    outliers
        Dates of shocks known in advance, or pairs of date and kind.
    exclude
        Pairs of first and last date, of stretches that are adjusted but not learnt from.

    Examples
    --------
    >>> dates = np.datetime64("2010-01-02") + 7 * np.arange(780)
    >>> noise = np.random.default_rng(1).normal(size=780)
    >>> values = 100 + 10 * np.sin(2 * np.pi * 3 * np.arange(780) / 52.18) + noise
    >>> fit = adjust(values, dates, transform="none")
    >>> round(float(values.std())), round(float(fit.adjusted.std()))
    (7, 1)
    """
    spec = make_spec(
        method=method,
        transform=transform,
        country=country,
        calendar=calendar,
        outliers=outliers,
        exclude=exclude,
    )
    days = as_days(dates)
    name = str(getattr(values, "name", None) or "value")
    series = lay_out(name, days, as_floats(values, "values"))
    spec = dataclasses.replace(spec, terms=spec.terms + dated_regressors(regressors, days))
    with one_thread():
        (fit,) = finish([Fitter().start(series.trimmed(), spec)])
    result = Adjustment(fit, series.timeline)
    for notice in result.notices:
        warnings.warn(notice, WsaWarning, stacklevel=2)
    return result


def calendar_regressors(
    dates: ColumnLike,
    *,
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
) -> pl.DataFrame:
    """The centred regressors that `adjust` builds for these dates, as a frame.

    Examples
    --------
    >>> dates = np.datetime64("2021-01-02") + 7 * np.arange(156)
    >>> calendar_regressors(dates, calendar=[Holiday("Easter", before=7)]).columns
    ['date', 'Easter']
    """
    timeline = timeline_of(as_days(dates))
    columns = make_spec(country=country, calendar=calendar).columns(timeline)
    every_week = np.ones(timeline.length, dtype=np.bool_)
    require_values(columns, timeline, every_week)
    design = build_design(timeline, every_week, columns)
    for notice in design.notices:
        warnings.warn(notice, WsaWarning, stacklevel=2)
    return stack([timeline], [dict(zip(design.names, design.regressors.T, strict=True))])
