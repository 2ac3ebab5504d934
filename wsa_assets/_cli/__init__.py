"""The `wsa` command. Each command imports what it needs when it runs, so that all start quickly."""

import atexit
import gc
import inspect
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

import wsa_core
from wsa_assets._cli import (
    compare,
    decisions,
    demo,
    files,
    headline,
    histories,
    init,
    lineage,
    models,
    movereg,
    proposal,
    publication,
    quality,
    queries,
    report,
    runs,
    serve,
    unusual,
    upkeep,
)
from wsa_assets._cli.output import say
from wsa_core import WsaError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    demo.demo,
    files.adjust,
    compare.compare,
    files.read,
    init.init,
    movereg.movereg,
    runs.refresh,
    runs.review,
    proposal.proposal,
    decisions.draft,
    decisions.approve,
    decisions.discard,
    decisions.withdraw,
    headline.headline,
    unusual.unusual,
    queries.vintages,
    models.series,
    quality.quality,
    queries.export,
    queries.revisions,
    lineage.explain,
    lineage.reproduce,
    publication.publication,
    report.report,
    serve.serve,
    histories.monitor,
    histories.replay,
    histories.import_,
    upkeep.verify,
    upkeep.backup,
    upkeep.compact,
):
    # Left alone, the list of commands cuts each one's first sentence to a line.
    summary = (inspect.getdoc(command) or "").partition("\n\n")[0]
    app.command(command.__name__.rstrip("_"), short_help=summary)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wsa {wsa_core.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Seasonal adjustment of weekly data, with vintages and explained revisions."""


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C stops at once
    raise KeyboardInterrupt


def main() -> None:
    # Searching all that the imports create for garbage on leaving is wasted time.
    atexit.register(gc.freeze)
    gc.set_threshold(50_000)  # at the usual rate, collections take an eighth of a large refresh
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows gives a redirected stream a code page that lacks most of the world's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        _run()
    except BaseException:
        # DuckDB, Polars and Dagster each turn an interrupt into an error of their own.
        if signal.getsignal(signal.SIGINT) is not signal.SIG_DFL:
            raise
        say("Interrupted. Nothing was left half done; run the command again to finish.")
        sys.exit(130)


def _run() -> None:
    try:
        app(prog_name="wsa")
    except WsaError as error:
        say(f"error: {error}")
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"error: {error}. Check the path and its permissions.")
        sys.exit(1)
