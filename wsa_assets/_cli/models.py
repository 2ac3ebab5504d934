"""`wsa series`."""

import textwrap
from collections import defaultdict
from shutil import get_terminal_size
from typing import Annotated, Any

import polars as pl
import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, Output, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import emit, is_for_people, printable, say, show

_MOST_IN_FULL = 5
_PLAIN_TOPICS = ("Method", "Seasonality")  # whose choices speak for themselves


def series(
    as_of: AsOf = None,
    series: SeriesName = None,
    decisions: Annotated[
        bool, typer.Option("--decisions", help="Each automatic choice and its reason instead.")
    ] = False,
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """List each series with its model, or the reason why it was skipped."""
    store = open_store(settings)
    if decisions:
        emit(store.decisions(as_of, series=series), output, end="first")
        return
    table = store.series(as_of, series=series)
    if not is_for_people(output):
        emit(table, output)
    elif len(table) <= _MOST_IN_FULL:
        print(printable("\n\n".join(_in_full(row) for row in table.iter_rows(named=True))))
    else:
        room = get_terminal_size().columns - max(map(len, table["series"])) - 20
        brief = [_in_brief(row, max(room, 40)) for row in table.iter_rows(named=True)]
        show(table.select("series", "last_date", model=pl.Series(brief)))
        say("`wsa series --series NAME` gives a model in full, with its reasons and warnings.")


def _in_full(row: dict[str, Any]) -> str:
    lines = (row["model"] or "").splitlines()
    lines += [f"Warning: {notice}" for notice in (row["notices"] or "").splitlines()]
    lines += [f"Skipped: {row['failure']}"] if row["failure"] else []
    wrapper = textwrap.TextWrapper(get_terminal_size().columns, "  ", "      ")
    heading = f"{row['series']}, {row['first_date']} to {row['last_date']}"
    return "\n".join([heading, *map(wrapper.fill, lines)])


def _in_brief(row: dict[str, Any], width: int) -> str:
    """The start of the model, without its reasons; or else why there is none."""
    if row["failure"]:
        return f"skipped: {row['failure']}"
    choices = defaultdict(list)
    for line in row["model"].splitlines():
        topic, _, choice = line.partition(": ")
        choices[topic].append(choice.partition(" (")[0])
    words = ["has warnings"] if row["notices"] else []
    for topic, (choice, *others) in choices.items():
        label = "" if topic in _PLAIN_TOPICS else f"{topic.lower()} "
        words.append(f"{label}{choice}{f' +{len(others)}' if others else ''}")
    return textwrap.shorten("; ".join(words), 2 * width - 10, placeholder=" ...")
