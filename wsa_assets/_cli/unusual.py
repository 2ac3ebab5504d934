"""`wsa unusual`."""

import polars as pl

from wsa_assets._cli.arguments import (
    SETTINGS,
    AsOf,
    Draft,
    Output,
    SeriesName,
    SettingsFile,
    open_store,
)
from wsa_assets._cli.output import emit, is_for_people, say, show

_SHOWN = 10  # rows at least, on a terminal


def unusual(
    as_of: AsOf = None,
    series: SeriesName = None,
    draft: Draft = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Rank the series by how far their latest value is from what was expected."""
    table = open_store(settings).unusual(as_of, series=series, draft=draft)
    count = int(table["unusual"].sum())
    if is_for_people(output):
        first = table.head(max(count, _SHOWN))
        distances = [None if z is None else f"{z:+6.1f}" for z in first["z"]]
        show(first.with_columns(z=pl.Series(distances, dtype=pl.String)))
    else:
        emit(table, output)
    say(
        f"Unusual this week: {count:,} of {len(table):,} series. z is the distance from the "
        "expected value, in the series' own usual errors."
    )
