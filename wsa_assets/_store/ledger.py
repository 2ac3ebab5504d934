"""The ledger of vintages, and all else that the catalogue contains."""

import dataclasses
import getpass
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal, NamedTuple, Self

from wsa_assets._store.parts import PartFile
from wsa_core import WsaError

Status = Literal["draft", "embargoed", "published", "withdrawn"]


def now() -> datetime:
    """Return the present time as the store keeps it: in UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


def in_utc(moment: datetime) -> datetime:
    """Return a time as the store keeps it. One without a zone is taken to be in UTC already."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def parse_time(text: str) -> datetime:
    """Read a time that a person has typed, such as the end of an embargo."""
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise WsaError(f"{text!r} is not a time. Give one like 2027-03-04T08:30-05:00.") from None


def user() -> str | None:
    """Return the login name of whoever runs this process, if there is one."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None


class Identity(NamedTuple):
    """Which store a catalogue belongs to, and how far that store has come."""

    store_id: str
    panel: str  # its name, or "" if it has none
    path: str = ""  # where the catalogue was last written
    commits: int = 0
    last_lost: int = 0  # the highest number of a vintage that was lost; none is used twice
    definitions: str = ""  # a digest of the views' SQL


class Vintage(NamedTuple):
    """The ledger's row on one release of the panel, or on a draft of one."""

    vintage: int
    published_at: datetime | None
    last_date: date
    series: int
    recomputed: int
    skipped: int
    review: bool
    load_id: int
    review_id: int
    fingerprint: str
    data_version: str
    calendar_version: str
    code_version: str
    settings: str
    status: Status = "published"
    withdrawn_at: datetime | None = None
    trimmed: bool = False
    shown_weeks: int | None = None  # how many the views show of it, if not all that are stored

    def was_out(self, moment: datetime) -> bool:
        """Say whether its time of publication had come by that moment."""
        return self.published_at is not None and self.published_at <= moment

    @property
    def is_out(self) -> bool:
        """Say whether anyone may read it: it is no draft, and any embargo has ended."""
        return self.status != "draft" and (self.status != "embargoed" or self.was_out(now()))


class LogEntry(NamedTuple):
    """An event in the release log: who did what to a vintage, when, and why."""

    at: datetime
    vintage: int
    action: str
    actor: str | None = None
    note: str | None = None


class LoadEntry(NamedTuple):
    """The ledger's row on one reading of the source."""

    load_id: int
    loaded_at: datetime
    source: str
    fingerprint: str
    gated: bool = False  # it shows only once a vintage is published from it, or from a later one


class StoredOptions(NamedTuple):
    """The settings of a series as JSON, under the digest by which results name them."""

    digest: str
    settings: str


class Rename(NamedTuple):
    """A change of a series' name."""

    former: str
    name: str
    vintage: int  # the first under the new name


@dataclass(frozen=True)
class Ledger:
    """One state of the catalogue, with a field for each of its tables."""

    identity: Identity
    vintages: tuple[Vintage, ...] = ()
    events: tuple[LogEntry, ...] = ()
    loads: tuple[LoadEntry, ...] = ()
    options: tuple[StoredOptions, ...] = ()
    renames: tuple[Rename, ...] = ()
    files: tuple[PartFile, ...] = ()

    @classmethod
    def new(cls, panel: str, last_lost: int = 0) -> Self:
        return cls(Identity(secrets.token_hex(12), panel, last_lost=last_lost))

    def vintage(self, number: int) -> Vintage:
        return next(row for row in self.vintages if row.vintage == number)

    def _last(self, *statuses: Status) -> Vintage | None:
        return next((row for row in reversed(self.vintages) if row.status in statuses), None)

    @property
    def current(self) -> Vintage | None:
        """Return the vintage that readers get."""
        out = (row for row in reversed(self.vintages) if row.is_out and not row.withdrawn_at)
        return next(out, None)

    @property
    def base(self) -> Vintage | None:
        """Return the vintage that the next follows: the current one, or one under embargo."""
        return self._last("published", "embargoed")

    @property
    def draft(self) -> Vintage | None:
        return self._last("draft")

    @property
    def embargoed(self) -> Vintage | None:
        """Return the approved vintage whose time has not come, if there is one."""
        return self.base if self.base and not self.base.is_out else None

    def embargo_notice(self) -> str:
        """Return a sentence on the embargo that stands, or "" if none does."""
        row = self.embargoed
        if row is None:
            return ""
        until = f"{row.published_at:%Y-%m-%d %H:%M:%S} UTC"
        return f"Vintage {row.vintage} is under embargo until {until}."

    def why_held(self) -> str:
        """Return the reason for which the latest draft was held, or "" if none ever was."""
        notes = (event.note or "" for event in reversed(self.events) if event.action == "held")
        return next(notes, "")

    def before(self, number: int) -> Vintage | None:
        """Return the vintage that was current when this one was made."""
        moment = self.vintage(number).published_at or now()
        for row in reversed(self.vintages):
            if row.vintage < number and not (row.withdrawn_at and row.withdrawn_at <= moment):
                return row
        return None

    def decision(self, number: int) -> tuple[str | None, str | None]:
        """Return who approved or withdrew a vintage, and their note."""
        last = next((event for event in reversed(self.events) if event.vintage == number), None)
        if last and last.action in ("approved", "withdrawn"):
            return last.actor, last.note
        return None, None

    @property
    def last_number(self) -> int:
        """Return the highest number in use or lost. A draft's counts once it is approved."""
        numbers = (row.vintage for row in self.vintages if row.status != "draft")
        return max([self.identity.last_lost, *numbers])

    def visible_files(self) -> list[PartFile]:
        """Return the files that the views list: not a draft's, nor the list of loaded series."""
        draft = self.draft.vintage if self.draft else None
        return [file for file in self.files if file.vintage != draft and file.kind != "loaded"]

    def with_vintage(self, row: Vintage) -> Self:
        """Return a ledger with this row added, or in place of the one with its number."""
        rows = {listed.vintage: listed for listed in self.vintages} | {row.vintage: row}
        return dataclasses.replace(self, vintages=tuple(rows[number] for number in sorted(rows)))

    def without_vintage(self, number: int) -> Self:
        """Return a ledger without a vintage that nobody has seen, or its renames and files."""
        return dataclasses.replace(
            self,
            vintages=tuple(row for row in self.vintages if row.vintage != number),
            renames=tuple(row for row in self.renames if row.vintage != number),
            files=tuple(file for file in self.files if file.vintage != number),
        )

    def with_files(self, files: Iterable[PartFile]) -> Self:
        """Return a ledger that lists these files, in place of any of the same kind and part."""
        by_key = {(file.kind, file.part): file for file in (*self.files, *files)}
        return dataclasses.replace(self, files=tuple(by_key.values()))

    def with_event(
        self, vintage: int, action: str, note: str | None = None, actor: str | None = None
    ) -> Self:
        """Return a ledger whose log ends with this action, by default the present user's."""
        event = LogEntry(now(), vintage, action, actor or user(), note)
        return dataclasses.replace(self, events=(*self.events, event))
