"""The printed figures that a release changed, and why."""

from typing import Any

import numpy as np
import polars as pl

from wsa_assets._publication.contents import Publication
from wsa_assets._store import printed_earlier, read_revision_shares, step_index
from wsa_core._engine import Floats, Series, Timeline

_FIGURES = ("was", "is", "observed_was", "observed_is")
_COLUMNS: dict[str, Any] = {"position": pl.Int64, "date": pl.Int64, "why": pl.Int64}
_CAUSES = ("Corrected data", "New data", "Change in the model", "Rounding to add up")
_AT_A_REVIEW = ("Corrected data", "Review: new data", "Review: new model", "Rounding to add up")
_DATA, _ROUNDING = 0, 3  # their places among those


def revision_table(publication: Publication) -> pl.DataFrame:
    """Return each revised figure, the latest dates first, with its series' `position` and `why`.

    `was` and `is` are adjusted figures, and `observed_was` and `observed_is` unadjusted ones.
    """
    store, printed = publication.store, publication.printed
    tables = [pl.DataFrame(schema=_COLUMNS | dict.fromkeys(_FIGURES, pl.Float64))]
    if before := store.ledger.before(publication.row.vintage):
        earlier, formers = printed_earlier(store, before, printed.decimals, publication.names)
        index = step_index(store.parts, publication.row.vintage).revisions.drop_nulls("part")
        shares = read_revision_shares(store.parts, index.select("series", "part").rows())
        shares_of = {name: share for (name, _), share in shares.items()}
        for position, name in enumerate(publication.names):
            if (former := formers.get(name)) is None:
                continue
            weeks = earlier.adjusted[former].timeline
            series = (
                *(earlier.adjusted[former], printed.adjusted[name]),
                *(earlier.observed[former], printed.observed[name]),
            )
            figures = dict(zip(_FIGURES, (each.on(weeks) for each in series), strict=True))
            corrected = _differ(figures["observed_was"], figures["observed_is"])
            moved = corrected | _differ(figures["was"], figures["is"])
            # Weeks that have left the start of the series were not revised.
            moved &= weeks.days >= printed.adjusted[name].timeline.first
            then, now = earlier.exact[former], printed.exact[name]
            why = _main_cause(
                now.adjusted.on(weeks) - then.adjusted.values, shares_of.get(name, {}), weeks
            )
            why[_differ(then.observed.values, now.observed.on(weeks))] = _DATA
            columns = {"position": np.full(weeks.length, position), "date": weeks.days, "why": why}
            rows = {key: values[moved] for key, values in (columns | figures).items()}
            tables.append(pl.DataFrame(rows, tables[0].schema, nan_to_null=True))
    words = pl.Series(_AT_A_REVIEW if publication.row.review else _CAUSES)
    table = pl.concat(tables).sort("date", "position", descending=[True, False])
    return table.with_columns(pl.col("date").cast(pl.Date), why=words.gather(table["why"]))


def _differ(was: Floats, now: Floats) -> np.ndarray:
    return (was != now) & ~(np.isnan(was) & np.isnan(now))


def _main_cause(revision: Floats, shares: dict[str, Series], weeks: Timeline) -> np.ndarray:
    """Return the kind of cause with the largest share of each unrounded revision."""
    data, model = (
        np.nan_to_num(shares[cause].on(weeks)) if cause in shares else np.zeros(weeks.length)
        for cause in ("data", "model")
    )
    sizes = np.abs([data, np.nan_to_num(revision) - data - model, model])
    return np.where(revision == 0, _ROUNDING, sizes.argmax(axis=0))
