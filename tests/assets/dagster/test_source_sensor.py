import time
import uuid
from datetime import date

import dagster as dg
import duckdb

from wsa_assets import build_definitions, load_settings


def add_run(instance, status, tags=None):
    run = dg.DagsterRun("wsa_refresh", str(uuid.uuid4()), status=status, tags=tags)
    return instance.add_run(run)


def test_it_fires_on_a_new_week_a_correction_or_new_settings(project, weekly, edit, watch):
    tick = watch(build_definitions(project.folder / "wsa.toml"))
    assert not tick()
    assert "data.csv" in tick.reason
    corrected = edit.with_value(weekly, date(2016, 7, 2), 9.9)
    for data in (edit.without_last(weekly, 1), weekly, corrected, weekly):
        project.write(data)
        assert tick()
        project.write(data)
        assert not tick()
    project.configure('country = "US"')
    assert tick()
    assert not (project.folder / "wsa.duckdb").exists()


def test_it_needs_no_instance_and_takes_over_an_earlier_releases_cursor(project, weekly):
    project.write(weekly)
    sensor = build_definitions(project.folder / "wsa.toml").resolve_sensor_def("wsa_source_changed")
    context = dg.build_sensor_context(cursor='[7, "0123abc"]')
    assert sensor(context).run_key.startswith("8-")
    assert isinstance(sensor(context), dg.SkipReason)


def test_it_follows_edited_settings_without_a_reload(project, weekly, watch):
    project.write(weekly)
    settings, other = project.folder / "wsa.toml", project.folder / "other.csv"
    tick = watch(build_definitions(settings))
    assert tick()
    settings.write_text('[source]\nfile = "other.csv"')
    for weeks in (300, 301):
        weekly.head(weeks).write_csv(other)
        assert tick()
    project.write(weekly.head(200))
    assert not tick()
    for text, reason in (("[source", "not valid TOML"), ('[source]\nasset = "x"', "Reload")):
        settings.write_text(text)
        assert not tick()
        assert reason in tick.reason


def test_it_retries_a_failed_run_at_once_and_then_less_often(
    project, weekly, watch, instance, monkeypatch
):
    project.write(weekly.head(10))
    tick = watch(build_definitions(project.folder / "wsa.toml"))
    assert not tick.launch(tick()).success
    request, start = tick(), time.time()
    assert not tick()
    for minutes in (5, 15, 60, 360, 360):
        add_run(instance, dg.DagsterRunStatus.FAILURE, request.tags)
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda minutes=minutes: start + 60 * (minutes - 1))
            assert not tick()
            patch.setattr(time, "time", lambda minutes=minutes: start + 60 * (minutes + 1))
            request = tick()
    assert request.tags["wsa/attempt"] == "7"

    for status in ("SUCCESS", "CANCELED", "STARTED"):
        add_run(instance, dg.DagsterRunStatus[status])
        assert not tick()
    add_run(instance, dg.DagsterRunStatus.FAILURE)  # the schedule's
    assert tick()


def test_it_sees_through_a_query(tmp_path, sales, watch):
    def watching(**source):
        source = {"database": "warehouse.duckdb", **source}
        return watch(build_definitions(load_settings({"source": source}, folder=tmp_path)))

    sales.head(-1).write_parquet(file := tmp_path / "sales.parquet")
    with duckdb.connect(str(tmp_path / "warehouse.duckdb")) as writer:
        writer.execute(f"CREATE VIEW sales AS FROM '{file}'").fetchall()
        tick = watching(query="FROM sales ORDER BY random()")
        assert not tick()
        assert "held open" in tick.reason
    assert tick()
    assert not tick()
    sales.write_parquet(file)
    assert tick()
    assert watching(query="FROM too_costly", watch_query="SELECT max(date) FROM sales")()


def test_it_sees_new_data_versions_of_an_observed_asset(tmp_path, watch, instance):
    def observe(version, partition=None):
        tags = {"dagster/data_version": version}
        event = dg.AssetObservation("sales", partition=partition, tags=tags)
        instance.report_runless_asset_event(event)

    panel = build_definitions(load_settings({"source": {"asset": "sales"}}, folder=tmp_path))
    tick = watch(dg.Definitions.merge(panel, dg.Definitions([dg.AssetSpec("sales")])))
    assert not tick()
    fired = []
    for version in "aab":
        observe(version)
        fired.append(bool(tick()))
    for north in "aab":
        observe(north, "north")
        observe("a", "south")
        fired.append(bool(tick()))
    assert fired == [True, False, True] * 2
    instance.report_runless_asset_event(dg.AssetMaterialization("sales"))
    assert tick()
