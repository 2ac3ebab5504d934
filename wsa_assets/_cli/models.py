"""`wsa series`."""

import textwrap
from shutil import get_terminal_size
from typing import Annotated

import polars as pl
import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, Output, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import emit, is_for_people, printable, say, show

_MOST_IN_FULL = 5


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
        print(printable("\n\n".join(_in_full(**row) for row in table.iter_rows(named=True))))
    else:
        show(table.select("series", "last_date", model=_in_brief()))
        say("`wsa series --series NAME` gives a model in full, with its reasons and warnings.")


def _in_full(series: str, first_date: object, last_date: object, **texts: str | None) -> str:
    lines = (texts["model"] or "").splitlines()
    lines += [f"Warning: {notice}" for notice in (texts["notices"] or "").splitlines()]
    lines += [f"Skipped: {texts['failure']}"] if texts["failure"] else []
    wrapper = textwrap.TextWrapper(get_terminal_size().columns, "  ", "      ")
    return "\n".join([f"{series}, {first_date} to {last_date}", *map(wrapper.fill, lines)])


def _in_brief() -> pl.Expr:
    """The model's lines without their reasons, or else why there is none."""
    choices = (
        pl.col("model")
        .str.replace_all(r"(?m) \(.*\)$", "")
        .str.replace_all(r"(?m)^(Method|Transform): ", "")
        .str.replace_all("\n", "; ")
    )
    warned = pl.when(pl.col("notices") != "").then(pl.lit("(has warnings)"))
    return pl.coalesce(
        "skipped: " + pl.col("failure"),
        pl.concat_str(choices, warned, separator=" ", ignore_nulls=True),
    )
