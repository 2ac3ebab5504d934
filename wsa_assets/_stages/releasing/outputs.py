"""What follows a change of the ledger: the export, the report, the publication, and tidying."""

from collections.abc import Iterator
from contextlib import contextmanager

from wsa_assets._disk import SharedFile, remove_unless_in_use, unfinished_path
from wsa_assets._remote import copy_into
from wsa_assets._secrets import masked
from wsa_assets._settings import Settings
from wsa_assets._store import Database, Writer, update_export, with_retention
from wsa_core import WsaError


def follow_up(store: Writer, settings: Settings) -> None:
    """Bring all else up to the ledger. It runs every time, to finish what a killed run left."""
    if store.parts.scratch:
        return
    table, export = settings.store, store.database.export
    with _after_publishing(store, f"{export.path.name} could not be written"):
        update_export(store, export)
    with _after_publishing(store, "the store could not be tidied"):
        if table.keep_vintages:
            ledger = with_retention(store.ledger, store.parts, table.keep_vintages, table.pinned)
            if ledger is not store.ledger:
                store.commit(ledger)
        store.collect_garbage()
    _copy(store, settings, export)


def update_report(store: Writer, settings: Settings) -> None:
    """Write the report on the current vintage, which also says what waits to be published."""
    from wsa_assets._report import write_report

    ledger, report = store.ledger, store.database.report
    current, title = ledger.current, store.database.path.stem
    if not ledger.vintages:  # A first draft was discarded, so the page that told of it must go.
        remove_unless_in_use(report.path)
    elif not (current and current.trimmed):
        with _after_publishing(store, "the report could not be written"):
            write_report(store, current, unfinished_path(report.path), title, settings)
            report.replace_with(unfinished_path(report.path))
        _copy(store, settings, report)


def update_publication(store: Writer, settings: Settings) -> None:
    """Write the current vintage to the folder under `[publication]`, unless it is there."""
    place, current = settings.publication.folder, store.ledger.current
    if not (place and current) or current.trimmed:
        return
    from wsa_assets._publication import Publication, is_written, write_publication

    with _after_publishing(store, f"its publication in {masked(place)} could not be written"):
        publication = Publication.of(store, settings)
        if not is_written(publication, place, settings.folder):
            store.notices += write_publication(publication, place, settings.folder)


def _copy(store: Writer, settings: Settings, file: SharedFile) -> None:
    place, name = settings.store.copy_to, file.path.name
    if place and store.ledger.current and file.newest.exists():
        with _after_publishing(store, f"{name} could not be copied"):
            if not copy_into(file.newest, name, place, settings.folder):
                store.notices.append(
                    f"The copy of {name} in {masked(place)} is in use by another program, so it "
                    "was not replaced. The first refresh after that program closes it does so."
                )


def delays(database: Database) -> list[str]:
    """Return a sentence on each file that cannot be replaced yet."""
    return [
        f"{file.path.name} is in use by another program, so it still has the earlier state. "
        "Nothing is lost, and wsa's own commands show the new one. Close that program, and any "
        "wsa command replaces the file."
        for file in database.shared_files
        if file.lags
    ]


@contextmanager
def _after_publishing(store: Writer, failure: str) -> Iterator[None]:
    """Word any failure of the block so that it does not hide what is out."""
    try:
        yield
    except (WsaError, OSError) as error:
        current = store.ledger.current
        state = f"Vintage {current.vintage} is published" if current else "Nothing is published"
        raise WsaError(
            f"{state}, but {failure}: {str(error).rstrip('.')}. The next refresh tries again."
        ) from None
