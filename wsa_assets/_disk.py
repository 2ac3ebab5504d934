"""Writing files so that a crash leaves the old or the new, and a reader stands in nobody's way."""

import os
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Windows replaces no file that is open. A virus scanner or a short query lets go in this time.
_PATIENCE_SECONDS = 1.0


def write_durably(path: Path, content: Any) -> None:
    """Write a file that is on the disk when this returns, and is never seen half written."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
        _flush(path.parent.parent)
    unfinished = path.with_name(f"{secrets.token_hex(8)}.unfinished")
    unfinished.write_bytes(content)
    move_durably(unfinished, path)


def move_durably(source: Path, target: Path, patience: float = _PATIENCE_SECONDS) -> None:
    """Put a file in the target's place in one step, and wait until that is on the disk.

    A target that stays in use for `patience` seconds raises `PermissionError`.
    """
    deadline = time.monotonic() + patience
    while True:
        try:
            _flush(source)
            source.replace(target)
            break
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)
    _flush(target.parent)


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def unfinished_path(path: Path) -> Path:
    """Return the path at which a file's next version lies until it is whole."""
    return path.with_stem(f"{path.stem}-unfinished")


def remove_unless_in_use(path: Path) -> None:
    """Delete a file that is no longer needed. One that a reader has open is left for later."""
    with suppress(PermissionError):
        path.unlink(missing_ok=True)


@dataclass(frozen=True)
class SharedFile:
    """A file that other programs read. While one has it open, its next version waits elsewhere.

    Attributes
    ----------
    client_log
        A log that a program may keep for this version of the file, and that must go with it.
    """

    path: Path
    waiting: Path
    client_log: Path | None = None

    @property
    def lags(self) -> bool:
        """Say whether a newer version waits to take the file's place."""
        return self.waiting.exists()

    @property
    def newest(self) -> Path:
        """Return the path at which the newest version lies."""
        return self.waiting if self.lags else self.path

    def replace_with(self, source: Path) -> None:
        """Make a finished file the newest version, in one step."""
        # A version that already waits would count as newer, so this one must take its place.
        if self.lags or not self._takes_place(source, _PATIENCE_SECONDS):
            move_durably(source, self.waiting)
            self.catch_up()

    def catch_up(self) -> None:
        """Put the version that waits in its place, if the file is free by now."""
        if self.lags:
            self._takes_place(self.waiting, patience=0)

    def _takes_place(self, source: Path, patience: float) -> bool:
        try:
            if self.client_log:
                self.client_log.unlink(missing_ok=True)
            move_durably(source, self.path, patience)
        except PermissionError:
            return False
        return True
