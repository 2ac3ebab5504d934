"""The work behind every call for a panel: fit its series and totals, then make them agree."""

import dataclasses
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import polars as pl

from wsa_core._api.batches import Batch, Outcome, outcomes, worker_count
from wsa_core._api.inputs import Data, read_benchmarks, read_many
from wsa_core._api.options import split_options
from wsa_core._api.regressors import aligned, on_rows
from wsa_core._arrays import Floats, as_days
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.cautions import despite_benchmarks
from wsa_core._engine.components import stack
from wsa_core._engine.fitting import Fit
from wsa_core._engine.notices import panel_messages
from wsa_core._engine.panel import split_panel
from wsa_core._errors import WsaError, WsaWarning, require_flag
from wsa_core._timeline import Series, lay_out
from wsa_core._totals.definition import Totals, quoted
from wsa_core._totals.estimate import Estimate, Results
from wsa_core._totals.sums import raw_totals

_T = TypeVar("_T")


class PanelJob:
    """Checks everything first, so that no mistake comes to light after the slow part."""

    def __init__(
        self,
        table: Any,
        totals: Totals,
        *,
        regressors: RegressorsLike | None = None,
        benchmark: Any = None,
        workers: int = 1,
        progress: bool = False,
        **options: Any,
    ) -> None:
        spec, hints = split_options(options)
        require_flag("progress", progress)
        self._workers, self._progress = worker_count(workers), progress
        data = read_many(table, hints)
        shared, by_row = _regressors(regressors, data)
        self.spec = dataclasses.replace(spec, terms=spec.terms + shared)
        self._source, self._reading_notices = Batch(data.frame, self.spec, by_row), data.notices
        self.rows, self.totals = data.rows, totals
        self._in_source = dict.fromkeys(data.frame["series"].rle().struct.field("value"))
        totals.require_known(self._in_source)
        self.names = list(self._in_source | dict.fromkeys(total.name for total in totals))
        self.benchmarks = read_benchmarks(benchmark, self.names)
        self.failures: dict[str, str] = {}
        self.notices: dict[str, list[str]] = defaultdict(list)
        self.raw = self._noted(raw_totals(totals, self._parts_and_totals())) if totals else {}
        self._to_fit = [t.name for t in totals if t.is_fitted and t.name in self.raw]
        if by_row and (summed := [n for n in self._to_fit if n not in self._in_source]):
            raise WsaError(
                f"Regressor {quoted(by_row)} has a value for each row, and so none for the "
                f"total {quoted(summed)}. Use approach='indirect', or give it one value a week."
            )

    def _parts_and_totals(self) -> dict[str, Series]:
        rows, days, values = split_panel(self._source.frame)
        source = {}
        for name in (name for name in self.totals.names if name in rows):
            with suppress(WsaError):  # Its fit will fail too, and report why.
                source[name] = lay_out(name, days[rows[name]], values[rows[name]])
        return source

    def _noted(self, results: Results[_T]) -> dict[str, _T]:
        self.failures = results.failures | self.failures
        for name, notices in results.notices.items():
            self.notices[name] += notices
        return results.series

    @property
    def needs_settling(self) -> bool:
        return bool(self.totals or self.benchmarks)

    def fits(self, keep: Callable[[Fit], _T]) -> Iterator[tuple[str, _T]]:
        """What `keep` takes from the fit of each series, and then of each total that has one."""
        parts = [name for name in self._in_source if name not in self.totals]
        found: Iterable[Outcome] = outcomes(self._batches(parts), keep, self._workers)
        if self._progress:
            from tqdm import tqdm

            found = tqdm(found, "Adjusting", len(parts) + len(self._to_fit), unit=" series")
        due, waiting = deque(parts + self._to_fit), {}
        for outcome in found:
            waiting[outcome.name] = outcome
            while due and due[0] in waiting:
                name, kept, notices, failure = waiting.pop(due.popleft())
                if failure is None:
                    self.notices[name] += notices
                    yield name, kept
                else:
                    self.failures[name] = failure

    def _batches(self, parts: list[str]) -> Iterator[Batch]:
        """Totals are fitted apart: a joint model cannot hold an exact sum beside its parts."""
        if parts:
            yield self._from_source(parts)
        alone = [[name] for name in self._to_fit]
        for names in [self._to_fit] if alone and not self.spec.method.joint else alone:
            if self._source.by_row:
                yield self._from_source(names)
            else:
                raw = [self.raw[name] for name in names]
                columns = [{"value": series.values} for series in raw]
                frame = stack([s.timeline for s in raw], columns, pl.Series("series", names))
                yield Batch(frame, self.spec, {})

    def _from_source(self, names: list[str]) -> Batch:
        if len(names) == len(self._in_source):
            return self._source
        return self._source.rows(self._source.frame["series"].is_in(names).arg_true().to_numpy())

    def settled(self, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        """The estimates and the indirect totals, in order, adding up and benchmarked."""
        from wsa_core._totals.settling import settle

        for name in filter(self.benchmarks.names, estimates):
            self.notices[name] = despite_benchmarks(self.notices[name])
        results = self._noted(settle(estimates, self.totals, self.raw, self.benchmarks))
        return {name: results[name] for name in self.names if name in results}

    def require_any(self) -> None:
        """An error if no series was adjusted."""
        if len(self.failures) == len(self.names):
            reason, names = next(iter(self._failed().items()))
            raise WsaError(f"Series {quoted(names)} cannot be adjusted. {reason}")

    def warn(self) -> None:
        """One warning for each distinct cause, at the line that called the entry point."""
        noticed = defaultdict(list)
        for name in self.names:
            for notice in self.notices.get(name, ()):
                noticed[notice].append(name)
        for message in [
            *self._reading_notices,
            *(f"Series {quoted(names)} left out. {why}" for why, names in self._failed().items()),
            *panel_messages(noticed),
        ]:
            warnings.warn(message, WsaWarning, stacklevel=3)

    def _failed(self) -> dict[str, list[str]]:
        by_reason = defaultdict(list)
        for name in (name for name in self.names if name in self.failures):
            by_reason[self.failures[name]].append(name)
        return by_reason


def _regressors(
    regressors: RegressorsLike | None, data: Data
) -> tuple[tuple[DatedValues, ...], dict[str, Floats]]:
    """Those that all series share, and those with a value for each row of the frame."""
    shared, by_row, days = [], {}, data.rows.days
    for name, given in aligned(regressors, data.rows).items():
        if isinstance(given, DatedValues):
            shared.append(given)
        elif data.is_row_by_row and len(given) == len(data.frame):
            by_row[name] = given
        elif days is None or len(given) != len(days):
            dates = np.unique(as_days(data.frame["date"])).astype("datetime64[D]")
            shared.append(DatedValues.of(name, dates, given))
        elif len(np.unique(days)) == len(days):
            shared.append(on_rows(name, given, data.rows))
        else:
            raise WsaError(
                f"Regressor {name!r} has a value for each row. For that, call the columns of the "
                "data series, date and value."
            )
    return tuple(shared), by_row
