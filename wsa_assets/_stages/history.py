"""What was published before the vintage that is being made."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wsa_assets._store.records import Finding, Loaded, Manifest, Result
from wsa_core._engine import Ints

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store.contents import Contents


class History:
    """The last vintage beside the latest load. It takes each series by the name that it has now.

    Attributes
    ----------
    manifest
        That of the last vintage, which is empty before the first.
    renamed
        The former name of each series that takes over its history with the next vintage.
    """

    def __init__(
        self, store: "Contents", loaded: Mapping[str, Loaded], new_names: Mapping[str, str]
    ) -> None:
        self._store, self._loaded, self._base = store, loaded, store.ledger.base
        self.manifest = store.manifest(self._base.vintage) if self._base else Manifest()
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
