"""PX and JSON-stat, in which statistical offices list the values of a cube of dimensions."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import unique_names
from wsa_core._reading.limits import require_dense
from wsa_core._reading.spellings import any_spelling
from wsa_core._reading.table import Table, categorical

Dimension = tuple[str, Sequence[str]]  # Its name, and the labels of its categories.
# Keywords in a second language have it in brackets, and so do not match.
_PX_ENTRY = re.compile(r'\s*([A-Z-]+)\s*(?:\("([^"]*)"\))?\s*=(.*)', re.DOTALL)


def px_table(text: str, findings: Findings) -> Table:
    start = re.search(r"(?m)(?:^|;)[ \t]*DATA\s*=", text)
    if not start:
        raise WsaError("The PX file has no DATA, so it was cut off. Download it again.")
    entries: dict[tuple[str, str | None], list[str]] = {}
    for entry in re.findall(r'(?:[^;"]+|"[^"]*")+', text[: start.start()]):
        if match := _PX_ENTRY.match(entry):
            # A long text goes on in new quotation marks on the next line.
            joined = re.sub(r'"\s*\n\s*"', "", match[3])
            entries[match[1], match[2]] = re.findall(r'"([^"]*)"', joined)
    if any(keyword == "KEYS" for keyword, _ in entries):
        raise WsaError("The PX file is in the sparse form, with KEYS. Download it as CSV.")
    names = [*entries.get(("STUB", None), []), *entries.get(("HEADING", None), [])]
    dimensions = [
        (name, _dated(entries.get(("VALUES", name), []), entries.get(("CODES", name), [])))
        for name in names
    ]
    cells = re.findall(r'[^\s,;"]+', text[start.end() :])
    if ";" not in text[start.end() :]:
        raise WsaError("The PX file ends within its DATA, so it was cut off. Download it again.")
    # Up to six dots give the reason why a value is absent, and a dash is nil.
    cells = ["0" if cell == "-" else cell for cell in cells]
    values = pl.Series([cell if cell.strip(".") else None for cell in cells], dtype=pl.String)
    findings.settle(decimal=".")
    return _cube_table(dimensions, values, findings)


def json_stat_table(dataset: Mapping[str, Any], findings: Findings) -> Table:
    try:
        described = dataset["dimension"]
        dimensions = [
            (str(described[key].get("label", key)), _categories(described[key]["category"]))
            for key in dataset.get("id") or described["id"]
        ]
        values = dataset["value"]
        if isinstance(values, dict):
            size = math.prod(len(labels) for _, labels in dimensions)
            require_dense(size, len(values))
            values = [values.get(str(at)) for at in range(size)]
        column = pl.Series("", [None if v is None else str(v) for v in values], pl.String)
    except (LookupError, TypeError, AttributeError):
        raise WsaError("The JSON-stat file is incomplete. Download it again.") from None
    findings.settle(decimal=".")
    return _cube_table(dimensions, column, findings)


def _categories(category: Mapping[str, Any]) -> Sequence[str]:
    labels = category.get("label", {})
    index = category.get("index", list(labels))
    codes = sorted(index, key=index.get) if isinstance(index, dict) else index  # type: ignore[arg-type]
    texts = [str(labels.get(code, code)) for code in codes]
    counts = Counter(texts)  # Two categories may have one label, and must not become one series.
    distinct = [
        f"{text} ({code})" if counts[text] > 1 else text
        for text, code in zip(texts, codes, strict=True)
    ]
    return _dated(distinct, list(map(str, codes)))


def _dated(labels: Sequence[str], codes: Sequence[str]) -> Sequence[str]:
    """The labels, unless only the codes can be read as weeks."""
    found = any_spelling(codes[0]) if len(codes) == len(labels) > 0 else None
    is_week = found and found.kind == "week" and "bare" not in found.remarks
    return codes if is_week and not any_spelling(labels[0]) else labels


def _cube_table(dimensions: Sequence[Dimension], values: pl.Series, findings: Findings) -> Table:
    """A row for each value. The last dimension varies fastest."""
    size = math.prod(len(labels) for _, labels in dimensions)
    if size != len(values) or not size:
        raise WsaError(
            f"The file has {len(values):,} values where its dimensions call for {size:,}. "
            "It may be cut off; download it again."
        )
    require_dense(size * len(dimensions), size)
    columns, stride = [], size
    for _, labels in dimensions:
        stride //= len(labels)
        places = np.arange(size) // stride % len(labels)
        columns.append(pl.Series(labels, dtype=categorical()).gather(places))
    labels = [*(name for name, _ in dimensions), "value"]
    frame = pl.DataFrame(dict(zip(unique_names(labels, findings), [*columns, values], strict=True)))
    return Table(frame, range(1, size + 1), labels)
