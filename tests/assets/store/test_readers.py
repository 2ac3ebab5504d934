"""Other programs that read the store, wherever it is and whatever a refresh is doing."""

import os
import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_assets import Store

_CLIENT = """
import duckdb, sys
client = duckdb.connect("wsa.duckdb", read_only={read_only})
for _ in range(2):
    print(client.execute("SELECT count(*) FROM latest").fetchone()[0], flush=True)
    sys.stdin.readline()
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_client_keeps_its_vintage_and_holds_nothing_up(project, weekly, edit, read_only):
    project.configure("[store]\nwait_seconds = 0")
    project.refresh(edit.without_last(weekly, 1))
    program = [sys.executable, "-c", _CLIENT.format(read_only=read_only)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(program, cwd=project.folder, **pipes) as client:
        before = client.stdout.readline()
        assert project.refresh(weekly) == 2
        assert len(project.store.export()) == len(weekly)
        assert client.communicate("\n\n")[0] == before == f"{len(weekly) - 1}\n"
    assert len(project.store.query("FROM latest")) == len(weekly)


@pytest.mark.parametrize(
    "settings", ['transform = "none"', 'transform = "log"\npolicy = "projected"']
)
def test_the_views_give_the_published_figures_to_the_bit(project, panel, edit, settings):
    project.configure(f'country = "US"\n{settings}')
    gappy = edit.with_value(panel, panel["date"][300], None)
    for data in (edit.without_last(panel, 2), edit.without_last(gappy, 1), gappy):
        vintage = project.refresh(data)
        rows = project.store.query(
            "FROM final_adjustment WHERE vintage = ? ORDER BY ALL", [vintage]
        )
        assert_frame_equal(rows.drop("vintage"), project.store.export(), check_exact=True)
    assert project.store.query("FROM latest ORDER BY ALL").equals(project.store.export())


def test_a_project_that_was_moved_reads_from_any_folder_and_goes_on(
    project, weekly, edit, tmp_path_factory
):
    project.refresh(edit.without_last(weekly, 1))
    project.folder = shutil.move(project.folder, tmp_path_factory.mktemp("moved") / "there")
    path = project.folder / "wsa.duckdb"
    with duckdb.connect(path, read_only=True) as client:
        assert client.execute("SELECT count(*) FROM final_adjustment").fetchone() == (
            len(weekly) - 1,
        )
    assert project.refresh(weekly) == 2
    with duckdb.connect() as client:
        client.execute(f"ATTACH '{path}' AS other (READ_ONLY)")
        assert client.execute("SELECT count(*) FROM other.latest").fetchone() == (len(weekly),)


def test_under_projected_factors_a_new_week_costs_only_its_own_rows(project, panel, edit):
    project.configure('policy = "projected"')
    project.refresh(edit.without_last(panel, 1))
    project.refresh(panel)
    (part,) = project.folder.glob("wsa-parts/000002/components-*")
    assert pl.read_parquet(part)["trend"].list.len().to_list() == [1, 1, 1]
    assert not list(project.folder.glob("wsa-parts/000002/[tr]*"))


def test_a_path_in_the_home_folder_is_expanded_and_an_address_refused(project, weekly, monkeypatch):
    monkeypatch.setenv("HOME", str(project.folder / "home"))
    project.configure('[store]\npath = "~/kept/wsa.duckdb"')
    project.refresh(weekly)
    assert Store(project.folder / "home/kept/wsa.duckdb").current_vintage() == 1
    assert Store("~/kept/wsa.duckdb").current_vintage() == 1
    project.configure('[store]\npath = "s3://bucket/wsa.duckdb"')
    with pytest.raises(wsa.WsaError, match=r"is an address.*copy_to"):
        project.refresh()


def test_a_store_refuses_another_panel_but_follows_a_new_name(project, weekly):
    shared = '[store]\npath = "wsa.duckdb"'
    project.refresh(weekly)
    project.configure(f'name = "north"\n{shared}')
    project.refresh()
    project.configure(f'name = "south"\n{shared}')
    for command in ("refresh", "export"):
        with pytest.raises(wsa.WsaError, match="store of the panel 'north'"):
            project.command(command)
    project.configure(f'name = "south"\nformerly = "north"\n{shared}')
    project.refresh()
    project.configure(f'name = "south"\n{shared}')
    assert project.refresh(weekly.head(-1)) == 2


def test_a_panel_without_a_name_is_known_by_its_source_and_series(project, weekly):
    project.refresh(weekly)
    (project.folder / "wsa.toml").write_text('[source]\nfile = "other.csv"')
    weekly.with_columns(series=pl.lit("diesel")).write_csv(project.folder / "other.csv")
    with pytest.raises(wsa.WsaError, match="store of another panel"):
        project.refresh()
    weekly.head(-1).write_csv(project.folder / "other.csv")
    assert project.refresh() == 2


def test_a_store_behind_a_symbolic_link_stays_there(project, weekly):
    link, real = project.folder / "wsa.duckdb", project.folder / "volume" / "claims.duckdb"
    link.symlink_to(real)
    for weeks in (159, 160):
        project.refresh(weekly.head(weeks))
    assert link.is_symlink()
    assert pl.read_parquet(project.folder / "wsa-latest.parquet").equals(Store(real).export())


def test_every_view_opens_in_another_duckdb_than_wrote_it(project, weekly, root):
    """Under `make test-oldest`, which the commands below do not inherit."""
    for length in (len(weekly) - 1, len(weekly)):
        project.write(weekly.head(length))
        subprocess.run(
            [sys.executable, "-m", "wsa_assets", "refresh"],
            cwd=project.folder,
            env=os.environ | {"PYTHONPATH": str(root)},
            check=True,
        )
    with duckdb.connect(project.folder / "wsa.duckdb", read_only=True) as client:
        views = client.execute("SHOW TABLES").fetchall()
        rows = {name: len(client.execute(f"FROM {name}").fetchall()) for (name,) in views}
    assert len(rows) >= 23
    assert rows["latest"] == len(weekly)
    assert rows["revision_tracking"] > 0
