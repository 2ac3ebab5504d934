"""Several methods on one series, measured alike."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wsa_core._diagnostics.measures import smoothness
from wsa_core._diagnostics.seasonality import Seasonality
from wsa_core._engine.fitting import Fit, Fitter, finish
from wsa_core._engine.linearised import additive
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError
from wsa_core._numerics.threads import one_thread
from wsa_core._panel.driver import run_alone
from wsa_core._panel.fits import settled_fit
from wsa_core._panel.members import Member
from wsa_core._timeline import Series

# Releases are simulated this many days before the end: eight of them, 11 weeks and a day apart,
# so as to fall in different seasons and on different weekdays, with half a year to be revised.
_RELEASES = 182 + 78 * np.arange(8)
_SHORTEST_YEARS = 3
_SCHEMA: dict[str, Any] = {
    "method": pl.String,
    "seasonality_left": pl.Boolean,
    **dict.fromkeys(("p_year", "p_month", "p_week", "smoothness", "revision"), pl.Float64),
    "outliers": pl.Int64,
    "seconds": pl.Float64,
}


@dataclass(frozen=True, slots=True)
class Comparison:
    """The measures of several methods, whether they are in percent, and the warnings."""

    table: pl.DataFrame  # a row for each method that could adjust the series
    log: bool
    messages: list[str]


def compare_methods(
    series: Series, specs: Sequence[Specification], on_start: Callable[[str], None] = lambda _: None
) -> Comparison:
    """Measure each method. One that cannot take the series is left out, but not all may be."""
    rows, messages, failures, log = [], [], [], False
    with one_thread():
        for spec in specs:
            name = spec.method.name
            on_start(name)
            try:
                estimate = run_alone(Member(series, spec))
            except WsaError as error:
                failures.append(str(error))
                messages.append(f"{name} is left out. {error}")
                continue
            log = estimate.log
            messages += [f"{name}: {notice}" for notice in estimate.record.notices]
            rows.append(_measures(settled_fit(estimate)))
    if not rows:
        raise WsaError(f"No method can adjust the series. {failures[0]}")
    table = pl.DataFrame(rows, _SCHEMA)
    return Comparison(table.drop("p_week") if table["p_week"].has_nulls() else table, log, messages)


def _fit(series: Series, spec: Specification) -> Fit:
    return finish([Fitter().start(series, spec)])[0]


def _measures(fit: Fit) -> dict[str, Any]:
    start, components = fit.start, fit.components
    usable, log = start.problem.design.usable, start.transform.log
    # A second run, since the first may have had to load or compile code.
    began = time.perf_counter()
    _fit(start.series, start.spec)
    seconds = time.perf_counter() - began
    test = Seasonality.of(start.series.timeline, components, usable, log)
    changes = smoothness(components, usable, log).filter(series="adjusted")
    return {
        "method": start.spec.method.name,
        "seasonality_left": not test.passed,
        **{f"p_{cycle}": p for cycle, p in test.after.items()},
        "smoothness": changes["mean_absolute_change"].first(),
        "revision": _mean_revision(fit),
        "outliers": len(fit.parts.outliers),
        "seconds": seconds,
    }


def _mean_revision(fit: Fit) -> float | None:
    """Return the mean move from a week's first release to today, or None if too few tell."""
    series, log = fit.start.series, fit.start.transform.log
    timeline = series.timeline
    spec = dataclasses.replace(fit.start.spec, transform=fit.start.transform.name)
    stops = timeline.length - _RELEASES // timeline.step
    latest = additive(fit.components["adjusted"], log)
    revisions = []
    for stop in stops[stops >= _SHORTEST_YEARS * timeline.per_year].tolist():
        known = series.part(0, stop).trimmed()
        try:
            first = additive(_fit(known, spec).components["adjusted"], log)
        except WsaError:  # a mean over fewer releases could not be set beside the others
            return None
        revisions.append(latest[len(first) - 1] - first[-1])
    return float(np.abs(revisions).mean()) * (100 if log else 1) if revisions else None
