"""What a user's own assets and automation conditions get from a panel."""

import time
from datetime import UTC, datetime, timedelta

import dagster as dg
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

from wsa_assets import Store, build_definitions

FINAL = dg.AssetKey("final_adjustment")
CONDITIONS = {
    "eager": dg.AutomationCondition.eager(),
    "versioned": dg.AutomationCondition.any_deps_match(
        dg.AutomationCondition.data_version_changed()
    ),
}


def tenfold(sales):
    is_last = pl.col("date") == pl.col("date").max()
    return sales.with_columns(sales=pl.when(is_last).then(10).otherwise(1) * pl.col("sales"))


def failure(result):
    (event,) = result.get_step_failure_events()
    return event.step_failure_data.user_failure_data.description


def check(result, name):
    (found,) = (own for own in result.get_asset_check_evaluations() if own.check_name == name)
    return found


class Team:
    """A project with a panel that holds suspects, and an asset downstream for each condition."""

    def __init__(self, project, instance, release='hold = "suspect"'):
        project.configure(f"[release]\n{release}")
        self.project, self.instance, self.cursor = project, instance, None
        followers = [
            dg.asset(name=name, deps=[FINAL], automation_condition=condition)(lambda: None)
            for name, condition in CONDITIONS.items()
        ]
        self.definitions = dg.Definitions.merge(
            build_definitions(project.folder / "wsa.toml"),
            dg.Definitions(followers, jobs=[dg.define_asset_job("wsa_everything")]),
        )
        self.fires()

    def run(self, job, data=None, **decision):
        if data is not None:
            self.project.write(data)
        return self.definitions.resolve_job_def(f"wsa_{job}").execute_in_process(
            instance=self.instance,
            run_config={"ops": {"final_adjustment": {"config": decision}}},
            raise_on_error=False,
        )

    def fires(self):
        """Whether the conditions fire now; they must agree."""
        tick = dg.evaluate_automation_conditions(
            self.definitions, self.instance, cursor=self.cursor
        )
        self.cursor = tick.cursor
        (count,) = {tick.get_num_requested(dg.AssetKey(name)) for name in CONDITIONS}
        tick = dg.evaluate_automation_conditions(
            self.definitions, self.instance, cursor=self.cursor
        )
        self.cursor = tick.cursor
        return bool(count)

    @property
    def announced(self):
        made = self.instance.get_latest_materialization_event(FINAL).asset_materialization
        return made.metadata["vintage"].value


def test_downstream_gets_this_runs_vintage_by_view_and_as_any_table(project, sales, instance):
    got = {}

    def taking(name, annotation, **metadata):
        def take(table):
            got[name] = table

        take.__annotations__ = {"table": annotation} if annotation else {}
        return dg.asset(name=name, ins={"table": dg.AssetIn(FINAL, metadata=metadata)})(take)

    @dg.asset(deps=[FINAL])
    def by_view(outlier_set: pl.DataFrame, revision_tracking, weekly_report):
        got["view"] = project.store.query("FROM final_adjustment WHERE vintage = 2 ORDER BY date")
        got["others"] = outlier_set, revision_tracking, weekly_report

    @dg.asset
    def too_early(outlier_set): ...

    kinds = {"plain": None, "lazy": pl.LazyFrame, "pandas": pd.DataFrame, "arrow": pa.Table}
    takers = [taking(name, kind) for name, kind in kinds.items()]
    takers.append(taking("narrow", pl.DataFrame, columns=["date", "adjusted"]))
    own = dg.Definitions([*takers, by_view, too_early], jobs=[dg.define_asset_job("all")])
    definitions = dg.Definitions.merge(own, build_definitions(project.folder / "wsa.toml"))
    project.refresh(sales.head(-1))
    project.write(sales)
    job = definitions.resolve_job_def("all")
    result = job.execute_in_process(instance=instance, raise_on_error=False)

    assert 'Add deps=["final_adjustment"]' in failure(result)
    view = got["view"]
    assert view["date"].equals(sales["date"])
    assert_frame_equal(got["plain"], view)
    assert_frame_equal(got["lazy"].collect(), view)
    assert_frame_equal(got["narrow"], view.select("date", "adjusted"))
    assert got["arrow"].equals(view.to_arrow())
    pd.testing.assert_frame_equal(got["pandas"], view.to_pandas())
    outliers, revisions, report = got["others"]
    assert_frame_equal(outliers.drop("vintage"), project.store.outliers()[outliers.columns[1:]])
    assert len(revisions) == len(project.store.revisions()) > 0
    assert report == project.folder / "wsa-report.html"
    assert_frame_equal(definitions.load_asset_value(FINAL, instance=instance), view)


