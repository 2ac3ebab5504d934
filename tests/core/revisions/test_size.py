import numpy as np
import pytest

from wsa_core._engine import Timeline
from wsa_core._revisions.size import summarise, typical_change

TIMELINE = Timeline(0, 7, 400)
CALM = 1000 * np.exp(np.random.default_rng(0).normal(0, 0.03, 400))
# Half a year at twenty times the level, a year and a half ago.
CRISIS = CALM * np.where((np.arange(400) >= 310) & (np.arange(400) < 336), 20, 1)


def severity(series, weeks_ago, factor, log=True):
    revised = series.copy()
    revised[-1 - weeks_ago] *= factor
    return summarise(series, revised, TIMELINE, log, []).severity


def test_the_typical_change_is_the_mean_absolute_one_and_a_crisis_does_not_swell_it():
    panel = 1000 * np.exp(np.random.default_rng(1).normal(0, 0.03, (200, 400)))
    mean = np.abs(np.diff(panel)).mean()
    for series, log in [(panel, False), (panel, True), (panel * CRISIS / CALM, True)]:
        typical = np.mean([typical_change(own, TIMELINE, log) for own in series])
        # The crisis' two leaps raise the median by a few percent, and would double the mean.
        assert typical == pytest.approx(mean, rel=0.07)
    assert severity(CRISIS, 4, 1.6) > 10


def test_under_logs_a_revision_counts_by_its_share_of_the_figure():
    assert severity(CRISIS, 75, 1.02) == pytest.approx(severity(CRISIS, 200, 1.02))
    assert severity(CRISIS, 75, 1.02, log=False) > 15 * severity(CRISIS, 200, 1.02, log=False)


def test_recent_weeks_count_most_and_the_notable_one_is_named():
    assert severity(CALM, 12, 1.1) == pytest.approx(2 * severity(CALM, 52, 1.1))
    assert severity(CALM, 12, 1.1) == pytest.approx(5 * severity(CALM, 53, 1.1))
    revised = CALM.copy()
    revised[[10, -2]] *= [1.3, 1.1]
    summary = summarise(CALM, revised, TIMELINE, True, [])
    assert (summary.largest_on, summary.notable_on) == (TIMELINE.date_at(10), TIMELINE.date_at(398))


@pytest.mark.parametrize("log", [False, True])
def test_a_constant_series_takes_rounding_lightly_and_a_real_move_not(log):
    flat = np.full(400, 7.0)
    assert severity(flat, 0, 1 + 1e-12, log) < 1 < severity(flat, 0, 1.01, log)
