"""Fixed-width text, in which a cell's place on the line tells its column."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wsa_core._arrays import runs
from wsa_core._reading.cells import is_number
from wsa_core._reading.header import Row
from wsa_core._reading.spellings import spelling

Span = tuple[int, int]
_MAX_CHARACTERS = 50_000_000  # Of the lines once padded to one length.
_PHRASE = re.compile(r"\S+(?: \S+)*")


def aligned_rows(text: str) -> list[Row] | None:
    """The rows, or None if the figures do not stand in columns."""
    lines = [line.expandtabs().rstrip() for line in text.split("\n")]
    has_figures = [False, False, *map(_has_figures, lines), False, False]
    # A title may end in a number too, but three such lines in a row are the table.
    in_three = [all(has_figures[at : at + 3]) for at in range(len(lines) + 2)]
    body = {at: line for at, line in enumerate(lines) if any(in_three[at : at + 3])}
    if not body or len(body) * max(map(len, body.values())) > _MAX_CHARACTERS:
        return None
    spans = _joined(_spans(list(body.values())), list(body.values()))
    cells = {at: [line[a:b].strip() for a, b in spans] for at, line in body.items()}
    if len(spans) < 2 or any(map(_is_several, {c for row in cells.values() for c in row})):
        return None
    first = min(body)
    for at, line in enumerate(lines):
        if line.lstrip().startswith("#"):
            is_header = first - 2 <= at < first
            cells[at] = _placed(line.replace("#", " ", 1), spans) if is_header else ["# " + line]
        elif at not in cells:
            cells[at] = _placed(line, spans)
    return [Row(at + 1, cells[at]) for at in range(len(lines))]


def _has_figures(line: str) -> bool:
    pieces = line.split()
    if not pieces or pieces[0].startswith("#"):
        return False
    figures = sum(bool(re.fullmatch(r"\W*\d[\d\W]*", piece)) for piece in pieces)
    return 2 * figures >= len(pieces) or ("  " in line.strip() and bool(re.search(r"\d{4}", line)))


def _spans(lines: Sequence[str]) -> list[Span]:
    """The stretches between the places that are blank on every line."""
    grid = np.array(lines).view(np.uint32).reshape(len(lines), -1)
    is_blank, is_minus = grid <= ord(" "), grid == ord("-")
    is_used = np.atleast_1d(~is_blank.all(axis=0))
    # In 23.4-0.4 the minus stands where other lines have a blank, or follows a fraction.
    is_sign = np.all(is_blank | is_minus, axis=0) & is_minus.any(axis=0)
    signs = [
        at
        for at in np.flatnonzero(is_sign).tolist()
        if (is_blank[:, at] & ~is_blank[:, at - 1]).any() or re.search(r"\.\d+$", lines[0][:at])
    ]
    edges = runs(is_used).ravel().tolist()
    return [(a, b) for a, b in pairwise(sorted({*edges, *signs})) if is_used[a]]


def _joined(spans: list[Span], lines: Sequence[str]) -> list[Span]:
    """Put together again the dates and names that have a blank in the same place on every line."""
    sample = lines[:: len(lines) // 30 + 1]

    def cells(first: int, last: int) -> list[str]:
        return [cell for line in sample if (cell := line[spans[first][0] : spans[last][1]].strip())]

    def is_date(first: int, last: int) -> bool:
        found = [spelling(cell) for cell in cells(first, last) if not re.search(r"\s{3}", cell)]
        dates = [one for one in found if one and "bare" not in one.remarks]
        filled = min(sum(one.kind != "month" for one in dates), len(cells(first, first)))
        return 2 * filled > len(sample)

    def goes_on(at: int) -> bool:
        is_text = not any(is_number(cell) or spelling(cell) for cell in cells(at, at + 1))
        is_text &= not any(re.search(r"\d", cell) for cell in cells(at, at + 1))
        return is_text and spans[at + 1][0] == spans[at][1] + 1

    joined, at = [], 0
    while at < len(spans):
        reach = range(min(at + 4, len(spans) - 1), at, -1)
        last = next((last for last in reach if is_date(at, last)), at)
        while last + 1 < len(spans) and goes_on(last):
            last += 1
        joined.append((spans[at][0], spans[last][1]))
        at = last + 1
    return joined


def _is_several(cell: str) -> bool:
    """Whether a cell is really two, as happens when the lines are not aligned after all."""
    pieces = cell.split()
    if len(pieces) < 2 or spelling(cell) or re.fullmatch(r"\d{1,3}(?: \d{3})+(?:,\d+)?", cell):
        return False
    figures = sum(is_number(piece) or bool(spelling(piece)) for piece in pieces)
    return figures > 1 or (figures == 1 and "  " in cell)


def _placed(line: str, spans: Sequence[Span]) -> list[str]:
    """A header, title or rule, with each phrase in the column that it stands over."""
    if re.fullmatch(r"[-=_+| ]*", line):
        return []
    phrases = list(_PHRASE.finditer(line))
    for pieces in ([phrase[0] for phrase in phrases], line.split()):
        if len(pieces) == len(spans) and (len(phrases) > 1 or _is_over(line, spans)):
            return pieces
    if len(phrases) == 1 and phrases[0].start() < spans[0][1]:
        return [phrases[0][0]]
    cells = [""] * len(spans)
    for phrase in phrases:
        apart = [max(a - phrase.end() + 1, phrase.start() - b + 1, 0) for a, b in spans]
        under = [at for at, distance in enumerate(apart) if distance == min(apart)]
        pieces = phrase[0].split() if len(phrase[0].split()) == len(under) else [phrase[0]]
        for at, piece in zip(under, pieces, strict=False):
            cells[at] = f"{cells[at]} {piece}".strip()
    return cells


def _is_over(line: str, spans: Sequence[Span]) -> bool:
    """Whether single-spaced words are column names, and not a heading with as many words."""
    return line.islower() or line.isupper() or line.istitle() or len(line) > spans[-1][0]
