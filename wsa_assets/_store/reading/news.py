"""What a vintage, or a draft, brings beside its figures: corrections, and outliers."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from wsa_assets._store.parts.indexes import result_index, step_index
from wsa_assets._store.parts.observations import loaded_of
from wsa_assets._store.parts.records import SUM_MARK, Loaded, in_batches
from wsa_assets._store.reading.contents import Contents

# A source that restates all its history must not fill the memory.
_MOST_CORRECTIONS = 100_000
_CORRECTIONS: dict[str, Any] = {
    "series": pl.String,
    "date": pl.Date,
    "from": pl.Float64,
    "to": pl.Float64,
}
_OUTLIERS: dict[str, Any] = {"series": pl.String, "date": pl.Date, "kind": pl.String}
_LAST_DATE = pl.col("first_date") + pl.duration(days=pl.col("step") * (pl.col("length") - 1))


class Corrections(NamedTuple):
    """How many past raw values a vintage changed, and those with the largest relative change."""

    total: int
    largest: pl.DataFrame  # series, date, from, to; a value that was added or withdrawn has a null

    @classmethod
    def none(cls) -> Self:
        """Return those of a vintage that corrected nothing."""
        return cls(0, pl.DataFrame(schema=_CORRECTIONS))


def corrections(store: Contents, vintage: int, names: Collection[str] | None = None) -> Corrections:
    """Compare a vintage's raw values with those of the vintage before, on that one's weeks."""
    total, largest = Corrections.none()
    was, now = pl.col("from"), pl.col("to")
    size = ((now - was).abs() / pl.max_horizontal(was.abs(), now.abs())).fill_null(1)
    pairs = _perhaps_corrected(store, vintage, names)
    for batch in in_batches(pairs, (old.timeline.length for old, _ in pairs)):
        found = pl.concat([largest.clear(), *_differences(store, batch)]).fill_nan(None)
        total += len(found)
        ranked = pl.concat([largest, found]).sort(size, descending=True, maintain_order=True)
        largest = ranked.head(_MOST_CORRECTIONS)
    return Corrections(total, largest)


def _perhaps_corrected(
    store: Contents, vintage: int, names: Collection[str] | None
) -> list[tuple[Loaded, Loaded]]:
    """Return the old and the new data of the series in whose past weeks the log has entries."""
    ledger, before = store.ledger, store.ledger.before(vintage)
    if before is None:
        return []
    old, new = (result_index(store.parts, number) for number in (before.vintage, vintage))
    renamed = ledger.renamed_in(vintage)
    old = old.with_columns(name=pl.col("series").replace(renamed), last_date=_LAST_DATE)
    both = new.join(old, left_on="series", right_on="name", suffix="_old", maintain_order="left")
    both = both.filter(
        pl.col("data") != pl.col("data_old"), ~pl.col("data").str.starts_with(SUM_MARK)
    )
    if names is not None:
        both = both.filter(pl.col("series").is_in(list(names)))
    touched: set[str] = set()
    after_load = min(both["load_id_old"], default=ledger.vintage(vintage).load_id)
    for entries in store.observations.first_changes(after_load, ledger.vintage(vintage).load_id):
        in_the_past = both.join(entries, on="series").filter(
            pl.col("first_changed") <= pl.col("last_date")
        )
        touched.update(in_the_past["series"])
    old = old.filter(pl.col("name").is_in(list(touched)))
    latest = {
        each.name: each for each in loaded_of(new.filter(pl.col("series").is_in(list(touched))))
    }
    return [
        (loaded, latest[name]) for name, loaded in zip(old["name"], loaded_of(old), strict=True)
    ]


def _differences(store: Contents, pairs: list[tuple[Loaded, Loaded]]) -> Iterator[pl.DataFrame]:
    series = store.observations.series(loaded for pair in pairs for loaded in pair)
    for old, new in zip(series[::2], series[1::2], strict=True):
        was, now = old.values, new.on(old.timeline)
        differs = (was != now) & ~(np.isnan(was) & np.isnan(now))
        days = pl.Series(old.timeline.days[differs]).cast(pl.Date)
        columns = {
            "series": [new.name] * len(days),
            "date": days,
            "from": was[differs],
            "to": now[differs],
        }
        yield pl.DataFrame(columns, _CORRECTIONS)


def outlier_news(store: Contents, vintage: int, recent_days: int) -> pl.DataFrame:
    """Return the outliers that came or went with a vintage; or of a first one, the recent ones.

    The columns are series, date, kind, change, effect, and whether that is a ratio (`log`).
    """
    results = result_index(store.parts, vintage)
    if store.ledger.before(vintage) is None:
        outliers = _outliers(store, results).join(results, on="series", maintain_order="left")
        recent = outliers.filter((_LAST_DATE - pl.col("date")).dt.total_days() < recent_days)
        return recent.select(*_OUTLIERS, pl.lit("added").alias("change"), "effect", "log")
    revised = step_index(store.parts, vintage).revisions
    columns = {"outlier_changes": ("change", pl.String)}
    changes = _listed(store, "revisions", revised, columns)
    changed = results.filter(pl.col("series").is_in(changes["series"].to_list()))
    return changes.join(
        _outliers(store, changed), on=list(_OUTLIERS), how="left", maintain_order="left"
    )


def _outliers(store: Contents, results: pl.DataFrame) -> pl.DataFrame:
    places = results.select("series", part=pl.col("parts").list.first())
    columns = {"outlier_effects": ("effect", pl.Float64), "log": ("log", pl.Boolean)}
    return _listed(store, "components", places, columns).fill_nan(None)


def _listed(
    store: Contents, kind: str, places: pl.DataFrame, further: Mapping[str, tuple[str, Any]]
) -> pl.DataFrame:
    """Return a row for each outlier that the `part` of each `series` lists.

    `further` gives the other columns to read, each with its new name and its type.
    """
    names = {"series": "series", "outlier_dates": "date", "outlier_kinds": "kind"}
    names |= {stored: name for stored, (name, _) in further.items()}
    frames = [pl.DataFrame(schema=_OUTLIERS | dict(further.values()))]
    for (part,), of_part in places.drop_nulls("part").group_by("part", maintain_order=True):
        rows = pl.DataFrame(store.parts.table(kind, part, of_part["series"].to_list(), list(names)))
        rows = rows.filter(pl.col("outlier_dates").list.len() > 0)
        frames.append(rows.explode(pl.selectors.starts_with("outlier_")).rename(names))
    return pl.concat(frames)
