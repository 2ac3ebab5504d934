import base64
from datetime import date

import dagster as dg
import polars as pl

from wsa_assets import build_definitions

ASSETS = [
    "raw_weekly_data",
    "calendar_regressors",
    "preliminary_trend",
    "outlier_set",
    "final_adjustment",
    "revision_tracking",
]


def materializations(result):
    events = result.get_asset_materialization_events()
    return {event.asset_key.path[-1]: event.materialization for event in events}


def data_versions(result):
    return {name: m.tags["dagster/data_version"] for name, m in materializations(result).items()}


def failed_checks(result):
    return {c.check_name: c for c in result.get_asset_check_evaluations() if not c.passed}


def test_the_graph_jobs_and_triggers_keep_their_names(project):
    definitions = build_definitions(project.folder / "wsa.toml")
    dg.Definitions.validate_loadable(definitions)
    parents = {
        spec.key.to_user_string(): sorted(dep.asset_key.to_user_string() for dep in spec.deps)
        for spec in definitions.resolve_all_asset_specs()
    }
    assert (
        parents.items()
        == {
            "raw_weekly_data": [],
            "calendar_regressors": ["raw_weekly_data"],
            "preliminary_trend": ["raw_weekly_data"],
            "outlier_set": ["calendar_regressors", "preliminary_trend"],
            "final_adjustment": ["calendar_regressors", "outlier_set"],
            "revision_tracking": ["final_adjustment"],
            "weekly_report": ["revision_tracking"],
        }.items()
    )
    assert [job.name for job in definitions.jobs] == [
        f"wsa_{name}"
        for name in (
            *("refresh", "review", "review_decided", "replay"),
            *("approve", "discard", "withdraw", "announce", "propose", "proposal"),
        )
    ]
    assert [(s.name, s.job_name, s.cron_schedule) for s in definitions.schedules] == [
        ("wsa_weekly_refresh", "wsa_refresh", "0 7 * * 1"),
        ("wsa_yearly_review", "wsa_review", "0 6 1 2 *"),
    ]
    assert [sensor.name for sensor in definitions.sensors] == [
        "wsa_source_changed",
        "wsa_vintage_changed",
    ]


def test_runs_publish_with_versions_schemas_lineage_and_plots(project, weekly, edit, instance):
    project.configure('country = "US"')
    project.write(edit.without_last(weekly, 1))
    first = project.run_job(instance=instance)
    project.write(weekly)
    second, again = project.run_job(instance=instance), project.run_job(instance=instance)
    assert project.store.vintages()["vintage"].to_list() == [1, 2]
    assert data_versions(again) == {name: data_versions(second)[name] for name in ASSETS[:4]}
    assert all(data_versions(first)[name] != data_versions(second)[name] for name in ASSETS)
    (unchanged,) = again.asset_observations_for_node("final_adjustment")
    assert unchanged.metadata["recomputed"].value == 0

    assert "Vintage 2" in (project.folder / "wsa-report.html").read_text()

    made = materializations(second)
    assert made["raw_weekly_data"].metadata["appended"].value == 1
    assert made["final_adjustment"].metadata["dagster/row_count"].value == len(weekly)
    delivery = project.store.explain("gasoline", weekly["date"][-1]).delivery
    for name, each in made.items():
        facts = {key: entry.value for key, entry in each.metadata.items()}
        assert facts["for_vintage" if name in ASSETS[:4] else "vintage"] == 2
        assert (facts["delivery"], facts["delivery_checksum"]) == (2, delivery.checksum)
    lineage = made["final_adjustment"].metadata["dagster/column_lineage"].value.deps_by_column
    assert {source.asset_key.path[-1] for source in lineage["adjusted"]} == set(ASSETS[:4])
    schemas = {}
    for name in ASSETS:
        columns = made[name].metadata["dagster/column_schema"].value.columns
        schemas[name] = [(column.name, column.type) for column in columns]
        described = project.store.query(f"SELECT column_name, column_type FROM (DESCRIBE {name})")
        assert schemas[name] == described.rows()
    for name in ASSETS[1:]:
        for sources in made[name].metadata["dagster/column_lineage"].value.deps_by_column.values():
            assert all(s.column_name in dict(schemas[s.asset_key.path[-1]]) for s in sources)
    for name in ("final_adjustment", "revision_tracking"):
        encoded = made[name].metadata["plot"].value.split("base64,")[1].rstrip(")")
        assert base64.b64decode(encoded).startswith(b"\x89PNG")


