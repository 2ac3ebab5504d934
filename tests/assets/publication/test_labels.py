"""Labels: where they are given, that they move no figure, and where they show."""

import io

import polars as pl
import pytest

from wsa_assets import load_settings
from wsa_assets._cli import output
from wsa_assets._settings.labels import Labels
from wsa_core import WsaError
from wsa_core._engine import Keys


def labels_of(folder, keys=None, **tables):
    settings = load_settings({"source": {"file": "data.csv"}, **tables}, folder=folder)
    return settings.labels(lambda: keys)


@pytest.mark.parametrize("name", ["labels.csv", "labels.parquet", "labels.xlsx"])
def test_a_series_own_table_comes_before_the_file_its_keys_and_the_panel(tmp_path, name):
    table = pl.DataFrame({"Series": [7, 8], "title": ["Süd; 1", None], "decimals": [2, 2]})
    write = {"csv": lambda path: table.write_csv(path, separator=";", include_bom=True)}
    write |= {"parquet": table.write_parquet, "xlsx": table.write_excel}
    write[name.partition(".")[2]](tmp_path / name)
    labels = labels_of(
        tmp_path,
        Keys(pl.DataFrame({"series": ["7", "8", "9"], "kind": ["x", "x", "x"]})),
        publication={"labels": name, "unit": "tonnes", "decimals": 0},
        select=[{"where": {"kind": "x"}, "unit": "euros", "decimals": 1}],
        series={"8": {"decimals": 3, "code": 6}},
    )
    shown = [(each.title, each.unit, each.decimals) for each in map(labels.of, "7890")]
    assert shown == [
        ("Süd; 1", "euros", 2),
        (None, "euros", 3),
        (None, "euros", 1),
        (None, "tonnes", 0),
    ]
    assert labels.code("8") == "6"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"series,titel\na,x", "column 'titel'. Did you mean 'title'"),
        (b"title\nx", "no column 'series'"),
        (b"series,title,Title\na,x,y", "the column 'title' twice"),
        (b"series,title\na,x\na,y", "lists 'a' twice"),
        (b"series,decimals\na,two", "labels.csv: a.decimals: this should be a valid integer"),
        (b"series,title\na,S\xfcd", "not in UTF-8"),
        (b"series,title\na,x, y", "more cells than the first"),
        (b"", "labels.csv: empty"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, content, message):
    (tmp_path / "labels.csv").write_bytes(content)
    with pytest.raises(WsaError, match=message):
        labels_of(tmp_path, publication={"labels": "labels.csv"})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"publication": {"agency": "US DOL"}}, "publication.agency: SDMX does not allow"),
        ({"publication": {"decimals": 40}}, "publication.decimals: this should be less"),
        ({"series": {"a": {"aggregate": "last"}}}, "series.a.aggregate: this should be 'sum' or"),
        ({"series": {"a": {"decimal": 1}}}, "Did you mean 'decimals'"),
    ],
)
def test_a_faulty_label_is_refused(tmp_path, tables, message):
    with pytest.raises(WsaError, match=message):
        labels_of(tmp_path, **tables)


def test_a_file_may_have_stray_spaces_and_separators(tmp_path):
    (tmp_path / "labels.csv").write_bytes(b"series, code,\ra , 06,\r  \r")
    assert labels_of(tmp_path, publication={"labels": "labels.csv"}).series == {"a": {"code": "06"}}


def test_names_that_give_one_code_are_named():
    assert Labels().faulty_codes(["a b", "a_b", "c"]).keys() == {"a b", "a_b"}


