"""The rows of the catalogue's tables. A field that a later format added has a default."""

from datetime import date, datetime
from typing import NamedTuple

from wsa_assets._store.ledger import clock
from wsa_assets._store.ledger.lifecycle import OUT, State


class Identity(NamedTuple):
    """Which store a catalogue belongs to, and how far that store has come."""

    store_id: str
    panel: str  # its name, or "" if it has none
    path: str = ""  # where the catalogue was last written
    commits: int = 0
    last_lost: int = 0  # the highest number of a vintage that was lost; none is used twice
    definitions: str = ""  # a digest of the views' SQL
    delivery: str | None = None  # a digest of what the source had when it was last read
    bookmark: str | None = None  # how far the partitions of an upstream asset have been loaded


class Vintage(NamedTuple):
    """The ledger's row on one release of the panel, or on a draft of one.

    Only `Ledger.apply` sets `status`, `published_at` and `withdrawn_at`. Read `state`, not
    `status`, which stays "embargoed" after the embargo has ended.
    """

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
    status: str = "published"
    withdrawn_at: datetime | None = None
    trimmed: bool = False
    shown_weeks: int | None = None  # how many the views show of it, if not all that are stored
    reviewed: int | None = None  # how many of its series had their choices made afresh
    proposal: int | None = None  # the number of the proposal whose decisions it carries out

    @property
    def state(self) -> State:
        """Return where it stands at this moment."""
        if self.status == State.EMBARGOED and self._had_begun(clock.now()):
            return State.PUBLISHED
        return State(self.status)

    @property
    def is_out(self) -> bool:
        """Say whether anyone may read it."""
        return self.state in OUT

    def stood_at(self, moment: datetime) -> bool:
        """Say whether it had been published by a moment, and not yet withdrawn."""
        return self.is_out and self._had_begun(moment) and not self.was_withdrawn_by(moment)

    def was_withdrawn_by(self, moment: datetime) -> bool:
        return self.withdrawn_at is not None and self.withdrawn_at <= moment

    def _had_begun(self, moment: datetime) -> bool:
        return self.published_at is not None and self.published_at <= moment


class LogEntry(NamedTuple):
    """An event in the release log: who did what to a vintage, when, and why."""

    at: datetime
    vintage: int
    action: str
    actor: str | None = None  # the name that was given, or else the login
    note: str | None = None
    login: str | None = None
    draft_id: str | None = None
    until: datetime | None = None  # the end of the embargo that was asked for, or suspended
    # What a discard or a withdrawal turned down: `Identity.delivery` at that time, and a digest
    # of the vintage's model settings if it was the one to change them.
    rejected_delivery: str | None = None
    rejected_settings: str | None = None


class LoadEntry(NamedTuple):
    """The ledger's row on one reading of the source. Its `fingerprint` is of all the data."""

    load_id: int
    loaded_at: datetime
    source: str
    fingerprint: str
    gated: bool = False  # each of its values shows only once a vintage is published with it
    # The SHA-256 of the file, or a shorter digest of the values of a query or an asset.
    checksum: str | None = None
    undoes: bool = False  # whether it is no delivery, but takes the data back to an earlier state


class StoredOptions(NamedTuple):
    """The settings of a series as JSON, under the digest by which results name them."""

    digest: str
    settings: str


class Proposal(NamedTuple):
    """A review that was proposed. To propose it again keeps its number, and so its verdicts."""

    proposal: int
    proposed_at: datetime
    actor: str | None
    follows: int  # the vintage that it was compared with
    load_id: int
    settings: str


class Verdict(NamedTuple):
    """A person's decision on what was proposed for one series. Of several, the latest counts."""

    proposal: int
    series: str
    mark: str  # which tells this proposal for the series from any other
    decision: str  # "accept" or "keep"
    at: datetime
    actor: str | None
    login: str | None
    note: str | None


class Rename(NamedTuple):
    """A change of a series' name. Of several rows on one former name, the latest counts."""

    former: str
    name: str
    vintage: int  # the first under the new name
