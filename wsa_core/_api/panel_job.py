"""What every call for a panel does: read its arguments, run the driver, and warn."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from wsa_core._api.inputs import Data, read_benchmarks, read_many
from wsa_core._api.options import split_options
from wsa_core._api.regressors import aligned, on_rows
from wsa_core._arrays import Floats, as_days
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._errors import WsaError, WsaWarning, quoted, require_flag
from wsa_core._panel.frames import read_members
from wsa_core._panel.panel_run import PanelRun
from wsa_core._panel.workers import worker_count
from wsa_core._revisions.estimate import Estimate
from wsa_core._totals.definition import Totals

_T = TypeVar("_T")


class PanelJob:
    """A call's arguments, all checked first, so that no mistake shows only after the slow part."""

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
        self._workers = worker_count(workers)
        self._shows_progress = progress
        data = read_many(table, hints)
        shared, by_row = _regressors(regressors, data)
        self.spec = dataclasses.replace(spec, terms=spec.terms + shared)
        self.rows = data.rows
        self._reading_notices = data.notices
        source = read_members(data.frame, self.spec, by_row)
        in_source = dict.fromkeys(member.name for member in source)
        totals.require_known(in_source)
        summed = [total for total in totals if total.name not in in_source]
        self.benchmarks = read_benchmarks(
            benchmark, [*in_source, *(total.name for total in summed)]
        )
        if by_row and (fitted := [total.name for total in summed if total.is_fitted]):
            raise WsaError(
                f"Regressor {quoted(by_row)} has a value for each row, and so none for the "
                f"total {quoted(fitted)}. Use approach='indirect', or give it one value a week."
            )
        self.run = PanelRun(source, self.spec, totals, self.benchmarks)

    def results(
        self, keep: Callable[[Estimate], _T], *, keep_fits: bool = False
    ) -> Iterator[tuple[str, _T]]:
        """Yield the name of each adjusted series and total, and what `keep` takes from it."""
        with self._progress_bar() as advance:
            yield from self.run.results(
                keep, keep_fits=keep_fits, workers=self._workers, on_progress=advance
            )

    @contextmanager
    def _progress_bar(self) -> Iterator[Callable[[int], object]]:
        if not self._shows_progress:
            yield lambda _: None
            return
        from tqdm import tqdm

        with tqdm(desc="Adjusting", total=len(self.run.names), unit=" series") as bar:
            yield bar.update

    def warn(self) -> None:
        """Give one warning for each distinct cause, at the line that called the entry point."""
        for warning in [*map(WsaWarning, self._reading_notices), *self.run.warnings()]:
            warnings.warn(warning, stacklevel=3)


def _regressors(
    regressors: RegressorsLike | None, data: Data
) -> tuple[tuple[DatedValues, ...], dict[str, Floats]]:
    """Return the regressors that all series share, and those with a value for each row."""
    days = data.rows.days
    shared, by_row = [], {}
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
