"""A review that is proposed, decided series by series, and published in one vintage."""

import io
import re
import shutil
from datetime import date

import polars as pl
import pytest
from numpy.testing import assert_allclose

from wsa_assets import build_definitions
from wsa_assets._store import Database, verify
from wsa_core import WsaError

AUTO = 'method = "auto"\ncountry = "US"\ntransform = "log"\npolicy = "{}"\n'
CUT = date(2020, 3, 28)  # four weeks before the data end


def figures(project, name, as_of=None):
    return project.store.export(as_of, series=name)["adjusted"].to_numpy()


def decisions(project):
    return dict(project.store.proposal().select("series", "decision").rows())


@pytest.fixture
def proposing(project, shops, edit):
    """Start a panel, publish a year without a review, and propose one."""

    def start(policy="projected", tables="", source="", top=AUTO):
        project.configure(top.format(policy) + tables, source)
        project.refresh(edit.without_last(shops, 56))
        project.refresh(edit.without_last(shops, 4))
        return project.command("review", "--propose")

    return start


def reviewed_copy(project, folder):
    """The same panel after a plain review."""
    copy = type(project)(shutil.copytree(project.folder, folder, ignore=lambda *_: ["copy"]))
    shutil.copy(project.folder / "wsa.toml", folder)
    copy.refresh(review=True)
    return copy


@pytest.mark.parametrize("policy", ["projected", "partial", "concurrent"])
def test_accepted_series_get_the_review_and_the_others_stay(project, proposing, policy):
    assert "Nothing was published" in proposing(policy).stderr
    assert project.store.current_vintage() == 2
    assert project.refresh() is None
    reviewed = reviewed_copy(project, project.folder / "copy")
    proposed = project.store.proposal(series="a").row(0, named=True)
    moves = figures(reviewed, "a") - figures(project, "a")
    assert proposed["proposed_latest"] == pytest.approx(figures(reviewed, "a")[-1])
    assert proposed["mean_52_weeks"] == pytest.approx(abs(moves[-52:]).mean(), abs=1e-9)

    project.command("proposal", "--accept", "a", "--by", "Ann")
    project.command("proposal", "--keep", "b", "--note", "a strike")
    assert decisions(project) == {"a": "accept", "b": "keep", "c": None}
    said = project.command("review", "--decided").stderr
    assert "a review of 1 series, as proposed and accepted: a." in said
    assert_allclose(figures(project, "a"), figures(reviewed, "a"), rtol=1e-9)
    for name in "bc":
        assert (figures(project, name) == figures(project, name, 2)).all()
    row = project.store.vintages().row(-1, named=True)
    assert (row["vintage"], row["review"], row["reviewed"], row["proposal"]) == (3, True, 1, 1)
    assert project.store.series()["reviewed_through"].to_list()[0] == CUT
    assert project.store.series()["review_cause"].to_list() == ["person", *["first vintage"] * 2]
    assert project.store.revision_summary(series="a")["causes"].item().startswith("review")
    on_record = project.store.query("SELECT series, actor, note FROM review_decisions").rows()
    assert on_record[0] == ("a", "Ann", None)
    assert on_record[1][::2] == ("b", "a strike")

    assert project.refresh() is None
    assert "plain refresh" in project.command("review", "--decided").stderr
    assert project.store.current_vintage() == 3
    assert not project.litter()


@pytest.mark.parametrize("policy", ["projected", "partial", "concurrent"])
@pytest.mark.parametrize("window", [0, 30])
def test_weeks_go_on_and_the_result_is_as_if_the_review_had_come_first(
    project, proposing, shops, edit, policy, window
):
    proposing(policy, f"revision_window = {window}\n")
    reviewed = reviewed_copy(project, project.folder / "copy")
    project.command("proposal", "--accept", "a")
    assert project.refresh(edit.without_last(shops, 2)) == 3
    assert decisions(project)["a"] == "accept"
    project.write(shops)
    project.command("review", "--decided")
    reviewed.refresh(shops)

    # Four more weeks have frozen since the proposal, and keep the figures that were published.
    frozen = len(figures(project, "a")) - window if window else 0
    assert_allclose(figures(project, "a")[frozen:], figures(reviewed, "a")[frozen:], rtol=1e-9)
    assert (figures(project, "a")[:frozen] == figures(project, "a", 3)[:frozen]).all()
    effects = project.store.effects(series="a").group_by("date", maintain_order=True)
    whole = effects.agg(pl.col("effect").product())["effect"].to_numpy()
    assert_allclose(shops.filter(series="a")["value"] / whole, figures(project, "a"), rtol=1e-12)


