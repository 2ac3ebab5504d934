"""What a number, and the lack of one, look like in a cell."""

import re
import unicodedata
from functools import lru_cache

GAP_MARKERS = frozenset(
    {"", ".", "..", "...", ":", "x", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nd"}
    | {"n.d.", "n/d", "nr", "missing", "#n/a", "#na", "#nv", "<na>", "(na)", "(x)", "(d)", "(s)"}
    | {"[x]", "[c]", "[z]", "\\n", "*", "**", "?", "/"}
)
# Some publishers write a dash for zero, and an error hides whatever should have been there.
DOUBTFUL_MARKERS = frozenset(
    {"-", "--", "---", "\u2013", "\u2014", "#div/0!", "#value!", "#ref!", "#name?", "#num!"}
    | {"#null!"}
)

# Letters that could scale a number, such as k, m and B, are not among the flags.
_FLAG = r"[*†‡]+|\s[bcdefprsuz][cdefprsuz]{0,2}|[preEPR]|\([a-zA-Z]\)|\[[a-zA-Z]\]"
# Valid both for Python and for Polars.
NUMBER = (
    r"^(?P<bound>[<>≤≥]=?)?\s*(?P<open>\()?(?P<sign>[-+\u2212\u2013])?\s*[$€£¥₪₹]?\s*(?P<inner>-)?"
    r"(?P<digits>[0-9][0-9.,'\u2019 ]*[0-9]|[0-9]|[.,][0-9]+|[0-9]+\.)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?:\s*[%$€£¥₪₹])?(?P<trailing>-)?(?P<close>\))?\s*?(?P<flag>{_FLAG})?$"
)
FLAGGED_GAP = r"^: ?[a-z]{1,3}$"
_NUMBER = re.compile(NUMBER)
_FLAGGED_GAP = re.compile(FLAGGED_GAP)


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.match(unicodedata.normalize("NFKC", cell).strip()))


@lru_cache(maxsize=4096)
def is_gap(cell: str) -> bool:
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    return text in GAP_MARKERS or text in DOUBTFUL_MARKERS or bool(_FLAGGED_GAP.match(text))


def whole_number(cell: str) -> int | None:
    """
    >>> whole_number("07"), whole_number("2020.0"), whole_number("2.5")
    (7, 2020, None)
    """
    match = re.fullmatch(r"\s*([0-9]{1,18})(?:\.0+)?\s*", cell)
    return int(match[1]) if match else None
