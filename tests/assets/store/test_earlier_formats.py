"""Stores that earlier releases wrote. Never regenerate an archive; add one as a format is released.

Each holds a store of the gasoline series under every policy, the settings and source that made
it, next week's source, and what its views and vintage 2 were at the time. From format 2 on, the
folder `shops` has a second panel: `auto`, a borrowed pattern, a total, trimmed and withdrawn
vintages, an imported history and a draft.
"""

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from wsa_assets import Store
from wsa_assets._store.catalogue.file import FORMAT_VERSION
from wsa_core import WsaError

RELEASED_FORMATS = [1, 2]


@pytest.fixture(params=RELEASED_FORMATS)
def old(request, project):
    project.unpack_format(request.param)
    if request.param == 1 and duckdb.__version__ < "2":
        with pytest.raises(WsaError, match=r"needs DuckDB 2\.0 once"):
            project.refresh()
        pytest.skip("format 1 needs DuckDB 2.0")
    return project


def assert_views_are_kept(project):
    views = list((project.folder / "views").iterdir())
    assert len(views) >= 16
    for path in views:
        expected = pl.read_parquet(path)
        rows = project.store.query(f"FROM {path.stem}").select(expected.columns)
        assert_frame_equal(rows, expected, check_row_order=False, rel_tol=1e-12)


@pytest.mark.parametrize("written_to", [False, True])
def test_it_opens_whole(old, written_to):
    if written_to:
        old.command("compact")
        assert old.store.query("FROM stored.format").item() == FORMAT_VERSION
    assert "Verified 3 vintages" in old.command("verify").stdout
    assert len(old.store.forecast(4, series="partial")) == 4
    assert old.store.export(2).equals(pl.read_parquet(old.folder / "vintage-2.parquet"))
    assert_views_are_kept(old)


def test_the_next_week_carries_on_from_it(old):
    (old.folder / "next.csv").replace(old.folder / "data.csv")
    assert old.refresh() == 4
    assert old.load.appended == 6  # five new values, and the short series loses its first
    assert old.store.export(2).equals(pl.read_parquet(old.folder / "vintage-2.parquet"))
    assert old.store.revisions(series="projected").is_empty()
    assert old.store.revision_summary(series="partial")["causes"].item().startswith("1 new week")


def test_a_dry_run_and_a_backup_leave_it_as_it_is(old):
    (old.folder / "next.csv").replace(old.folder / "data.csv")
    files = old.files()
    assert "Vintage 4 would be published" in old.command("refresh", "--dry-run").stdout
    assert old.files() == files
    old.command("backup", "copy")
    assert Store(old.folder / "copy/wsa.duckdb").export(2).equals(old.store.export(2))


def test_what_a_user_added_to_the_file_is_kept(old):
    with duckdb.connect(old.folder / "wsa.duckdb") as client:
        client.execute(
            'CREATE SCHEMA mine; CREATE TABLE mine."my notes" AS SELECT 7 AS n;'
            "CREATE VIEW newest AS SELECT max(date) FROM latest"
        ).fetchall()
    newest = old.store.query("FROM newest")
    old.refresh()
    assert old.store.query('FROM mine."my notes"').item() == 7
    assert old.store.query("FROM newest").equals(newest)


@pytest.mark.parametrize("number", RELEASED_FORMATS[1:])
def test_a_draft_and_all_that_came_before_it_are_kept(project, number):
    project.unpack_format(number, "shops")
    assert_views_are_kept(project)
    assert "Verified" in project.command("verify").stdout
    assert "north_toys" in project.command("draft").stdout
    chosen = project.store.decisions(series="new_toys")["choice"]
    (project.folder / "next.csv").replace(project.folder / "data.csv")
    assert project.refresh() == 6
    assert project.store.decisions(series="new_toys")["choice"].equals(chosen)


def test_it_tells_what_is_unusual_and_has_its_keys_after_a_refresh(old):
    figures, unusual = old.store.export(), old.store.unusual()
    assert old.store.export(keys=True).equals(figures)
    assert set(unusual["series"]) == set(figures["series"])
    assert unusual["z"].abs().max() < 4
    old.refresh()
    assert set(old.store.query("FROM series_keys")["series"]) >= set(figures["series"])
