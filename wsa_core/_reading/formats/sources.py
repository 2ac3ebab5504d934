"""A file as a table. Its first bytes tell its format, whatever its name."""

import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats import archives
from wsa_core._reading.formats.cubes import px_table
from wsa_core._reading.formats.decoding import leading_text, text_blocks
from wsa_core._reading.formats.delimited import text_table
from wsa_core._reading.formats.json_records import json_table
from wsa_core._reading.formats.markup import markup_table
from wsa_core._reading.formats.typed import frame_table, parquet_frame, stata_frame
from wsa_core._reading.formats.workbook import sheet_table
from wsa_core._reading.limits import MAX_DOCUMENT_BYTES, MAX_FILE_BYTES, MAX_ROWS, require_at_most
from wsa_core._reading.table import Table

CHUNK_BYTES = 1 << 22
_MAX_WRAPPINGS = 3
_XLS = b"\xd0\xcf\x11\xe0"
_STATA = rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\0"
_OTHER_FORMATS = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed with zstd, 7z or RAR. Unpack it first",
    rb"%PDF": "a PDF document. Download the data as CSV or xlsx",
}
# Text that can only be parsed as a whole.
_DOCUMENTS: dict[bytes, Callable[[str, Findings], Table]] = {
    rb"(?is)\s*<(?:[!?]|html|table|[a-z].{0,9999}?</[a-z])": markup_table,
    rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])': json_table,
    rb'\s*[A-Z-]+\s*=\s*(?:"[^"]*"|\d+)\s*;\s*[A-Z-]+[\s\[(=]': px_table,
}


def file_table(path: str | os.PathLike[str], findings: Findings) -> Table:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise WsaError(f"Give the path of a file, not a {type(path).__name__}.")
    if re.match(r"[a-z][a-z0-9]+:/", str(path)) and not Path(path).exists():
        raise WsaError(f"{path} is an address, not a file. Download it first.")
    try:
        with (Path(path).expanduser() if str(path).startswith("~/") else Path(path)).open(
            "rb"
        ) as file:
            return _table_in(file, findings)
    except FileNotFoundError:
        raise WsaError(f"There is no file {path}. Check the path.") from None
    except IsADirectoryError:
        raise WsaError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        reason = getattr(error, "strerror", None) or error
        raise WsaError(f"Cannot open {path}: {reason}. Check the path and its rights.") from None


def _table_in(file: io.BufferedReader, findings: Findings, wrappings: int = 0) -> Table:
    size = os.fstat(file.fileno()).st_size
    require_at_most(size, MAX_FILE_BYTES, "bytes in the file")
    start = file.peek(1)
    if archives.is_packed(start):
        packed = file if file.seekable() else io.BytesIO(b"".join(_chunks(file)))
        if start.startswith(archives.ZIP) and archives.is_workbook(packed):
            packed.seek(0)
            return sheet_table(packed.read(), findings)
        require_at_most(wrappings + 1, _MAX_WRAPPINGS, "archives in one another", "Unpack them.")
        with archives.unpacked(packed, start, findings) as inner:
            return _table_in(inner, findings, wrappings + 1)
    if start.startswith(_XLS):
        return sheet_table(b"".join(_chunks(file)), findings)
    if start.startswith(b"PAR1"):
        return frame_table(parquet_frame(file), findings)
    if re.match(_STATA, start):
        return frame_table(stata_frame(b"".join(_chunks(file))), findings)
    for signature, description in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise WsaError(f"The file is {description}.")
    if size * start.count(b"\n") > MAX_ROWS * len(start):
        # Counting the lines is far quicker than splitting them.
        require_at_most(sum(chunk.count(b"\n") for chunk in _chunks(file)) - 1, MAX_ROWS, "rows")
        file.seek(0)
    return _text_table(text_blocks(_chunks(file), findings), findings)


def _text_table(blocks: Iterator[bytes], findings: Findings) -> Table:
    top = leading_text(b"", blocks, 100)
    for signature, parse in _DOCUMENTS.items():
        if re.match(signature, top):
            whole = leading_text(top, blocks, MAX_DOCUMENT_BYTES)
            what, remedy = "bytes or more of HTML, JSON or PX", "Convert it to CSV or Parquet."
            require_at_most(len(whole), MAX_DOCUMENT_BYTES, what, remedy)
            return parse(whole.decode(), findings)
    return text_table(top, blocks, findings)


def _chunks(file: io.BufferedReader) -> Iterator[bytes]:
    total = 0
    # Ending each chunk with its line saves copying it later.
    while chunk := file.read(CHUNK_BYTES) + file.readline(1 << 16):
        total += len(chunk)  # A pipe does not tell its size.
        require_at_most(total, MAX_FILE_BYTES, "bytes or more in the file")
        yield chunk
