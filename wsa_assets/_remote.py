"""Copies to object storage, or to any other address that fsspec knows."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from wsa_assets._disk import move_durably, unfinished_path
from wsa_assets._secrets import filled_in, masked, without_secrets_of
from wsa_core import WsaError

# One letter is a Windows drive. A path drops the second slash.
_ADDRESS = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]{1,2}(.*)")


def as_address(place: object) -> str | None:
    """Return an address like `s3://bucket/key`, even from its `Path`; None for a local path."""
    match = _ADDRESS.fullmatch(str(place))
    if match is None:
        return None
    scheme, rest = match[1], match[2].replace("\\", "/")
    return f"{scheme}:///{rest.lstrip('/')}" if scheme == "file" else f"{scheme}://{rest}"


def local_place(place: object) -> Path | None:
    """Return a path or a `file:` address as a path, or None for any other address."""
    address = as_address(place)
    if address is None:
        return Path(str(place))
    if not address.startswith("file:"):
        return None
    path = unquote(re.sub("^file://(/localhost(?=/))?", "", address))
    if os.name == "nt" and re.match("/[A-Za-z]:", path):
        return Path(path[1:])
    is_on_a_server = os.name == "nt" and re.match("file://(?!/|localhost/)", str(place))
    return Path(f"/{path}" if is_on_a_server else path)


def folder_or_address(place: str, relative_to: Path) -> Path | str:
    """Return the folder that a user has named, or else the address, without a last slash."""
    folder = local_place(place)
    if folder is None:
        return (as_address(place) or place).rstrip("/")
    return relative_to / folder.expanduser()


@contextmanager
def file_system(written: str) -> Iterator[tuple[Any, str]]:
    """Yield the file system of an address and its path there, and make every failure plain."""
    address = filled_in(written)
    try:
        from fsspec.core import url_to_fs

        yield url_to_fs(address, skip_instance_cache=True)
        return
    except ImportError as error:
        message = (
            f"{masked(written)} needs another package ({error}). For s3://, install wsa with its "
            "extra: pip install '.[s3]'."
        )
    except WsaError:
        raise
    except Exception as error:  # each service's client has exceptions of its own
        message = (
            f"Cannot write to {masked(written)}: {str(error).rstrip('.')}. Check the address, "
            "that its bucket exists, and the credentials in the environment."
        )
    # Raised out here, it has no client's error attached for a traceback to print.
    raise WsaError(without_secrets_of(address, message))


def upload(file: Path, address: str) -> None:
    """Copy a file to an address in one step, as object stores show a file only once it is whole."""
    with file_system(address) as (system, path):
        system.put_file(str(file), path)


def copy_into(file: Path, name: str, place: str, relative_to: Path) -> bool:
    """Copy a file into a folder or to an address, and say False if the last copy is in use."""
    folder = folder_or_address(place, relative_to)
    if isinstance(folder, str):
        upload(file, f"{folder}/{name}")
        return True
    target = folder / name
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{unfinished_path(target).stem}.tmp")  # hidden from readers
    shutil.copyfile(file, unfinished)
    try:
        move_durably(unfinished, target)
    except PermissionError:
        unfinished.unlink()
        return False
    return True


@contextmanager
def destination(place: Path) -> Iterator[Path]:
    """Yield a local path to write to. If the place is an address, upload the file afterwards."""
    if path := local_place(place):
        if path != place:  # an address makes its folders, as in object storage
            path.parent.mkdir(parents=True, exist_ok=True)
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
        yield Path(scratch, place.name)
        upload(Path(scratch, place.name), as_address(place) or str(place))
