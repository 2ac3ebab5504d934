"""The ledger of vintages, and all else that the catalogue contains."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile
from typing import Self

from wsa_assets._hashing import fingerprint
from wsa_assets._store.ledger import clock
from wsa_assets._store.ledger.lifecycle import OF_PROPOSALS, TRANSITIONS, Action, State
from wsa_assets._store.ledger.rows import (
    Identity,
    LoadEntry,
    LogEntry,
    Proposal,
    Rename,
    StoredOptions,
    Verdict,
    Vintage,
)
from wsa_assets._store.parts.files import PartFile
from wsa_assets._store.parts.schemas import HIDDEN
from wsa_core import WsaError

_ID_LENGTH = 10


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
    proposals: tuple[Proposal, ...] = ()
    verdicts: tuple[Verdict, ...] = ()

    @classmethod
    def new(cls, panel: str) -> Self:
        return cls(Identity(secrets.token_hex(12), panel))

    # Which vintage is which.

    def vintage(self, number: int) -> Vintage:
        return next(row for row in self.vintages if row.vintage == number)

    def state_of(self, number: int) -> State:
        return next((row.state for row in self.vintages if row.vintage == number), State.ABSENT)

    def in_state(self, *states: State) -> list[Vintage]:
        """Return the vintages that are in any of these states, the earliest first."""
        return [row for row in self.vintages if row.state in states]

    def _last(self, *states: State) -> Vintage | None:
        return next((row for row in reversed(self.vintages) if row.state in states), None)

    @property
    def current(self) -> Vintage | None:
        """Return the vintage that readers get."""
        return self._last(State.PUBLISHED)

    @property
    def base(self) -> Vintage | None:
        """Return the vintage that the next follows: the current one, or one under embargo."""
        return self._last(State.PUBLISHED, State.EMBARGOED)

    @property
    def draft(self) -> Vintage | None:
        return self._last(State.DRAFT)

    @property
    def embargoed(self) -> Vintage | None:
        """Return the approved vintage whose time has not come, if there is one."""
        return self._last(State.EMBARGOED)

    def current_at(self, moment: datetime) -> Vintage | None:
        """Return the vintage that readers got at a moment."""
        return next((row for row in reversed(self.vintages) if row.stood_at(moment)), None)

    def before(self, number: int) -> Vintage | None:
        """Return the vintage that this one follows: the last that stood when it was made."""
        moment = self.vintage(number).published_at or clock.now()
        earlier = (row for row in reversed(self.vintages) if row.vintage < number)
        return next((row for row in earlier if not row.was_withdrawn_by(moment)), None)

    def leading_to(self, number: int) -> list[Vintage]:
        """Return a vintage and all that it follows in turn, the earliest first."""
        rows = [self.vintage(number)]
        while before := self.before(rows[-1].vintage):
            rows.append(before)
        return rows[::-1]

    def names_in(self, number: int, name: str) -> list[str]:
        """Return the names under which a vintage may have the series that is called `name` now."""
        renames = (row for row in self.renames if row.name == name and number < row.vintage)
        return [name, *(row.former for row in renames)]

    def renamed_in(self, number: int) -> dict[str, str]:
        """Return the new name of each series that a vintage renames, by its former name."""
        return {row.former: row.name for row in self.renames if row.vintage == number}

    def load(self, load_id: int) -> LoadEntry:
        """Return the ledger's row on a load."""
        return next(row for row in self.loads if row.load_id == load_id)

    def withdrawn_around(self, number: int) -> list[Vintage]:
        """Return the withdrawn vintages that this one replaces, or stands in for as current."""
        before, is_current = self.before(number), self.current == self.vintage(number)
        return [
            row
            for row in self.in_state(State.WITHDRAWN)
            if (before.vintage if before else 0) < row.vintage < number
            or (is_current and row.vintage > number)
        ]

    @property
    def proposal(self) -> Proposal | None:
        """Return the latest proposed review, which is the only one whose figures are kept."""
        return self.proposals[-1] if self.proposals else None

    def carried_out_in(self, proposal: Proposal) -> Vintage | None:
        """Return the last vintage that stands and was made of a proposal's decisions, if any."""
        rows = self.in_state(State.PUBLISHED, State.EMBARGOED)
        return next((row for row in reversed(rows) if row.proposal == proposal.proposal), None)

    @property
    def last_number(self) -> int:
        """Return the highest number in use or lost. A draft's counts once it is approved."""
        numbers = (row.vintage for row in self.vintages if row.state is not State.DRAFT)
        return max([self.identity.last_lost, *numbers])

    def id_of(self, row: Vintage) -> str:
        """Return the id under which a vintage is signed off."""
        return draft_id(row.fingerprint, self.before(row.vintage))

    def visible_files(self) -> list[PartFile]:
        """Return the files that the views list: not a draft's, nor those of a hidden kind."""
        draft = self.draft.vintage if self.draft else None
        return [file for file in self.files if file.vintage != draft and file.kind not in HIDDEN]

    # What the log says.

    def events_since(self, number: int, *actions: Action) -> list[LogEntry]:
        """Return all that the log has after the last of these actions on a vintage."""
        later = takewhile(
            lambda event: event.vintage != number or event.action not in actions,
            reversed(self.events),
        )
        return list(later)[::-1]

    @property
    def last_move(self) -> LogEntry | None:
        """Return the log's last event but for those on a proposal, which move no vintage."""
        return next(
            (each for each in reversed(self.events) if each.action not in OF_PROPOSALS), None
        )

    def last_event(self, number: int, *actions: Action) -> LogEntry | None:
        """Return the last of these actions on a vintage."""
        events = (event for event in reversed(self.events) if event.vintage == number)
        return next((event for event in events if event.action in actions), None)

    def signatures(self, number: int) -> list[LogEntry]:
        """Return the approvals that wait for more. A draft that is held anew starts with none."""
        events = self.events_since(number, Action.HOLD, Action.APPROVE)
        return [event for event in events if (event.vintage, event.action) == (number, Action.SIGN)]

    def approvals(self, number: int) -> list[LogEntry]:
        """Return the approvals that a vintage has had since it was last held."""
        events = self.events_since(number, Action.HOLD, Action.PUBLISH)
        return [
            event
            for event in events
            if event.vintage == number and event.action in (Action.SIGN, Action.APPROVE)
        ]

    def decision(self, number: int) -> tuple[str | None, str | None]:
        """Return who withdrew a vintage, or else all who approved it, and their notes."""
        if withdrawal := self.last_event(number, Action.WITHDRAW):
            return withdrawal.actor, withdrawal.note
        approvals = self.approvals(number)
        return (
            _joined(event.actor for event in approvals),
            _joined(event.note for event in approvals),
        )

    def why_held(self) -> str:
        """Return the reason for which the draft was held, or "" if there is no draft."""
        event = self.last_event(self.draft.vintage, Action.HOLD) if self.draft else None
        return (event and event.note) or ""

    def embargo_notice(self) -> str:
        """Return a sentence on the embargo that stands, or "" if none does."""
        row = self.embargoed
        if row is None:
            return ""
        if row.published_at:
            until = clock.time_text(row.published_at)
            return f"Vintage {row.vintage} is under embargo until {until}."
        return (
            f"Vintage {row.vintage} was under embargo when this copy of the store was made, and "
            f"stays so until `wsa approve {self.id_of(row)}` or `wsa discard`."
        )

    # Changes, each of which gives a new ledger.

    def apply(
        self,
        action: Action,
        row: Vintage,
        *,
        by: str | None = None,
        note: str | None = None,
        until: datetime | None = None,
        rejected: tuple[str | None, str | None] = (None, None),
    ) -> Self:
        """Take a vintage to its next state, and log that. No state changes in any other way.

        `until` is the end of an embargo. `rejected` is the delivery and the settings that a discard
        or a withdrawal turns down.
        """
        number, moment, login = row.vintage, clock.now(), clock.login()
        target = self._target(action, number)
        ledger = self
        if action in (Action.WITHDRAW, Action.DISCARD) and self.draft and self.draft != row:
            why = f"It followed vintage {number}, which was {action}."
            ledger = self.apply(Action.DISCARD, self.draft, by=by, note=why)
        if action is not Action.SIGN:
            ledger = ledger._with_row(_in_state(row, target, moment, until))
        was_a_draft = action is Action.HOLD or self.state_of(number) in _UNRELEASED
        signed_as = ledger.id_of(row) if was_a_draft else None
        if target is State.ABSENT:
            ledger = ledger._without(number, keep_files=action is Action.LOSE)
        if action is Action.HOLD:
            ledger = ledger._with_later_loads_gated()
        event = LogEntry(moment, number, action.value, by or login, note, login, signed_as, until)
        return ledger.with_event(
            event._replace(rejected_delivery=rejected[0], rejected_settings=rejected[1])
        )

    def _target(self, action: Action, number: int) -> State:
        """Return the state to which an action leads, or refuse the action."""
        state = self.state_of(number)
        if action not in TRANSITIONS[state]:
            allowed = " or ".join(TRANSITIONS[state])
            raise WsaError(
                f"Vintage {number} cannot be {action}: its state is {state}, so it can only be "
                f"{allowed}. See `wsa vintages --log` for what has happened to it."
            )
        # A vintage repeats the figures of the one before, and would give them away.
        if self.embargoed and self.embargoed.vintage != number:
            if action in (Action.PUBLISH, Action.SIGN, Action.APPROVE):
                raise WsaError(
                    f"{self.embargo_notice()} Approve the draft that follows it after that."
                )
            if action is Action.WITHDRAW:
                raise WsaError(
                    f"{self.embargo_notice()} It rests on the current one: discard it first."
                )
        return TRANSITIONS[state][action]

    def _with_row(self, row: Vintage) -> Self:
        rows = {listed.vintage: listed for listed in self.vintages} | {row.vintage: row}
        return replace(self, vintages=tuple(rows[number] for number in sorted(rows)))

    def _without(self, number: int, keep_files: bool) -> Self:
        """Remove a vintage. What a lost one brought stays, since later ones may rest on it."""
        ledger = replace(
            self, vintages=tuple(row for row in self.vintages if row.vintage != number)
        )
        if keep_files:
            return ledger
        return replace(
            ledger,
            renames=tuple(row for row in self.renames if row.vintage != number),
            files=tuple(file for file in self.files if file.vintage != number),
        )

    def _with_later_loads_gated(self) -> Self:
        """Hide the loads that no vintage is out with, though the settings did not expect a hold."""
        shown = max((row.load_id for row in self.vintages if row.is_out), default=0)
        loads = (load._replace(gated=load.gated or load.load_id > shown) for load in self.loads)
        return replace(self, loads=tuple(loads))

    def with_event(self, event: LogEntry) -> Self:
        """Return a ledger whose log ends with an event that changes no vintage's state."""
        return replace(self, events=(*self.events, event))

    def with_identity(self, **fields: object) -> Self:
        return replace(self, identity=self.identity._replace(**fields))  # type: ignore[arg-type]

    def with_files(self, files: Iterable[PartFile]) -> Self:
        """Return a ledger that lists these files, in place of any of the same kind and part."""
        by_key = {(file.kind, file.part): file for file in (*self.files, *files)}
        return replace(self, files=tuple(by_key.values()))


_UNRELEASED = (State.DRAFT, State.EMBARGOED)


def draft_id(figures: str, follows: Vintage | None) -> str:
    """Return the id of a draft with this fingerprint of its data, settings and methods.

    The vintage that it follows counts too, since frozen weeks and revisions come from that one.
    """
    before = (follows.vintage, follows.fingerprint) if follows else ()
    return fingerprint(figures, *before)[:_ID_LENGTH]


def _in_state(row: Vintage, state: State, moment: datetime, until: datetime | None) -> Vintage:
    """Return a vintage's row with the fields that stand for a state."""
    if state is State.PUBLISHED and until:
        return row._replace(status=State.EMBARGOED.value, published_at=until)
    if state is State.PUBLISHED:
        return row._replace(status=state.value, published_at=moment)
    if state is State.WITHDRAWN:
        return row._replace(status=state.value, withdrawn_at=moment)
    if state in _UNRELEASED:
        return row._replace(status=state.value, published_at=None)
    return row


def _joined(texts: Iterable[str | None]) -> str | None:
    return "; ".join(dict.fromkeys(filter(None, texts))) or None
