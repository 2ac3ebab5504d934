"""What a person sees of a release: the headline, the alarms, and tables on a terminal."""

import re
from datetime import date

import polars as pl
import pytest

from wsa_assets._cli import output

NEVER_STALE = "[checks]\nstale_after_days = 0\n"
RECENT = date(2016, 12, 17)


@pytest.fixture
def on_terminal(project, monkeypatch):
    def run(*words):
        with monkeypatch.context() as patched:
            patched.setattr(output, "_is_terminal", lambda: True)
            patched.setenv("COLUMNS", "80")
            return re.sub(r"\x1b\[[\d;]*m", "", project.command(*words).stdout)

    return run


def many(weekly, count):
    return pl.concat(
        weekly.tail(160).with_columns(series=pl.lit(f"s{n}"), value=pl.col("value") * 1.4**n)
        for n in range(count)
    )


def revision_alarms(project):
    return project.store.findings().filter(check="revisions_are_small")["series"].to_list()


def test_the_headline_is_made_of_published_figures(project, panel, edit):
    before = edit.without_last(panel, 1)
    project.refresh(before)
    project.refresh(edit.with_value(before, date(2017, 1, 7), 16.5, "b"))
    project.refresh(panel)
    table = project.store.headline()
    assert project.command("headline").stdout == table.write_csv()

    row, adjusted = table.row(1, named=True), project.store.export(series="b")["adjusted"]
    assert (row["series"], row["date"]) == ("b", date(2017, 1, 14))
    assert (row["adjusted"], row["previous"], row["year_ago"]) == tuple(adjusted[[-1, -2, -53]])
    assert row["previous_first"] == project.store.export(1, series="b")["adjusted"][-1]
    assert row["change"] == adjusted[-1] - adjusted[-2]
    assert row["four_week_mean"] == pytest.approx(adjusted.tail(4).mean())
    assert row["significant"] == (abs(row["change"]) > row["standard_error"])
    assert project.store.headline(1)["previous_first"].is_null().all()


def test_a_withdrawn_vintage_is_nobodys_first_release(project, weekly, edit):
    before = edit.without_last(weekly, 1)
    project.refresh(edit.without_last(weekly, 2))
    project.refresh(edit.with_value(before, date(2017, 1, 7), 80.0))
    project.command("withdraw", "--reason", "a slip")
    project.refresh(before)
    project.refresh(weekly)
    assert project.store.headline()["previous_first"][0] == project.store.export(3)["adjusted"][-1]


def test_a_terminal_shows_every_series_at_its_own_scale(project, weekly, on_terminal):
    project.refresh(many(weekly, 30).remove(series="s4", date=date(2017, 1, 14)))
    for words in (["export"], ["headline"], ["series"]):
        assert set(re.findall(r"^ ?(s\d+) ", on_terminal(*words), re.M)) == {
            f"s{n}" for n in range(30)
        }
    assert re.search(r"s0 +2017-01-14 +8\.0390 ", on_terminal("export"))
    assert max(map(len, on_terminal("headline").splitlines())) <= 80
    assert "2017-01-21" in on_terminal("export", "--factors")
    assert "its standard error of" in on_terminal("headline", "--series", "s3")


def test_series_gives_the_model_and_the_reasons_for_it(project, weekly, on_terminal):
    project.configure('method = "auto"')
    project.refresh(weekly.tail(260))
    project.command("report")
    shown, page = " ".join(on_terminal("series").split()), (project.folder / "wsa-report.html")
    decisions = project.store.decisions()
    assert decisions["topic"][0] == "transform"
    assert len(decisions) > 1
    for choice, reason in decisions.select("choice", "reason").iter_rows():
        assert f"{choice} ({reason})" in shown
        assert reason in page.read_text()
    assert project.command("series", "--decisions").stdout == decisions.write_csv()


def test_an_alarm_that_stands_is_told_once(project, weekly, edit):
    short = weekly.tail(20).with_columns(series=pl.lit("short"))
    said = []
    for withheld in (1, 0):
        project.write(edit.without_last(pl.concat([weekly, short]), withheld))
        said.append(project.command("refresh").stderr)
    for words in ("too short", "days ago"):
        assert [words in text for text in said] == [True, False]
    assert "Unchanged since the vintage before: stale data (2), not adjusted (1)" in said[1]
    assert "short" in project.store.findings()["series"]
    assert project.store.query("FROM ranked_findings WHERE vintage = 2")["standing"].all()


def test_a_revision_alarm_goes_by_age_and_by_the_setting(project, weekly, edit):
    def raised(day, by):
        return edit.with_value(weekly, day, by * weekly.filter(date=day)["value"][0])

    steady = "[dwr]\nharmonics = [12, 0]\nsearch_outliers = false\n" + NEVER_STALE
    for day, setting, alarms in [
        (RECENT, "", ["gasoline"]),
        (date(2010, 12, 18), "", []),
        (RECENT, "large_revision = 5", []),
    ]:
        project.configure(steady + setting)
        project.refresh(weekly)
        project.refresh(raised(day, 1.08))
        assert revision_alarms(project) == alarms


def test_the_spring_of_2020_does_not_hide_a_later_revision(project, shared, edit):
    claims = pl.read_parquet(shared / "data" / "us_state_claims.parquet").cast({"value": float})
    claims = claims.filter(
        pl.col("date").is_between(date(2012, 1, 1), date(2021, 12, 4)), series="NY"
    )
    week = date(2021, 11, 6)
    project.refresh(claims)
    project.refresh(edit.with_value(claims, week, 1.6 * claims.filter(date=week)["value"][0]))
    (message,) = project.store.findings().filter(check="revisions_are_small")["message"]
    assert message.startswith(f"{week} is revised by +")


def test_a_name_that_the_code_page_lacks_is_escaped(project, weeks, monkeypatch):
    early, _, wrong = (data.with_columns(pl.col("series").replace("b", "Αθήνα")) for data in weeks)
    project.configure('[release]\nhold = "suspect"')
    project.refresh(early)
    project.refresh(wrong)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    process = project.spawn("draft")
    assert "\\u0391" in process.communicate()[0]
    assert process.returncode == 0