@pytest.mark.parametrize("approach", ["reconciled", "indirect"])
@pytest.mark.parametrize("accepted", [["a"], ["a", "all"], ["a", "b", "c", "all"]])
def test_totals_are_settled_anew_and_kept_parts_do_not_move(project, proposing, approach, accepted):
    proposing(tables=f'[totals.all]\nof = ["a", "b", "c"]\napproach = "{approach}"')
    reviewed = reviewed_copy(project, project.folder / "copy")
    project.command("proposal", *(word for name in accepted for word in ("--accept", name)))
    project.command("review", "--decided")
    parts = sum(figures(project, name) for name in "abc")
    assert_allclose(figures(project, "all"), parts, rtol=1e-9)
    for name in {"b", "c"} - set(accepted):
        assert (figures(project, name) == figures(project, name, 2)).all()
    before, proposed = figures(project, "a", 2), figures(reviewed, "a")
    left = abs(figures(project, "a") - proposed).mean() / abs(before - proposed).mean()
    assert left < (1e-6 if len(accepted) == 4 or approach == "indirect" else 0.4)
    assert project.store.revisions(series="all")["due_to_data"].abs().max() < 1e-6
    assert project.store.findings().filter(check="totals_add_up").is_empty()
    causes = project.store.revision_summary(series="all")["causes"].item()
    assert re.search(r"part a [^;]* \(review\)", causes)


def test_corrected_data_and_changed_settings_void_a_decision(project, proposing, shops, edit):
    proposing()
    project.command("proposal", "--accept", "a", "--accept", "b", "--accept", "c")
    project.configure(AUTO.format("projected") + '[series.a]\nauto = { drop = ["Easter"] }')
    corrected = edit.with_value(shops, date(2019, 6, 1), 2100.0, "b")
    project.refresh(corrected)
    assert dict(project.store.proposal().select("series", "status").rows()) == {
        "a": "void: its settings have changed",
        "b": "void: its data have been corrected",
        "c": "open",
    }
    with pytest.raises(WsaError, match=r"'a' is void.*--propose"):
        project.command("proposal", "--accept", "a", "--keep", "c")
    assert decisions(project) == {"a": None, "b": None, "c": "accept"}
    preview = project.command("review", "--decided", "--dry-run")
    assert "void and so kept, as its data have been corrected: b." in preview.stderr

    project.command("review", "--propose")
    assert decisions(project) == {"a": None, "b": None, "c": "accept"}
    through = dict(project.store.proposal().select("series", "through").rows())
    assert through == {"a": shops["date"].max(), "b": shops["date"].max(), "c": CUT}
    assert "dropped: none -> Easter" in project.store.proposal(series="a")["changes"].item()
    project.command("proposal", "--accept", "a")
    project.command("review", "--decided")
    assert "Easter" not in " ".join(project.store.effects(series="a")["term"].unique())
    assert project.store.vintages()["reviewed"][-1] == 2


def test_only_what_is_recommended_is_accepted_in_bulk(project, shops, edit):
    in_crisis = (pl.col("series") == "b") & (pl.col("date") > date(2020, 3, 1))
    data = shops.with_columns(value=pl.col("value") * pl.when(in_crisis).then(9).otherwise(1))
    project.configure(AUTO.format("projected"))
    project.refresh(edit.without_last(data, 56))
    project.refresh(data)
    project.configure(AUTO.format("projected") + '[series.c]\ntransform = "none"')
    project.command("review", "--propose")
    table = pl.read_csv(io.StringIO(project.command("proposal").stdout))
    assert table.select("series", "recommendation").rows() == [
        ("b", "keep"),
        ("c", "look"),
        ("a", "accept"),
    ]
    assert "crisis is still open" in table["reason"][0]
    assert "transform changes from log to none" in table["reason"][1]
    project.command("proposal", "--accept-recommended")
    assert decisions(project) == {"a": "accept", "b": None, "c": None}
    said = project.command("review", "--decided").stderr
    assert "Kept on their old factors: b, c. The first of those run out after 2021-03-27" in said


def test_a_decided_review_passes_the_gate_and_can_be_taken_back(project, proposing, shops):
    proposing()
    project.configure(AUTO.format("projected") + '[release]\nhold = "always"')
    project.command("proposal", "--accept", "a")
    assert project.command("review", "--decided").exit_code == 3
    for refused in (["review", "--propose"], ["proposal", "--keep", "a"]):
        with pytest.raises(WsaError, match="held as a draft"):
            project.command(*refused)
    project.refresh(shops)  # The next week's draft is still the review.
    assert "a review of 1 series" in project.command("draft").stdout
    project.command("approve")
    assert project.store.proposal(series="a")["status"].item() == "adopted"
    with pytest.raises(WsaError, match="published already"):
        project.command("proposal", "--keep", "a")

    project.command("withdraw", "--reason", "too early")
    assert project.store.proposal(series="a").select("status", "decision").row(0) == (
        "open",
        "accept",
    )
    project.refresh()
    project.command("draft")
    project.command("approve")
    assert (figures(project, "a")[:-4] == figures(project, "a", 2)).all()


