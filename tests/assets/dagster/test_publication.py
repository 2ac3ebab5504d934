"""The asset that writes the publication."""

import json
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from wsa_assets import build_definitions
from wsa_core import WsaError

SETTINGS = '[release]\nhold = "suspect"\n[publication]\nfolder = "site"\nlabels = "labels.csv"'


def test_it_follows_releases_labels_embargoes_and_withdrawals(project, weeks, instance, watch):
    def shown():
        cube = json.loads((project.folder / "site/json-stat.json").read_text())
        return cube["extension"]["vintage"], cube["dimension"]["series"]["category"]["label"]["a"]

    project.configure(SETTINGS)
    (project.folder / "labels.csv").write_text("series,title\na,First")
    project.write(weeks[0])
    assert project.run_job(instance=instance).success
    sensor = watch(build_definitions(project.folder / "wsa.toml"), "wsa_vintage_changed")
    assert (shown(), sensor()) == ((1, "First"), None)

    (project.folder / "labels.csv").write_text("series,title\na,Mended")
    request = sensor()
    assert request.asset_selection == [dg.AssetKey("publication")]
    assert sensor.launch(request).success
    assert (shown(), sensor()) == ((1, "Mended"), None)

    project.refresh(weeks[2])
    with project.refreshing() as run:
        run.approve(at=datetime.now(UTC) + timedelta(hours=1))
    assert project.run_job(
        "wsa_announce", instance=instance, asset_selection=request.asset_selection
    ).success
    assert (shown(), sensor()) == ((1, "Mended"), None)

    with project.refreshing() as run:
        run.approve()
    assert sensor.launch(sensor()).success
    assert shown() == (2, "Mended")

    config = {"ops": {"final_adjustment": {"config": {"vintage": 2, "reason": "a slip"}}}}
    assert project.run_job("wsa_withdraw", instance=instance, run_config=config).success
    assert (shown(), sensor()) == ((1, "Mended"), None)


def test_an_output_cannot_have_its_name(project):
    project.configure(f"{SETTINGS}\n[outputs.publication]")
    with pytest.raises(WsaError, match="wsa has an asset of that name"):
        build_definitions(project.settings)
