"""The conversion of whatever the user has into series, dates and values."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import ColumnLike, Ints, as_days, as_floats
from wsa_core._errors import WsaError, listing
from wsa_core._keys import Keys
from wsa_core._notices import Notice
from wsa_core._reading import ReadOptions, as_polars, read_frame
from wsa_core._reading.frames import ACCEPTED, as_column, has_periods, is_a
from wsa_core._reading.times import HOURLY
from wsa_core._timeline import WEEKLY, Series, lay_out
from wsa_core._totals.benchmarks import Benchmarks

_LONG = ("series", "date", "value")


@dataclass(frozen=True, slots=True)
class Rows:
    """The rows as the user gave them, which regressors and results are aligned with."""

    days: Ints | None  # a day in the week of each, unless the reader had to work the dates out
    index: Any = None  # if they came from pandas


@dataclass(frozen=True, slots=True)
class Data:
    """A frame of series, date and value, with each week dated by its last day."""

    frame: pl.DataFrame
    rows: Rows
    is_row_by_row: bool  # whether `frame` still has the user's rows
    keys: Keys
    notices: list[Notice] = field(default_factory=list)


def read_one(
    values: Any, dates: ColumnLike | None, options: ReadOptions
) -> tuple[Series, Rows, list[Notice]]:
    """Read one series from two columns or a table. Return it, its rows and any doubts about it."""
    if options.country_column:
        raise WsaError("country_column is for adjust_panel. For one series, give its country.")
    if dates is not None and (options.to_days or options.timezone):
        values, dates = {"date": dates, _name_of(values): values}, None
    if dates is None:
        data = _read_table(values, options, single=True)
        names = data.frame["series"].unique(maintain_order=True)
        if len(names) > 1:
            raise WsaError(
                f"The table holds {len(names):,} series: {listing(list(map(repr, names)))}. Pass "
                "one of them, or use adjust_panel."
            )
        days, numbers = as_days(data.frame["date"]), as_floats(data.frame["value"], "values")
        return lay_out(names[0], days, numbers), data.rows, data.notices
    if hints := _hints(options):
        raise WsaError(f"{listing(hints)} is for a table. Pass one in place of two columns.")
    days = days_of(dates)
    if _are_hourly(dates, days):
        raise WsaError(HOURLY)
    series = lay_out(_name_of(values), days, as_floats(values, "values"))
    if options.dates_mark == "start" and not _are_periods(dates):
        timeline = series.timeline
        ending = dataclasses.replace(timeline, first=timeline.first + timeline.step - 1)
        series = dataclasses.replace(series, timeline=ending)
    index = dates if is_a(dates, "pandas", "Index") else None
    if is_a(values, "pandas", "Series"):
        index = values.index
    return series, Rows(days, index), []


def read_many(table: Any, options: ReadOptions) -> Data:
    """Read the series of a long or a wide table."""
    return _read_table(table, options, single=False)


def days_of(dates: ColumnLike) -> Ints:
    """Return day numbers as `as_days` does, but take pandas periods too, by their last days."""
    is_pandas = is_a(dates, "pandas", "Series", "Index")
    return as_days(as_column("", dates) if is_pandas and _are_periods(dates) else dates)


def is_dated(index: Any) -> bool:
    """Say whether a pandas index contains dates or periods."""
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def read_benchmarks(setting: Any, series: list[str]) -> Benchmarks:
    """Check the `benchmark` option against the names of the series, and return its sums.

    For a single series the table needs no names, or may have the rows of other series too.
    """
    if setting is None or isinstance(setting, str):
        return Benchmarks.of(setting)
    table = as_polars(setting, "benchmark, unless it is 'yearly',")
    if len(series) == 1:
        if "series" in table and table["series"].n_unique() > 1:
            Benchmarks.of(table)  # A fault in the other series' rows is refused too.
            table = table.filter(pl.col("series").cast(pl.String) == series[0])
            if table.is_empty():
                raise WsaError(
                    f"The benchmarks are for several series, but not for {series[0]!r}. Keep only "
                    "the rows of this one."
                )
        if len(table):
            table = table.with_columns(series=pl.lit(series[0]))
    benchmarks = Benchmarks.of(table)
    benchmarks.require_known(dict.fromkeys(series))
    return benchmarks


def _are_hourly(dates: ColumnLike, days: Ints) -> bool:
    """Say whether a column of dates has several times for most of its days."""
    count = len(np.unique(days))
    return 0 < 2 * count <= len(days) and 2 * count <= len(set(np.asarray(dates).tolist()))


def _are_periods(column: object) -> bool:
    return is_a(getattr(column, "dtype", None), "pandas", "PeriodDtype")


def _name_of(values: object) -> str:
    name = getattr(values, "name", None)
    return "value" if name is None or name == "" else str(name)


def _hints(options: ReadOptions) -> list[str]:
    """Name the options in use that only the reader can follow."""
    given = [name for name, value in vars(options).items() if value is not None]
    return [name for name in given if name not in ("dates_mark", "country")]


def _read_table(table: Any, options: ReadOptions, *, single: bool) -> Data:
    hints = _hints(options)
    if has_periods(table):
        options = dataclasses.replace(options, dates_mark="end")
    index = table.index if is_a(table, "pandas", "Series", "DataFrame") else None
    frame = _polars(table, bool(hints), single)
    name = "value"
    if is_a(table, "pandas", "Series") and frame.width == 2 and frame.columns[0] == "date":
        frame = frame.rename({frame.columns[1]: "value"})
        name = _name_of(table)
    if not hints and (plain := _plain(frame, name if single else None)) is not None:
        rows = Rows(plain["date"].to_physical().to_numpy(), index)
        if options.dates_mark == "start":
            plain = _ending(plain)
        return Data(plain, rows, is_row_by_row=True, keys=_plain_keys(frame, plain))
    reading = read_frame(frame if name == "value" else frame.rename({"value": name}), options)
    doubts = [Notice(warning, "reading") for warning in reading.warnings]
    rows = Rows(_row_days(frame, reading.options), index)
    return Data(reading.frame, rows, is_row_by_row=False, keys=reading.keys, notices=doubts)


def _polars(table: Any, has_hints: bool, single: bool) -> pl.DataFrame:
    is_column = isinstance(table, list | tuple | np.ndarray | pl.Series)
    if is_a(table, "pandas", "Series"):
        is_column = table.index.nlevels == 1 and table.index.dtype.kind in "iuf"
    if is_column or is_a(table, "pyarrow", "Array", "ChunkedArray"):
        remedy = "Call adjust(values, dates), or pass" if single else "Pass"
        raise WsaError(
            f"The values have no dates. {remedy} a table that has both: {ACCEPTED}. A pandas "
            "Series needs an index of dates or periods."
        )
    if isinstance(table, str) or hasattr(table, "__fspath__"):
        raise WsaError(f"data must be {ACCEPTED}. To read a file, pass read_series(path).")
    is_named = isinstance(table, Mapping) or is_a(table, "pandas", "DataFrame")
    if is_named and not has_hints and all(name in table for name in _LONG):
        table = {name: table[name] for name in _LONG}  # The other columns may contain anything.
    return as_polars(table)


def _plain(frame: pl.DataFrame, default_name: str | None) -> pl.DataFrame | None:
    """Return series, date and value if the frame's columns need no guessing, or else None."""
    is_long = all(name in frame for name in _LONG)
    if not (is_long or (default_name and "date" in frame and "value" in frame)):
        return None
    dates, values = frame["date"], frame["value"]
    try:
        if dates.dtype != pl.Date or dates.has_nulls():
            days = as_days(dates)
            if _are_hourly(dates, days):
                return None  # The reader tells times of one series from those of several.
            dates = pl.Series(days.astype("datetime64[D]"))
        if values.dtype != pl.Float64:
            values = pl.Series(as_floats(values, "The column value"))
    except WsaError:
        if frame["date"].dtype.is_temporal() and frame["value"].dtype != pl.String:
            raise
        return None  # The reader knows more ways to write dates and numbers.
    names = frame["series"] if is_long else pl.repeat(default_name, len(frame), eager=True)
    if names.is_empty() or names.has_nulls() or names.dtype.is_nested():
        raise WsaError("data must have rows, each with a name in the column series.")
    return pl.DataFrame({"series": names.cast(pl.String), "date": dates, "value": values})


def _plain_keys(given: pl.DataFrame, plain: pl.DataFrame) -> Keys:
    """Return the keys of a plain frame, which has any only if its series were numbered."""
    names = plain["series"].unique(maintain_order=True).to_frame()
    if "series" not in given or not given["series"].dtype.is_numeric():
        return Keys(names)
    return Keys(names.with_columns(series_key=given["series"].unique(maintain_order=True)))


def _ending(frame: pl.DataFrame) -> pl.DataFrame:
    """Date each week by its last day in place of its first. A daily series keeps its dates."""
    day = pl.col("date").to_physical()
    is_weekly = (day.sort().diff().median() >= WEEKLY - 1).fill_null(True).over("series")
    return frame.with_columns((day + (WEEKLY - 1) * is_weekly).cast(pl.Date))


def _row_days(frame: pl.DataFrame, settled: ReadOptions) -> Ints | None:
    """Return the day of each of the user's rows, if a single column plainly gives it."""
    dated = [name for name in settled.date_columns or () if name in frame]
    if len(dated) == 1 and frame[dated[0]].dtype in (pl.Date, pl.Datetime, pl.String):
        try:
            return as_days(frame[dated[0]])
        except WsaError:
            pass
    return None
