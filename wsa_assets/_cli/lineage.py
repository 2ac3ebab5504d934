"""`wsa explain` and `wsa reproduce`."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import polars as pl
import typer

from wsa_assets._cli.arguments import (
    SETTINGS,
    AsOf,
    Draft,
    Output,
    SeriesName,
    SettingsFile,
    open_store,
)
from wsa_assets._cli.output import emit, printable, say
from wsa_core._engine import listing

if TYPE_CHECKING:
    from wsa_assets._stages.reproducing.comparing import Reproduction

_DIFFERENCES: dict[str, Any] = {
    **dict.fromkeys(("series", "outcome", "column"), pl.String),
    "date": pl.Date,
    **dict.fromkeys(("stored", "recomputed", "difference"), pl.Float64),
    "note": pl.String,
}


def explain(
    series: Annotated[str, typer.Argument(help="The series' name.")],
    date: Annotated[str, typer.Argument(help="Any day of the week, as in 2024-03-02.")],
    as_of: AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print all of it, as JSON.")] = False,
    draft: Draft = False,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Tell where one figure came from, from its delivery to its release."""
    story = open_store(settings).explain(series, date, as_of, draft=draft)
    print(json.dumps(story.to_dict(), indent=2) if as_json else printable(str(story)))


def reproduce(
    as_of: AsOf = None,
    series: SeriesName = None,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Compute a vintage again from the store alone, and compare.

    Exits with 0 if the figures agree, and lists the series that do not. It writes nothing to the
    store, and reads neither the source nor the files of regressors.
    """
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.reproducing import comparing
    from wsa_assets._store import Database, opened, resolve_vintage

    panel = load_settings(settings)
    with opened(Database.of(panel)) as store:
        row = resolve_vintage(store.ledger, as_of)
        outcomes = comparing.reproduce(store, row, series, panel.folder)
    failed = [each for each in outcomes if each.outcome != "agrees"]
    if failed or output:
        rows = [
            [getattr(each, name) for name in _DIFFERENCES]
            for each in (outcomes if output else failed)
        ]
        table = pl.DataFrame(rows, _DIFFERENCES, orient="row").fill_nan(None)
        emit(table, output, [name for name in _DIFFERENCES if name != "difference"], end="first")
    for line in _verdict(outcomes, row.vintage, row.code_version):
        say(line)
    if row.trimmed:
        say("keep_vintages has cut it down, so only its last adjusted figures were compared.")
    if failed:
        raise typer.Exit(1)


def _verdict(outcomes: Sequence["Reproduction"], vintage: int, made_by: str) -> Iterator[str]:
    by_method = defaultdict(list)
    for each in outcomes:
        for change in each.changed_methods:
            by_method[change].append(each.series)
    for change, names in by_method.items():
        yield f"A method's version has changed since: {change}. It bears on {listing(names)}."
    counts = Counter(each.outcome for each in outcomes)
    if counts["agrees"] == len(outcomes):
        largest = max(each.difference or 0 for each in outcomes)
        within = f"to {largest:.0e} of their size" if largest else "exactly"
        agree = f"the figures of {len(outcomes):,} series agree {within}"
        yield f"Vintage {vintage} is reproduced: {agree}."
        return
    yield (
        f"Vintage {vintage} is not reproduced. Of {len(outcomes):,} series, {counts['differs']:,} "
        f"differ and {counts['not checked']:,} could not be checked. It was made by {made_by}."
    )
    if any(each.outcome == "differs" and not each.changed_methods for each in outcomes):
        yield "Where no method has changed, run `wsa verify`, and compare the store with a backup."
