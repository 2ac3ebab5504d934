"""Damage is never read as data, and an accepted loss keeps all that is sound."""

import random
import shutil

import polars as pl
import pytest

from wsa_assets._store.parts import files
from wsa_core import WsaError

READINGS = {
    "latest": lambda store: store.query("FROM latest ORDER BY ALL"),
    "one vintage": lambda store: store.query(
        "FROM final_adjustment WHERE vintage = 2 ORDER BY ALL"
    ),
    "revisions": lambda store: store.revisions(),
    "export": lambda store: store.export(),
    "series": lambda store: store.series(),
}


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return tmp_path_factory.mktemp("three")


@pytest.fixture
def three(project, template, panel, edit):
    """A store of three vintages, with their figures in `published`."""
    if not any(template.iterdir()):
        maker = type(project)(template)
        maker.configure('country = "US"\n[totals.ab]\nof = ["a", "b"]\napproach = "indirect"')
        for withheld in (3, 2, 1):
            maker.refresh(edit.without_last(panel, withheld))
    shutil.copytree(template, project.folder, dirs_exist_ok=True)
    project.published = {number: project.store.export(number) for number in (1, 2, 3)}
    return project


def paths_of(project, kind, number):
    """The files of a kind that a vintage brought. That of observations goes by its load."""
    column = "part" if kind == "observations" else "vintage"
    query = f"SELECT name FROM stored.files WHERE kind = ? AND {column} = ? ORDER BY size DESC"
    names = project.store.query(query, [kind, number])["name"]
    return [project.folder / "wsa-parts" / name for name in names]


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 0x10
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("kind", "number"), [("components", 2), ("components", 3), ("fits", 3), ("observations", 1)]
)
def test_a_flipped_bit_gives_the_right_figures_or_an_error(three, kind, number):
    right = {name: read(three.store) for name, read in READINGS.items()}
    path = paths_of(three, kind, number)[0]
    size, choose = path.stat().st_size, random.Random(1).randrange
    noticed = 0
    for place in (5, choose(size), choose(size), size - choose(2000), size - 6):
        flip(path, place)
        for name, read in READINGS.items():
            try:
                assert read(three.store).equals(right[name]), (name, place)
            except WsaError as error:
                assert path.name in str(error)
                noticed += 1
        flip(path, place)
    assert noticed >= 5


def test_a_query_checks_only_what_it_reads(three, monkeypatch):
    whole, checksum = set(), files.file_checksum
    large = {path for path in three.folder.rglob("*.parquet") if path.stat().st_size > 40_000}

    def noting(path, start=0):
        whole.update([path] if not start else [])
        return checksum(path, start)

    monkeypatch.setattr(files, "file_checksum", noting)
    for name, number in (("latest", 3), ("one vintage", 2)):
        whole.clear()
        READINGS[name](three.store)
        assert {path.parent.name for path in whole & large} - {"loads"} == {f"{number:06}"}


def test_a_damaged_draft_is_not_approved(three, panel):
    three.configure('[release]\nhold = "always"')
    three.refresh(panel)
    flip(paths_of(three, "components", 4)[0], 100)
    with pytest.raises(WsaError, match="damaged"):
        three.command("approve")
    assert three.store.current_vintage() == 3


@pytest.mark.parametrize(
    ("kind", "number", "kept"),
    [
        ("findings", 3, [1, 2, 3]),
        ("revisions", 3, [1, 2, 3]),
        ("trends", 3, [1, 2, 3]),
        ("loaded", 0, [1, 2, 3]),
        ("components", 1, [2, 3]),
        ("components", 2, [1, 3]),
        ("components", 3, [1, 2]),
        ("fits", 2, [1, 3]),
        ("steps", 3, [1, 2]),
        ("calendars", 3, [1, 2]),
        ("observations", 2, [1]),
        ("observations", 1, []),
    ],
)
def test_an_accepted_loss_keeps_every_vintage_that_is_sound(three, panel, kind, number, kept):
    path = paths_of(three, kind, number)[0]
    if number % 2:
        flip(path, 30)
    else:
        path.unlink()
    three.command("refresh", "--accept-loss")
    three.write(panel)
    three.command("refresh")

    numbers = three.store.vintages()["vintage"].to_list()
    assert [each for each in numbers if each <= 3] == kept
    assert all(three.store.export(each).equals(three.published[each]) for each in kept)
    assert "Verified" in three.command("verify").stdout
    for figures in (three.store.export(), three.store.query("FROM latest ORDER BY ALL")):
        assert figures.filter(pl.col("series") != "ab")["observed"].equals(panel["value"])
    for each in numbers:
        in_view = three.store.query("FROM revision_tracking WHERE vintage = ?", [each])
        assert len(three.store.revisions(each)) == len(in_view)
        three.command("report", "--as-of", each, "-o", "old.html")
    three.command("backup", "backup")


@pytest.mark.parametrize("fault", ["missing", "garbled", "older"])
def test_an_accepted_loss_of_the_catalogue_alone_loses_nothing(three, panel, fault):
    path = three.folder / "wsa.duckdb"
    earlier = path.read_bytes()
    three.refresh(panel)
    path.unlink()
    if fault != "missing":
        path.write_bytes(earlier if fault == "older" else earlier[:5000])
    assert "restored from its spare" in three.command("refresh", "--accept-loss").stderr
    assert three.store.vintages()["vintage"].to_list() == [1, 2, 3, 4]
