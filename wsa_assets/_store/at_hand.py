"""What a run has already had in memory, so that its later stages need not read it."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from wsa_core._arrays import Floats

_MOST_VALUES = 25_000_000  # 200 MB

_T = TypeVar("_T")


class AtHand:
    """Keyed by what settles their content, such as its fingerprint, so none can be out of date."""

    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}
        self._size = 0
        self._latest: dict[Hashable, Any] = {}

    def latest(self, key: Hashable, read: Callable[[], _T]) -> _T:
        """Read something, unless the call before had the same key."""
        if key not in self._latest:
            self._latest = {key: read()}
        return self._latest[key]

    def keep(self, fingerprint: str, values: Floats) -> None:
        if fingerprint not in self._arrays and self._size + len(values) <= _MOST_VALUES:
            self._arrays[fingerprint] = values
            self._size += len(values)

    def drop_arrays(self) -> None:
        self._arrays, self._size = {}, 0

    def find(self, fingerprints: dict[int, str]) -> dict[int, Floats]:
        """By series, those that are here."""
        arrays = self._arrays
        return {key: arrays[digest] for key, digest in fingerprints.items() if digest in arrays}
