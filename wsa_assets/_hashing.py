"""Fingerprints, which say whether stored work is still current."""

import hashlib
import json
from pathlib import Path
from typing import Any


def canonical_json(value: Any) -> str:
    """Return compact JSON with sorted keys, so that equal values give the same text."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str)


def fingerprint(*parts: object) -> str:
    """Return a digest of bytes, text and numbers that is the same in every process and release."""
    digest = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else str(part).encode()
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.hexdigest()[:24]


def file_checksum(path: Path, start: int = 0) -> str:
    """Return the SHA-256 of a file's bytes from `start` on."""
    with path.open("rb") as content:
        content.seek(start)
        return hashlib.file_digest(content, "sha256").hexdigest()
