"""Words in column names that hint at what a column holds, in the commoner languages."""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _set(
    "year yr yyyy cy fy jahr jaar annee ano anno ar aar vuosi rok isoyear epiyear mmwryear "
    "年 年度 年份 년 년도 연도"
)
SEASON = _set("season saison seizoen temporada stagione sasong sesong")
MONTH = _set("month mo mm monat maand mois mes mese 月 월")
DAY = _set("day dd doy dayofyear tag dag jour dia giorno 日 일")
WEEK = _set(
    "week wk ww fw weeknum weekno weeknr weeknumber weekofyear isoweek epiweek mmwrweek yearweek "
    "woche kw kalw kalwoche kalenderwoche semaine semana settimana vecka uke uge viikko tydzien "
    "週 周 週次 周次 週別 주 주차"
)
DATE = (
    WEEK
    | DAY
    | _set(
        "date ds dt time timestamp period periode perioden datum data fecha "
        "日期 日付 年月日 일자 날짜"
    )
)
# Without the short words, which may as well be the codes of states.
CALENDAR = _set("quarter qtr weekday wday dayofweek") | {
    word for word in YEAR | MONTH | WEEK | DAY if len(word) > 2 or not word.isascii()
}
# Further names for a count of time, which mean that only if the numbers are such a count.
TIME_COUNT = _set("t m w q yr wk fy fq fp fm fw wom woy mth mnth period half semester")
# Words that may stand beside a calendar word without making the column a measurement.
QUALIFIER = _set(
    "iso mmwr epi calendar fiscal financial retail nrf number num no nr of the de du la name"
)
START = _set(
    "start starting starts begin beginning begins commencing wc beginn anfang debut inicio inizio "
    "from sdate 開始 开始 起始 시작"
)
END = _set("end ending ended ends weekending we ende fin to edate 終了 结束 結束 截止 종료")
ISO_WEEKS = _set("iso isoweek isoyear")
FISCAL = _set("fiscal fy fw financial retail nrf geschaftsjahr")
MMWR_WEEKS = _set("mmwr mmwrweek mmwryear")
# Where these words are at home, weeks are numbered as in ISO 8601.
USUALLY_ISO = _set("kw kalw kalwoche kalenderwoche woche vecka uke uge viikko")
# Dates that say when a figure was made known, not what it covers.
BOOKKEEPING = _set(
    "update updated published publication release released vintage extracted downloaded loaded "
    "created modified realtime"
)
KEY = _set(
    "series id key name code store shop sku item product category region state country county "
    "city geo location site branch dept department fips zip variable indicator ticker sex "
    "province district territory municipality prefecture land bundesland 地区 地域 지역"
)
REMARK = _set(
    "flag flags status note notes comment comments footnote footnotes remark remarks source "
    "unit units currency"
)
TOTAL = _set(
    "total totals subtotal sum average mean summe insgesamt gesamt totaal totale somme "
    "計 合計 合计 小計 小计 総計 总计 平均 합계 소계 평균"
)
# What a row of figures is called when it is worked out from the others.
SUMMARY = TOTAL | _set(
    "subtotals avg min minimum max maximum median std stdev count change difference ytd "
    "cumulative annual yearly quarter quarterly q1 q2 q3 q4 monthly zwischensumme mittelwert "
    "durchschnitt moyenne promedio high highest low lowest sd dev h1 h2"
)
# These tell editions of one figure apart, and never one series from another.
EDITION = _set("final provisional preliminary prelim revised corrected definitive")
STATUS = EDITION | _set(
    "estimate estimated actual actuals observed forecast projected imputed old new current "
    "previous true false yes no"
)
VALUE = _set("value values obs_value wert waarde valeur valor valore")
# Attributes of SDMX, which describe a value and are neither keys nor values.
SDMX_ATTRIBUTES = _set("unit_mult decimals title title_compl comment_ts comment_obs comment_dset")
# The usual column names in Chinese, Japanese and Korean, by which their code pages are told apart.
EAST_ASIAN = _set(
    "日期 时间 時間 年份 周次 週次 地区 地區 城市 省份 价格 價格 数量 數量 销量 销售额 金额 金額 "
    "名称 名稱 合计 合計 市场 市場 日付 年月日 調査日 地域 都道府県 価格 売上 件数 店舗 報告数 "
    "일자 날짜 기간 연도 주차 구분 지역 가격 수량 매출 금액 합계"
)
# The part of a compound that is a word of its own, as in weekstart, fiscalyear or Wochenbeginn.
_COMPOUND = re.compile(
    r"\b(?:week|start|end|fiscal)(?=(?:(?:start|begin|commenc)(?:n?ing)?|date|year|week)\b)"
    r"|(?<=wochen)(?:beginn|anfang|start)\b|"
    + "|".join(word for word in sorted(START | END) if not word.isascii())
)
# Phrases that mean one word, which names their group.
_PHRASE = re.compile(
    r"\b(?:(?P<fiscal>4-?5-?4|4-4-5|5-4-4)|(?P<cumulative>(?:year|quarter|month)[- ]to[- ]date)"
    r"|(?P<weekday>day of (?:the )?week)|(?P<day>(?:day|date) of (?:the )?month))\b"
)


def folded(text: str) -> str:
    """Text in lower case, without accents or surplus spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(unicodedata.normalize("NFC", "".join(plain)).casefold().split())


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """
    >>> sorted(words("WeekEnding_Date"))
    ['date', 'ending', 'week']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    spaced = re.sub(r"\bw/([ce])\b", r"w\1", folded(spaced))
    spaced = _COMPOUND.sub(r" \g<0> ", spaced)
    spaced = _PHRASE.sub(lambda phrase: phrase.lastgroup or "", spaced.replace("_", " "))
    return frozenset(re.findall(r"[^\W_]+", spaced))


def names_only(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether a name says this and no more: 'ISO week' does for WEEK, 'Sales per week' does not."""
    found = words(name) - QUALIFIER
    return bool(found) and found <= vocabulary
