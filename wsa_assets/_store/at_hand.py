"""Arrays that a run has already had in memory, so that its later stages need not read them."""

from wsa_core._arrays import Floats

_MOST_VALUES = 25_000_000  # 200 MB


class AtHand:
    """Keyed by the fingerprint of their content, so none can be out of date."""

    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}
        self._size = 0

    def keep(self, fingerprint: str, values: Floats) -> None:
        if fingerprint not in self._arrays and self._size + len(values) <= _MOST_VALUES:
            self._arrays[fingerprint] = values
            self._size += len(values)

    def clear(self) -> None:
        self._arrays, self._size = {}, 0

    def find(self, fingerprints: dict[int, str]) -> dict[int, Floats]:
        """By series, those that are here."""
        arrays = self._arrays
        return {key: arrays[digest] for key, digest in fingerprints.items() if digest in arrays}
