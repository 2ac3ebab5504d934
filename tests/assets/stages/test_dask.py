import os
import signal
import sys

import polars as pl
import pytest
from distributed import Client, LocalCluster

import wsa_core as wsa
from wsa_assets._stages.computing import executor
from wsa_assets._store.parts import records


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


def test_a_cluster_gives_identical_results_though_a_worker_is_killed(
    project, panel, edit, cluster, monkeypatch
):
    many = pl.concat(panel.with_columns(pl.col("series") + str(copy)) for copy in range(4))
    project.configure(f'country = "US"\n[compute]\ndask_scheduler = "{cluster.scheduler_address}"')
    monkeypatch.setattr(records, "ROWS_PER_BATCH", 3200)
    with Client(cluster, set_as_default=False) as client:
        victims = [next(iter(client.run(os.getpid).values()))]
    submit = executor.DaskCluster.submit

    def kill_with_work_in_flight(self, call):
        wait = submit(self, call)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        return wait

    monkeypatch.setattr(executor.DaskCluster, "submit", kill_with_work_in_flight)
    project.refresh(edit.without_last(many, 1))
    project.refresh(many)
    assert not victims
    assert project.store.export().equals(wsa.adjust_panel(many, country="US"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_workers_that_cannot_reach_the_folder_are_sent_its_files(
    project, panel, edit, cluster, monkeypatch
):
    # Under this path each process finds its own working folder, and the workers' is not ours.
    monkeypatch.chdir(project.folder)
    project.configure(
        '[store]\npath = "/proc/self/cwd/wsa.duckdb"\n'
        f'[compute]\ndask_scheduler = "{cluster.scheduler_address}"'
    )
    project.refresh(edit.without_last(panel, 1))
    project.refresh(panel)
    assert project.store.export().equals(wsa.adjust_panel(panel))
    assert len(project.store.revisions()) == len(panel) - 3