def test_conditions_fire_on_a_new_vintage_or_a_withdrawal_and_only_then(
    project, sales, instance, watch
):
    team = Team(project, instance)
    source_changed = watch(team.definitions)
    assert team.run("refresh", sales.head(-1)).success
    assert team.fires()
    (project.folder / "wsa-report.html").unlink()
    assert team.run("refresh").success
    assert not team.fires()
    assert (project.folder / "wsa-report.html").exists()

    project.write(tenfold(sales))
    held = source_changed.launch(source_changed())
    assert check(held, "release_is_not_held").blocking
    assert not check(held, "release_is_not_held").passed
    assert str(sales["date"].max()) in failure(held)
    assert "wsa_approve" in failure(held)
    assert not team.fires()
    assert not source_changed()  # a draft waits for a person, not for a retry

    assert check(team.run("approve", by="Ops", note="Real."), "release_is_not_held").passed
    assert team.fires()
    assert project.store.vintages().select("decided_by", "note").row(-1) == ("Ops", "Real.")

    assert team.run("withdraw", vintage=2, reason="It was not.").success
    assert team.fires()
    assert team.announced == 1
    assert "Vintage 1" in (project.folder / "wsa-report.html").read_text()
    assert "Only the current" in failure(team.run("withdraw", vintage=2, reason="A repeated run."))

    steps = {event.step_key for event in team.run("everything").all_node_events}
    assert "final_adjustment" in steps
    assert not instance.get_latest_materialization_event(dg.AssetKey("eager"))
    assert team.run("discard").success
    assert not team.fires()
    assert project.store.release_log()["action"][-1] == "discarded"


def test_the_job_approves_only_the_draft_that_it_names(project, sales, instance):
    team = Team(project, instance, 'hold = "always"\napprovers = 2')
    held = team.run("refresh", sales.head(-1))
    seen = project.command("draft", "--id").stdout.strip()
    assert seen in failure(held)
    team.run("refresh", sales)
    assert "No draft with the id" in failure(team.run("approve", draft=seen, by="Ann"))
    assert "each must name the draft" in failure(team.run("approve", by="Ann"))

    draft = project.command("draft", "--id").stdout.strip()
    signed = team.run("approve", draft=draft, by="Ann")
    assert instance.get_run_by_id(signed.run_id).tags["wsa/outcome"] == "signed"
    assert "approved this draft already" in failure(team.run("approve", draft=draft, by="Ann"))
    assert not team.fires()
    assert team.run("approve", draft=draft, by="Bo").success
    assert team.fires()


def test_an_asset_that_is_asked_for_runs_even_if_nothing_is_new(project, sales, instance):
    team = Team(project, instance)
    assert team.run("refresh", sales).success
    assert team.run("everything").asset_materializations_for_node("eager")
    assert len(project.store.vintages()) == 1


def test_dagster_hears_of_commands_and_of_an_embargos_end(project, sales, instance, watch):
    team = Team(project, instance, 'hold = "always"')
    vintage_changed = watch(team.definitions, "wsa_vintage_changed")
    assert not vintage_changed()
    project.refresh(sales.head(-1))
    project.command("approve")
    assert vintage_changed.launch(vintage_changed()).success
    assert team.fires()
    assert not vintage_changed()

    project.refresh(sales)
    end = datetime.now(UTC) + timedelta(hours=1)
    assert team.run("approve", at=end.isoformat()).success
    assert not team.fires()
    assert not vintage_changed()
    project.command("approve", "--at", datetime.now(UTC) + timedelta(seconds=1))
    time.sleep(1)
    assert vintage_changed.launch(vintage_changed()).success
    assert team.fires()
    assert team.announced == 2
    assert len(pl.read_parquet(project.folder / "wsa-latest.parquet")) == len(sales)


def test_a_store_that_vanished_with_its_container_stops_the_run(project, sales, instance):
    (folder := project.folder / "volume").mkdir()
    project.configure('[store]\npath = "volume/wsa.duckdb"')
    project.write(sales)
    assert project.run_job(instance=instance).success
    folder.rename(project.folder / "gone")
    assert "intage 1" in failure(project.run_job(instance=instance))
    assert not (folder / "wsa.duckdb").exists()

    accept = {"resources": {"wsa_store": {"config": {"accept_loss": True}}}}
    assert project.run_job(instance=instance, run_config=accept).success
    assert Store(folder / "wsa.duckdb").current_vintage() == 2


@pytest.mark.parametrize("given", [None, dg.FreshnessPolicy.cron("0 9 * * 4", timedelta(days=2))])
def test_the_freshness_policy_is_on_the_published_figures(given):
    settings = {"source": {"file": "a.csv"}, "schedule": {"overdue_after_days": 8}}
    specs = build_definitions(settings, freshness_policy=given).resolve_all_asset_specs()
    assert {spec.key: spec.freshness_policy for spec in specs if spec.freshness_policy} == {
        FINAL: given or dg.FreshnessPolicy.time_window(timedelta(days=8))
    }
