import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wsa_core._arrays import day_number
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.waves import Waves
from wsa_core._timeline import Timeline


@pytest.mark.parametrize("start", ["1899-06-01", "1901-01-01", "2019-12-29", "2095-01-01"])
@pytest.mark.parametrize(("step", "length"), [(7, 20), (7, 400), (7, 1461), (7, 6000), (1, 900)])
def test_the_table_gives_what_a_series_would_compute_for_itself(start, step, length):
    random = np.random.default_rng(length)
    for weekday in range(7):
        timeline = Timeline(day_number(start) + weekday, step, length)
        own = np.hstack([fourier_terms(timeline, "month", 2), fourier_terms(timeline, "year", 3)])
        waves = Waves.of(timeline, 3, 2)
        assert_array_equal(waves.matrix, own)
        assert_array_equal(waves.year, timeline.years - timeline.years[0])
        rows = np.flatnonzero(random.random(length) > 0.004 * weekday)
        assert_allclose(waves.gram(rows), own[rows].T @ own[rows], rtol=0, atol=1e-10)
