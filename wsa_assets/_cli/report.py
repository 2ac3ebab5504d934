"""`wsa report`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, SettingsFile
from wsa_assets._cli.output import say
from wsa_assets._remote import as_address, destination
from wsa_assets._secrets import masked
from wsa_core import WsaError


def report(
    as_of: AsOf = None,
    series: Annotated[
        list[str] | None, typer.Option("--series", help="Only this series. Repeat for several.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The .html file; by default, one beside the store."),
    ] = None,
    settings: SettingsFile = SETTINGS,
    draft: Annotated[
        bool, typer.Option("--draft", help="The draft that is held instead, to sign off from.")
    ] = False,
) -> None:
    """Write the report on a vintage: one HTML file that works offline."""
    from wsa_assets._report import write_report
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database, chosen_vintage, opened

    panel = load_settings(settings)
    database = Database.of(panel)
    # The standing report is always on the whole of the latest vintage.
    is_standing = as_of is None and not (series or draft)
    selection = database.beside("report-draft.html" if draft else "report-selection.html")
    path = output or (database.report.path if is_standing else selection)
    if draft and path.resolve() == database.report.path.resolve():
        raise WsaError(
            f"{path.name} is copied and mailed as it is. Give the draft's page another name."
        )
    with opened(database) as store, destination(path) as local:
        ledger = store.ledger
        only_waits = is_standing and ledger.vintages and not ledger.current
        row = None if only_waits else chosen_vintage(ledger, as_of, draft)
        write_report(store, row, local, database.path.stem, panel, series or (), as_of is not None)
    say(f"Wrote the report to {masked(as_address(path) or str(path))}.")
    if row and draft:
        # Whoever may not write to the store cannot approve from this login either.
        with suppress(OSError):
            database.viewings.note(ledger.id_of(row))
