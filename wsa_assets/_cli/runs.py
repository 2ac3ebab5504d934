"""Commands that write to the store."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, Output, SettingsFile, open_store
from wsa_assets._cli.output import emit, say, warn


def refresh(settings: SettingsFile = SETTINGS) -> None:
    """Run the Dagster job: publish a vintage if anything has changed."""
    _run(settings, review=False)


def review(settings: SettingsFile = SETTINGS) -> None:
    """Refresh, and re-estimate all that the revision policies hold fixed."""
    _run(settings, review=True)


def _run(settings_file: Path, review: bool) -> None:
    from wsa_assets._settings import load_settings

    settings = load_settings(settings_file)

    from wsa_assets._dagster.launch import run_refresh

    gc.freeze()  # what the imports made lasts, and need not be searched for garbage again
    run = run_refresh(settings, review)
    if not run.published:
        warn(run.warnings)
        say(f"Nothing has changed since vintage {run.vintage}, so nothing was published.")
        return
    noted = open_store(settings_file).query(
        "SELECT notices, count(*), min(series) FROM series_status "
        "WHERE vintage = ? AND recomputed AND notices <> '' GROUP BY ALL ORDER BY 3",
        [run.vintage],
    )
    warn(
        f"{first}{f' and {count - 1:,} more' if count > 1 else ''}: {notice}"
        for notices, count, first in noted.iter_rows()
        for notice in notices.splitlines()
    )
    warn(run.warnings)
    say(
        f"Published vintage {run.vintage}: {run.appended:,} new or changed observations, "
        f"{run.recomputed:,} of {run.series:,} series recomputed."
    )


def replay(
    weeks: Annotated[int, typer.Option(help="How many weekly releases to simulate.")],
    output: Output = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Simulate the last weeks' releases from today's data, and print their revisions."""
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.refresh import Refresh

    with Refresh(load_settings(settings), on_wait=say) as run:
        warn(run.replay(weeks))
    say(f"Replayed {weeks:,} weeks. Nothing was published; see `wsa monitor --replayed`.")
    emit(open_store(settings).revisions_by_horizon(replayed=True), output)


def compact(settings: SettingsFile = SETTINGS) -> None:
    """Shrink the store's file, after keep_vintages has freed space in it."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database

    panel = load_settings(settings)
    before, after = Database(panel.store_path, panel.store.wait_seconds).compact()
    say(f"{panel.store_path.name} went from {before / 1e6:,.1f} MB to {after / 1e6:,.1f} MB.")
