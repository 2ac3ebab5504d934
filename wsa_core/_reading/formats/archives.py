"""The data file inside a compressed file or an archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, cast

from wsa_core._errors import WsaError, suggestion
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_FILE_BYTES, require_at_most
from wsa_core._reading.vocabulary import words
from wsa_core._reading.wording import quote, quoted

ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_TAR = rb"(?s).{257}ustar(?:\0|  \0)"
_NOTE_WORDS = {"readme", "license", "licence", "metadata", "meta", "notes", "codebook"}
_NOTE_ENDINGS = {".md", ".pdf", ".doc", ".docx", ".rtf", ".png", ".jpg"}
# Beside the usual errors, zipfile has RuntimeError for a password or an unknown compression.
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(OSError, EOFError, RuntimeError, ValueError),
)


def is_packed(start: bytes) -> bool:
    return any(re.match(signature, start) for signature in (ZIP, _TAR, *_COMPRESSED))


def is_workbook(file: IO[bytes]) -> bool:
    """Whether a zip archive is a workbook, rather than a wrapping for some other file."""
    with _refusing_damage(), zipfile.ZipFile(file) as archive:
        return not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(
            archive.namelist()
        )


@contextmanager
def unpacked(file: IO[bytes], start: bytes, findings: Findings) -> Iterator[io.BufferedReader]:
    """A temporary copy on disk, so that one past the limit never takes up memory."""
    with tempfile.TemporaryFile() as copy:
        with _refusing_damage(), _opened(file, start, findings) as content:
            while chunk := content.read(1 << 20):
                copy.write(chunk)
                require_at_most(copy.tell(), MAX_FILE_BYTES, "bytes or more once unpacked")
        copy.seek(0)
        yield cast(io.BufferedReader, copy)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except WsaError:
        raise
    except _DAMAGE as error:
        raise WsaError(
            f"The file cannot be unpacked ({quote(error)}). It may be cut off or protected by a "
            "password. Download or save it again."
        ) from None


@contextmanager
def _opened(file: IO[bytes], start: bytes, findings: Findings) -> Iterator[IO[bytes]]:
    for signature, library in _COMPRESSED.items():
        if re.match(signature, start):
            yield library.open(file)
            return
    if start.startswith(ZIP):
        with zipfile.ZipFile(file) as archive:
            sizes = {m.filename: m.file_size for m in archive.infolist() if m.file_size}
            yield archive.open(_choose_member(sizes, archive.open, findings))
    else:
        with tarfile.open(fileobj=file, mode="r:") as tar:
            sizes = {member.name: member.size for member in tar if member.isfile()}
            yield cast(IO[bytes], tar.extractfile(_choose_member(sizes, tar.extractfile, findings)))


def _choose_member(
    sizes: Mapping[str, int], opened: Callable[[str], Any], findings: Findings
) -> str:
    names = [name for name in sizes if not PurePosixPath(name).name.startswith(".")]
    if wanted := findings.hints.member:
        names = [name for name in names if wanted in (name, PurePosixPath(name).name)]
        if not names:
            raise WsaError(f"member cannot be {quote(wanted)}. {suggestion(wanted, list(sizes))}")
    names = [name for name in names if not _is_a_note(name, opened)] or names
    if not names:
        raise WsaError("The archive is empty. Download it again.")
    chosen = max(names, key=sizes.__getitem__)
    require_at_most(sizes[chosen], MAX_FILE_BYTES, "bytes once unpacked")
    findings.note(f"The table is in {quote(chosen)}.")
    # An only file is not put on record, since its name often changes with each edition.
    if others := [name for name in names if name != chosen]:
        findings.settle(member=chosen)
        findings.warn(
            f"Only {quote(chosen)} was read, but the archive also holds {quoted(others)}. "
            "Set member to choose."
        )
    return chosen


def _is_a_note(name: str, opened: Callable[[str], Any]) -> bool:
    path = PurePosixPath(name.lower())
    if path.suffix in _NOTE_ENDINGS or words(path.stem) & _NOTE_WORDS:
        return True
    # These endings are given to prose as well as to tables.
    start = opened(name).read(1 << 15) if path.suffix in (".txt", ".htm", ".html") else b""
    return 50 * sum(map(start.count, b"0123456789")) < len(start)
