"""The headline as it is shown: with its labels, and with printed figures."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from wsa_assets._settings import Labels
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.indexes import result_index
from wsa_assets._store.parts.observations import loaded_of
from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.printed import former_names, printed_earlier, printed_figures
from wsa_assets._store.reading.summaries import headlines
from wsa_assets._store.reading.versions import names_of, value_on
from wsa_core._engine import WEEKLY, day_number
from wsa_core._totals import printed_headlines

_DAYS_OF_A_HEADLINE = 53 * WEEKLY


def release_table(
    store: Contents,
    row: Vintage,
    results: Sequence[Result],
    labels: Labels,
    decimals: Mapping[str, int] | None = None,
) -> pl.DataFrame:
    """Return the headline with its labels, and with printed figures wherever there are `decimals`.

    Those are by default the ones that the labels set.
    """
    table = headlines(store, results)
    if decimals is None:
        decimals = labels.decimals(names_of(store, row.vintage)) if labels else {}
    if lasts := {each.name: each.timeline.last for each in results if each.name in decimals}:
        since = min(lasts.values()) - _DAYS_OF_A_HEADLINE
        printed = printed_figures(store, row, decimals, lasts, since)
        revised = table.filter(pl.col("series").is_in(list(lasts))).drop_nulls("previous_first")
        days = {
            name: (timeline := printed.exact[name].adjusted.timeline).date_at(timeline.length - 2)
            for name in revised["series"]
        }
        table = printed_headlines(
            table,
            {name: (printed.observed[name], printed.adjusted[name]) for name in lasts},
            _first_printed(store, row, decimals, days),
            decimals,
        )
    return labels.added_to(table)


def _first_printed(
    store: Contents, row: Vintage, decimals: Mapping[str, int], days: Mapping[str, date]
) -> dict[str, float | None]:
    """Return the figure of one week of each series, in the first vintage that had it."""
    first_in: dict[str, Vintage] = {}
    searching, earlier = set(days), store.ledger.before(row.vintage)
    while searching and earlier:
        index = result_index(store.parts, earlier.vintage)
        lasts = {each.name: each.timeline.last for each in loaded_of(index)}
        formers = former_names(store, earlier, searching)
        searching = {name for name in formers if lasts[formers[name]] >= day_number(days[name])}
        first_in |= dict.fromkeys(searching, earlier)
        earlier = store.ledger.before(earlier.vintage)
    figures: dict[str, float | None] = {}
    for vintage in set(first_in.values()):
        names = [name for name, first in first_in.items() if first is vintage]
        since = day_number(min(days[name] for name in names))
        printed, formers = printed_earlier(store, vintage, decimals, names, since)
        figures |= {name: value_on(printed.adjusted[formers[name]], days[name]) for name in names}
    return figures
