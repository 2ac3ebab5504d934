"""A vintage by months, quarters or years."""

import json
from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_assets._settings import Labels
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents
from wsa_core._totals import Period, by_period

# Factors and ratios have no meaningful sum, so only the columns in the series' units are there.
_FIGURES = ("observed", "adjusted", "trend")


def period_table(
    store: Contents, row: Vintage, results: Sequence[Result], labels: Labels, period: Period
) -> pl.DataFrame:
    """Return each series' sum or mean in each period, and which of the two it is."""
    source = json.loads(row.settings).get("source", {})
    as_read = str(source.get("to_weeks") or source.get("to_days") or "sum").lower()
    tables = []
    for result, estimate in store.each_estimate(results):
        aggregate = labels.of(result.name).aggregate or ("mean" if as_read == "mean" else "sum")
        columns = {name: estimate.components[name] for name in _FIGURES}
        tables.append(
            (result.name, aggregate, by_period(result.timeline, columns, period, aggregate))
        )
    names, aggregates, periods = zip(*tables, strict=True)
    owners = np.repeat(np.arange(len(names)), [len(each["date"]) for each in periods])
    return pl.DataFrame(
        {
            "series": pl.Series(names).gather(owners),
            **{key: np.concatenate([each[key] for each in periods]) for key in periods[0]},
            "aggregate": pl.Series(aggregates).gather(owners),
        },
        nan_to_null=True,
    )
