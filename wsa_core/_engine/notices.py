"""The warnings of many series, in few messages."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from wsa_core._errors import listing

# A figure, a date or a list of them, unless it is part of a name.
_PARTICULARS = re.compile(r"(?<![\w'])\d[\d\W]*(and [\d,]+ more\W*)?")
_MOST_OF_A_KIND = 3


def panel_messages(series_by_notice: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """A message for each notice, or one for many that differ only in their dates and figures.

    >>> list(panel_messages({f"It is {k}% off.": [name] for k, name in enumerate("abcd")}))
    ["Series 'a': It is 0% off. Likewise 'b', 'c', 'd'."]
    """
    by_kind = defaultdict(list)
    for notice in series_by_notice:
        by_kind[_PARTICULARS.sub("", notice)].append(notice)
    for first, *rest in by_kind.values():
        own = series_by_notice[first]
        others = {name: None for notice in rest for name in series_by_notice[notice]}
        if len(rest) >= _MOST_OF_A_KIND and others.keys().isdisjoint(own):
            yield f"Series {_quoted(own)}: {first} Likewise {_quoted(list(others))}."
        else:
            for notice in (first, *rest):
                yield f"Series {_quoted(series_by_notice[notice])}: {notice}"


def _quoted(names: Sequence[str]) -> str:
    return listing([repr(name) for name in names])
