"""What is said of a revision is true of the week that it names, withdrawals included."""

import io
import re
from datetime import date

import polars as pl
import pytest

from wsa_core._revisions import figure


def story(project, week, series):
    run = project.command("revisions", "--week", week, "--series", series)
    return pl.read_csv(io.StringIO(run.stdout), infer_schema_length=None)


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_total_is_explained_by_its_parts_in_the_same_week(project, shops, edit, approach):
    project.configure(
        f'policy = "projected"\n[totals.all]\nof = ["a", "b"]\napproach = "{approach}"'
    )
    project.refresh(shops)
    old, recent = date(2015, 5, 2), date(2020, 4, 18)
    was = dict(shops.filter(series="a").select("date", "value").rows())
    data = edit.with_value(shops, old, was[old] + 500, "a")
    data = data.with_columns(
        value=pl.col("value") - 300 * ((pl.col("series") == "b") & (pl.col("date") == recent))
    )
    project.refresh(data)
    moves = {
        (name, day): size
        for name, day, size in project.store.revisions().select("series", "date", "revision").rows()
    }
    assert project.store.revision_summary(series="all")["largest_on"].item() == old

    said = project.command("revisions", "--series", "all").stderr
    assert f"notably {recent}" in said
    assert re.findall(r"part (\w) (\S+)", said) == [("b", figure(moves["b", recent], signed=True))]
    for week, part in ((old, "a"), (recent, "b")):
        causes = story(project, week, "all")["causes"].item()
        assert causes.endswith(f"part {part} {figure(moves[part, week], True)} (corrected data)")
        assert causes.count("part ") == 1


def test_a_withdrawal_is_told_until_a_vintage_follows_its_replacement(project, shops, edit):
    def told():
        report = (project.folder / "wsa-report.html").read_text()
        texts = [project.command(name).stderr for name in ("headline", "revisions")]
        return [
            "was withdrawn: b &lt; 2b" in report,
            *("was withdrawn: b < 2b" in t for t in texts),
        ]

    last, new = date(2020, 4, 4), date(2020, 4, 11)
    project.refresh(edit.without_last(shops, 3))
    project.refresh(edit.with_value(edit.without_last(shops, 2), last, 9000.0, "b"))
    project.command("withdraw", "--reason", "b < 2b")
    assert told() == [True] * 3
    project.write(edit.without_last(shops, 1))
    project.command("refresh")
    assert told() == [True] * 3

    figures = [
        project.store.export(number, series="b").filter(date=last)["adjusted"].item()
        for number in (1, 2, 3)
    ]
    rows = story(project, last, "b")
    assert rows["vintage"].to_list() == [2, 2, 3]
    assert rows["previous"].to_list() == pytest.approx([figures[0], figures[1], figures[0]])
    assert rows["adjusted"].to_list() == pytest.approx([figures[1], figures[0], figures[2]])
    assert rows["causes"][1] == "vintage 2 was withdrawn: b < 2b"
    assert story(project, new, "b").select("vintage", "adjusted").rows() == [(2, None)]
    assert project.store.history(last, series="b")["vintage"].to_list() == [3]

    project.write(shops)
    project.command("refresh")
    assert told() == [False] * 3


def test_an_outlier_that_changes_its_kind_is_one_line(project, shops):
    top = 'method = "robust"\noutliers = [[2019-06-01, "{}"]]\n[robust]\nsearch_outliers = false'
    project.configure(top.format("AO"))
    project.refresh(shops.filter(series="a"))
    project.configure(top.format("LS"))
    project.command("refresh")
    changes = project.store.outlier_changes().select("date", "kind", "change").rows()
    assert changes == [(date(2019, 6, 1), "LS", "changed from AO")]
    causes = project.store.revision_summary()["causes"].item()
    assert causes == "settings changed; outlier on 2019-06-01 changed from AO to LS"
    assert "now a level shift" in (project.folder / "wsa-report.html").read_text()
