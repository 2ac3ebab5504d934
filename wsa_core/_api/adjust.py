"""The entry points for one series."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import numpy as np
import polars as pl

from wsa_core._api.inputs import days_of, read_benchmarks, read_one
from wsa_core._api.options import AdjustOptions, DatesMark, Hints, split_options
from wsa_core._api.regressors import dated
from wsa_core._api.result import Adjustment
from wsa_core._arrays import ColumnLike, DateLike
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.components import stack
from wsa_core._engine.specification import OutlierLike, make_spec
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaWarning
from wsa_core._methods.base import Method
from wsa_core._methods.design import build_design, require_values
from wsa_core._notices import as_notice
from wsa_core._numerics.threads import one_thread
from wsa_core._panel.driver import run_alone
from wsa_core._panel.fits import settled_fit
from wsa_core._panel.members import Member
from wsa_core._timeline import timeline_of

if TYPE_CHECKING:
    from wsa_core import AMB, DWR, STL, X11, Auto, Canonical, MoveReg, Robust
    from wsa_core._methods.auto.model import AutoModel
    from wsa_core._methods.canonical.model import CanonicalModel
    from wsa_core._methods.dwr.model import DWRModel
    from wsa_core._methods.movereg.model import MoveRegModel
    from wsa_core._methods.periodic.model import PeriodicModel
    from wsa_core._methods.robust.model import RobustModel


@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["dwr"] | DWR = ...,
    **options: Unpack[AdjustOptions],
) -> Adjustment[DWRModel]: ...
@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["auto"] | Auto,
    **options: Unpack[AdjustOptions],
) -> Adjustment[AutoModel]: ...
@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["robust"] | Robust,
    **options: Unpack[AdjustOptions],
) -> Adjustment[RobustModel]: ...
@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["movereg"] | MoveReg,
    **options: Unpack[AdjustOptions],
) -> Adjustment[MoveRegModel]: ...
@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["x11", "amb", "stl"] | X11 | AMB | STL,
    **options: Unpack[AdjustOptions],
) -> Adjustment[PeriodicModel]: ...
@overload
def adjust(
    values: Any,
    dates: ColumnLike = ...,
    *,
    method: Literal["canonical"] | Canonical,
    **options: Unpack[AdjustOptions],
) -> Adjustment[CanonicalModel]: ...
@overload
def adjust(
    values: Any, dates: ColumnLike = ..., *, method: str | Method, **options: Unpack[AdjustOptions]
) -> Adjustment[Any]: ...
def adjust(
    values: Any,
    dates: ColumnLike = None,
    *,
    method: str | Method = "dwr",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
    regressors: RegressorsLike | None = None,
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
    dates_mark: DatesMark | None = None,
    benchmark: Any = None,
    **hints: Unpack[Hints],
) -> Adjustment[Any]:
    """Seasonally adjust one series.

    Parameters
    ----------
    values
        A pandas Series with an index of dates or periods; or a table with dates and values, from
        pandas, Polars (eager or lazy), Arrow or DuckDB; or, with `dates`, a list or a column of
        numbers. Rows may be in any order. A missing value or an absent week is a gap.
    dates
        The date of each value, if `values` has none of its own.
    method
        A method's name, or its settings, such as ``DWR(discount=0.9)``.
    transform
        "none" for additive components, "log" for multiplicative ones, or "auto".
    country
        An ISO 3166 code, "US" or "US-CA", that adds a regressor for each public holiday.
    calendar
        Further holiday and working-day regressors.
    regressors
        The user's own, used as given: columns by name, or a table. They are matched to the weeks
        by a column "date" or by their pandas index, and otherwise row by row with `values`.
    outliers
        Dates of shocks known in advance, or pairs of date and kind.
    exclude
        Pairs of first and last date, of stretches that are adjusted but not learnt from.
    dates_mark
        "start" if each date is the first day of its week. Otherwise it is taken as the last,
        unless the name of a table's date column says that weeks start then.
    benchmark
        "yearly" makes each complete calendar year's adjusted sum equal the observed one. A table
        with the columns first, last and value gives the sums of other periods.
    **hints
        For a table whose columns are in doubt: the options of `read_series`, such as
        ``value_columns="sales"``.

    Returns
    -------
    Adjustment
        The adjusted series, its components and its model.

    Examples
    --------
    >>> dates = np.datetime64("2010-01-02") + 7 * np.arange(780)
    >>> noise = np.random.default_rng(1).normal(size=780)
    >>> values = 100 + 10 * np.sin(2 * np.pi * 3 * np.arange(780) / 52.18) + noise
    >>> fit = adjust(values, dates, transform="none")
    >>> round(float(values.std())), round(float(fit.adjusted.std()))
    (7, 1)
    """
    spec, read_options = split_options(
        dict(
            hints,
            method=method,
            transform=transform,
            country=country,
            calendar=calendar,
            outliers=outliers,
            exclude=exclude,
            dates_mark=dates_mark,
        )
    )
    series, rows, doubts = read_one(values, dates, read_options)
    benchmarks = read_benchmarks(benchmark, [series.name])
    spec = spec.with_terms(dated(regressors, rows))
    with one_thread():
        estimate = run_alone(Member(series.trimmed(), spec), benchmarks)
    notices = [as_notice(doubt, series.name) for doubt in doubts]
    fit = settled_fit(estimate, estimate.record.coded_notices(series.name) + notices)
    result: Adjustment[Any] = Adjustment(fit, series.timeline, rows=rows)
    for notice in result.notices:
        warnings.warn(notice, WsaWarning, stacklevel=2)
    return result


def calendar_regressors(
    dates: ColumnLike,
    *,
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
) -> pl.DataFrame:
    """Return the centred regressors that `adjust` builds for these dates, as a frame.

    Examples
    --------
    >>> dates = np.datetime64("2021-01-02") + 7 * np.arange(156)
    >>> calendar_regressors(dates, calendar=[Holiday("Easter", before=7)]).columns
    ['date', 'Easter']
    """
    timeline = timeline_of(days_of(dates))
    columns = make_spec(country=country, calendar=calendar).columns(timeline)
    every_week = np.ones(timeline.length, dtype=np.bool_)
    require_values(columns, timeline, every_week)
    design = build_design(timeline, every_week, columns)
    for notice in design.notices:
        warnings.warn(notice, WsaWarning, stacklevel=2)
    return stack([timeline], [dict(zip(design.names, design.regressors.T, strict=True))])
