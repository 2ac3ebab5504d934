"""The story of one week over all vintages, and of the withdrawals that bear on a vintage."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from itertools import dropwhile
from typing import Any, NamedTuple

import polars as pl

from wsa_assets._store.ledger.clock import now, time_text
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import OUT, State
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.figures import read_revision_shares
from wsa_assets._store.parts.indexes import step_index
from wsa_assets._store.parts.records import Term, in_batches
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.versions import Version, names_of, value_on, versions_of
from wsa_core._engine import Series
from wsa_core._revisions import figure

_MOST_PARTS = 3
_VALUES_OF_A_VERSION = 100  # in a batch of 300,000, which then has about 3,000 versions
_KINDS = {"due_to_data": "corrected data", "due_to_new_weeks": "new weeks", "due_to_model": "model"}
_HISTORY: dict[str, Any] = {
    "vintage": pl.Int32,
    "series": pl.String,
    "date": pl.Date,
    **dict.fromkeys(("previous", "adjusted", "revision", *_KINDS), pl.Float64),
    "causes": pl.String,
}


class Change(NamedTuple):
    """A vintage's new figure for one week of a series. None stands for no figure.

    Only the revision of one figure to another is split into the three shares.
    """

    row: Vintage
    date: date
    previous: float | None
    adjusted: float | None
    due_to_data: float | None = None
    due_to_new_weeks: float | None = None
    due_to_model: float | None = None
    causes: Sequence[str] = ()

    @property
    def revision(self) -> float | None:
        """Return by how much the figure moved, if there was one before and is one now."""
        if self.previous is None or self.adjusted is None:
            return None
        return self.adjusted - self.previous

    @property
    def main_kind(self) -> str:
        """Return the words for the kind of cause that has the largest share."""
        return _KINDS[max(_KINDS, key=lambda share: abs(getattr(self, share) or 0))]

    def undone(self, ledger: Ledger) -> "Change":
        """Return the change that the withdrawal of this one's vintage made."""
        shares = (self.due_to_data, self.due_to_new_weeks, self.due_to_model)
        data, new_weeks, model = (None if share is None else -share for share in shares)
        cause = f"vintage {self.row.vintage} {_withdrawal(ledger, self.row)}"
        return Change(
            self.row, self.date, self.adjusted, self.previous, data, new_weeks, model, [cause]
        )


def withdrawal_notes(ledger: Ledger, number: int) -> list[str]:
    """Return a sentence on each withdrawn vintage that readers had in place of this one."""
    notes = []
    for row in ledger.withdrawn_around(number):
        published = f", published {time_text(row.published_at)}," if row.published_at else ""
        since = f"Vintage {number} replaces it, and its revisions are from the vintage before that."
        if row.vintage > number:
            since = f"So vintage {number} is current again."
        notes.append(f"Vintage {row.vintage}{published} {_withdrawal(ledger, row)}. {since}")
    return notes


def _withdrawal(ledger: Ledger, row: Vintage) -> str:
    _, reason = ledger.decision(row.vintage)
    return f"was withdrawn: {(reason or 'no reason is on record').rstrip('.')}"


def week_history(store: Contents, week: date, series: str | None, withdrawn: bool) -> pl.DataFrame:
    """Return every revision of the week that contains a day.

    With `withdrawn`, a withdrawn vintage's revisions are there too, and the rows that undid them.
    """
    rows = store.ledger.in_state(*OUT)
    names = [series] if series else _latest_names(store, rows)
    table = []
    for name, changes in sorted(changes_of_week(store, names, rows, week).items()):
        for change in changes:
            told = [change] if change.revision is not None else []
            if change.row.state is State.WITHDRAWN:
                told = [*told, change.undone(store.ledger)] if withdrawn else []
            table += [
                each._asdict()
                | {"vintage": each.row.vintage, "series": name, "revision": each.revision}
                | {"causes": "; ".join(each.causes)}
                for each in told
            ]
    return pl.DataFrame([[row[key] for key in _HISTORY] for row in table], _HISTORY, orient="row")


def _latest_names(store: Contents, rows: Sequence[Vintage]) -> list[str]:
    """Return the series of some vintages, with each renamed one under its last name only."""
    numbers = {row.vintage for row in rows}
    names = {name for number in numbers for name in names_of(store, number)}
    formers = {row.former for row in store.ledger.renames if row.vintage in numbers}
    in_use = set(names_of(store, store.ledger.current.vintage)) if store.ledger.current else set()
    return sorted(names - (formers - in_use))


