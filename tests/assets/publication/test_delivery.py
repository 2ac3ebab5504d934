"""Where and when the files go: all or none, after each release, and never too early."""

import shutil
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from wsa_assets._publication import files as publication_files, places
from wsa_core import WsaError

FILES = {"release.xlsx", "data.csv", "sdmx.csv", "json-stat.json", "vintages.csv"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('code = "A 1"', "The code 'A 1' of 'a' is not valid"),
        ('code = "b"', "The series 'a', 'b' have the same code 'b'"),
    ],
)
def test_a_faulty_code_is_refused_by_name_and_nothing_is_written(office, publish, line, message):
    earlier = publish.files(office.folder / "2").contents()
    office.edit('code = "A1"', line)
    assert message in office.command("refresh").stderr
    for folder in ("2", "new"):
        with pytest.raises(WsaError, match=message):
            publish(office, to=folder)
    assert publish.files(office.folder / "2").contents() == earlier
    assert not (office.folder / "new").exists()


def test_more_digits_than_a_spreadsheet_keeps_are_refused(office, publish):
    office.edit("decimals = 1", "decimals = 12")
    with pytest.raises(WsaError, match="With 12 decimals, 'all' has more digits"):
        publish(office)


def test_a_file_that_cannot_be_written_or_replaced_changes_none(office, publish, monkeypatch):
    folder = office.folder / "2"
    (folder / "data.csv").unlink()
    (folder / "index.html").write_text("ours")
    earlier, move = publish.files(folder).contents(), places.move_durably

    def in_use(source, target):
        if target.name == "vintages.csv":
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        move(source, target)

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(places, "move_durably", in_use)
        with pytest.raises(WsaError, match=r"\(vintages.csv\): Access is denied. Nothing there"):
            publish(office, to="2")
    with monkeypatch.context() as patch:
        patch.setattr("wsa_assets._publication.workbook._factors", disk_full)
        with pytest.raises(WsaError, match="No space left"):
            publish(office, to="2")
    assert publish.files(folder).contents() == earlier

    monkeypatch.setattr(publication_files, "MOST_SERIES", 4)
    files = publish(office, to="2")
    assert "room for 4 series, and the panel has 5. So there is no release.xlsx" in files.said
    assert files.contents().keys() == FILES - {"release.xlsx"} | {"index.html"}
    assert files.contents()["data.csv"] == (office.folder / "3/data.csv").read_bytes()


def assert_embargoed(files, words):
    for name in ("data.csv", "sdmx.csv"):
        assert all(words in " ".join(row.values()) for row in files.rows(name))
    assert list(files.rows("vintages.csv")[0])[-1].endswith("(vintage 4; EMBARGOED)")
    assert files.cube()["label"].startswith(words)
    assert all(sheet["A2"].value.startswith(words) for sheet in files.book())


def test_a_lock_up_a_release_and_its_withdrawal(office, publish, deliveries, monkeypatch):
    office.edit("[publication]", '[release]\nhold = "suspect"\n[publication]\nfolder = "site"')
    office.write(deliveries[3])
    assert office.command("refresh").exit_code == 3
    site, third = (
        publish.files(office.folder / "site"),
        publish.files(office.folder / "3").contents(),
    )
    assert site.contents() == third
    draft = publish(office, "--draft", to="press")
    assert_embargoed(draft, "EMBARGOED. This is a draft")
    assert draft.rows("sdmx.csv")[0]["CONF_STATUS"] == "N"
    with pytest.raises(WsaError, match="Embargoed files must not go to site"):
        publish(office, "--draft", to="./site/press")

    end = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=1)
    written = (site.folder / "data.csv").stat().st_ino
    office.command("approve", "--at", end)
    assert (site.folder / "data.csv").stat().st_ino == written
    with pytest.raises(WsaError, match="no vintage 4"):
        publish(office, "--as-of", 4)
    press = publish(office, "--draft", to="press")
    assert_embargoed(press, f"EMBARGOED until {end:%Y-%m-%d %H:%M:%S} UTC")
    row = press.rows("sdmx.csv")[0]
    assert (row["CONF_STATUS"], row["EMBARGO_TIME"]) == ("E", f"{end:%Y-%m-%dT%H:%M:%SZ}")

    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=2)

    monkeypatch.setattr("wsa_assets._store.ledger.clock.datetime", Later)
    office.command("refresh")
    assert site.agreed({"a": "A1"}) == press.plain({"a": "A1"})
    assert not any(b"EMBARGO" in content for content in site.contents().values())

    office.command("withdraw", "--reason", "=a slip in b", "--by", "the approver")
    assert site.contents()["data.csv"] == third["data.csv"]
    assert list(site.rows("vintages.csv")[0])[-1].endswith("(vintage 4; withdrawn)")
    assert "Reason: =a slip in b." in site.notes()
    assert "the approver" not in site.notes()
    assert "Left out" in office.command("import", "site/vintages.csv").stderr
    assert publish(office, "--as-of", 4, to="old").cube()["label"].startswith("WITHDRAWN")


