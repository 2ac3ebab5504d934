"""Pieces of the reader's messages."""

from collections.abc import Iterable

from wsa_core._errors import listing


def quote(cell: object) -> str:
    """A cell in quotes, shortened, with control characters made visible."""
    text = str(cell)
    return repr(text if len(text) <= 90 else f"{text[:87]}...")


def quoted(cells: Iterable[object], most: int = 5) -> str:
    return listing([quote(cell) for cell in cells], most)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
