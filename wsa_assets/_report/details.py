"""What a store has for the sections of single series."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from wsa_assets._report.contents import Detail
from wsa_assets._store import (
    Contents,
    Result,
    Version,
    Vintage,
    outliers_frame,
    read_revision_shares,
    step_index,
)
from wsa_core._engine import Series, stack, usable_weeks

TRIANGLE_VINTAGES, _TRIANGLE_WEEKS = 6, 8


def details_of(
    store: Contents,
    row: Vintage,
    results: Sequence[Result],
    versions: Mapping[str, Sequence[Version]],
) -> list[Detail]:
    """Return the section of each of a vintage's results: in full, if its `versions` are given."""
    index, names = step_index(store.parts, row.vintage), list(versions)
    revised = index.revisions.filter(pl.col("series").is_in(names)).drop_nulls("part")
    by_place = read_revision_shares(store.parts, revised.select("series", "part").rows())
    shares = {name: by_cause for (name, _), by_cause in by_place.items()}
    details = []
    for result, estimate in store.each_estimate(results):
        name, record, total = result.name, estimate.record, index.totals.get(result.name)
        observed = Series(name, estimate.timeline, estimate.components["observed"])
        detail = Detail(
            name,
            estimate.timeline,
            estimate.components,
            usable_weeks(observed, store.spec(record)),
            estimate.log,
            outliers_frame(estimate.outliers),
            record.model,
            in_full=name in versions,
            parts=[term.part for term in total.terms] if total else (),
            revisions=_revisions(versions[name], shares[name])
            if name in shares
            else pl.DataFrame(),
            triangle=_last_weeks(versions[name]) if name in versions else pl.DataFrame(),
        )
        details.append(detail)
    return details


def vintage_label(row: Vintage) -> str:
    """Name a vintage by its day of publication, with its number, as several may share a day."""
    day = f"{row.published_at:%Y-%m-%d}" if row.is_out else row.state.value.capitalize()
    return f"{day} (no.\N{NO-BREAK SPACE}{row.vintage})"


def _revisions(versions: Sequence[Version], shares: Mapping[str, Series]) -> pl.DataFrame:
    """Return a series' rows of `revision_tracking`, from its last two versions."""
    if len(versions) < 2:
        return pl.DataFrame()
    old, new = versions[-2].adjusted, versions[-1].adjusted
    previous, adjusted = old.values, new.on(old.timeline)
    data, model = (
        shares[cause].on(old.timeline) if cause in shares else np.zeros(len(previous))
        for cause in ("data", "model")
    )
    columns = {"previous": previous, "adjusted": adjusted, "revision": adjusted - previous}
    columns |= {"due_to_data": data, "due_to_model": model}
    columns["due_to_new_weeks"] = columns["revision"] - data - model
    return stack([old.timeline], [columns]).filter(pl.col("revision") != 0)


def _last_weeks(versions: Sequence[Version]) -> pl.DataFrame:
    """Return the last weeks' adjusted figures, with a column for each vintage."""
    latest = versions[-1].adjusted.timeline
    weeks = latest.part(latest.length - _TRIANGLE_WEEKS, latest.length)
    columns = {
        vintage_label(each.row): each.adjusted.on(weeks) for each in versions[-TRIANGLE_VINTAGES:]
    }
    return stack([weeks], [columns])
