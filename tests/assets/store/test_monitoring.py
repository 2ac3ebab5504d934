import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import OLS

import wsa_core as wsa
from wsa_assets._stages.refresh import Refresh


def run_replay(project, weeks):
    with Refresh(project.settings) as run:
        return run.replay(weeks)


def plain_runs(weekly, weeks, **options):
    cuts = [weekly.head(len(weekly) - withheld) for withheld in range(weeks - 1, -1, -1)]
    return [wsa.adjust(cut["value"], cut["date"], **options).adjusted for cut in cuts]


def test_each_replayed_value_equals_a_plain_run_on_the_cut_data(project, weekly):
    project.configure('country = "US"')
    project.write(weekly)
    run_replay(project, 6)
    releases = project.store.triangle(replayed=True).partition_by("release")
    for release, plain in zip(releases, plain_runs(weekly, 6, country="US"), strict=True):
        assert_array_equal(release["adjusted"], plain[-105:])
        assert release["horizon"].to_list() == list(range(104, -1, -1))


def test_a_replay_is_never_taken_for_a_publication(project, weekly):
    project.refresh(weekly)
    published = project.store.export()
    run_replay(project, 4)
    assert len(project.store.vintages()) == 1
    assert project.store.export().equals(published)
    assert project.store.triangle()["release"].unique().to_list() == [1]
    assert project.store.triangle(replayed=True)["origin"].unique().to_list() == ["replayed"]
    assert project.refresh() is None


def test_a_replay_says_which_cuts_were_too_short(project, weekly):
    project.write(weekly.head(106))
    (notice,) = (str(w) for w in run_replay(project, 5) if w.code == "not_adjusted")
    assert "at 2 of the 5 weeks" in notice
    assert project.store.triangle(replayed=True)["release"].unique().to_list() == [3, 4, 5]


def test_revision_statistics_follow_their_definitions(project, weekly):
    project.write(weekly)
    run_replay(project, 40)
    runs = plain_runs(weekly, 40)
    table = project.store.revisions_by_horizon(replayed=True)
    assert table["horizon"].to_list() == list(range(1, 40))
    for horizon in (1, 13):
        pairs = list(zip(runs, runs[horizon:], strict=False))
        revisions = np.array([later[len(first) - 1] - first[-1] for first, later in pairs])
        flips = [np.diff(first)[-1] * np.diff(later)[len(first) - 2] < 0 for first, later in pairs]
        row = table.row(horizon - 1, named=True)
        assert row["weeks"] == 40 - horizon
        assert_allclose(
            [row[name] for name in ("mean", "mean_absolute", "rms", "largest", "sign_flips")],
            [
                revisions.mean(),
                np.abs(revisions).mean(),
                np.sqrt(np.mean(revisions**2)),
                max(revisions, key=abs),
                np.mean(flips),
            ],
        )
        hac = OLS(revisions, np.ones(len(revisions))).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
        assert row["bias_t"] == pytest.approx(hac.tvalues[0])

    compared = project.store.first_and_latest(replayed=True)
    assert_array_equal(compared["first_release"], [run[-1] for run in runs])
    assert_array_equal(compared["latest"], runs[-1][-40:])


def test_published_and_replayed_histories_agree_when_nothing_was_corrected(project, weekly, edit):
    for withheld in (3, 2, 1, 0):
        project.refresh(edit.without_last(weekly, withheld))
    run_replay(project, 4)
    for table in (project.store.revisions_by_horizon, project.store.first_and_latest):
        assert table().drop("origin").equals(table(replayed=True).drop("origin"))


@pytest.mark.parametrize(("bias", "least", "most"), [(0, 0.03, 0.07), (0.8, 0.95, 1)])
def test_the_bias_test_has_its_size_and_finds_a_bias(project, bias, least, most):
    series, weeks = 1500, 40
    revisions = np.random.default_rng(3).normal(bias, 1, series * weeks)
    week = np.tile(np.arange(weeks), series)

    def releases(delay, adjusted):
        return pl.DataFrame(
            {
                "series": np.repeat(np.arange(series), weeks).astype(str),
                "release": week + delay,
                "step": 7,
                "last_date": np.datetime64("2020-01-04") + 7 * (week + delay),
                "date": np.datetime64("2020-01-04") + 7 * week,
                "adjusted": adjusted,
            }
        )

    with Refresh(project.settings) as run:
        run.replace_history("replayed", [pl.concat([releases(0, 0.0), releases(1, revisions)])])
    rejected = (project.store.revisions_by_horizon(replayed=True)["bias_p"] < 0.05).mean()
    assert least <= rejected <= most
