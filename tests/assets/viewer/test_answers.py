"""What the viewer serves: the store's own answers, and nothing that it must not show."""

import io
import signal
import sys
import urllib.request
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from wsa_assets._store.ledger import clock
from wsa_assets._viewer.app import PAGES
from wsa_assets._viewer.pages import revisions
from wsa_core import WsaError

FORMATS = ("html", "json", "csv")


def every_answer(site, name, day):
    """The status and the text of each page, in each format, however a draft may be asked for."""
    for path in PAGES:
        for form in FORMATS:
            for asked in ({}, {"as_of": "draft"}, {"as_of": 2}, {"as_of": 5}, {"compare": "draft"}):
                named = {"name": name, "date": day} if path in ("/series", "/explain") else {}
                yield site.get(path, format=form, **named, **asked)


def test_the_pages_data_are_the_stores_own_answers(office, serve):
    site, store, name = serve(office), office.store, office.names[0]
    before = office.files()
    week = site.json("/")
    assert (week["vintage"], week["waiting"][0][:16]) == (4, "A draft is held.")
    assert {row["series"]: row["adjusted"] for row in week["release"]} == dict(
        store.headline().select("series", "adjusted").rows()
    )
    assert [(row["series"], row["date"], row["to"]) for row in week["corrections"]] == [
        (name, "2020-04-04", 1234)
    ]
    assert (
        site.json("/explain", name="all", date="2020-04-01")
        == store.explain("all", "2020-04-04").to_dict()
    )
    assert [row["grade"] for row in site.json("/quality")["quality"]] == store.quality()[
        "grade"
    ].to_list()
    assert [row["vintage"] for row in site.json("/ledger")["vintages"]] == [4, 3, 2, 1]
    titles = {row["series"]: row["title"] for row in site.json("/series")["series"]}
    assert titles["all"] == "<i>Every</i> shop"

    def table(key, **parameters):
        text = site.get("/series", name=name, format="csv", table=key, **parameters)[1]
        return pl.read_csv(io.StringIO(text), try_parse_dates=True, infer_schema_length=None)

    figures = table("figures", as_of=3, compare=1)
    assert figures["adjusted"].to_list() == store.export(3, series=name)["adjusted"].to_list()
    assert (
        figures["compared"].drop_nulls().to_list()
        == store.export(1, series=name)["adjusted"].to_list()
    )
    assert_frame_equal(table("effects"), store.effects(series=name).drop("series"))
    moved = table("triangle").filter(vintage=4).join(store.revisions(series=name), on="date")
    assert len(moved) > 13
    assert moved["revision"].to_list() == pytest.approx(moved["revision_right"].to_list())
    assert "\n'=A1 & b" in site.get("/", format="csv")[1]
    assert office.files() == before


def test_the_panels_revisions_are_those_of_wsa_monitor(project, weeks, serve, monkeypatch):
    project.refresh(weeks[1])
    site = serve(project)
    assert "No date has been released twice" in site.get("/revisions")[1]
    project.command("replay", "--weeks", 15)
    monkeypatch.setattr(revisions, "_PATIENCE", 0)
    status, text = site.get("/revisions", origin="replayed")
    assert (status, "reloads by itself" in text) == (202, True)

    answer, store = site.json("/revisions", origin="replayed"), project.store
    level = (
        store.first_and_latest(replayed=True).group_by("series").agg(level=pl.mean("first_release"))
    )
    first = store.revisions_by_horizon(replayed=True).filter(horizon=1).join(level, on="series")
    assert answer["by_horizon"][0]["median_size"] == pytest.approx(
        (100 * first["mean_absolute"] / first["level"]).median()
    )
    bias = store.revision_tests(replayed=True).filter(test="bias")
    assert {row["series"]: row["bias_p"] for row in answer["by_series"]} == pytest.approx(
        dict(bias.select("series", "p").rows())
    )
    assert answer["tests"][0]["tested"] == 3


def test_published_revisions_are_those_of_wsa_monitor_too(office, serve):
    answer = serve(office).json("/revisions")
    weeks = office.store.first_and_latest(series="all")
    mean = 100 * weeks.head(-1)["revision"].mean() / weeks["first_release"].mean()
    assert [row["mean"] for row in answer["by_series"] if row["series"] == "all"] == [
        pytest.approx(mean)
    ]
    assert [row["vintage"] for row in answer["by_vintage"]] == [2, 3, 4]


def test_a_draft_and_a_proposal_show_only_with_drafts(office, serve):
    name, last = office.names[0], "2020-04-25"
    for status, text in every_answer(serve(office), name, last):
        assert status in (200, 404)
        assert "987654" not in text.replace(",", "")
    assert serve(office).get("/proposal")[0] == 404
    site = serve(office, drafts=True)
    assert site.json("/explain", name=name, date=last, as_of="draft")["observed"] == 987_654
    assert site.json("/draft")["beside"][0]["new_observed"] > 987_000
    assert site.json("/series", name=name, as_of="draft")["compared_with"] == 4
    assert len(site.json("/proposal")["proposal"]) == 4


