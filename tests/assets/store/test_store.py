from datetime import UTC, date, datetime, timedelta, timezone

import duckdb
import polars as pl
import pytest

import wsa_core as wsa
from wsa_assets import Store


def test_as_of_takes_a_number_a_time_or_a_day(project, weekly, edit):
    project.refresh(edit.without_last(weekly, 1))
    between = datetime.now(UTC)
    project.refresh(weekly)
    elsewhere = between.astimezone(timezone(timedelta(hours=-5)))
    for as_of in (1, "1", between, elsewhere.isoformat(), between.replace(tzinfo=None)):
        assert len(project.store.export(as_of)) == len(weekly) - 1
    for as_of in (None, 2, datetime.now(UTC).date(), "2999-01-01"):
        assert len(project.store.export(as_of)) == len(weekly)
    for as_of, message in [
        (3, "from 1 to 2"),
        (date(2001, 1, 1), "Nothing had been published"),
        ("yesterday", "neither"),
    ]:
        with pytest.raises(wsa.WsaError, match=message):
            project.store.export(as_of)
    with pytest.raises(wsa.WsaError, match="Did you mean 'gasoline'"):
        project.store.revisions(series="gas oline")


def test_a_newer_format_is_refused_and_left_alone(project, weekly):
    project.refresh(weekly)
    path = project.folder / "wsa.duckdb"
    with duckdb.connect(str(path)) as connection:
        connection.execute("UPDATE stored.format SET version = 99")
    before = path.read_bytes()
    for action in (project.store.export, lambda: project.refresh(weekly.head(900))):
        with pytest.raises(wsa.WsaError, match=r"format 99.*Upgrade wsa"):
            action()
    assert path.read_bytes() == before


def test_a_file_that_is_not_a_store_is_refused_and_left_alone(project, weekly):
    path = project.folder / "wsa.duckdb"
    with pytest.raises(wsa.WsaError, match="no store"):
        project.store.vintages()
    duckdb.connect(str(path)).close()
    with pytest.raises(wsa.WsaError, match="not a wsa store"):
        project.refresh(weekly)
    path.write_text("my notes")
    with pytest.raises(wsa.WsaError, match="cannot be opened"):
        project.refresh(weekly)
    assert path.read_text() == "my notes"


def test_a_store_may_lie_in_an_awkward_folder(project, weekly):
    project.configure('[store]\npath = "it\'s [1] here/stored.duckdb"')
    project.refresh(weekly)
    assert len(Store(project.settings.store_path).export()) == len(weekly)
    project.command("compact")
    assert len(Store(project.settings.store_path).query("FROM latest")) == len(weekly)


def test_retention_cuts_old_vintages_and_keeps_what_is_still_in_use(project, panel, edit):
    project.configure("[store]\nkeep_vintages = 2\npinned = [2]")
    still = panel.filter(series="c")
    exports = {}
    for withheld in range(4, -1, -1):
        growing = edit.without_last(panel.filter(pl.col("series") != "c"), withheld)
        vintage = project.refresh(pl.concat([growing, still]))
        exports[vintage] = project.store.export()

    assert project.store.vintages()["trimmed"].to_list() == [True, False, True, False, False]
    rows = project.store.query(
        "SELECT vintage, count(*) FROM final_adjustment WHERE series = 'a' GROUP BY 1 ORDER BY 1"
    )
    assert rows.rows() == [(1, 105), (2, 797), (3, 105), (4, 799), (5, 800)]
    with pytest.raises(wsa.WsaError, match="keep_vintages"):
        project.store.export(3)
    assert project.store.revisions_by_horizon(series="a")["weeks"].to_list() == [4, 3, 2, 1]

    before = project.size()
    project.command("compact")
    assert project.size() < before
    for vintage in (2, 4, 5):
        assert project.store.export(vintage).equals(exports[vintage])
    # The trend of "c" dates from a trimmed vintage, and a new calendar needs it.
    project.configure('country = "US"')
    project.refresh()
    expected = wsa.adjust_panel(panel, country="US")
    assert project.store.export().equals(expected)


def test_a_damaged_export_is_repaired_by_the_next_refresh(project, weekly):
    project.refresh(weekly)
    export = project.folder / "wsa-latest.parquet"
    export.write_bytes(export.read_bytes()[:100])
    assert project.refresh() is None
    assert pl.read_parquet(export).equals(project.store.export())
