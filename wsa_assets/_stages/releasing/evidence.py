"""What the checks and the gate judge."""

from dataclasses import dataclass, replace
from typing import Self

from wsa_assets._settings import Settings
from wsa_assets._stages.history import History
from wsa_assets._store import Manifest, Stage, Step, fresh_steps


@dataclass(frozen=True, slots=True)
class Evidence:
    """The finished steps of the next vintage, beside what was published before.

    For the checks on the raw data, the manifest has the loaded series and no steps yet.
    """

    settings: Settings
    history: History
    manifest: Manifest
    vintage: int

    def fresh(self, stage: Stage) -> dict[str, Step]:
        """Return the steps of a stage that were computed for this vintage, and have a record."""
        return fresh_steps(self.manifest.steps[stage], self.vintage)

    def as_last_published(self) -> Self:
        """Return the same evidence, with the steps of the last vintage in place of the new ones."""
        return replace(self, manifest=self.history.manifest)