def test_a_rename_a_review_and_retention_keep_the_matrix_as_printed(office, publish, deliveries):
    office.edit('["pair", "c"]', '["pair", "d"]')
    office.edit("[series.c]", '[store]\nkeep_vintages = 2\n[series.d]\nformerly = "c"')
    office.refresh(deliveries[2].with_columns(pl.col("series").replace("c", "d")), review=True)
    files = publish(office)
    matrix = files.rows("vintages.csv")
    headings = list(matrix[0])[2:]
    marks = ["1; last two years", "2; last two years", "3", "4; review"]
    assert [heading[20:-1] for heading in headings] == marks
    assert {row["series"] for row in matrix} == {"all", "pair", "a", "b", "d"}
    for number, heading in enumerate(headings[:3], 1):
        then = publish.files(office.folder / str(number)).rows("data.csv")
        printed = {(row["series"].replace("c", "d"), row["date"], row["adjusted"]) for row in then}
        kept = {(row["series"], row["date"], row[heading]) for row in matrix if row[heading]}
        assert kept <= printed
        assert len(kept) >= 5 * 105
    with pytest.raises(WsaError, match="cut down"):
        publish(office, "--as-of", 1)


def test_under_projected_factors_a_new_week_changes_no_printed_figure(project, deliveries, publish):
    totals = '[totals.all]\nby = []\n[totals.direct]\nof = ["a", "b"]\napproach = "direct"'
    project.configure(f'policy = "projected"\n{totals}', 'mode = "append"')
    project.refresh(deliveries[0])
    before = publish(project).plain({})
    project.refresh(deliveries[1].filter(pl.col("date") == pl.col("date").max()))
    files = publish(project)
    assert before.items() < files.plain({}).items()
    assert "This release changed no earlier figure." in str(files.sheet("Revisions"))
    assert "as it is made on its own, or a part is late or left out: direct." in files.notes()


def test_an_address_gets_all_or_none(office, bucket, publish, monkeypatch):
    def stored():
        return {each.key: each.get()["Body"].read() for each in bucket.objects.all()}

    third = {
        f"site/{name}": data for name, data in publish.files(office.folder / "3").contents().items()
    }
    office.edit("[publication]", '[publication]\nfolder = "s3://figures/site"')
    office.command("refresh")
    assert stored() == third

    from s3fs import S3FileSystem

    move = S3FileSystem.mv

    def failing(system, source, target):
        if target.endswith("vintages.csv"):
            raise OSError("connection lost")
        move(system, source, target)

    with monkeypatch.context() as patch:
        patch.setattr(S3FileSystem, "mv", failing)
        office.command("refresh")  # It has nothing to write.
        with pytest.raises(WsaError, match="Vintage 2 is published, but its publication in s3"):
            office.command("withdraw", "--reason", "wrong")
    assert stored() == third
    office.command("refresh")
    assert stored()["site/data.csv"] == (office.folder / "2/data.csv").read_bytes()
    assert stored().keys() == third.keys()


def test_a_backup_and_a_stored_password(office, publish):
    office.edit("[publication]", '[publication]\nfolder = "ftp://wsa:hunter2@127.0.0.1/site"')
    assert "hunter2" not in office.settings.as_json()
    office.command("backup", "copy")
    shutil.copy(office.folder / "wsa.toml", office.folder / "copy")
    restored = publish(type(office)(office.folder / "copy"), "--as-of", 2)
    assert restored.contents() == publish.files(office.folder / "2").contents()


def test_what_a_figure_was_is_what_was_printed_also_after_a_part_has_left(project, weeks, publish):
    project.configure('[totals.all]\nby = []\napproach = "indirect"\n[publication]\ndecimals = 1')
    project.refresh(weeks[0])
    before = publish(project).plain({})
    project.refresh(weeks[1].filter(pl.col("series") != "c"))
    files = publish(project)
    revisions = files.table("Revisions")
    assert len(revisions) > 159
    for row in revisions:
        assert row["Adjusted, was"] == before[row["Series"], "Y", row["Week ending"].date()]
    assert "c" in {row["series"] for row in files.rows("vintages.csv")}


@pytest.mark.parametrize("number", [1, 2])
def test_a_store_of_an_earlier_release_is_published_as_it_is(project, publish, number):
    project.unpack_format(number)
    files, exact = publish(project), project.store.export()
    printed = pl.read_csv(files.folder / "data.csv", try_parse_dates=True)
    both = exact.join(printed, on=["series", "date"])
    assert len(both) == len(exact)
    assert (both["adjusted"] - both["adjusted_right"]).abs().max() < 1
    assert len(files.rows("vintages.csv")[0]) == 2 + len(project.store.vintages())
