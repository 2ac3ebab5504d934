"""Commands that look after the store."""

from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, SettingsFile, writing
from wsa_assets._cli.output import printable, say
from wsa_assets._secrets import masked
from wsa_core import WsaError
from wsa_core._engine import plural


def verify(settings: SettingsFile = SETTINGS) -> None:
    """Check every stored vintage against its checksums."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database, verify as verify_store

    result = verify_store(Database.of(load_settings(settings)))
    if result.problems:
        print(printable("\n".join(result.problems)))
        raise WsaError(
            "The store is damaged. Copy the files that are named from a backup, or restore all of "
            "it, and verify again. With no backup, `wsa refresh --accept-loss` keeps what is sound."
        )
    checked = f"{result.files:,} files match their" if result.files else "every table matches its"
    print(f"Verified {plural(result.vintages, 'vintage')}: {checked} checksums.")


def backup(
    path: Annotated[str, typer.Argument(help="A folder, or an address such as s3://bucket/wsa.")],
    settings: SettingsFile = SETTINGS,
) -> None:
    """Copy a consistent store, even during a refresh."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database, back_up

    vintage = back_up(Database.of(load_settings(settings)), path)
    say(f"Backed up the store to {masked(path)}, through vintage {vintage}.")


def compact(settings: SettingsFile = SETTINGS) -> None:
    """Free the space of what the store no longer keeps."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database

    panel = load_settings(settings)
    with writing(panel) as run:
        before = Database.of(panel).size()
        run.compact()
        after = Database.of(panel).size()
    say(f"{run.path.name} went from {before / 1e6:,.1f} MB to {after / 1e6:,.1f} MB.")
