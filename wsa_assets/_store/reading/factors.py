"""Advance factors: how to apply them, and what will move a published figure away from them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.records import Result
from wsa_assets._store.parts.specs import settings_of_json
from wsa_assets._store.reading.contents import Contents
from wsa_core._engine import WEEKLY, kind_of, to_date
from wsa_core._totals import connected


class Caveat(NamedTuple):
    """What will move a published figure away from its factor, and the setting that avoids it."""

    fact: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.fact}; {self.remedy}."


_REESTIMATED = Caveat("Each new week re-estimates these factors", 'policy = "projected" fixes them')
_RECONCILED = Caveat(
    "Reconciling with a total will move the published figure away from them",
    'approach = "indirect" or "direct" for that total avoids it',
)
_BENCHMARKED = Caveat(
    "A benchmark will move the published figure away from them", 'benchmark = "none" avoids it'
)
_SUMMED = Caveat(
    "The published figure is the sum of its adjusted parts, which these factors only come near",
    'approach = "direct" gives the total its own',
)
_IN_CRISIS = Caveat(
    "In its crisis they will apply to the normal level only, and the rest passes through",
    "auto = { crises = [] } avoids it",
)


def with_advice(
    factors: pl.DataFrame, store: Contents, row: Vintage, results: Sequence[Result]
) -> pl.DataFrame:
    """Give projected factors their `kind`, one combined `factor`, and any `caveat`."""
    caveats = Caveats(store, row, results)
    about = pl.DataFrame(
        [
            (
                each.name,
                kind_of(each.step.fit.transform == "log"),
                " ".join(map(str, caveats.of(each))) or None,
            )
            for each in results
        ],
        dict.fromkeys(("series", "kind", "caveat"), pl.String),
        orient="row",
    )
    seasonal, calendar = pl.col("seasonal"), pl.col("calendar")
    combined = pl.when(kind="ratio").then(seasonal * calendar).otherwise(seasonal + calendar)
    columns = ["vintage", "series", "date", "seasonal", "calendar"]
    joined = factors.select(columns).join(about, on="series", how="left", maintain_order="left")
    return joined.select(*columns, "kind", combined.alias("factor"), "caveat")


class Caveats:
    """Which series of a vintage will be published otherwise than their factors give."""

    def __init__(self, store: Contents, row: Vintage, results: Sequence[Result]) -> None:
        settings = store.applied(settings_of_json(row.settings), row.vintage)
        self._settings, totals = settings, settings.defined_totals
        # What moves a total moves its parts, and through an indirect part the parts of that.
        self._reconciled: set[str] = set()
        for total in reversed(totals.ordered):
            if total.is_tied and (total.is_fitted or total.name in self._reconciled):
                self._reconciled |= {total.name, *total.parts}
        ties = connected([[total.name, *total.parts] for total in totals if total.is_tied])
        self._tied_to_benchmarks = {
            name for names in ties if any(map(self._has_benchmark, names)) for name in names
        }
        damped = [result for result in results if "damping" in result.step.fit.extras]
        self._in_crisis = set()
        for result, estimate in store.each_estimate([] if row.trimmed else damped):
            month = estimate.components["damping"][-4 * WEEKLY // result.timeline.step :]
            stated = getattr(settings.options_of(result.name).spec.method, "crises", None)
            if stated is None:
                is_open = bool(np.nan_to_num(month).any())
            else:
                is_open = any(last > to_date(result.timeline.last) for _, last in stated)
            if estimate.log and is_open:
                self._in_crisis.add(result.name)

    def _has_benchmark(self, name: str) -> bool:
        return self._settings.options_of(name).benchmark != "none"

    def of(self, result: Result) -> Iterator[Caveat]:
        """Yield each thing that will move a series."""
        name, record = result.name, result.step.fit
        if record.method == "indirect":
            yield _SUMMED
        elif self._settings.options_of(name).policy != "projected":
            yield _REESTIMATED
        if name in self._reconciled:
            yield _RECONCILED
        if record.balanced_by and (self._has_benchmark(name) or name in self._tied_to_benchmarks):
            yield _BENCHMARKED
        if name in self._in_crisis:
            yield _IN_CRISIS
