"""What was published before the vintage that is being made."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wsa_assets._store import Finding, Loaded, Manifest, Result, State, Vintage
from wsa_core._engine import Ints

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Contents


def data_of(loaded: Loaded | None) -> str | None:
    """Return the digest of a series' values, or None if there is no such series."""
    return loaded.fingerprint if loaded else None


class History:
    """The last vintage beside the latest load. It takes each series by the name that it has now.

    Attributes
    ----------
    manifest
        That of the last vintage, which is empty before the first; or the one that was given.
    renamed
        The former name of each series that takes over its history with the next vintage.
    """

    def __init__(
        self,
        store: "Contents",
        loaded: Mapping[str, Loaded],
        new_names: Mapping[str, str],
        manifest: Manifest | None = None,
    ) -> None:
        self._store, self._loaded, self._base = store, loaded, store.ledger.base
        # Only an accepted loss can leave a trimmed vintage as the last, and nothing can rest on it.
        is_whole = self._base and not self._base.trimmed
        self.manifest = manifest or (
            store.manifest(self._base.vintage) if self._base and is_whole else Manifest()
        )
        known = self.manifest.retained | self.manifest.results
        self.renamed = {
            name: former
            for former, name in new_names.items()
            if name in loaded and name not in known and former not in loaded and former in known
        }
        self._new_names = {former: name for name, former in self.renamed.items()}

    def former_name(self, name: str) -> str:
        """Return the name under which the last vintage has a series."""
        return self.renamed.get(name, name)

    def present_name(self, former: str) -> str:
        """Return the name that a series of the last vintage has now."""
        return self._new_names.get(former, former)

    def was_published(self, name: str) -> bool:
        """Say whether the last vintage has figures for a series."""
        return self.former_name(name) in self.manifest.results

    def previous(self, name: str) -> Result | None:
        """Return a series' last published result, even if it has since left or failed."""
        former = self.former_name(name)
        return self.manifest.results.get(former) or self.manifest.retained.get(former)

    def longer(self, name: str) -> Result | None:
        """Return an earlier result of a series, if it has weeks that the last one lost."""
        if not self.was_published(name):
            return None
        return self.manifest.retained.get(self.former_name(name))

    def manifest_with(self, result: Result) -> Manifest:
        """Return the vintage that computed a result, or the last one if that is no longer whole."""
        for row in self._store.ledger.vintages:
            if row.vintage == result.step.computed_in and not row.trimmed:
                return self._store.manifest(row.vintage)
        return self.manifest

    @cached_property
    def findings(self) -> list[Finding]:
        """Return what the checks found in the last vintage."""
        return self._store.findings(self._base.vintage) if self._base else []

    @cached_property
    def withdrawn(self) -> list[tuple[Vintage, dict[str, Loaded | None]]]:
        """Return the vintages that were withdrawn since the last, each with the series it changed.

        A series that it dropped is None. Sums are left out, as they follow from their parts.
        """
        last, since = self.manifest.series, self._base.vintage if self._base else 0
        withdrawn = []
        for row in self._store.ledger.in_state(State.WITHDRAWN):
            if row.vintage > since:
                series = self._store.manifest(row.vintage).series
                changed = {
                    name: series.get(name)
                    for name, loaded in (last | series).items()
                    if data_of(last.get(name)) != data_of(series.get(name)) and not loaded.is_sum
                }
                withdrawn.append((row, changed))
        return withdrawn

    def repeated_values(self) -> Iterator[tuple[int, str]]:
        """Yield each withdrawn vintage's number with its series, if none of them was corrected."""
        for row, changed in self.withdrawn:
            names = [name for name, loaded in changed.items() if loaded]
            if all(self._still_has(name, changed[name]) for name in names):
                yield from ((row.vintage, name) for name in names)

    def _still_has(self, name: str, withdrawn: Loaded | None) -> bool:
        """Say whether the source has every value that a withdrawn vintage had of a series."""
        latest = self._loaded.get(self.present_name(name))
        if not (withdrawn and latest):
            return False
        old, new = self._store.observations.series([withdrawn, latest])
        return np.array_equal(old.values, new.on(old.timeline), equal_nan=True)

    @cached_property
    def vanished(self) -> list[str]:
        """Return the series that were last published and are no longer in the source."""
        published = self.manifest.results
        return [former for former in published if self.present_name(former) not in self._loaded]

    @cached_property
    def lost_days(self) -> dict[str, Ints]:
        """Return, by series, the days whose published value is no longer in the source."""
        changed = [
            (previous.loaded, loaded)
            for name, loaded in self._loaded.items()
            if (previous := self.previous(name))
            and previous.loaded.fingerprint != loaded.fingerprint
        ]
        series = self._store.observations.series(loaded for pair in changed for loaded in pair)
        lost = {}
        for old, new in zip(series[::2], series[1::2], strict=True):
            gone = np.isnan(new.on(old.timeline))
            if gone.any() and (gone := gone & ~np.isnan(old.values)).any():
                lost[new.name] = old.timeline.days[gone]
        return lost
