"""Finished steps that are in no vintage yet, kept so that another process or run can carry on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic_core import from_json, to_json

from wsa_assets._store.parts import PartFile, Parts
from wsa_assets._store.records import Stage, Step

Steps = Mapping[Stage, Mapping[str, Step]]


class WorkLog:
    """A file of finished steps, with a line of JSON for each batch. Losing it loses only time."""

    def __init__(self, parts: Parts, key: str) -> None:
        """Take up the work that was logged under the same `key`, and whose files are whole."""
        self._path: Path = (parts.scratch or parts.folder) / "work.jsonl"
        self._parts = parts
        self._key = key
        self.steps: dict[Stage, dict[str, Step]] = {stage: {} for stage in Stage}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                logged_key, rows, files = from_json(line)
            except ValueError:
                continue  # cut short by a kill
            files = [PartFile(*file) for file in files]
            if logged_key == key and all(map(parts.is_whole, files)):
                steps = {
                    Stage(stage): {name: Step(*fields) for name, fields in by_series.items()}
                    for stage, by_series in rows.items()
                }
                self._take(steps, files)

    def add(self, steps: Steps, files: Sequence[PartFile]) -> None:
        """Log a finished batch's steps, with the files that it wrote."""
        rows = {
            stage: {
                name: (step.fingerprint, step.computed_in, step.failure, step.text, step.parts)
                for name, step in by_series.items()
            }
            for stage, by_series in steps.items()
        }
        self._path.parent.mkdir(exist_ok=True)
        with self._path.open("ab") as log:
            log.write(b"\n" + to_json([self._key, rows, list(map(tuple, files))]))
        self._take(steps, files)

    def _take(self, steps: Steps, files: Sequence[PartFile]) -> None:
        self._parts.add(files)
        for stage, by_series in steps.items():
            self.steps[stage] |= by_series
