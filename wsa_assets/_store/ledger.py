"""The ledger of vintages, and all else that the catalogue holds."""

import dataclasses
import getpass
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal, NamedTuple, Self

from wsa_assets._store.parts import PartFile

Status = Literal["draft", "embargoed", "published", "withdrawn"]


def now() -> datetime:
    """The time in UTC, as the store keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


def in_utc(moment: datetime) -> datetime:
    """A time without a zone is in UTC already."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None


class Identity(NamedTuple):
    store_id: str
    panel: str  # its name, or "" if it has none
    path: str = ""  # where the catalogue was last written
    commits: int = 0
    last_lost: int = 0  # the highest number of a vintage that was lost; none is used twice
    definitions: str = ""  # a digest of the views' SQL


class Vintage(NamedTuple):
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
        return self.published_at is not None and self.published_at <= moment

    @property
    def is_out(self) -> bool:
        """Whether anyone may read it."""
        return self.status != "draft" and (self.status != "embargoed" or self.was_out(now()))


class LogEntry(NamedTuple):
    at: datetime
    vintage: int
    action: str
    actor: str | None = None
    note: str | None = None


class LoadEntry(NamedTuple):
    load_id: int
    loaded_at: datetime
    source: str
    fingerprint: str
    gated: bool = False  # it shows only once a vintage is published from it, or from a later one


class StoredOptions(NamedTuple):
    digest: str
    settings: str


class Rename(NamedTuple):
    former: str
    name: str
    vintage: int  # the first under the new name


@dataclass(frozen=True)
class Ledger:
    """Each field is a table of the catalogue."""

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
        """The vintage that readers get."""
        out = (row for row in reversed(self.vintages) if row.is_out and not row.withdrawn_at)
        return next(out, None)

    @property
    def base(self) -> Vintage | None:
        """The vintage that the next follows: the current one, or one under embargo."""
        return self._last("published", "embargoed")

    @property
    def draft(self) -> Vintage | None:
        return self._last("draft")

    @property
    def embargoed(self) -> Vintage | None:
        """The approved vintage whose time has not come."""
        return self.base if self.base and not self.base.is_out else None

    def embargo_notice(self) -> str:
        """A sentence on the embargo that stands, if one does."""
        row = self.embargoed
        if row is None:
            return ""
        until = f"{row.published_at:%Y-%m-%d %H:%M:%S} UTC"
        return f"Vintage {row.vintage} is under embargo until {until}."

    def why_held(self) -> str:
        return next((own.note or "" for own in reversed(self.events) if own.action == "held"), "")

    def before(self, number: int) -> Vintage | None:
        """The vintage that was current when this one was made."""
        moment = self.vintage(number).published_at or now()
        earlier = (row for row in reversed(self.vintages) if row.vintage < number)
        return next((r for r in earlier if not (r.withdrawn_at and r.withdrawn_at <= moment)), None)

    def decision(self, number: int) -> tuple[str | None, str | None]:
        """Who approved or withdrew a vintage, and their note."""
        event = next((own for own in reversed(self.events) if own.vintage == number), None)
        if event and event.action in ("approved", "withdrawn"):
            return event.actor, event.note
        return None, None

    @property
    def last_number(self) -> int:
        """A draft has no number of its own until it is approved."""
        numbers = (row.vintage for row in self.vintages if row.status != "draft")
        return max([self.identity.last_lost, *numbers])

    def visible_files(self) -> list[PartFile]:
        """Those that the views list."""
        draft = self.draft.vintage if self.draft else None
        return [file for file in self.files if file.vintage != draft and file.kind != "loaded"]

    def with_vintage(self, row: Vintage) -> Self:
        rows = {own.vintage: own for own in self.vintages} | {row.vintage: row}
        return dataclasses.replace(self, vintages=tuple(rows[number] for number in sorted(rows)))

    def without_vintage(self, number: int) -> Self:
        """For one that nobody has seen."""
        return dataclasses.replace(
            self,
            vintages=tuple(row for row in self.vintages if row.vintage != number),
            renames=tuple(row for row in self.renames if row.vintage != number),
            files=tuple(file for file in self.files if file.vintage != number),
        )

    def with_files(self, files: Iterable[PartFile]) -> Self:
        by_key = {(file.kind, file.part): file for file in (*self.files, *files)}
        return dataclasses.replace(self, files=tuple(by_key.values()))

    def with_event(
        self, vintage: int, action: str, note: str | None = None, actor: str | None = None
    ) -> Self:
        event = LogEntry(now(), vintage, action, actor or user(), note)
        return dataclasses.replace(self, events=(*self.events, event))