def test_a_bad_source_is_blocked_and_harms_nothing(project, weekly, instance):
    project.refresh(weekly)
    before = (project.folder / "wsa.duckdb").read_bytes()
    for content in ("", weekly.head(10).write_csv(), "<html>Service unavailable</html>"):
        (project.folder / "data.csv").write_text(content)
        result = project.run_job(instance=instance)
        assert not result.success
        assert failed_checks(result)["source_is_usable"].blocking
        assert not materializations(result)
    assert (project.folder / "wsa.duckdb").read_bytes() == before


def test_checks_warn_without_stopping_the_release(project, weekly, edit, instance):
    project.refresh(weekly)
    project.write(edit.with_value(weekly, date(2016, 7, 2), 14.0).tail(-3))
    result = project.run_job(instance=instance)
    assert result.success
    failed = failed_checks(result)
    assert failed.keys() >= {"last_week_is_recent", "history_is_kept", "revisions_are_small"}
    assert {check.severity for check in failed.values()} == {dg.AssetCheckSeverity.WARN}
    assert "3 values" in failed["history_is_kept"].metadata["findings"].value[0]["finding"]
    assert set(project.store.findings()["check"]) == failed.keys()


def test_fresh_and_steady_data_pass_every_check(project, weekly, edit, instance):
    shift = (date.today() - weekly["date"].max()).days // 7 * 7
    current = weekly.with_columns(pl.col("date") + pl.duration(days=shift))
    project.configure("[dwr]\nharmonics = [24, 0]")
    project.refresh(edit.without_last(current, 1))
    project.write(current)
    assert not failed_checks(project.run_job(instance=instance))


def test_any_one_asset_can_be_rematerialized(project, weekly, edit, instance):
    def alone(name):
        return project.run_job(instance=instance, asset_selection=[dg.AssetKey(name)])

    project.refresh(edit.without_last(weekly, 1))
    published = project.store.export()
    assert all(alone(name).success for name in reversed(ASSETS))

    project.write(weekly)
    assert alone("raw_weekly_data").success
    early = alone("final_adjustment")
    (failure,) = early.get_step_failure_events()
    assert (
        "first, or run the whole refresh" in failure.step_failure_data.user_failure_data.description
    )
    assert project.store.export().equals(published)
    assert len(project.store.vintages()) == 1

    assert all(alone(name).success for name in ASSETS[1:])
    assert len(project.store.export()) == len(weekly)


def test_the_command_records_its_runs_in_dagster_home(project, sales, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    (home / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    monkeypatch.setenv("DAGSTER_HOME", str(home))
    project.configure('[release]\nhold = "always"')
    project.write(sales)
    assert project.command("refresh").exit_code == 3
    project.configure()
    assert "Published vintage 1" in project.command("refresh").output
    with dg.DagsterInstance.get() as instance:
        assert [run.tags["wsa/outcome"] for run in instance.get_runs()] == ["published", "held"]


def test_the_review_and_replay_jobs(project, weekly, instance):
    project.refresh(weekly)
    assert project.run_job("wsa_review", instance=instance).success
    assert project.store.vintages()["review"].to_list() == [True, True]
    config = {"ops": {"wsa_replay_weeks": {"config": {"weeks": 3}}}}
    assert project.run_job("wsa_replay", instance=instance, run_config=config).success
    assert len(project.store.first_and_latest(replayed=True)) == 3


def test_a_run_that_holds_or_discards_a_draft_has_the_report_say_so(project, weeks):
    project.configure('[release]\nhold = "suspect"')
    project.refresh(weeks[0])
    project.write(weeks[2])
    report = project.folder / "wsa-report.html"
    assert not project.run_job().success
    assert "A draft is held" in report.read_text()
    assert project.run_job("wsa_discard").success
    assert "A draft is held" not in report.read_text()
