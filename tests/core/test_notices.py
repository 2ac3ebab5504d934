"""Warnings are strings with a code, which a program can filter on."""

import ast
import copy
import pickle
import re
import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest

import wsa_core as wsa
from wsa_core._engine import is_news

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
WEEKS = np.arange(420)
DATES = np.datetime64("2012-01-07") + 7 * WEEKS
WINTER = np.exp(4 * np.cos(2 * np.pi * WEEKS / 52.1775) - 4)
# The findings of checks that last are told apart by codes too, which no user sees.
INTERNAL_CODES = {"stale", "drift", "seasonality_left"}


def epidemic(seed):
    random = np.random.default_rng(seed)
    return random.poisson(1 + 400 * np.repeat(random.lognormal(0, 0.35, 9), 52)[:420] * WINTER)


def caught_from(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [each.message for each in caught]


def test_a_notice_is_a_string_with_its_series_days_and_remedy():
    fit = wsa.adjust(pl.Series("cases", epidemic(1)), DATES)
    (notice,) = (notice for notice in fit.notices if notice.code == "negative_adjusted")
    assert isinstance(notice, str)
    assert notice.series == "cases"
    assert list(notice.days) == fit.dates[fit.adjusted < 0].tolist()
    assert len(notice.days) > 5
    assert f"the latest is {notice.days[-1]}" in notice
    assert notice.remedy == {"method": "auto"}
    assert pl.Series(fit.notices).to_list() == [str(each) for each in fit.notices]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_the_fields_survive_a_copy(clone):
    notice = wsa.Notice("Off.", "level_off", series="a", subject="b", days=[date(2020, 1, 4)])
    assert (clone(notice), vars(clone(notice))) == (notice, vars(notice))
    warning = clone(wsa.WsaWarning("Series 'a': Off.", notices=[notice]))
    assert (str(warning), warning.code) == ("Series 'a': Off.", "level_off")
    assert vars(warning.notices[0]) == vars(notice)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_panels_warning_has_a_notice_for_each_series_that_it_covers(workers):
    values = epidemic(1)
    panel = pl.concat(
        pl.DataFrame(
            {"series": f"s{seed}", "date": DATES, "value": np.roll(values, 52 * seed)}
        ).head(length)
        for seed, length in enumerate([420] * 7 + [30])
    )
    caught = caught_from(wsa.adjust_panel, panel, workers=workers)
    left_out, negative = caught[:2]
    assert (left_out.code, negative.code) == ("not_adjusted", "negative_adjusted")
    assert [(each.series, each.subject) for each in left_out.notices] == [("s7", "too_short")]
    assert [each.series for each in negative.notices] == [f"s{seed}" for seed in range(7)]


def test_a_warning_of_one_series_or_of_plain_text_has_a_code():
    caught = caught_from(wsa.adjust, np.full(420, 3.0), DATES, method="robust")
    assert [warning.code for warning in caught] == ["constant"]
    assert wsa.WsaWarning("Mind this.").code == wsa.WsaWarning().code == "other"


def test_news_is_a_new_code_subject_or_day():
    first, second = date(2021, 1, 2), date(2021, 1, 9)
    known = [wsa.Notice("Two weeks.", "negative_adjusted", days=[first, second])]
    known += [wsa.Notice("6% off.", "level_off"), wsa.Notice("No code.")]
    known += [wsa.Notice("Price is out.", "regressor_left_out", subject="price")]

    assert not is_news(wsa.Notice("One week.", "negative_adjusted", days=[second]), known)
    assert is_news(wsa.Notice("Two weeks.", "negative_adjusted", days=[date(2022, 1, 1)]), known)
    assert not is_news(wsa.Notice("7% off.", "level_off"), known)
    assert is_news(wsa.Notice("6% off.", "crisis"), known)
    assert is_news(wsa.Notice("Rain is out.", "regressor_left_out", subject="rain"), known)
    assert not is_news(wsa.Notice("No code.", "crisis"), known)
    assert is_news(wsa.Notice("Other words."), known)


def test_every_code_is_documented_and_no_other(root):
    used = set()
    for path in [*(root / "wsa_core").rglob("*.py"), *(root / "wsa_assets").rglob("*.py")]:
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", None) == "Notice":
                used |= {code.value for code in call.args[1:] if isinstance(code, ast.Constant)}
    page = (root / "docs/warnings.md").read_text(encoding="utf-8").partition("## Filtering")[0]
    listed = set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE))
    assert used - INTERNAL_CODES == listed - {"other"} | {"not_adjusted"}


def test_the_country_keeps_holiday_weeks_when_days_are_averaged():
    days = pl.date_range(date(2014, 1, 6), date(2017, 12, 24), eager=True)
    table = pl.DataFrame({"date": days, "value": np.random.default_rng(0).normal(90, 3, len(days))})
    table = table.filter(~pl.col("date").dt.strftime("%m-%d").is_in(["05-01", "07-14"]))
    options = {"to_weeks": "mean", "week_ends_on": "sunday"}
    assert np.isnan(wsa.adjust(table, **options).adjusted).sum() == 8
    assert not np.isnan(wsa.adjust(table, country="FR", **options).adjusted).any()
    assert not wsa.adjust_panel(table, country="FR", **options)["adjusted"].has_nulls()
