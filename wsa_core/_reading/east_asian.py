"""Dates as they are written in Japan, China, Taiwan, Korea and Thailand."""

import re

REPUBLIC_OF_CHINA = 1911
_BUDDHIST = -543
# The year before each era's first.
_ERAS = {
    "令和": 2018,
    "平成": 1988,
    "昭和": 1925,
    "民國": REPUBLIC_OF_CHINA,
    "民国": REPUBLIC_OF_CHINA,
}
_INITIALS = dict(zip("rhs令平昭", 2 * [_ERAS["令和"], _ERAS["平成"], _ERAS["昭和"]], strict=True))
_NAMED_ERA = re.compile(rf"^(?:中[華华])?({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?!\d)")
_INITIAL_ERA = re.compile(r"^([rhs令平昭])(\d\d?)(?=年|[-/.]\d\d?[-/.]\d)")
_WEEK = re.compile(r"[第제]? ?(\d\d?) ?(?:週目?|周|주차?)")


def in_western_form(text: str) -> str:
    """Folded text with its era as a year, and without the signs that follow each number.

    >>> in_western_form("令和元年5月4日(土)"), in_western_form("2014年第1週")
    ('2019/5/4', '2014/week 1')
    """
    text = _INITIAL_ERA.sub(lambda era: str(_INITIALS[era[1]] + int(era[2])), text)
    if text.isascii():
        return text
    text = _NAMED_ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    text = re.sub(
        r" ?(?:\([^\x00-\x7f]{1,3}\)|[^\x00-\x7f](?:曜日|요일)|星期.|[周週][一二三四五六日天]$)",
        "",
        text,
    )
    text = re.sub(r"(?<=\d) ?(?:年度?|년도?|[月월]) ?", "/", _WEEK.sub(r"week \1", text))
    text = re.sub(r"^\d{3}(?=/week)", lambda year: str(western_year(int(year[0]))), text)
    return re.sub(r"(?<=\d) ?[日号號일]", "", text).rstrip("/")


def western_year(year: int) -> int:
    """A year of the Republic of China or of the Buddhist era; any other stays as it is.

    >>> western_year(108), western_year(2562), western_year(2019)
    (2019, 2019, 2019)
    """
    if 100 <= year < 140:
        return year + REPUBLIC_OF_CHINA
    return year + _BUDDHIST if 2490 <= year < 2600 else year
