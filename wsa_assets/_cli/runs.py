"""Commands that compute a vintage."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, SettingsFile, writing
from wsa_assets._cli.output import say, warn
from wsa_core import WsaError

HELD = 3  # the exit status when a draft waits

DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")
]
AcceptLoss = Annotated[
    bool,
    typer.Option(
        "--accept-loss", help="Go on with the vintages of a damaged store that are sound."
    ),
]


def refresh(
    settings: SettingsFile = SETTINGS, dry_run: DryRun = False, accept_loss: AcceptLoss = False
) -> None:
    """Publish a vintage if anything has changed.

    Exits with 3 if it holds a draft instead. With $DAGSTER_HOME set, the run is recorded there.
    """
    _run(settings, dry_run, accept_loss=accept_loss)


def review(
    settings: SettingsFile = SETTINGS,
    dry_run: DryRun = False,
    propose: Annotated[
        bool, typer.Option("--propose", help="Store the review as a proposal, and publish nothing.")
    ] = False,
    decided: Annotated[
        bool, typer.Option("--decided", help="Review only the series that were accepted.")
    ] = False,
) -> None:
    """Make the automatic choices afresh: for all series at once, or as proposed and decided."""
    if propose and (decided or dry_run):
        raise WsaError(
            "--propose publishes nothing, and goes with neither --decided nor --dry-run."
        )
    if propose:
        _propose(settings)
    else:
        _run(settings, dry_run, review=not decided, decided=decided)


def _propose(settings_file: Path) -> None:
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.proposing.wording import standing_lines

    with writing(load_settings(settings_file)) as run:
        proposed = run.propose()
        warn(run.warnings)
        for line in standing_lines(run.store.ledger, proposed):
            say(line)
    say("Nothing was published. See `wsa proposal`, or `wsa proposal -o proposal.html`.")


def _run(settings_file: Path, dry_run: bool, **options: bool) -> None:
    from wsa_assets._cli import messages
    from wsa_assets._settings import load_settings

    settings = load_settings(settings_file)
    for table in (settings.source, *settings.calendar_inputs()):
        if table.is_asset_value:
            what = "observations" if table is settings.source else "regressors"
            raise WsaError(
                f"The {what} come from asset {table.asset}. "
                "Run the job in the Dagster project that defines it."
            )
    gc.freeze()  # what the imports made lasts, and need not be searched for garbage again
    with writing(settings, dry_run=dry_run, **options) as run:
        try:
            if os.environ.get("DAGSTER_HOME") and not dry_run:
                from wsa_assets._dagster.launch import run_job

                run_job(run)
            else:
                run.run_all()
                run.write_report()
                run.write_publication()
        finally:  # whatever went wrong afterwards, this much has happened
            if run.released and run.loaded:
                messages.tell_doubts(run.store, run.released, run.warnings)
                if dry_run:
                    messages.tell_preview(run.store, run.released)
                else:
                    messages.tell_outcome(run.store, run.released, run.loaded, settings)
    if settings.outputs and not dry_run:
        say("This command writes no outputs. The sensor in your Dagster project does so next.")
    if run.released and run.released.draft:
        raise typer.Exit(HELD)
