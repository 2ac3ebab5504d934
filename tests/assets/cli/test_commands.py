import io
import os
import pty
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa


def table(result):
    assert result.exit_code == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout), try_parse_dates=True, infer_schema_length=None)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("wide", [False, True])
def test_read_and_adjust_take_long_and_wide_files(project, panel, suffix, wide):
    path = project.folder / f"in.{suffix}"
    frame = panel.pivot("series", index="date") if wide else panel
    getattr(frame, f"write_{suffix}")(path)
    assert_frame_equal(table(project.command("read", path)), panel, check_exact=True)
    adjusted = project.command("adjust", path, "--country", "US", "--transform", "log")
    expected = wsa.adjust_panel(panel, country="US", transform="log")
    assert_frame_equal(table(adjusted), expected, check_exact=True)


def test_adjust_says_what_it_chose_and_writes_a_file(project, weekly):
    project.write(weekly)
    result = project.command("adjust", "data.csv", "-o", "out.parquet")
    assert result.stdout == ""
    assert "Transform: none (chosen because" in result.stderr
    assert pl.read_parquet(project.folder / "out.parquet").equals(wsa.adjust_panel(weekly))
    with pytest.raises(wsa.WsaError, match="would overwrite"):
        project.command("adjust", "data.csv", "-o", "data.csv")


def test_a_week_in_the_life_of_a_panel(project, panel, edit):
    (project.folder / "wsa.toml").unlink()
    project.write(edit.without_last(panel, 1))
    project.command("init", "data.csv", "--country", "US", "--policy", "partial")
    assert (project.settings.country, project.settings.policy) == ("US", "partial")
    assert "enabled: false" in (project.folder / "dagster.yaml").read_text()
    with pytest.raises(wsa.WsaError, match="already a wsa"):
        project.command("init", "data.csv")

    assert "Published vintage 1" in project.command("refresh").stderr
    first = project.command("export").stdout
    assert "nothing was published" in project.command("refresh").stderr
    project.write(edit.with_value(panel, date(2016, 7, 2), 9.9))
    assert "Published vintage 2: 4 new or changed" in project.command("refresh").stderr

    vintages = table(project.command("vintages"))
    assert vintages["vintage"].to_list() == [1, 2]
    for as_of in (1, vintages["published_at"][0].isoformat()):
        assert project.command("export", "--as-of", as_of).stdout == first
    revisions = project.command("revisions", "--series", "a")
    assert "raw data changed on 2016-07-02; 1 new week" in revisions.stderr
    assert len(table(revisions)) == 799
    assert len(table(project.command("revisions", "--week", "2016-07-02"))) == 3
    assert len(table(project.command("export", "--factors", "--series", "b"))) == 104
    assert table(project.command("series"))["series"].to_list() == ["a", "b", "c"]
    assert table(project.command("monitor"))["horizon"].to_list() == [1, 1, 1]

    assert "Published vintage 3" in project.command("review").stderr
    assert table(project.command("vintages"))["review"].to_list() == [True, False, True]
    assert len(table(project.command("replay", "--weeks", 3))) == 6
    assert "went from" in project.command("compact").stderr


def test_every_commented_line_that_init_writes_is_valid_when_switched_on(project, weekly):
    path = project.folder / "wsa.toml"
    path.unlink()
    project.write(weekly)
    project.command("init", "data.csv")
    lines = path.read_text().splitlines()
    is_setting = lambda line: line.startswith("# [") or " = " in line  # noqa: E731
    path.write_text(
        "\n".join(line.removeprefix("# ") if is_setting(line) else line for line in lines)
    )
    assert project.settings.revision_window == 260
    assert project.refresh() == 1


def test_init_writes_nothing_when_a_choice_is_wrong(project, weekly):
    (project.folder / "wsa.toml").unlink()
    project.write(weekly)
    with pytest.raises(wsa.WsaError, match="policy"):
        project.command("init", "data.csv", "--policy", "weekly")
    assert [path.name for path in project.folder.iterdir()] == ["data.csv"]


def test_a_mistake_is_one_message_and_no_traceback(project):
    (project.folder / "data.csv").write_text(
        "date,value\n2020-01-04,1\n2020-01-11,2\n2020-01-18,3\n"
    )
    process = project.spawn("refresh")
    printed, messages = process.communicate()
    assert (process.returncode, printed) == (1, "")
    (line,) = messages.splitlines()
    assert line.startswith("error: No series of data.csv can be adjusted")
    assert "3 weeks" in line
    assert not (project.folder / "wsa.duckdb").exists()


def test_adjust_shows_a_terminal_a_table_without_importing_dagster(project, weekly, root):
    project.write(weekly)
    program = (
        "import atexit, sys; from wsa_assets._cli import main;"
        "heavy = {'dagster', 'duckdb', 'matplotlib'};"
        "atexit.register(lambda: print('heavy:', heavy & {*sys.modules}));"
        "main()"
    )
    screen, terminal = pty.openpty()
    subprocess.run(
        [sys.executable, "-c", program, "adjust", "data.csv"],
        cwd=project.folder,
        env=os.environ | {"PYTHONPATH": str(root), "NO_COLOR": "1", "TERM": "dumb", "LINES": ""},
        stdout=terminal,
        check=True,
    )
    shown = os.read(screen, 1 << 16).decode()
    assert "2017-01-14" in shown
    assert "8.5510 " in shown
    assert "heavy: set()" in shown


def test_the_demo_does_not_overwrite_a_users_folder(project):
    with pytest.raises(wsa.WsaError, match="not the demo's"):
        project.command("demo", "--folder", ".")


def test_refresh_passes_on_what_the_reader_says_of_a_regressor_file(project, weekly):
    project.write(weekly)
    project.configure('[[regressors]]\nfile = "price.csv"')
    with pytest.raises(wsa.WsaError, match=r"price\.csv"):
        project.command("refresh")
    shifted = pl.when(pl.col("date") == date(2016, 7, 2)).then(date(2016, 7, 1)).otherwise("date")
    price = weekly.select(shifted.alias("date"), price=pl.int_range(pl.len()) % 5)
    price.write_csv(project.folder / "price.csv")
    assert "warning: price.csv: Moved 1 date" in project.command("refresh").stderr
