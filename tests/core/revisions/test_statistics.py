import numpy as np
import polars as pl
import pytest
from statsmodels.api import OLS, add_constant

from wsa_core._revisions import revision_tests

START = np.datetime64("2020-01-04")


def triangle(estimates):
    """From an array by stage, series and week: release r has week w at stage min(r - w, 2)."""
    _, count, weeks = estimates.shape
    series, release, age = (own.ravel() for own in np.indices((count, weeks, 5)))
    series, release, age = (own[age <= release] for own in (series, release, age))
    return pl.DataFrame(
        {
            "series": series.astype(str),
            "release": release,
            "last_date": START + 7 * release,
            "date": START + 7 * (release - age),
            "adjusted": estimates[np.minimum(age, 2), series, release - age],
        }
    )


def simulated(kind, count=300, weeks=100):
    random = np.random.default_rng(0)
    base = random.normal(size=(count, weeks)).cumsum(axis=1)
    first, second = random.normal(size=(2, count, weeks))
    if kind == "noise":  # each revision removes an error
        return np.array([base + first + second, base + second, base])
    return np.array([base, base + first, base + first + second])


def rejected(estimates):
    table = revision_tests(triangle(estimates))
    return dict(table.group_by("test").agg(pl.col("finding").is_not_null().mean()).iter_rows())


def test_estimates_and_t_ratios_agree_with_statsmodels():
    estimates = simulated("noise", count=1)
    rows = triangle(estimates).filter(pl.col("date") < START + 7 * 90)
    first, second, latest = estimates[:, 0, :90]
    first_change, latest_change = first[1:] - second[:-1], np.diff(latest)
    revision = latest - first
    expected = {
        "bias": (revision, np.ones(90)),
        "efficiency": (latest - second, add_constant(second - first)),
        "autocorrelation": (revision[1:], add_constant(revision[:-1])),
        "news": (latest_change - first_change, add_constant(first_change)),
        "noise": (latest_change - first_change, add_constant(latest_change)),
    }
    table = revision_tests(rows)
    assert table["test"].to_list() == list(expected)
    for row, (effect, cause) in zip(table.to_dicts(), expected.values(), strict=True):
        fit = OLS(effect, cause).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
        assert (row["estimate"], row["t"]) == pytest.approx((fit.params[-1], fit.tvalues[-1]))


@pytest.mark.parametrize(("kind", "other"), [("news", "noise"), ("noise", "news")])
def test_news_is_told_from_noise_and_true_hypotheses_are_seldom_rejected(kind, other):
    shares = rejected(simulated(kind))
    assert shares.pop(other) > 0.95
    assert all(0.02 < share < 0.1 for share in shares.values()), shares


def test_a_bias_and_an_inefficiency_are_found():
    first, second, _ = simulated("news", count=20)
    shares = rejected(np.array([first - 1, second, 2 * second - first]))
    assert shares["bias"] == shares["efficiency"] == 1


def test_a_short_or_unrevised_history_has_no_verdict():
    for estimates in (simulated("news", 1, 8), simulated("news", 1)[[0, 0, 0]]):
        table = revision_tests(triangle(estimates))
        assert table["p"].null_count() == table["finding"].null_count() == 5
    assert revision_tests(triangle(simulated("news", 1, 1))).is_empty()
