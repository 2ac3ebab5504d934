"""Finished steps that are in no vintage yet, kept so that another process or run can carry on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic_core import from_json, to_json

from wsa_assets._hashing import fingerprint
from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.records import Stage, Step

Steps = Mapping[Stage, Mapping[str, Step]]


class WorkLog:
    """A file with a checksum and a line of JSON for each batch. Losing it loses only time."""

    def __init__(self, parts: Parts, key: str) -> None:
        """Take up the work that was logged under the same `key`, and whose files are sound."""
        self._path: Path = (parts.scratch or parts.folder) / "work.jsonl"
        self._parts = parts
        self._key = key
        self.steps: dict[Stage, dict[str, Step]] = {stage: {} for stage in Stage}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            checksum, _, entry = line.partition(b" ")
            if checksum != fingerprint(entry).encode():
                continue  # cut short by a kill, or damaged
            logged_key, rows, files = from_json(entry)
            files = [PartFile(*file) for file in files]
            if logged_key == key and not any(file.fault_at(parts.path(file)) for file in files):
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
        entry = to_json([self._key, rows, list(map(tuple, files))])
        with self._path.open("ab") as log:
            log.write(b"\n%b %b" % (fingerprint(entry).encode(), entry))
        self._take(steps, files)

    def _take(self, steps: Steps, files: Sequence[PartFile]) -> None:
        self._parts.add(files)
        for stage, by_series in steps.items():
            self.steps[stage] |= by_series
