"""What a run has already had in memory, so that its later stages need not read it."""

from collections.abc import Hashable
from typing import Any

from wsa_core._engine import Floats

_MOST_VALUES = 25_000_000  # 200 MB


class Cache:
    """Keyed by what settles their content, such as its fingerprint, so none can be out of date."""

    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}
        self._size = 0
        self.histories: dict[Hashable, Any] = {}  # what `Plan` read, by load and vintage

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
