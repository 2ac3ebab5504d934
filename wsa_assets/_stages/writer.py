"""Writes a stage's batches to the draft, each while the next is computed."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Self

import polars as pl

from wsa_assets._stages.outcomes import Packed, joined_tables
from wsa_assets._stages.plan import Plan
from wsa_assets._store.draft import Draft
from wsa_assets._store.records import Stage, Step

_BATCHES_PER_CHECKPOINT = 6


class Writer:
    """One batch is written and one waits, at most. Leaving the block finishes both."""

    def __init__(self, plan: Plan, stage: Stage) -> None:
        self._plan, self._stage = plan, stage
        self._thread = ThreadPoolExecutor(1)
        self._waiting: Callable[[bool], None] | None = None
        self._writing: Future[None] | None = None
        self._taken = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with self._thread:
            if failure is None:
                self.begin(last=True)
                self._finish()

    def take(self, parts: Sequence[Packed]) -> dict[int, Step]:
        """Accept a batch to be written; returns its steps."""
        self.begin()
        wanted, tables = self._plan.wanted(self._stage), joined_tables(parts)
        steps = {
            key: Step(wanted[key], self._plan.vintage, failure, text)
            for part in parts
            for key, failure, text in part.steps
        }
        if "trends" in tables:
            self._cache(tables["trends"], steps)
        self._waiting = partial(self._write, steps, tables)
        self._taken += 1
        return steps

    def begin(self, last: bool = False) -> None:
        """Start on the waiting batch, if any. A failure of the write before it is raised here."""
        if self._waiting:
            self._finish()
            checkpoint = last or self._taken % _BATCHES_PER_CHECKPOINT == 0
            self._writing, self._waiting = self._thread.submit(self._waiting, checkpoint), None

    def _finish(self) -> None:
        if self._writing:
            self._writing.result()

    def _write(
        self, steps: Mapping[int, Step], tables: Mapping[str, pl.DataFrame], checkpoint: bool
    ) -> None:
        with self._plan.database.writing(checkpoint) as session:
            Draft(session, self._plan.vintage).replace(self._stage, steps, tables)

    def _cache(self, trends: pl.DataFrame, steps: Mapping[int, Step]) -> None:
        values, start = trends["trend"].to_numpy(), 0
        for length, key in trends["series_id"].rle().struct.unnest().iter_rows():
            self._plan.database.cache.keep(steps[key].fingerprint, values[start : start + length])
            start += length
