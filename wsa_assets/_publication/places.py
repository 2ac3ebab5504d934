"""A folder or an address in which several files are replaced together.

The new files first lie whole in a hidden folder there. Then each takes its place in one step, and
if one of them cannot, the earlier files are put back.
"""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from wsa_assets._disk import move_durably
from wsa_assets._remote import file_system, folder_or_address
from wsa_core import WsaError

_HIDDEN = ".wsa-unfinished-"
_START_BYTES = 512
_SECONDS_UNTIL_ABANDONED = 24 * 3600


class Place(Protocol):
    """Where a publication goes."""

    def replacing(self, names: Sequence[str]) -> AbstractContextManager[Path]:
        """Give a folder to write in. Afterwards, the place has those of `names` that it has."""

    def start_of(self, name: str, beside: Sequence[str]) -> bytes:
        """Return the first bytes of a file, or none unless all those `beside` it are there too."""


def place_at(place: str, relative_to: Path) -> Place:
    """Return the folder or the address that a user has named."""
    found = folder_or_address(place, relative_to)
    return _Address(found) if isinstance(found, str) else _Folder(found)


class _Files(Protocol):
    """The few things that are done to files, under the names that fsspec has for them."""

    def isfile(self, path: str) -> bool: ...
    def cp_file(self, source: str, target: str) -> None: ...
    def mv(self, source: str, target: str) -> None: ...
    def rm_file(self, path: str) -> None: ...


def _swap(files: _Files, hidden: str, folder: str, names: Sequence[str]) -> None:
    """Move files from the hidden folder into their own, and remove any of `names` that it lacks."""
    earlier = [name for name in names if files.isfile(f"{folder}/{name}")]
    for name in earlier:
        files.cp_file(f"{folder}/{name}", f"{hidden}/earlier-{name}")
    done = []
    try:
        for name in names:
            if files.isfile(f"{hidden}/{name}"):
                files.mv(f"{hidden}/{name}", f"{folder}/{name}")
            elif name in earlier:
                files.rm_file(f"{folder}/{name}")
            else:
                continue
            done.append(name)
    except BaseException:
        for name in reversed(done):
            if name in earlier:
                files.mv(f"{hidden}/earlier-{name}", f"{folder}/{name}")
            else:
                files.rm_file(f"{folder}/{name}")
        raise


class _Disk:
    def isfile(self, path: str) -> bool:
        return Path(path).is_file()

    def cp_file(self, source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:  # Some file systems have no links.
            shutil.copy2(source, target)

    def mv(self, source: str, target: str) -> None:
        move_durably(Path(source), Path(target))

    def rm_file(self, path: str) -> None:
        Path(path).unlink()


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    @contextmanager
    def replacing(self, names: Sequence[str]) -> Iterator[Path]:
        hidden, is_new = self._path / f"{_HIDDEN}{secrets.token_hex(6)}", not self._path.exists()
        try:
            hidden.mkdir(parents=True)
            self._remove_abandoned()
            yield hidden
            _swap(_Disk(), str(hidden), str(self._path), names)
        except OSError as error:
            which = f" ({Path(error.filename2).name})" if error.filename2 else ""
            raise WsaError(
                f"Cannot write to {self._path}{which}: {error.strerror or error}. Nothing there "
                "was changed. Close any of its files that is open, or choose another folder."
            ) from None
        finally:
            shutil.rmtree(hidden, ignore_errors=True)
            if is_new:
                with suppress(OSError):  # It stays unless it is empty.
                    self._path.rmdir()

    def _remove_abandoned(self) -> None:
        for folder in self._path.glob(f"{_HIDDEN}*"):
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > _SECONDS_UNTIL_ABANDONED:
                    shutil.rmtree(folder)

    def start_of(self, name: str, beside: Sequence[str]) -> bytes:
        with suppress(OSError), (self._path / name).open("rb") as file:
            if all((self._path / other).is_file() for other in beside):
                return file.read(_START_BYTES)
        return b""


class _Address:
    def __init__(self, address: str) -> None:
        self._address = address

    @contextmanager
    def replacing(self, names: Sequence[str]) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
            yield Path(scratch)
            with file_system(self._address) as (system, folder):
                _upload(system, Path(scratch), folder, names)

    def start_of(self, name: str, beside: Sequence[str]) -> bytes:
        # Whatever is amiss will come up again, and be told, when the files are written.
        with suppress(WsaError), file_system(self._address) as (system, folder):
            if all(system.isfile(f"{folder}/{other}") for other in beside):
                return system.cat_file(f"{folder}/{name}", start=0, end=_START_BYTES)
        return b""


def _upload(system: Any, scratch: Path, folder: str, names: Sequence[str]) -> None:
    hidden = f"{folder}/{_HIDDEN}{secrets.token_hex(6)}"
    try:
        for file in scratch.iterdir():
            system.put_file(str(file), f"{hidden}/{file.name}")
        _swap(system, hidden, folder, names)
    finally:
        with suppress(Exception):  # Each service's client has exceptions of its own.
            system.rm(hidden, recursive=True)
