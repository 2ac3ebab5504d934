"""The settings that `wsa init` writes."""

import json
import math
from datetime import date, timedelta

import pytest

from wsa_assets._settings import load_settings
from wsa_assets._settings.starter import starter_text
from wsa_assets._stages.loading.source import read_source
from wsa_core import WsaError
from wsa_core._reading import ReadOptions, read_file

CHOICES = {"method": "auto", "transform": "auto", "country": None, "policy": "concurrent"}


@pytest.fixture
def project(project):
    (project.folder / "wsa.toml").unlink()
    return project


def write_days(project, days):
    rows = (f"{day},{100 + 9 * math.sin(at / 58) + at * 37 % 11}\n" for at, day in enumerate(days))
    (project.folder / "data.csv").write_text("date,sales\n" + "".join(rows))


@pytest.mark.parametrize("folder", ["inputs", "cases/files", "cases/files-real"])
def test_every_sample_file_reads_the_same_under_its_settings(shared, tmp_path, folder):
    files = json.loads((shared / folder / "expected.json").read_text("utf-8"))["files"]
    for name, expected in files.items():
        flags = expected.get("then_options", [])
        hints = {f[2:].replace("-", "_"): v for f, v in zip(flags[::2], flags[1::2], strict=True)}
        try:
            first = read_file(shared / folder / name, ReadOptions(**hints))
        except WsaError:
            assert expected.get("refuse") or expected.get("may_refuse"), name
            continue
        text = starter_text(shared / folder / name, first, CHOICES)
        (tmp_path / "wsa.toml").write_text(text, encoding="utf-8")
        source = load_settings(tmp_path / "wsa.toml").source

        assert read_file(source.file, source.read_options).frame.equals(first.frame), name


def test_a_new_panel_uses_auto_and_holds_suspect_deliveries_even_if_daily(project):
    write_days(project, [date(2020, 1, 1) + timedelta(day) for day in range(1200)])
    project.command("init", "data.csv")

    assert (project.settings.method, project.settings.release.hold) == ("auto", "suspect")
    assert "Published vintage 1" in project.command("refresh").stderr


def test_a_weekly_method_for_a_daily_file_is_refused_before_anything_is_written(project):
    write_days(project, [date(2020, 1, 1) + timedelta(day) for day in range(1200)])
    with pytest.raises(WsaError, match="daily"):
        project.command("init", "data.csv", "--method", "dwr")
    assert not (project.folder / "wsa.toml").exists()


def test_the_panels_country_keeps_the_holiday_weeks_of_business_days(project):
    days = [date(2020, 1, 6) + timedelta(day) for day in range(7 * 170) if day % 7 < 5]
    write_days(project, [day for day in days if (day.month, day.day) != (12, 25)])
    project.command("init", "data.csv", "--to-weeks", "sum", "--country", "US")

    (series,) = read_source(project.settings).series
    assert sum(value > 0 for value in series.values) == 170
