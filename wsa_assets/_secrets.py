"""Passwords and keys: filled in from the environment, and kept out of the store and of messages."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote, unquote

from wsa_assets._sql import PIECE
from wsa_core import WsaError

MASK = "***"
VARIABLE = re.compile(r"\$\{(\w+)\}")

_NAME = r"[\w.-]*(?:password|passwd|pwd|passphrase|secret|token|credential|signature)[\w.-]*"
_KEY_NAME = r"[\w.-]*(?:_key|apikey|accesskey|accountkey|-key)(?:_?id)?"
# The first group of each is a secret.
_IN_ADDRESS = [
    re.compile(r"://[^:/@]*:(.*)@"),
    re.compile(rf"\b(?:{_NAME}|{_KEY_NAME})(?:=|%3D)(\{{[^}}]*\}}|[^&;\s]+)", re.I),
    re.compile(r"[?&](?:sig|key|auth|code)=([^&;\s]+)", re.I),
    re.compile(r"\b(?:https?|ftp)://([^:/@\s]{20,})@", re.I),  # a token in place of a user's name
]
# In a query, a text that follows such a name is one, as in `SET s3_secret_access_key = '...'`.
_LEADS_TO_SECRET = re.compile(
    rf"(?:\b{_NAME}|(?:access|api|encryption|footer|private)_?key\w*)\s*(?::?=>?|:|to\b)?\s*\(?$",
    re.I,
)
# Every text of a statement that can give access is taken for a secret.
_GIVES_ACCESS = re.compile(r"\bcreate\b[\w\s]*\bsecret\b|\b(?:pragma|call)\s+\w*key\b", re.I)


def filled_in(written: str) -> str:
    """Return an address with each `${NAME}` replaced by that environment variable."""

    def value(variable: re.Match[str]) -> str:
        text = os.environ.get(variable[1], "").strip("\r\n")
        if not text:
            raise WsaError(
                f"The address {masked(written)} needs the environment variable {variable[1]}, "
                "which is not set. Set it wherever the refresh and the sensor run."
            )
        before, after = written[: variable.start()], written[variable.end() :]
        return quote(text, safe="") if "@" in after or "?" in before else text

    return VARIABLE.sub(value, written)


def masked(address: str) -> str:
    """Return an address without its password or keys.

    >>> masked("ftp://wsa:hunter2@host/out?token=abc&user=${USER}")
    'ftp://wsa:***@host/out?token=***&user=${USER}'
    """
    return _with_masks(address, _spans_in_address(address))


def masked_query(query: str) -> str:
    """Return SQL without the texts that look like passwords or keys.

    >>> masked_query("CREATE SECRET (TYPE s3, KEY_ID 'abc'); FROM sales WHERE shop = 'north'")
    "CREATE SECRET (TYPE s3, KEY_ID '***'); FROM sales WHERE shop = 'north'"
    """
    return _with_masks(query, _spans_in_query(query))


def without_secrets_of(address: str, message: str, query: str = "") -> str:
    """Return another program's message without the secrets of an address or a query."""
    secrets = {address[start:end] for start, end in _spans_in_address(address)}
    if in_query := {query[start:end] for start, end in _spans_in_query(query)}:
        # An excerpt of the query may be cut anywhere, and so have half of a secret.
        message = re.sub(r"\s*^LINE \d+:.*", "", message, flags=re.M | re.S)
    secrets |= in_query
    forms = {form for secret in secrets for form in (secret, unquote(secret), repr(secret)[1:-1])}
    for form in sorted(forms, key=len, reverse=True):
        message = message.replace(form, MASK)
    return message


def settings_without_secrets(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a panel's settings, as nested dictionaries, in the form that may be stored."""
    return {key: _without_secrets(key, value) for key, value in settings.items()}


def _without_secrets(key: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return settings_without_secrets(value)
    if isinstance(value, list | tuple):
        return [_without_secrets(key, item) for item in value]
    if isinstance(value, str) and key in ("database", "copy_to", "folder", "dask_scheduler"):
        return masked(value)
    if isinstance(value, str) and key in ("query", "watch_query"):
        return masked_query(value)
    return value


def _spans_in_address(address: str, offset: int = 0) -> Iterator[tuple[int, int]]:
    for pattern in _IN_ADDRESS:
        for match in pattern.finditer(address):
            if match[1] and not VARIABLE.fullmatch(match[1]):
                yield offset + match.start(1), offset + match.end(1)


def _spans_in_query(query: str) -> Iterator[tuple[int, int]]:
    """Yield where secrets lie: whole texts by their context, and parts of addresses."""
    statement_start = 0
    for piece in PIECE.finditer(query):
        if piece["end"]:
            statement_start = piece.end()
            continue
        statement = query[statement_start : piece.start()]
        if piece["comment"]:  # it may be a statement that is no longer used
            inner = piece.start() + 2
            spans = [*_spans_in_query(piece[0][2:]), *_spans_in_address(piece[0][2:])]
            yield from ((inner + start, inner + end) for start, end in spans)
            continue
        quote_length = len(piece["tag"] or "'")
        start, end = piece.start() + quote_length, piece.end() - quote_length
        leads_to_secret = piece["text"] and _LEADS_TO_SECRET.search(statement[-100:])
        if start < end and (_GIVES_ACCESS.search(statement) or leads_to_secret):
            yield start, end
        else:
            yield from _spans_in_address(query[start:end], start)


def _with_masks(text: str, spans: Iterator[tuple[int, int]]) -> str:
    pieces, done = [], 0
    for start, end in sorted(spans):
        if start >= done:
            pieces += [text[done:start], MASK]
        done = max(done, end)
    return "".join([*pieces, text[done:]])
