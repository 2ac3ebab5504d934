"""The series of a long frame, fitted one by one."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, Ints, as_days, as_floats
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import RegressorsLike, dated_regressors, named_columns
from wsa_core._engine.borrowing import Member, borrow_patterns, wants_to_borrow
from wsa_core._engine.components import stack
from wsa_core._engine.fitting import Fit, Fitter, Started, finish
from wsa_core._engine.notices import panel_messages
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, listing
from wsa_core._methods.base import Method
from wsa_core._numerics.threads import one_thread
from wsa_core._timeline import lay_out

_SERIES_PER_CHUNK = 256


def panel_frame(fits: Iterable[Fit]) -> pl.DataFrame:
    """The frame that `adjust_panel` returns."""
    # Only the arrays are kept of each fit, and only until their chunk is stacked.
    results = ((fit.start.series, fit.components) for fit in fits)
    chunks = []
    while chunk := list(itertools.islice(results, _SERIES_PER_CHUNK)):
        labels = pl.Series("series", [series.name for series, _ in chunk], pl.String)
        timelines = [series.timeline for series, _ in chunk]
        chunks.append(stack(timelines, [components for _, components in chunk], labels))
    return pl.concat(chunks, how="diagonal")


class PanelRun:
    """Fits the series of a frame one by one, and collects what there is to say about them.

    A run over part of a panel takes the whole panel's `borrowed()`, to give the same results.
    """

    def __init__(
        self,
        data: Any,
        spec: Specification,
        regressors: RegressorsLike | None = None,
        borrowed: Mapping[str, Method] | None = None,
    ) -> None:
        self._borrowed = borrowed
        self._rows, self._days, self._values = split_panel(data)
        shared, self._by_row = _split_regressors(regressors, self._days)
        self._spec = dataclasses.replace(spec, terms=spec.terms + shared)
        self._notices: dict[str, list[str]] = defaultdict(list)
        self.failures: dict[str, list[str]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._rows)

    def fits(self, any_order: bool = False) -> Iterator[Fit]:
        """Each series that can be adjusted; an error if there is none."""
        joint = self._spec.method.joint
        with one_thread():
            started = self._started(self._grouped_by_span() if any_order else self._rows)
            for group in [list(started)] if joint else ([start] for start in started):
                try:
                    fits = finish(group) if group else []
                except WsaError as error:
                    self.failures[str(error)] += [start.series.name for start in group]
                    continue
                for fit in fits:
                    for notice in fit.start.problem.notices:
                        self._notices[notice].append(fit.start.series.name)
                    yield fit
        if sum(map(len, self.failures.values())) == len(self):
            reason, names = next(iter(self.failures.items()))
            raise WsaError(f"{_named(names)} cannot be adjusted. {reason}")

    def borrowed(self) -> dict[str, Method]:
        """For each young series that borrows a pattern, the method that holds it."""
        if not self._spec.method.holds_choices:
            return {}
        members = []
        for name in self._rows:
            with suppress(WsaError):  # `fits` reports it
                members.append(self._member(name))
        young = [member for member in members if wants_to_borrow(*member)]
        borrowed = borrow_patterns(young, members).items()
        return {name: self._spec.method.with_choices(choices) for name, choices in borrowed}

    def _member(self, name: str) -> Member:
        rows = self._rows[name]
        spec, days = self._spec, self._days[rows]
        if self._by_row:
            own = tuple(DatedValues(key, days, x[rows]) for key, x in self._by_row.items())
            spec = dataclasses.replace(spec, terms=spec.terms + own)
        return lay_out(name, days, self._values[rows]).trimmed(), spec

    def _grouped_by_span(self) -> Iterator[str]:
        """The names, with those of the same span together, so that they share one design."""
        groups = defaultdict(list)
        for name, rows in self._rows.items():
            days = self._days[rows][~np.isnan(self._values[rows])]
            groups[len(days), days.sum()].append(name)
        return itertools.chain.from_iterable(groups.values())

    def _started(self, names: Iterable[str]) -> Iterator[Started]:
        fitter = Fitter()
        borrowed = self.borrowed() if self._borrowed is None else self._borrowed
        for name in names:
            try:
                series, spec = self._member(name)
                if name in borrowed:
                    spec = dataclasses.replace(spec, method=borrowed[name])
                yield fitter.start(series, spec)
            except WsaError as error:
                self.failures[str(error)].append(name)

    def messages(self) -> list[str]:
        """One warning per distinct cause, once `fits` has run."""
        return [
            *(f"{_named(names)} left out. {why}" for why, names in self.failures.items()),
            *panel_messages(self._notices),
        ]


def _named(names: list[str]) -> str:
    return f"Series {listing([repr(name) for name in names])}"


def split_panel(data: Any) -> tuple[dict[str, slice | Ints], Ints, Floats]:
    """The rows of each series, and the day numbers and values of all rows."""
    columns = named_columns(data, "data")
    missing = [name for name in ("series", "date", "value") if name not in columns]
    if missing:
        raise WsaError(
            f"data needs the columns series, date and value, but lacks {listing(missing)}. "
            "Rename its columns, or read the file with read_series."
        )
    names = pl.Series("series", columns["series"]).cast(pl.String)
    if names.is_empty() or names.has_nulls():
        raise WsaError("data must have rows, each with a name in the column series.")
    days, values = as_days(columns["date"]), as_floats(columns["value"], "The column value")
    return _rows_by_series(names), days, values


def _rows_by_series(names: pl.Series) -> dict[str, slice | Ints]:
    runs = names.rle().struct.unnest()
    if runs["value"].is_unique().all():
        ends = runs["len"].cum_sum()
        return {
            n: slice(e - k, e) for n, k, e in zip(runs["value"], runs["len"], ends, strict=True)
        }
    groups = names.to_frame().with_row_index().group_by("series", maintain_order=True).agg("index")
    return {n: rows.to_numpy() for n, rows in zip(groups["series"], groups["index"], strict=True)}


def _split_regressors(
    regressors: RegressorsLike | None, days: Ints
) -> tuple[tuple[DatedValues, ...], dict[str, Floats]]:
    """Those that all series share, and those with a value per row."""
    columns = named_columns(regressors, "regressors")
    if not columns or "date" in columns:
        return dated_regressors(columns, days[:0]), {}
    values = {name: as_floats(x, f"Regressor {name!r}") for name, x in columns.items()}
    by_row = {name: x for name, x in values.items() if len(x) == len(days)}
    by_date = {name: x for name, x in values.items() if name not in by_row}
    return dated_regressors(by_date, np.unique(days)), by_row
