"""The `wsa` command. Each command imports what it needs when it runs, so that all start quickly."""

import atexit
import gc
import os
import sys
import warnings

import typer

from wsa_assets._cli import compare, demo, files, init, movereg, queries, report, runs
from wsa_assets._cli.output import say
from wsa_core import WsaError

app = typer.Typer(
    help="Seasonal adjustment of weekly data, with vintages and explained revisions.",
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
    runs.replay,
    runs.compact,
    queries.vintages,
    queries.series,
    queries.export,
    queries.revisions,
    queries.monitor,
    report.report,
):
    app.command()(command)


def main() -> None:
    # Searching all that the imports create for garbage on leaving is wasted time.
    atexit.register(gc.freeze)
    gc.set_threshold(50_000)  # at the usual rate, collections take an eighth of a large refresh
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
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