def test_an_edit_is_no_revision_and_the_vintage_keeps_its_own(office, publish, deliveries):
    released = publish.files(office.folder / "3").contents()
    office.edit("decimals = 1", 'decimals = 0\nlabels = "labels.csv"')
    (office.folder / "labels.csv").write_text("series,title\npair,Both\npear,Slip\n")
    office.edit('title = "Everything"\n[series.all]', 'title = "Third"\n[series.all]')
    said = office.command("refresh").stderr
    assert "there is no series 'pear'" in said
    assert office.store.current_vintage() == 3

    edited = publish(office)
    assert [row["Series"] for row in edited.table("Headline")][1::3] == ["Both", "Third"]
    assert "." not in edited.rows("data.csv")[0]["adjusted"]
    assert "`--as-of 3` gives those" in edited.said
    assert publish(office, "--as-of", 3).contents() == released

    office.refresh(deliveries[3])
    assert publish(office, "--as-of", 3).contents() == released
    assert office.store.headline(3, series="c")["title"].item() == "Everything"
    assert office.store.headline(series="c")["title"].item() == "Third"
    files = publish(office)
    assert [("." in cell) for cell in list(files.rows("vintages.csv")[0].values())[2:]] == [
        *(True, True, True, False)
    ]
    assert all(row["Adjusted, was"] % 1 == 0 for row in files.table("Revisions"))


def test_a_vintage_without_labels_takes_the_first_that_it_is_given(project, weeks):
    project.refresh(weeks[0])
    assert project.store.headline().columns[-1] == "adjustment_error"
    for unit in ("tonnes", "litres"):
        project.configure(f'[publication]\nunit = "{unit}"')
        assert project.refresh() is None
        assert set(project.store.headline()["unit"]) == {"tonnes"}


def test_an_edit_does_not_let_withdrawn_settings_out(project, weeks):
    project.refresh(weeks[0])
    project.configure('transform = "log"')
    project.refresh(weeks[1])
    project.command("withdraw", "--reason", "wrong")
    labels = '[series.a]\ntitle = "A"\n[publication]\ndecimals = 0'
    selection = '[[select]]\nwhere = { series = "b" }\nunit = "x"'
    project.configure(f'transform = "log"\n{labels}\n{selection}')
    project.refresh(review=True)
    assert project.release.status == "held"


def test_they_show_in_the_headline_the_report_and_the_viewer(established, monkeypatch, publish):
    from starlette.testclient import TestClient

    from wsa_assets._viewer.app import Viewer

    row = pl.read_csv(io.StringIO(established.command("headline").stdout)).row(1, named=True)
    assert list(row)[-5:] == ["title", "code", "unit", "decimals", "note"]
    printed = publish.files(established.folder / "3").table("Headline")[3]
    figure = f"{printed['Seasonally adjusted']:,.1f}"
    monkeypatch.setattr(output, "_is_terminal", lambda: True)
    for words in ([], ["--series", "b"]):
        shown = established.command("headline", *words).stdout
        assert all(text in shown for text in ("+Sales & more", "<r>Süd</r>", "-tonnes", figure))
    established.command("report", "-o", "all.html")
    established.command("report", "-o", "one.html", "--series", "b")
    viewer = Viewer(established.settings, drafts=False)
    with TestClient(viewer.application(), base_url="http://localhost") as site:
        pages = [site.get(path).text for path in ("/", "/series", "/series?name=b")]
    viewer.close()
    for page in (
        *pages,
        *((established.folder / name).read_text() for name in ("all.html", "one.html")),
    ):
        assert "+Sales &amp; more" in page.partition("</title>")[0]
        assert "&lt;r&gt;Süd" in page
        assert f">{figure}<" in page


def test_labels_by_key_reach_series_and_crossed_totals(project, weeks, publish):
    keys = {"region": {"a": "N", "b": "N", "c": "S"}, "kind": {"a": "x", "b": "y", "c": "x"}}
    columns = {key: pl.col("series").replace(values) for key, values in keys.items()}
    totals = "\n".join(f'[totals.{key}]\nby = "{key}"\napproach = "indirect"' for key in keys)
    selection = '[[select]]\nwhere = { kind = "x" }\nunit = "boxes"'
    project.configure(f"{totals}\n{selection}\n[publication]\ndecimals = 0")
    project.refresh(weeks[1].select("date", "value", **columns))
    files = publish(project, "--as-of", 1)
    in_boxes = {row["Code"] for row in files.table("Headline") if row["Unit"] == "boxes"}
    assert in_boxes == {"kind_x", "N_x", "S_x"}
    assert "May differ from the sum of its parts because of rounding: region: N." in files.notes()


def test_the_report_on_a_series_without_a_title_names_it_under_the_panels(established):
    established.command("report", "-o", "pair.html", "--series", "pair")
    assert ">pair. Seasonal adjustment." in (established.folder / "pair.html").read_text()
