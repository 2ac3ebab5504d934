"""Copies to object storage, or to any other address that fsspec knows."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wsa_core import WsaError
from wsa_core._writing import replacing

# One letter is a Windows drive. A path drops the second slash.
_ADDRESS = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]{1,2}(.*)")


def as_address(place: object) -> str | None:
    """Return an address like `s3://bucket/key`, even from its `Path`; None for a local path."""
    match = _ADDRESS.fullmatch(str(place))
    if match is None:
        return None
    scheme, rest = match[1], match[2].replace("\\", "/")
    return f"{scheme}:///{rest.lstrip('/')}" if scheme == "file" else f"{scheme}://{rest}"


@contextmanager
def file_system(address: str) -> Iterator[tuple[Any, str]]:
    """Yield the file system of an address and its path there, and make every failure plain."""
    try:
        from fsspec.core import url_to_fs

        yield url_to_fs(address, skip_instance_cache=True)
    except ImportError as error:
        raise WsaError(
            f"{address} needs another package ({error}). For s3://, install wsa with its extra: "
            "pip install '.[s3]'."
        ) from None
    except WsaError:
        raise
    except Exception as error:  # each service's client has exceptions of its own
        raise WsaError(
            f"Cannot write to {address}: {str(error).rstrip('.')}. Check the address, that its "
            "bucket exists, and the credentials in the environment."
        ) from None


def upload(file: Path, address: str) -> None:
    """Copy a file to an address in one step, as object stores show a file only once it is whole."""
    with file_system(address) as (system, path):
        system.put_file(str(file), path)


def copy_into(file: Path, place: str, relative_to: Path) -> None:
    """Copy a file into a folder, which is an address or a local path."""
    if address := as_address(place):
        upload(file, f"{address.rstrip('/')}/{file.name}")
        return
    folder = relative_to / Path(place).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    with file.open("rb") as source, replacing(folder / file.name) as target:
        shutil.copyfileobj(source, target)


@contextmanager
def destination(place: Path) -> Iterator[Path]:
    """Yield a local path to write to. If the place is an address, upload the file afterwards."""
    address = as_address(place)
    if address is None:
        yield place
        return
    with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
        yield Path(scratch, place.name)
        upload(Path(scratch, place.name), address)
