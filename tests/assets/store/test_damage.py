"""Stores that are damaged, lost or out of date, and the way back."""

import shutil

import pyarrow.parquet as pq
import pytest

import wsa_core as wsa
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store.upkeep import backup


@pytest.fixture
def two(project, weekly, edit):
    """Two vintages, with a backup after the first and next week's source in place."""
    data = weekly.tail(160)
    project.refresh(edit.without_last(data, 2))
    project.command("backup", "backup")
    project.refresh(edit.without_last(data, 1))
    project.write(data)
    return project


def refuses(project, message):
    files = project.files()
    with pytest.raises(wsa.WsaError, match=message) as error:
        project.refresh()
    assert "intact" not in str(error.value)
    assert project.files() == files


def flip_a_bit_of_the_trend(path):
    """Alter a figure. A fixed place could fall in a header, since a file's length varies."""
    group = pq.read_metadata(path).row_group(0)
    columns = map(group.column, range(group.num_columns))
    (trend,) = (column for column in columns if column.path_in_schema == "trend.list.element")
    content = bytearray(path.read_bytes())
    content[trend.data_page_offset + trend.total_compressed_size // 2] ^= 1
    path.write_bytes(content)


def test_verify_names_each_damaged_file_and_its_vintages(two):
    assert "Verified 2 vintages" in two.command("verify").stdout
    (altered,) = two.folder.glob("wsa-parts/000002/components-*")
    flip_a_bit_of_the_trend(altered)
    with pytest.raises(wsa.WsaError, match="damaged"):
        two.store.export()
    (missing,) = two.folder.glob("wsa-parts/000001/trends-*")
    missing.unlink()

    printed, messages = two.spawn("verify").communicate()
    assert f"{missing} is missing. It affects vintage 1." in printed
    assert f"{altered} has been altered. It affects vintage 2." in printed
    assert "damaged" in messages
    refuses(two, "damaged")
    with pytest.raises(wsa.WsaError, match="damaged"):
        two.command("backup", "backup")


@pytest.mark.parametrize("share", [None, 0, 0.3, 0.9])
def test_a_catalogue_that_is_lost_or_cut_short_is_mended_from_its_spare(two, share):
    path, published = two.folder / "wsa.duckdb", two.store.export()
    if share is None:
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    refuses(two, r"opy .*catalogue\.duckdb")
    shutil.copy(two.folder / "wsa-parts/catalogue.duckdb", path)
    assert two.store.export().equals(published)
    assert two.refresh() == 3


def test_the_restore_that_the_manual_shows(two):
    first = two.store.export(1)
    (two.folder / "wsa.duckdb").unlink()
    shutil.rmtree(two.folder / "wsa-parts")
    refuses(two, "missing, but there is its export")

    shutil.copytree(two.folder / "backup", two.folder, dirs_exist_ok=True)
    assert two.store.export().equals(first)
    refuses(two, "older than its export")
    assert "Published vintage 3" in two.command("refresh", "--accept-loss").stderr
    assert two.store.vintages()["vintage"].to_list() == [1, 3]
    assert len(list(two.folder.glob("wsa-set-aside-*/wsa-latest.parquet"))) == 1
    with pytest.raises(wsa.WsaError, match="was lost"):
        two.store.export(2)
    assert "Verified" in two.command("verify").stdout


def test_a_store_from_before_a_withdrawal_is_noticed(two):
    before = (two.folder / "wsa.duckdb").read_bytes()
    two.command("withdraw", "--reason", "wrong")
    for name in ("wsa.duckdb", "wsa-parts/catalogue.duckdb"):
        (two.folder / name).write_bytes(before)
    refuses(two, "older than its export")


def test_a_vintage_that_is_known_elsewhere_must_be_in_the_store(project, weekly):
    project.write(weekly)
    with (
        pytest.raises(wsa.WsaError, match="vintage 7"),
        Refresh(project.settings, known_vintage=7) as run,
    ):
        run.run_all()
    with Refresh(project.settings, known_vintage=7, accept_loss=True) as run:
        assert run.run_all().vintage == 8


def test_a_backup_that_a_refresh_overtakes_is_still_whole(two, monkeypatch):
    copy_parts, refreshes = backup._copy_parts, [two.refresh]

    def overtaken(*arguments):
        while refreshes:
            refreshes.pop()()
        copy_parts(*arguments)

    monkeypatch.setattr(backup, "_copy_parts", overtaken)
    assert "through vintage 3" in two.command("backup", "backup").stderr
    shutil.copy(two.folder / "wsa.toml", two.folder / "backup")
    assert "Verified 3" in two.command("verify", "--settings", "backup/wsa.toml").stdout


def test_a_backup_never_replaces_a_better_one(two):
    two.command("backup", "newer")
    shutil.copytree(two.folder / "backup", two.folder, dirs_exist_ok=True)
    for place, message in [("newer", "left alone"), (".", "own folder")]:
        with pytest.raises(wsa.WsaError, match=message):
            two.command("backup", place)
