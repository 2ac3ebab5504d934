"""The runbook's commands and the line for cron, given to a real shell as they are printed.

Only the places are the test's own, and the draft's id, which a person copies from `wsa draft`.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from wsa_assets import Store

DOCS = Path(__file__).parents[2] / "docs"
BLOCKS = re.findall(r"```sh\n(.*?)```", (DOCS / "runbook.md").read_text(), re.DOTALL)
(CRON,) = re.findall(
    r"^0 7 \* \* 1 +(.*)", (DOCS / "how-to/weekly-production.md").read_text(), re.M
)


class Desk:
    """The folder of a panel with three vintages, and a shell in it."""

    def __init__(self, folder):
        self.folder, self.store = folder, Store(folder / "wsa.duckdb")
        self.backup = Store(folder.parent / "backups/claims/wsa.duckdb")
        self.unused = list(BLOCKS)

    def shell(self, text, *options):
        programs = Path(sys.executable).parent
        places = {"/backups": self.folder.parent / "backups", "/srv/claims": self.folder}
        for printed, ours in (places | {"/srv/venv/bin": programs}).items():
            text = text.replace(f" {printed}", f" {ours}")
        if printed_id := re.search(r"approve (\w{10})", text):
            text = text.replace(printed_id[1], self.store.release_log()["draft_id"][-1])
        environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        environment.pop("DAGSTER_HOME", None)
        command = ["sh", *options, "-c", text]
        return subprocess.run(command, cwd=self.folder, env=environment).returncode

    def follow(self, words):
        """Run the first block with these words that has not been run yet."""
        block = next(block for block in self.unused if words in block)
        self.unused.remove(block)
        assert self.shell(block, "-e") == 0, block

    def deliver(self, slip):
        """Every series' last week gets another value, and Texas's is too high by a factor."""
        claims = pl.read_csv(self.folder / "corrected.csv")
        is_last = pl.col("date") == pl.col("date").max()
        factor = pl.when(is_last & (pl.col("series") == "TX")).then(slip).otherwise(1)
        claims.with_columns((pl.col("value") + is_last) * factor).write_csv(
            self.folder / "claims.csv"
        )

    def holds(self, slip):
        self.deliver(slip)
        assert self.shell("wsa refresh") == 3


@pytest.fixture
def desk(readers_project, tmp_path):
    return Desk(shutil.copytree(readers_project, tmp_path / "claims"))


def test_every_command_of_the_runbook_does_what_it_says(desk):
    desk.follow("wsa headline")
    assert desk.backup.current_vintage() == 3

    desk.holds(10)
    desk.follow("wsa draft")
    desk.follow("strike")
    assert desk.store.vintages()["note"][-1] == "strike in Ohio"
    desk.follow("wsa withdraw")
    assert desk.store.vintages()["status"].to_list()[3:] == ["withdrawn", "published"]

    desk.holds(20)
    desk.follow("wsa discard")
    desk.holds(30)
    desk.follow("cp corrected.csv")
    desk.holds(40)
    desk.follow("--at")
    assert (desk.store.current_vintage(), desk.store.embargo().year) == (5, 2037)

    shutil.rmtree(desk.folder / "wsa-parts")
    shutil.copy(desk.folder / "corrected.csv", desk.folder / "claims.csv")
    desk.follow("cp -R")
    assert desk.store.vintages()["vintage"].to_list() == [1, 2, 3, 6]
    assert not desk.unused


def test_the_line_for_cron_backs_up_a_vintage_that_went_out_beside_a_draft(desk):
    settings = desk.folder / "wsa.toml"
    settings.write_text(settings.read_text().replace("[release]", '[release]\nscope = "series"'))
    desk.deliver(10)
    assert desk.shell(CRON) == 3
    assert desk.backup.current_vintage() == 4

    shutil.rmtree(desk.folder.parent / "backups")
    (desk.folder.parent / "backups").touch()
    assert desk.shell(CRON) == 1