def test_a_plain_review_overtakes_the_proposal(project, proposing):
    proposing()
    project.command("proposal", "--accept", "a")
    project.refresh(review=True)
    assert set(project.store.proposal()["status"]) == {"void: it has been reviewed since"}
    assert project.store.vintages()["reviewed"].to_list() == [3, 0, 3]


def test_a_joint_group_is_one_decision(project, proposing):
    group = (
        '[groups.pair]\nseries = ["a", "b"]\nmethod = "canonical"\ncanonical = { harmonics = 2 }'
    )
    proposing(tables=group, top='policy = "{}"\n')
    with pytest.raises(WsaError, match="both accepted and kept"):
        project.command("proposal", "--accept", "a", "--keep", "b")
    project.command("proposal", "--accept", "a")
    assert decisions(project) == {"a": "accept", "b": "accept", "c": None}
    reviewed = reviewed_copy(project, project.folder / "copy")
    project.command("review", "--decided")
    assert_allclose(figures(project, "b"), figures(reviewed, "b"), rtol=1e-9)


def test_a_proposal_shows_no_unpublished_value_and_outlasts_upkeep(project, proposing, shops):
    proposing(tables="[store]\nkeep_vintages = 2", source='mode = "append"')
    raw = "FROM raw_weekly_data ORDER BY ALL"
    published = project.store.query(raw)
    project.write(shops.filter(pl.col("date") == date(2020, 4, 4)))
    project.command("review", "--propose")
    assert project.store.query(raw).equals(published)
    project.command("proposal", "--accept", "a")
    proposal = project.store.proposal()
    for week in shops["date"].unique().sort()[-3:]:
        project.refresh(shops.filter(date=week))
    project.command("compact")
    project.command("backup", "kept")
    assert not verify(Database(project.folder / "kept/wsa.duckdb")).problems
    assert project.store.proposal().equals(proposal)
    project.command("review", "--decided")
    assert figures(project, "a")[-5] == proposal.filter(series="a")["proposed_latest"].item()


def test_a_proposal_does_not_give_away_figures_under_embargo(project, proposing, shops):
    proposing()
    project.configure(AUTO.format("projected") + '[release]\nhold = "always"')
    project.refresh(shops)
    project.command("approve", "--at", "2099-01-01T00:00")
    assert len(project.store.proposal()) == 3
    project.command("review", "--propose")
    with pytest.raises(WsaError, match="under embargo"):
        project.command("proposal")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["proposal"], "No review is proposed"),
        (["proposal", "--accept", "a"], "No review is proposed"),
        (["review", "--decided"], "No review is proposed"),
        (["review", "--propose", "--decided"], "neither"),
        (["proposal", "--note", "why"], "go with --accept"),
    ],
)
def test_a_step_out_of_order_is_refused(project, shops, words, message):
    project.refresh(shops)
    with pytest.raises(WsaError, match=message):
        project.command(*words)


def test_a_name_that_is_not_in_the_proposal_is_refused(project, proposing):
    proposing()
    with pytest.raises(WsaError, match=r"no series 'aa'.*Did you mean 'a'"):
        project.command("proposal", "--accept", "b", "--accept", "aa")
    assert not any(decisions(project).values())


def test_the_jobs_propose_decide_and_publish(project, shops, edit):
    project.configure(AUTO.format("projected") + "[release]\npropose_reviews = true")
    project.refresh(edit.without_last(shops, 56))
    project.refresh(shops)
    schedules = build_definitions(project.folder / "wsa.toml").schedules
    assert schedules[1].job_name == "wsa_propose"
    assert project.run_job("wsa_propose").success
    assert not project.run_job("wsa_proposal").success
    config = {"accept": ["a"], "keep": ["b"], "by": "Ann"}
    run_config = {"ops": {"wsa_record_decisions": {"config": config}}}
    assert project.run_job("wsa_proposal", run_config=run_config).success
    (event,) = project.run_job("wsa_review_decided").asset_materializations_for_node(
        "final_adjustment"
    )
    assert "as proposed and accepted: a" in event.metadata["reviewed"].value
    assert project.run_job("wsa_review", tags={"dagster/schedule_name": "yearly"}).success
    assert set(project.store.series()["review_cause"]) == {"schedule"}
