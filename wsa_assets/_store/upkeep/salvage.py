"""Going on after a loss, with every vintage that is sound and with nothing deleted."""

import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wsa_assets._store.database import Database
from wsa_assets._store.ledger.clock import login, now
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import Action, State
from wsa_assets._store.ledger.rows import LogEntry, Vintage
from wsa_assets._store.loads import without_later_deliveries
from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.manifests import FIGURE_KINDS, MANIFEST_KINDS, parts_in_use
from wsa_assets._store.parts.observations import series_digest, write_loaded
from wsa_assets._store.parts.records import Loaded
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.upkeep.export import Label
from wsa_assets._store.upkeep.losses import Loss

# A vintage that has lost only these keeps all its figures. Its readers get an empty table.
_LEFT_EMPTY = ("findings", "revisions")


def salvaged(
    ledger: Ledger, parts: Parts, damaged: Collection[PartFile], lost: Sequence[Loss]
) -> Ledger:
    """Return a ledger without what is lost. It numbers on after that, so no number comes twice."""
    label = next((loss.label for loss in lost if loss.label), None)
    ledger = with_embargo_resumed(ledger, label)
    if ledger.draft:
        ledger = ledger.apply(Action.SUPERSEDE, ledger.draft, note="A loss was accepted.")
    last_lost = max(ledger.identity.last_lost, *(loss.vintage for loss in lost))
    parts.keep(file for file in ledger.files if file not in damaged)
    store = Contents(ledger, parts)
    for row in ledger.vintages:
        # What came later may have taken the place of a vintage that was under embargo.
        is_overtaken = row.state is State.EMBARGOED and last_lost >= row.vintage
        if is_overtaken or not _is_sound(store, row, damaged):
            ledger = ledger.apply(Action.LOSE, row)
            last_lost = max(last_lost, row.vintage)
    emptied = [
        parts.write(file.kind, file.part, [], file.vintage)._replace(vintage=file.vintage)
        for file in damaged
        if file.kind in _LEFT_EMPTY
    ]
    ledger = replace(ledger, files=tuple(parts.files.values())).with_files(emptied)
    ledger = replace(ledger, files=tuple(_files_in_use(ledger, parts)))
    if any(file.kind in ("observations", "loaded") for file in damaged):
        ledger = ledger.with_files([write_loaded(parts, _as_logged(Contents(ledger, parts)))])
    if label:
        ledger = _with_withdrawals_repeated(Contents(ledger, parts), label)
    commits = max(ledger.identity.commits, *(loss.commits for loss in lost))
    event = LogEntry(now(), last_lost, "loss accepted", login(), lost[0].message, login())
    return ledger.with_identity(last_lost=last_lost, commits=commits).with_event(event)


def with_embargo_resumed(ledger: Ledger, label: Label | None) -> Ledger:
    """In a restored backup, end the suspended embargo of a vintage that is known to be out."""
    row = ledger.embargoed
    suspension = ledger.last_event(row.vintage, Action.SUSPEND) if row else None
    if not (row and suspension and label and row.published_at is None and label.was_out(row)):
        return ledger
    ended = min(suspension.until or now(), now())
    return ledger.apply(Action.RESUME, row, note="The export shows that it was out.", until=ended)


def _is_sound(store: Contents, row: Vintage, damaged: Collection[PartFile]) -> bool:
    """Say whether a vintage's figures, and all that the next vintage would need of it, are left."""

    def lost(*kinds: str) -> set[int]:
        return {file.part for file in damaged if file.kind in kinds}

    if row.vintage in lost("fits", "steps"):
        return False
    manifest = store.manifest(row.vintage)
    results = [*manifest.results.values(), *manifest.retained.values()]
    if manifest.parts() & lost("components", "calendars"):
        return False
    if lost("calendars") and not all(store.has_calendar(r.step.fit.calendar) for r in results):
        return False
    # A lost load may have had nothing that this vintage uses, as when a later one corrected it.
    first_gap = min(lost("observations"), default=row.load_id + 1)
    loaded = [*manifest.series.values(), *(result.loaded for result in results)]
    in_doubt = [series for series in loaded if series.load_id >= first_gap]
    store.observations.forget()
    return all(
        series.fingerprint.endswith(series_digest(values))
        for series, values in zip(in_doubt, store.observations.series(in_doubt), strict=True)
    )


def _files_in_use(ledger: Ledger, parts: Parts) -> Iterable[PartFile]:
    """Yield all files but those that only lost vintages used."""
    numbers = {row.vintage for row in ledger.vintages}
    used: set[int] = set()
    for number in numbers:
        used |= parts_in_use(parts, "fits", number) | parts_in_use(parts, "steps", number)
    for file in ledger.files:
        if file.kind == "revisions" and file.part in used:
            used |= parts_in_use(parts, file.kind, file.part, "previous_parts")
    for file in ledger.files:
        is_needless = file.kind in FIGURE_KINDS and file.part not in used
        if not (is_needless or (file.kind in MANIFEST_KINDS and file.part not in numbers)):
            yield file


def _as_logged(store: Contents) -> list[Loaded]:
    """Describe the series as what is left of the log has them, for the next load to differ from."""
    ledger = store.ledger
    last = store.manifest(ledger.base.vintage).series if ledger.base else {}
    return [
        Loaded(
            series.name,
            series.timeline,
            (last[series.name].sum_mark if series.name in last else "") + series_digest(series),
            ledger.loads[-1].load_id,
        )
        for series in store.observations.latest()
    ]


def _with_withdrawals_repeated(store: Contents, label: Label) -> Ledger:
    """Bring into a restored backup the withdrawals that came after it."""
    ledger, note = store.ledger, "It was withdrawn after the backup that was restored."
    known = {event.vintage for event in ledger.events if event.action == Action.WITHDRAW}
    for number in sorted(label.withdrawn.keys() - known, reverse=True):
        delivery = label.withdrawn[number]
        if ledger.state_of(number) is State.PUBLISHED:
            if ledger.embargoed:
                ledger = ledger.apply(Action.LOSE, ledger.embargoed)
            row = ledger.vintage(number)
            ledger = ledger.apply(Action.WITHDRAW, row, note=note, rejected=(delivery, None))
        else:  # it is lost, and its delivery must still not go out unasked
            event = LogEntry(now(), number, Action.WITHDRAW.value, note=note)
            ledger = ledger.with_event(event._replace(rejected_delivery=delivery))
    if ledger.base != store.ledger.base:
        ledger = without_later_deliveries(store, ledger)
    return replace(ledger, files=tuple(_files_in_use(ledger, store.parts)))


class SetAside:
    """A new folder beside the store, for what is left of a loss."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.folder = database.beside(f"set-aside-{now():%Y%m%d-%H%M%S-%f}")

    def take(self, *paths: Path) -> None:
        """Move those of these files that exist. One that is in use is copied."""
        parts = self._database.folder
        for path in filter(Path.is_file, paths):
            inside = path.is_relative_to(parts)
            target = self.folder / (path.relative_to(parts.parent) if inside else path.name)
            target.parent.mkdir(parents=True, exist_ok=True)
            with suppress(PermissionError):
                shutil.move(path, target)

    def take_catalogue(self) -> None:
        database = self._database
        self.take(database.path, database.catalogue.waiting, database.client_log)

    def take_unlisted_parts(self, ledger: Ledger) -> None:
        database = self._database
        kept = {database.folder / file.name for file in ledger.files}
        self.take(*(path for path in database.folder.rglob("*.parquet") if path not in kept))
