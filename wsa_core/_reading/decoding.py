"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re

from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp950", "cp949"]
_SAMPLE = 1 << 20


def to_utf8(data: bytes, findings: Findings) -> bytes:
    encoding = _encoding(data, findings)
    findings.settle(encoding=encoding)
    if codecs.lookup(encoding).name != "utf-8" or not _is_utf8(data):
        data = _recoded(data, encoding)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise WsaError(
            f"Line {line:,} has zero bytes, so the file is damaged, half written or not text. "
            "Export it again as CSV, xlsx or Parquet."
        )
    return data


def _encoding(data: bytes, findings: Findings) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if hinted := findings.hints.encoding:
        # Text in a code page is all but never valid UTF-8, so this file has been saved anew.
        is_wide = b"\0" in data[:_SAMPLE]
        if hinted != "utf-8" and not is_wide and not data.isascii() and _is_utf8(data):
            findings.note(f"The text is UTF-8, although encoding is {hinted!r}.")
            return "utf-8"
        return hinted
    start = data[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    if b"\0" in start or _is_utf8(data):
        return "utf-8" if _is_utf8(data) else "latin-1"
    return _code_page(data, findings)


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _SAMPLE):
            decoder.decode(data[start : start + _SAMPLE], final=start + _SAMPLE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, findings: Findings) -> str:
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = data.rfind(b"\n", 0, first) + 1
    lines = [line for line in data[start : first + _SAMPLE].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    lenient = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        return "utf-8"  # With a stray byte, which decoding will point out.
    high = len(re.findall(rb"[\x80-\xff]", sample))
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    # Accents stand alone among plain letters; other scripts fill whole words.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > high / 2:
        from charset_normalizer import from_bytes

        phrases = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample))
        guess = from_bytes(b" ".join(phrases), cp_isolation=_OTHER_SCRIPTS).best()
        encoding = guess.encoding if guess else encoding
    example = data[first : first + 80].splitlines()[0].decode(encoding, "replace")[:20]
    before = data[max(start, first - 12) : first].decode("ascii")
    line = data.count(b"\n", 0, first) + 1
    findings.warn(
        f"The text is not UTF-8 and was read as {encoding}: line {line:,} has "
        f"{before + example!r}. If that looks wrong, set encoding."
    )
    return encoding


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        where = ""
        if isinstance(error, UnicodeDecodeError):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            where = f" at line {line:,}"
        raise WsaError(
            f"The text is not valid {encoding}{where}. Set encoding to the right one, such as "
            "'cp1252', or export the file again if it is damaged or cut off."
        ) from None
