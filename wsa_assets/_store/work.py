"""Finished steps that no vintage holds yet, so that another process or run can carry on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic_core import from_json, to_json

from wsa_assets._store.parts import PartFile, Parts
from wsa_assets._store.records import Stage, Step

Steps = Mapping[Stage, Mapping[str, Step]]


class WorkLog:
    """A line of JSON for each batch. Losing it loses only time."""

    def __init__(self, parts: Parts, key: str) -> None:
        """Only work done under the same `key` counts."""
        self._path: Path = (parts.scratch or parts.folder) / "work.jsonl"
        self._parts, self._key = parts, key
        self.steps: dict[Stage, dict[str, Step]] = {stage: {} for stage in Stage}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                own_key, steps, files = from_json(line)
            except ValueError:
                continue  # cut short by a kill
            files = [PartFile(*file) for file in files]
            if own_key == key and all(map(parts.is_whole, files)):
                by_stage = {
                    Stage(s): {n: Step(*x) for n, x in own.items()} for s, own in steps.items()
                }
                self._take(by_stage, files)

    def add(self, steps: Steps, files: Sequence[PartFile]) -> None:
        rows = {
            stage: {
                n: (s.fingerprint, s.computed_in, s.failure, s.text, s.parts)
                for n, s in own.items()
            }
            for stage, own in steps.items()
        }
        self._path.parent.mkdir(exist_ok=True)
        with self._path.open("ab") as log:
            log.write(b"\n" + to_json([self._key, rows, list(map(tuple, files))]))
        self._take(steps, files)

    def _take(self, steps: Steps, files: Sequence[PartFile]) -> None:
        self._parts.add(files)
        for stage, own in steps.items():
            self.steps[stage] |= own
