"""Commands for the person who decides what is published."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, SettingsFile, writing
from wsa_assets._cli.output import printable, say

if TYPE_CHECKING:
    from wsa_assets._stages.refresh import Refresh

Note = Annotated[str | None, typer.Option("--note", help="Why, for the record.")]
By = Annotated[
    str | None, typer.Option("--by", help="Who decides, for the record; by default your login.")
]
DraftId = Annotated[
    str | None,
    typer.Argument(
        metavar="[ID]", help="The id that `wsa draft` shows. Any other draft is refused."
    ),
]


def draft(
    only_id: Annotated[bool, typer.Option("--id", help="Print only the draft's id.")] = False,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Say why a draft is held, and what it would change."""
    from wsa_assets._cli.messages import draft_advice
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.releasing.changes import draft_lines
    from wsa_assets._store import Database, chosen_vintage

    panel = load_settings(settings)
    database = Database.of(panel)
    with database.reading() as store:
        ledger = store.ledger
        if not only_id:
            print(printable("\n".join(draft_lines(store))))
            if ledger.draft is None:
                return
    draft_id = ledger.id_of(chosen_vintage(ledger, None, draft=True))
    if only_id:
        print(draft_id)
    else:
        figures = "`wsa report --draft` and `wsa export --draft` have its figures."
        say(f"{figures} {draft_advice(panel, draft_id)}")
    # Whoever may not write to the store cannot approve from this login either.
    with suppress(OSError):
        database.viewings.note(draft_id, unless_noted=only_id)


def approve(
    draft_id: DraftId = None,
    note: Note = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Show nothing before this time, which is UTC unless it has a zone."
        ),
    ] = None,
    by: By = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Publish the draft, now or when an embargo ends."""
    from wsa_assets._stages.releasing.signoff import approvals_lacking
    from wsa_assets._store import parse_time

    moment = None if at is None else parse_time(at)
    with _deciding(settings) as run:
        release = run.approve(draft_id, note=note, at=moment, by=by)
        if release.status == "published":
            say(f"Published vintage {release.vintage}.")
        elif release.status == "signed":
            say(f"Your approval is on record. {approvals_lacking(run.store.ledger, run.settings)}")
        else:
            say(
                f"Approved. {run.store.ledger.embargo_notice()} The views and commands show it "
                "from then on; the first refresh after that writes the files for it."
            )


def discard(
    draft_id: DraftId = None, note: Note = None, by: By = None, settings: SettingsFile = SETTINGS
) -> None:
    """Drop the draft, or a vintage that is under embargo."""
    with _deciding(settings) as run:
        release = run.discard(draft_id, note=note, by=by)
        current = f"Vintage {release.vintage} stays current." if release.vintage else ""
        say(f"Discarded. {current} {_about_the_source(run)}")


def withdraw(
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    by: By = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Take back the current vintage. It stays on record."""
    with _deciding(settings) as run:
        was = run.existing_store().ledger.current
        release = run.withdraw(reason, by=by)
        assert was  # or there was nothing to withdraw, which is refused
        say(
            f"Withdrew vintage {was.vintage}. Vintage {release.vintage} is current again. "
            f"{_about_the_source(run)}"
        )


def _about_the_source(run: "Refresh") -> str:
    if run.settings.source.mode == "append":
        return "What was delivered since is undone: deliver the right part of it again."
    return "Until the source is corrected, a refresh is held."


@contextmanager
def _deciding(settings_file: Path) -> Iterator["Refresh"]:
    from wsa_assets._settings import load_settings

    with writing(load_settings(settings_file)) as run:
        yield run
        run.write_report()
        run.write_publication()