def changes_of_week(
    store: Contents,
    names: Collection[str],
    rows: Sequence[Vintage],
    day: date,
    known: Mapping[str, Sequence[Version]] | None = None,
) -> dict[str, list[Change]]:
    """Return, by series, how these vintages changed the figure of the week that contains a day.

    A total's causes name the parts that moved it in that week. The versions of any series that are
    `known` are not read again.
    """
    rows = list(dropwhile(lambda row: row.last_date < day, rows))
    totals = {row.vintage: step_index(store.parts, row.vintage).totals for row in rows}
    records = (record[name] for record in totals.values() for name in record.keys() & set(names))
    parts = {term.part for record in records for term in record.terms}
    changes = _with_causes(store, known or {}, day)
    unread = sorted({*names, *parts} - changes.keys())
    for batch in in_batches(unread, (len(rows) * _VALUES_OF_A_VERSION for _ in unread)):
        changes |= _with_causes(store, versions_of(store, batch, rows), day)
        store.observations.forget()
    of_parts = {(part, each.row.vintage): each for part in parts for each in changes[part]}

    def told(name: str, change: Change) -> Change:
        total = totals[change.row.vintage].get(name)
        return _with_parts(change, total.terms, of_parts) if total and change.revision else change

    return {name: [told(name, change) for change in changes[name]] for name in names}


def _with_causes(
    store: Contents, versions: Mapping[str, Sequence[Version]], day: date
) -> dict[str, list[Change]]:
    """Return each series' changes, with the causes and the shares that their vintages recorded."""
    bare = {name: list(_bare_changes(of_series, day)) for name, of_series in versions.items()}
    revised = defaultdict(list)
    for version, change in (pair for pairs in bare.values() for pair in pairs):
        if change.revision is not None:
            revised[version.row.vintage].append(version.loaded.name)
    causes, places = {}, {}
    for number, names in revised.items():
        index = step_index(store.parts, number).revisions
        for row in index[index["series"].is_in(names).arg_true()].iter_rows(named=True):
            causes[row["series"], number] = row["causes"]
            places[row["series"], number] = (row["series"], row["part"])
    shares = read_revision_shares(store.parts, (place for place in places.values() if place[1]))

    def explained(version: Version, change: Change) -> Change:
        key = (version.loaded.name, version.row.vintage)
        if change.revision is None:
            return change
        of_series = shares.get(places[key], {}) if key in places else {}
        return _split(change, of_series, causes.get(key, ()))

    return {name: [explained(*pair) for pair in pairs] for name, pairs in bare.items()}


def _bare_changes(versions: Sequence[Version], day: date) -> Iterator[tuple[Version, Change]]:
    """Yield each version whose figure differs from the one that stood before it."""
    earlier: list[tuple[Vintage, float | None]] = []
    for version in versions:
        row, timeline = version.row, version.adjusted.timeline
        position, adjusted = timeline.position(day), value_on(version.adjusted, day)
        moment = row.published_at or now()
        standing = (value for each, value in reversed(earlier) if not each.was_withdrawn_by(moment))
        previous = next(standing, None)
        earlier.append((row, adjusted))
        if adjusted != previous and not version.lacks(day):
            yield version, Change(row, timeline.date_at(position), previous, adjusted)


def _split(change: Change, shares: Mapping[str, Series], causes: Sequence[str]) -> Change:
    """Give a revision its causes and shares. What the data and the model leave is of new weeks."""
    assert change.revision is not None
    data, model = (
        (value_on(shares[cause], change.date) or 0.0) if cause in shares else 0.0
        for cause in ("data", "model")
    )
    new_weeks = change.revision - data - model
    return change._replace(
        due_to_data=data, due_to_new_weeks=new_weeks, due_to_model=model, causes=causes
    )


def _with_parts(
    change: Change, terms: Sequence[Term], of_parts: Mapping[tuple[str, int], Change]
) -> Change:
    """Name, among a total's causes, the parts that moved it in the change's own week."""
    moves = [
        (term.weight * moved.revision, term.part, moved)
        for term in terms
        if (moved := of_parts.get((term.part, change.row.vintage))) and moved.revision
    ]
    moves.sort(key=lambda move: -abs(move[0]))
    named = [
        f"part {part} {figure(size, signed=True)} ({moved.main_kind})"
        for size, part, moved in moves[:_MOST_PARTS]
    ]
    # The stored causes name the parts that moved another week, and 0.2 did not set those apart.
    others = [cause for cause in change.causes if not cause.startswith("part ")]
    return change._replace(causes=[*others, *named])
