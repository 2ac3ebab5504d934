"""The keyword options that the entry points share."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from wsa_core._arrays import DateLike
from wsa_core._calendar.terms import Holiday, HolidayBySeries, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.specification import OutlierLike, Specification, make_spec
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaError, suggestion
from wsa_core._methods.base import Method
from wsa_core._reading.options import DateOrder, Layout, ReadOptions, Weekday, WeekSystem
from wsa_core._totals.definition import Approach

DatesMark: TypeAlias = Literal["end", "start"]
_OF_THE_MODEL = ("method", "transform", "country", "calendar", "outliers", "exclude")
_OTHERS = ("regressors", "benchmark", "totals", "approach", "workers", "progress", "keys")


class Hints(TypedDict, total=False):
    """The options of `read_series` that make sense for a table in memory."""

    layout: Layout
    date_columns: str | Sequence[str]
    series_columns: str | Sequence[str]
    value_columns: str | Sequence[str]
    country_column: str
    ignore_columns: str | Sequence[str]
    decimal: Literal[".", ","]
    missing: str | float | Sequence[str | float]
    date_order: DateOrder
    week_system: WeekSystem
    week_ends_on: Weekday
    frequency: Literal["weekly", "daily"]
    to_days: Literal["sum", "mean"]
    timezone: str
    to_weeks: Literal["sum", "mean"]
    duplicates: Literal["sum", "mean", "first", "last"]


class _ModelOptions(Hints, total=False):
    transform: TransformSetting
    country: str | None
    regressors: RegressorsLike | None
    outliers: Iterable[OutlierLike] | None
    exclude: Iterable[tuple[DateLike, DateLike]] | None
    dates_mark: DatesMark | None
    benchmark: Any


class AdjustOptions(_ModelOptions, total=False):
    """The keyword options of `adjust`, except the method."""

    calendar: Sequence[Holiday | WorkingDays]


class PanelOptions(_ModelOptions, total=False):
    """The keyword options of `adjust_panel`, except those that define totals."""

    method: str | Method
    calendar: Sequence[Holiday | HolidayBySeries | WorkingDays]
    workers: int
    progress: bool


class EachOptions(PanelOptions, total=False):
    """All the keyword options of `adjust_panel`, which `adjust_each` takes too."""

    totals: Mapping[str, Any] | None
    approach: Approach


def split_options(options: Mapping[str, Any]) -> tuple[Specification, ReadOptions]:
    """Check a call's options, and split them into how to adjust and how to read a table."""
    hints = {name: value for name, value in options.items() if name not in _OF_THE_MODEL}
    known = [option.name for option in dataclasses.fields(ReadOptions)]
    for name in hints:
        if name in known:
            continue
        if name in _OTHERS:
            raise WsaError(f"There is no option {name!r} here. adjust_panel has it.")
        advice = suggestion(name, [*_OF_THE_MODEL, *_OTHERS, *known])
        raise WsaError(f"There is no option {name!r}. {advice}")
    spec = make_spec(**{name: options[name] for name in _OF_THE_MODEL if name in options})
    # The reader must know the holidays too: a day off is no missing day of a week.
    return spec, ReadOptions(**hints, country=spec.country)
