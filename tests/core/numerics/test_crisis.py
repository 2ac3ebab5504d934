import numpy as np
import polars as pl
import pytest

from wsa_core._numerics.crisis import crisis_start

WEEK = np.arange(601)
ORDINARY = 5 * np.sin(WEEK / 8.3045) + np.random.default_rng(0).normal(size=601)


@pytest.mark.parametrize("onset", [30, 301, 596])
def test_a_lasting_jump_is_found_wherever_it_lies(onset):
    assert crisis_start(ORDINARY + 60 * (onset <= WEEK)) == pytest.approx(onset, abs=8)


@pytest.mark.parametrize("onset", range(290, 342, 6))
def test_a_jump_against_a_strong_season_is_dated_in_its_own_year(onset):
    y = ORDINARY + 80 * np.sin(WEEK / 8.3045) + 60 * (onset <= WEEK)
    assert crisis_start(y) == pytest.approx(onset, abs=8)


@pytest.mark.parametrize(
    "y",
    [
        ORDINARY,
        ORDINARY[:104],
        ORDINARY + 500 * (WEEK == 300),
        ORDINARY + 60 * (WEEK % 52 < 6),
        np.exp(WEEK / 100) * (30 + ORDINARY),
        np.where(abs(WEEK - 300) < 40, np.nan, ORDINARY + 60 * (WEEK >= 300)),
        np.zeros(601),
        0.1 * WEEK,
    ],
    ids=["ordinary", "short", "spike", "yearly peak", "growth", "jump in a gap", "flat", "line"],
)
def test_other_series_raise_no_alarm(y):
    assert crisis_start(y) is None


def test_2020_is_found_in_the_states_and_the_years_before_are_quiet(shared):
    claims = pl.read_parquet(shared / "data" / "us_state_claims.parquet")
    alarms = {2019: 0, 2023: 0}
    for last in alarms:
        years = claims.filter(pl.col("date").dt.year().is_between(2011, last))
        for state in years.partition_by("series"):
            logs = state["value"].replace(0, None).log().to_numpy()
            alarms[last] += crisis_start(logs) is not None
    assert alarms[2019] <= 1  # Texas, after the hurricane of August 2017
    assert alarms[2023] >= 50
