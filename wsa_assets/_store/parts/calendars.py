"""The stored regressors. A calendar is named by a digest of its values.

A series with regressors of its own has two calendars, so that the one with the holidays is stored
once for all. Its fingerprint is then both digests, joined by a plus.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from wsa_assets._store.parts.files import Parts, Row
from wsa_assets._store.parts.records import NO_CALENDAR
from wsa_core._engine import Column, Timeline

_FIELDS = ("name", "values", "centring", "optional", "notice")
_VALUES_IN_MEMORY = 12_000_000


def joined_digests(digests: Iterable[str]) -> str:
    """Return the fingerprint of a series that has these calendars."""
    return "+".join(digests) or NO_CALENDAR


def split_digests(fingerprint: str) -> list[str]:
    """Return the digests of the calendars that a fingerprint stands for."""
    return [digest for digest in fingerprint.split("+") if digest not in (NO_CALENDAR, "")]


def calendar_rows(digest: str, columns: Sequence[Column], timeline: Timeline) -> list[Row]:
    """Return a row for each regressor of the calendar that has this digest."""
    return [
        {
            "calendar": digest,
            "name": column.name,
            "centring": column.centring,
            "optional": column.optional,
            "notice": column.notice,
            "first_date": timeline.first,
            "step": timeline.step,
            "values": column.values,
        }
        for column in columns
    ]


class Calendars:
    """The regressors by fingerprint. Only the files that were used last stay in memory."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._part_of: dict[str, int] = {}
        self._indexed: set[int] = set()
        self._read: dict[int, tuple[int, dict[str, list[Column]]]] = {}  # with a count of values

    def __contains__(self, fingerprint: str) -> bool:
        return all(self._find(digest) for digest in split_digests(fingerprint))

    def __getitem__(self, fingerprint: str) -> list[Column]:
        if fingerprint not in self:
            raise KeyError(fingerprint)
        digests = split_digests(fingerprint)
        return [column for each in digests for column in self._of_part(self._part_of[each])[each]]

    def _find(self, digest: str) -> bool:
        if digest not in self._part_of:
            unread = {file.part for file in self._parts.of_kind("calendars")} - self._indexed
            # The one that is wanted is nearly always recent.
            for part in sorted(unread, reverse=True):
                listed = self._parts.table("calendars", part, columns=["calendar"])["calendar"]
                self._indexed.add(part)
                self._part_of |= dict.fromkeys(set(listed.to_pylist()) - self._part_of.keys(), part)
                if digest in self._part_of:
                    break
        return digest in self._part_of

    def _of_part(self, part: int) -> dict[str, list[Column]]:
        if part in self._read:
            self._read[part] = self._read.pop(part)
            return self._read[part][1]
        rows, by_digest = self._parts.rows("calendars", part), defaultdict(list)
        for row in rows:
            by_digest[row["calendar"]].append(Column(*(row[key] for key in _FIELDS)))
        while sum(count for count, _ in self._read.values()) > _VALUES_IN_MEMORY:
            del self._read[next(iter(self._read))]
        self._read[part] = sum(len(row["values"]) for row in rows), by_digest
        return by_digest
