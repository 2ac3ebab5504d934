"""Fitting a frame's series in this process, or in several."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._engine.fitting import Fit
from wsa_core._engine.panel import PanelRun, split_panel
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError
from wsa_core._methods.base import Method
from wsa_core._methods.checks import whole
from wsa_core._numerics.threads import one_thread

# Enough pieces for the workers to end together, and few enough for series to share their designs.
_PIECES_PER_WORKER, _LARGEST_PIECE = 4, 200
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


class Outcome(NamedTuple):
    """What is kept of one series' fit, or why it has none."""

    name: str
    kept: Any = None
    notices: Sequence[str] = ()
    failure: str | None = None


@dataclass(frozen=True, slots=True)
class Batch:
    """A frame of series, date and value, and all else that its fits need."""

    frame: pl.DataFrame
    spec: Specification
    by_row: Mapping[str, Floats]  # the regressors with a value for each row
    borrowed: Mapping[str, Method] | None = None  # from the whole panel, if this is a piece

    def rows(self, chosen: Any) -> Self:
        by_row = {name: values[chosen] for name, values in self.by_row.items()}
        return replace(self, frame=self.frame[chosen], by_row=by_row)

    def pieces(self, workers: int) -> Iterator[Self]:
        if self.spec.method.joint:
            yield self
            return
        with one_thread():
            borrowed = PanelRun(self.frame, self.spec, self.by_row).borrowed()
        rows, every = split_panel(self.frame)[0], np.arange(len(self.frame))
        names, size = list(rows), -(-len(rows) // (_PIECES_PER_WORKER * workers))
        size = min(size, _LARGEST_PIECE)
        for own in (names[start : start + size] for start in range(0, len(names), size)):
            piece = self.rows(np.concatenate([every[rows[name]] for name in own]))
            yield replace(piece, borrowed={n: borrowed[n] for n in own if n in borrowed})

    def outcomes(self, keep: Callable[[Fit], Any]) -> Iterator[Outcome]:
        run = PanelRun(self.frame, self.spec, self.by_row, self.borrowed)
        try:
            for fit in run.fits(any_order=not self.spec.method.joint):
                yield Outcome(fit.start.series.name, keep(fit), fit.start.problem.notices)
        except WsaError:
            if sum(map(len, run.failures.values())) < len(run):
                raise
        for reason, names in run.failures.items():
            yield from (Outcome(name, failure=reason) for name in names)


def worker_count(workers: int) -> int:
    """The `workers` option, in which -1 stands for every core."""
    if isinstance(workers, int) and workers == -1:
        from loky import cpu_count

        return cpu_count()
    return whole("workers, unless it is -1 for every core,", workers, 1, 1000)


def outcomes(
    batches: Iterable[Batch], keep: Callable[[Fit], Any], workers: int
) -> Iterator[Outcome]:
    """Those of all the batches, in the order in which they are worked out."""
    if workers == 1:
        for batch in batches:
            yield from batch.outcomes(keep)
        return
    from loky import ProcessPoolExecutor

    pieces = [piece for batch in batches for piece in batch.pieces(workers)]
    pool = ProcessPoolExecutor(max(min(workers, len(pieces)), 1), env=_ONE_THREAD)
    try:
        for listed in pool.map(_listed, pieces, [keep] * len(pieces)):
            yield from listed
    finally:
        pool.shutdown(kill_workers=True)


def _listed(batch: Batch, keep: Callable[[Fit], Any]) -> list[Outcome]:
    return list(batch.outcomes(keep))
