"""The entry point for a frame of many adjusted series."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import polars as pl

from wsa_core._api.options import DatesMark, Hints
from wsa_core._api.panel_job import PanelJob
from wsa_core._api.summed import where_adjusted
from wsa_core._arrays import DateLike
from wsa_core._calendar.terms import Holiday, HolidayBySeries, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.specification import OutlierLike
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import require_flag
from wsa_core._methods.base import Method
from wsa_core._panel.frames import panel_frame
from wsa_core._totals.definition import DEFAULT_APPROACH, Approach


def adjust_panel(
    data: Any,
    *,
    method: str | Method = "dwr",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | HolidayBySeries | WorkingDays] = (),
    regressors: RegressorsLike | None = None,
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
    dates_mark: DatesMark | None = None,
    totals: Mapping[str, Any] | None = None,
    approach: Approach = DEFAULT_APPROACH,
    benchmark: Any = None,
    workers: int = 1,
    progress: bool = False,
    keys: bool = False,
    **hints: Unpack[Hints],
) -> pl.DataFrame:
    """Seasonally adjust every series of a table, and any totals of them.

    The options are those of `adjust`. A series that cannot be adjusted is left out, with a warning
    that gives the reason.

    Parameters
    ----------
    data
        A table of any kind that `adjust` takes: long, such as with the columns series, date and
        value; or wide, with a column for each series.
    calendar
        As for `adjust`. `Holiday.by_series` gives an event other dates for each series.
    regressors
        Each has a value for every row of `data`, or for each distinct date in order, or has dates
        of its own. A table with dates and any of the columns that name the series gives each
        series the values in its own rows.
    totals
        Each total's name and its parts, which may be totals too: a list, as in
        ``{"US": ["CA", "TX"]}``; weights, as in ``{"net": {"exports": 1, "imports": -1}}``; or
        either under the key "of", beside an "approach" of its own or "zero_outside_span", a list
        of parts that opened late or have closed. A total may also be a series of `data`.
        ``{"region": {"by": "region"}}`` makes a total for each value of a key, and "where" chooses
        parts by their keys.
    approach
        "indirect" sums the adjusted parts. "direct" adjusts the sum of the raw parts, and does not
        add up. "reconciled" does both, and moves parts and totals until they agree.
    benchmark
        "yearly", or a table with the columns series, first, last and value.
    workers
        How many processes share the fits; -1 for one on each core. They take a second or two to
        start, and change no result.
    progress
        Whether to show a progress bar.
    keys
        Whether to add the columns that name the series, with their types.
    **hints
        How to read the table, as for `read_series`. ``country_column`` gives each series the
        holidays of its own country.

    Returns
    -------
    polars.DataFrame
        Series, date and the components. The series are in order of first appearance, then come the
        totals; each runs from its first value to its last.
    """
    require_flag("keys", keys)
    job = PanelJob(
        data,
        totals,
        approach,
        method=method,
        transform=transform,
        country=country,
        calendar=calendar,
        regressors=regressors,
        outliers=outliers,
        exclude=exclude,
        dates_mark=dates_mark,
        benchmark=benchmark,
        workers=workers,
        progress=progress,
        **hints,
    )
    frame = panel_frame(job.results(where_adjusted))
    job.run.require_any()
    job.warn()
    return job.keys.added_to(frame) if keys else frame
