"""Regressors from an upstream asset: in the graph, in the sensor's watch, and outside Dagster."""

import dagster as dg
import polars as pl
import pytest

from wsa_assets import build_definitions
from wsa_core import WsaError


@pytest.fixture
def shop(project, chain):
    project.promotions = chain.select("store_id", "department", "date", "promotion")
    project.write(chain.select("store_id", "department", "date", "sales"))
    project.configure('[[regressors]]\nasset = "promotions"')
    project.asset = dg.asset(name="promotions")(lambda: project.promotions.to_pandas())
    project.resources = {
        "io_manager": dg.FilesystemIOManager(base_dir=str(project.folder / "lake"))
    }

    def definitions(**options):
        theirs = dg.Definitions([project.asset], resources=project.resources)
        return dg.Definitions.merge(build_definitions(project.settings, **options), theirs)

    project.definitions = definitions
    return project


def test_a_change_to_one_stores_promotions_is_seen_and_recomputes_it_alone(shop, instance, watch):
    definitions = shop.definitions()
    graph = definitions.resolve_asset_graph()
    assert shop.asset.key in graph.get(dg.AssetKey("calendar_regressors")).parent_keys
    sensor = watch(definitions)
    assert sensor() is None
    assert sensor.reason == "Waiting for asset promotions."
    for _ in range(2):
        dg.materialize([shop.asset], resources=shop.resources, instance=instance)
        assert sensor.launch(sensor()).success
        assert sensor() is None
        shop.promotions[3, "promotion"] = 0.5
    assert shop.store.series().filter("recomputed")["series"].to_list() == ["7, Toys"]

    with pytest.raises(WsaError, match="The regressors come from asset promotions"):
        shop.command("refresh")
    shop.command("replay", "--weeks", 1)
    replayed = shop.store.triangle(replayed=True).join(shop.store.export(), on=["series", "date"])
    assert (
        replayed.select((pl.col("adjusted") / pl.col("adjusted_right") - 1).abs().max()).item()
        < 1e-9
    )


def test_an_automation_condition_sees_the_promotions_too(shop, instance):
    changed = dg.AutomationCondition.any_deps_updated()
    definitions = shop.definitions(automation_condition=changed)
    cursor = dg.evaluate_automation_conditions(definitions, instance).cursor
    instance.report_runless_asset_event(dg.AssetMaterialization("promotions"))
    assert (
        dg.evaluate_automation_conditions(definitions, instance, cursor=cursor).total_requested == 7
    )