def test_it_follows_a_store_from_nothing_through_an_embargo(project, weeks, serve, monkeypatch):
    before, _, slipped = weeks
    project.configure('[release]\nhold = "suspect"')
    site = serve(project)
    assert {status for status, _ in every_answer(site, "b", "2017-01-14")} == {200, 404}
    assert "Run <code>wsa refresh</code> first" in site.get("/")[1]
    assert project.files().keys() == {"wsa.toml"}
    project.refresh(before)
    assert site.json("/")["vintage"] == 1

    secret = slipped.filter(series="a").with_columns(series=pl.lit("bb secret"))
    project.refresh(pl.concat([slipped, secret]))
    until = datetime.now(UTC) + timedelta(hours=1)
    project.command("approve", "--at", until.isoformat(), "--note", "17000 is right")
    answers = [*every_answer(site, "b", "2017-01-14"), site.get("/series", name="bb secre")]
    assert not [text for _, text in answers if "17000" in text.replace(",", "") or "secret" in text]
    assert "under embargo until" in site.get("/")[1]
    assert serve(project, drafts=True).json("/draft")["status"] == "embargoed"

    later = clock.now() + timedelta(hours=2)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert site.json("/")["vintage"] == 2
    project.configure('[series.b]\ntitle = "Second"')
    assert site.json("/series", name="b")["title"] == "Second"


def test_a_title_is_no_revision(project, weeks):
    project.refresh(weeks[0])
    project.configure('[series.b]\ntitle = "Second"')
    assert project.refresh() is None
    project.configure("[series.b]\ntitle = 2")
    with pytest.raises(WsaError, match=r"series\.b\.title: this should be a valid string"):
        project.refresh()


@pytest.mark.parametrize(("number", "within"), [(1, "."), (2, "shops")])
def test_a_store_of_an_earlier_release_is_shown_unchanged(project, serve, number, within):
    project.unpack_format(number, within)
    before, site, row = project.files(), serve(project), project.store.export().row(-1, named=True)
    for path in ("/", "/unusual", "/series", "/explain", "/revisions", "/quality", "/ledger"):
        assert site.get(path, name=row["series"], date=row["date"])[0] in (200, 202)
    assert site.json("/series", name=row["series"])["figures"][-1]["adjusted"] == row["adjusted"]
    assert project.files() == before
    project.command("report")
    assert row["series"] in (project.folder / "wsa-report.html").read_text()


def test_mistakes_other_hosts_and_writing_are_refused(office, serve):
    site = serve(office)
    assert site.get("/", headers={"Host": "localhost:1234"})[0] == 200
    for path in ("/", "/static/charts.js"):
        assert site.get(path, headers={"Host": "example.invalid"})[0] == 400
    assert site.get("/", method="POST")[0] == 405
    for path, parameters, message in [
        ("/series", {"name": "al"}, "Did you mean"),
        ("/series", {"name": "all", "as_of": 9}, "There is no vintage 9"),
        ("/series", {"name": "all", "from": "soon"}, "not a date"),
        ("/explain", {"name": "all"}, "Name a series and a date"),
        ("/", {"format": "xml"}, "no format"),
        ("/", {"format": "csv", "table": "x"}, "It has release, attention"),
        ("/revisions", {"origin": "x"}, "no history"),
        ("/nowhere", {}, "no such page"),
        ("/static/app.py", {}, "no such file"),
    ]:
        status, text = site.get(path, **parameters)
        assert (status, message in text) == (404, True), (path, text)


def test_odd_series_and_trimmed_vintages_get_a_page_or_a_reason(project, weeks, edit, serve):
    one = weeks[1].filter(series="a")
    odd = {
        "flat": 5.0,
        "zero": 0.0,
        "tiny": pl.col("value") * 1e-12,
        "huge": pl.col("value") * -1e18,
    }
    data = pl.concat(
        one.with_columns(series=pl.lit(name), value=value) for name, value in odd.items()
    )
    data = pl.concat(
        [data, one.remove(date=one["date"][-2]), one.tail(9).with_columns(series=pl.lit("short"))]
    )
    project.configure("[store]\nkeep_vintages = 2")
    for count in (3, 2, 1, 0):
        project.refresh(edit.without_last(data, count))
    site = serve(project)
    for name in (*odd, "a"):
        assert site.get("/series", name=name, compare=1, path="ignored")[0] == 200
        assert site.get("/explain", name=name, date=one["date"][-2])[0] == 200
    assert site.get("/explain", name="a", date=one["date"][0], as_of=1)[0] == 200
    assert len(site.json("/revisions")["by_series"]) == 5
    assert len(site.json("/series")["series"]) == len(site.json("/")["release"]) == 6
    assert "did not adjust" in site.get("/series", name="short")[1]
    assert "keep_vintages" in site.get("/series", name="a", as_of=1)[1]


def test_a_damaged_part_gives_an_error_and_no_figures(project, weeks, serve):
    project.refresh(weeks[0])
    (part,) = project.folder.glob("wsa-parts/*/components-*")
    part.write_bytes(part.read_bytes()[:-1] + b"?")
    status, text = serve(project).get("/series", name="a")
    assert (status, "wsa verify" in text) == (500, True)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_the_command_listens_on_loopback_until_it_is_interrupted(office):
    server = office.spawn("serve", "--port", 0)
    try:
        root = server.stderr.readline().split()[1]
        assert root.startswith("http://127.0.0.1:")
        with urllib.request.urlopen(root) as answer:
            assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        with pytest.raises(WsaError, match="Give another with --port"):
            office.command("serve", "--port", root.split(":")[-1].strip("/"))
        server.send_signal(signal.SIGINT)
        assert server.communicate(timeout=20) == ("", "")
        assert server.returncode == 0
    finally:
        server.kill()
