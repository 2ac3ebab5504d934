"""From the bytes of a text file to blocks of whole lines in UTF-8, with plain line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator

from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_DOCUMENT_BYTES, require_at_most
from wsa_core._reading.vocabulary import EAST_ASIAN

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = [
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "euc_jis_2004", "gb18030", "cp950", "cp949"),
]
_DECLARED = rb"""(?i)(?:<meta[^>]*charset=|<\?xml[^>]*encoding=|\bCODEPAGE=)["']?([\w-]+)"""
_SAMPLE = 1 << 16


class Undecodable(Exception):
    """The text ends in a fault. Only the caller knows the line, from what it has had so far."""

    def at(self, line: int) -> WsaError:
        return WsaError(f"Line {line:,} {self}")


def text_blocks(chunks: Iterable[bytes], findings: Findings) -> Iterator[bytes]:
    """Runs of whole records. Only the last may lack its line end."""
    pending = b""
    try:
        for chunk in _as_utf8(chunks, findings):
            pending += chunk
            require_at_most(len(pending), MAX_DOCUMENT_BYTES, "bytes or more on one line")
            cut = pending.rfind(b"\n") + 1 or pending.rstrip(b"\r").rfind(b"\r") + 1
            if cut := _outside_quotes(pending, cut):
                block, pending = pending[:cut], pending[cut:]
                yield _plain_line_ends(block)
    except Undecodable:
        yield _plain_line_ends(pending[: pending.rfind(b"\n") + 1])
        raise
    if pending := pending.removesuffix(b"\x1a"):
        yield _plain_line_ends(pending)


def leading_text(top: bytes, blocks: Iterator[bytes], size: int) -> bytes:
    """The text so far, and further blocks until there is more than `size` or no more."""
    parts, total = [top], len(top)
    try:
        while total <= size and (block := next(blocks, None)) is not None:
            parts.append(block)
            total += len(block)
    except Undecodable as fault:
        raise fault.at(sum(part.count(b"\n") for part in parts) + 1) from None
    return b"".join(parts)


def _plain_line_ends(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    text = text.replace(b"\r\n", b"\n")
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _outside_quotes(text: bytes, cut: int) -> int:
    """Move a cut that may lie inside quotation marks back before the line that opens them."""
    if text.find(b'"', max(cut - _SAMPLE, 0), cut) < 0 or text.count(b'"', 0, cut) % 2 == 0:
        return cut
    start = cut
    for line in text[max(cut - _SAMPLE, 0) : cut].splitlines(keepends=True)[:0:-1]:
        start -= len(line)
        if line.count(b'"') % 2:
            return start
    return cut


def _as_utf8(chunks: Iterable[bytes], findings: Findings) -> Iterator[bytes]:
    """The encoding stays open for as long as the text is plain ASCII, which all of them share."""
    encoding = findings.hints.encoding or "utf-8"
    decoder = None
    for index, chunk in enumerate(chunks):
        if decoder is None and (not chunk.isascii() or b"\0" in chunk):
            encoding = (_wide_encoding(chunk) if index == 0 else None) or _encoding(chunk, findings)
            decoder = codecs.getincrementaldecoder(encoding)()
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
        if encoding != findings.settled.encoding:
            findings.settle(encoding=encoding)
        if decoder is not None:
            held = decoder.getstate()[0]
            try:
                chunk = decoder.decode(chunk).encode()
            except UnicodeError as error:
                start = getattr(error, "start", 0)
                yield (held + chunk)[:start].decode(encoding, "ignore").encode(errors="ignore")
                raise _invalid(encoding) from None
        if (zero := chunk.find(b"\0")) >= 0:
            yield chunk[:zero]
            raise Undecodable(
                "has zero bytes, so the file is damaged, half written or not text. "
                "Export it again as CSV, xlsx or Parquet."
            )
        yield chunk
    if decoder is not None and decoder.getstate()[0]:
        raise _invalid(encoding)


def _invalid(encoding: str) -> Undecodable:
    return Undecodable(
        f"is not valid {encoding}. Set encoding to the right one, such as 'cp1252', or export the "
        "file again if it is damaged or cut off."
    )


def _wide_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that every other byte being zero shows."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def _encoding(chunk: bytes, findings: Findings) -> str:
    hinted = findings.hints.encoding
    if b"\0" in chunk:
        return hinted or "latin-1"
    first = next(re.finditer(rb"[\x80-\xff]", chunk)).start()
    start = max(chunk.rfind(b"\n", 0, first) + 1, first - 12)
    sample = chunk[start : first + 16 * _SAMPLE]
    lenient = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    faults = lenient.count("\ufffd") - sample.count("\ufffd".encode())
    is_mostly_valid = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * faults
    if not faults or (is_mostly_valid and not hinted):
        # Text in a code page is all but never valid UTF-8, whatever the file was last week.
        return "utf-8"
    if known := hinted or _declared(chunk[:4096]):
        return known
    encoding = _code_page(sample)
    example = sample.splitlines()[0][:32].decode(encoding, "ignore")
    findings.warn(
        f"The text is not UTF-8 and was read as {encoding}, as in {example!r}. "
        "If that looks wrong, set encoding."
    )
    return encoding


def _declared(start: bytes) -> str | None:
    """The code page that HTML, XML or PX names, if it is one that extends ASCII."""
    found = re.search(_DECLARED, start)
    try:
        name = codecs.lookup(found[1].decode()).name if found else ""
    except LookupError:
        return None
    # As in browsers, these names stand for the larger sets that Windows writes under them.
    wider = {"iso8859-1": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
    return wider.get(name, name) if re.match("cp12|iso8859|gb|big5|euc|shift|koi", name) else None


def _code_page(sample: bytes) -> str:
    # Accents stand alone among plain letters; other scripts fill whole words.
    phrases = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample))
    text = b" ".join(phrases)[:_SAMPLE]
    counts = dict.fromkeys(_OTHER_SCRIPTS, 0) | _familiar_words(text, sample[:4096])
    in_words = sum(map(len, re.findall(rb"(?:[\x80-\xff][\x40-\xff]){2,}[\x80-\xff]?", text)))
    high = len(re.findall(rb"[\x80-\xff]", text))
    if max(counts.values()) > 0 or (
        in_words > high / 2 and 2 * high > len(text.replace(b" ", b""))
    ):
        import chardet

        # A few words say little about their language, unless one is 'date' or 'week' in it.
        likeliest = [name for name in counts if counts[name] == max(counts.values())]
        found = chardet.detect(text, include_encodings=likeliest, no_match_encoding=likeliest[0])
        if found["encoding"]:
            name = codecs.lookup(found["encoding"]).name
            wider = {"big5": "cp950", "big5hkscs": "cp950", "euc_jp": "euc_jis_2004"}
            return wider.get(name, name)
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"


def _familiar_words(text: bytes, start: bytes) -> dict[str, int]:
    """For each East Asian code page, the usual column names and signs of dates that it finds."""
    return {
        name: len(EAST_ASIAN.intersection(text.decode(name, "replace").split()))
        + len(
            set(re.findall(r"(?<=\d)[年月日週周년월일주](?![a-z])", start.decode(name, "replace")))
        )
        for name in _OTHER_SCRIPTS[5:]
    }
