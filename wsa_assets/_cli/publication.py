"""`wsa publication`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, AsOf, SettingsFile
from wsa_assets._cli.output import say, warn
from wsa_assets._remote import folder_or_address
from wsa_assets._secrets import masked
from wsa_core import WsaError

if TYPE_CHECKING:
    from wsa_assets._settings import Settings


def publication(
    folder: Annotated[
        str | None,
        typer.Argument(help="A folder or an address; by default the one under [publication]."),
    ] = None,
    as_of: AsOf = None,
    draft: Annotated[
        bool,
        typer.Option("--draft", help="The vintage that is not out yet, marked as embargoed."),
    ] = False,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Write a vintage for the public: a workbook, CSV, SDMX-CSV, JSON-stat and every release."""
    from wsa_assets._publication import Publication, write_publication
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Database, opened

    panel = load_settings(settings)
    place, start = (folder, Path()) if folder else (panel.publication.folder, panel.folder)
    if not place:
        raise WsaError("Say where the files go, as in `wsa publication site`.")
    if draft:
        _require_not_public(folder_or_address(place, start), panel)
    with opened(Database.of(panel)) as store:
        chosen = Publication.of(store, panel, as_of, draft)
        warn(write_publication(chosen, place, start))
        if as_of is None and chosen.is_relabelled:
            say(
                f"These files have today's labels, which are not those that vintage "
                f"{chosen.row.vintage} keeps. `--as-of {chosen.row.vintage}` gives those."
            )
    say(f"Wrote vintage {chosen.row.vintage} to {masked(place)}. {chosen.warning or ''}".strip())


def _require_not_public(place: Path | str, settings: "Settings") -> None:
    public = {"folder": settings.publication.folder, "copy_to": settings.store.copy_to}
    for key, given in public.items():
        if given and _lies_in(place, folder_or_address(given, settings.folder)):
            raise WsaError(
                f"Embargoed files must not go to {masked(given)}, which `{key}` names for what is "
                "published. Give another folder, as in `wsa publication lock-up --draft`."
            )


def _lies_in(place: Path | str, public: Path | str) -> bool:
    if isinstance(place, Path) and isinstance(public, Path):
        return place.resolve().is_relative_to(public.resolve())
    return f"{place}/".startswith(f"{public}/")
