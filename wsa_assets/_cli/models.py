"""`wsa series`."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from shutil import get_terminal_size
from typing import TYPE_CHECKING, Annotated, Any

import polars as pl
import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, Output, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import emit, is_for_people, printable, say, show
from wsa_core import WsaError

if TYPE_CHECKING:
    from wsa_assets._store import Store
    from wsa_core._revisions import FitRecord

_MOST_IN_FULL = 5


def series(
    as_of: AsOf = None,
    series: SeriesName = None,
    decisions: Annotated[
        bool, typer.Option("--decisions", help="Each automatic choice and its reason instead.")
    ] = False,
    notices: Annotated[
        bool, typer.Option("--notices", help="Each warning and its code instead.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """List each series with its model, or the reason why it was skipped."""
    store = open_store(settings)
    if decisions and notices:
        raise WsaError("Ask for --decisions or for --notices, not both.")
    if notices:
        days = pl.col("days").cast(pl.List(pl.String)).list.join(" ")
        shown = ["series", "code", "new", "message"]
        emit(store.notices(as_of, series=series).with_columns(days), output, shown, "first")
        return
    if decisions:
        emit(store.decisions(as_of, series=series), output, end="first")
        return
    table = store.series(as_of, series=series)
    in_full = is_for_people(output) and len(table) <= _MOST_IN_FULL
    if in_full or series is not None:
        table = table.with_columns(holidays=_holiday_sizes(store, table))
    if not is_for_people(output):
        emit(table, output)
    elif in_full:
        print(printable("\n\n".join(_in_full(row) for row in table.iter_rows(named=True))))
    else:
        room = max(get_terminal_size().columns - max(map(len, table["series"])) - 20, 40)
        in_brief = _in_brief(store, table["vintage"][0], 2 * room - 10)
        show(table.select("series", "last_date", model=pl.col("series").replace_strict(in_brief)))
        say("`wsa series --series NAME` gives a model in full, with its reasons and warnings.")


def _holiday_sizes(store: "Store", table: pl.DataFrame) -> pl.Series:
    """Return, for each series of a table, its holidays and regressors with their latest effects."""
    from wsa_assets._store import each_effects, opened

    sizes = {}
    with opened(store._database) as contents:
        for vintage, name in table.select("vintage", "series").rows():
            results = (
                [] if contents.ledger.vintage(vintage).trimmed else contents.results(vintage, name)
            )
            for _, effects in each_effects(contents, vintage, results):
                sizes[name] = "; ".join(effects.sizes_in_words())
    return pl.Series([sizes.get(name) for name in table["series"]], dtype=pl.String)


def _in_full(row: dict[str, Any]) -> str:
    lines = (row["model"] or "").splitlines()
    if row["holidays"]:
        lines.append(f"Holidays and regressors, when last seen: {row['holidays']}")
    if row.get("review_cause"):
        lines.append(
            f"Last review: {row['reviewed_on']}, on the data through {row['reviewed_through']} "
            f"(cause: {row['review_cause']})"
        )
    lines += [f"Warning: {notice}" for notice in (row["notices"] or "").splitlines()]
    if row["failure"]:
        lines.append(f"Skipped: {row['failure']}")
    wrapper = textwrap.TextWrapper(get_terminal_size().columns, "  ", "      ")
    heading = f"{row['series']}, {row['first_date']} to {row['last_date']}"
    return "\n".join([heading, *map(wrapper.fill, lines)])


def _in_brief(store: "Store", vintage: int, width: int) -> dict[str, str]:
    """Return the start of each series' model, without its reasons, or else why it has none."""
    from wsa_assets._store import Stage, TotalRecord

    with store._database.reading() as contents:
        finals, totals = (contents.steps(vintage, stage) for stage in (Stage.FINAL, Stage.TOTALS))
    briefs = {}
    for name, step in finals.items():
        if step.failure:
            briefs[name] = f"skipped: {step.failure}"
            continue
        words = ["has warnings"] if step.fit.notices else []
        if name in totals and (approach := totals[name].record(TotalRecord).approach) != "indirect":
            words.append(f"{approach} total")
        text = "; ".join([*words, *_choices(step.fit)])
        briefs[name] = textwrap.shorten(text, width, placeholder=" ...")
    return briefs


def _choices(record: "FitRecord") -> Iterator[str]:
    """Yield a few words each on the method and on what it chose."""
    yield "indirect total" if record.method == "indirect" else record.method
    yield f"transform {record.transform}"
    decided = defaultdict(list)
    for topic, choice, _ in record.decisions:
        if topic != "transform":
            decided[topic].append(choice)
    for topic, (choice, *others) in decided.items():
        label = "" if topic == "seasonality" else f"{topic} "  # That choice speaks for itself.
        yield f"{label}{choice} +{len(others)}" if others else f"{label}{choice}"
    if not decided:  # The method has not put its choices into words.
        yield from (f"{setting} {value}" for setting, value in record.choices.items())
