"""`wsa report`."""

from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, SeriesName, SettingsFile, open_store
from wsa_assets._cli.output import say
from wsa_assets._remote import as_address, destination


def report(
    as_of: AsOf = None,
    series: SeriesName = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The .html file; by default, one beside the store."),
    ] = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Write the report on a vintage: one HTML file that works offline."""
    from wsa_assets._report import write_report

    store = open_store(settings)
    # The standing report is always on the whole of the latest vintage.
    ending = "report.html" if as_of is None and series is None else "report-selection.html"
    path = output or store._database.beside(ending)
    with destination(path) as local:
        write_report(store, local, as_of, series=series)
    say(f"Wrote the report to {as_address(path) or path}.")
