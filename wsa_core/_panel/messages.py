"""The notices of many series, in few warnings."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from wsa_core._errors import WsaWarning, quoted
from wsa_core._notices import OTHER, Notice

_MOST_OF_A_KIND = 3
_FIRST = ("not_adjusted", "negative_adjusted")  # the codes that a reader must not miss


def panel_warnings(notices: Iterable[Notice]) -> list[WsaWarning]:
    """Return a warning for each text, or one for many of a kind that differ in their particulars.

    >>> notices = [Notice(f"It is {k}% off.", "level_off", series=s) for k, s in enumerate("abcd")]
    >>> [str(warning) for warning in panel_warnings(notices)]
    ["Series 'a': It is 0% off. Likewise 'b', 'c', 'd'."]
    """
    by_kind: dict[Hashable, dict[str, list[Notice]]] = defaultdict(lambda: defaultdict(list))
    for notice in notices:
        # Each reason for leaving series out is told in full, and plain text has no kind.
        stands_alone = notice.code in (OTHER, "not_adjusted")
        by_kind[notice if stands_alone else (notice.code, notice.subject)][notice].append(notice)
    warnings = []
    for by_text in by_kind.values():
        first, *rest = by_text.values()
        others = [notice for alike in rest for notice in alike]
        if len(rest) >= _MOST_OF_A_KIND and set(_names(first)).isdisjoint(_names(others)):
            text = f"{_sentence(first)} Likewise {quoted(_names(others))}."
            warnings.append(WsaWarning(text, notices=first + others))
        else:
            warnings += [WsaWarning(_sentence(alike), notices=alike) for alike in by_text.values()]
    return sorted(warnings, key=_rank)


def _sentence(alike: Sequence[Notice]) -> str:
    """Word the same notice of several series."""
    link = " left out." if alike[0].code == "not_adjusted" else ":"
    return f"Series {quoted(_names(alike))}{link} {alike[0]}"


def _names(notices: Iterable[Notice]) -> list[str]:
    return list(dict.fromkeys(str(notice.series) for notice in notices))


def _rank(warning: WsaWarning) -> int:
    return _FIRST.index(warning.code) if warning.code in _FIRST else len(_FIRST)
