"""The release table, worked out from printed figures as a reader with a pencil would."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from wsa_core._revisions.headline import four_week_mean, steps_back
from wsa_core._timeline import WEEKLY, Series
from wsa_core._totals.rounding import rounded

_PRINTED = (
    *("observed", "adjusted", "previous", "previous_first", "year_ago"),
    *("change", "four_week_mean"),
)


def printed_headlines(
    table: pl.DataFrame,
    figures: Mapping[str, tuple[Series, Series]],
    first_printed: Mapping[str, float | None],
    decimals: Mapping[str, int],
) -> pl.DataFrame:
    """Put the printed observed and adjusted `figures` of some series into a release table.

    `first_printed` has the week before the last, as it first came out. Whether a change exceeds
    its standard error stays as the unrounded figures have it.
    """
    rows = table.to_dicts()
    for row in rows:
        if (name := row["series"]) not in figures:
            continue
        (observed, adjusted), places = figures[name], decimals[name]
        values, step = adjusted.values, adjusted.timeline.step
        latest, previous = values[-1], steps_back(values, 1)
        first = first_printed.get(name)
        # A mean of whole thousands is printed in full, or it would hide most of what it is for.
        change, mean = rounded(
            np.array([latest - previous, four_week_mean(values, step)]), max(places, 0)
        )
        printed = (
            *(observed.values[-1], latest, previous, np.nan if first is None else first),
            *(steps_back(values, 52 * WEEKLY // step), change, mean),
        )
        row |= zip(_PRINTED, map(float, printed), strict=True)
        has_percent = row["percent"] is not None and previous > 0
        row["percent"] = float(100 * change / previous) if has_percent else None
    return pl.DataFrame(rows, table.schema).fill_nan(None)
