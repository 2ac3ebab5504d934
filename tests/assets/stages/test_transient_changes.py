import numpy as np
import polars as pl
from numpy.testing import assert_allclose

import wsa_core as wsa

MOVEREG_DECAY = 0.7 ** (12 / 52.18)


def test_a_stored_temporary_change_fades_at_the_rate_of_the_method_that_fitted_it(project, weekly):
    weeks = np.arange(420)
    shock = 4 * (weeks >= 409) * MOVEREG_DECAY ** np.abs(weeks - 409)
    usual = 9 + np.sin(2 * np.pi * weeks / 52.1775) + np.random.default_rng(0).normal(0, 0.02, 420)
    data = weekly.tail(420).with_columns(value=pl.Series(usual + shock))
    early, start = data.head(410), data["date"][409]
    settings = f'policy = "projected"\ntransform = "none"\noutliers = [[{start}, "TC"]]'
    project.configure(f'method = "movereg"\n{settings}')
    project.refresh(early)
    fit = wsa.adjust(
        early["value"], early["date"], method="movereg", transform="none", outliers=[(start, "TC")]
    )
    assert_allclose(project.store.forecast(10)["mean"], data["value"][410:], atol=0.1)

    # Another method waits for the next review, and so does its rate.
    project.configure(f'method = "robust"\n{settings}')
    project.refresh(data.head(415))
    carried = fit.outlier[-1] * MOVEREG_DECAY ** np.arange(6)
    assert_allclose(project.store.export()["outlier"][409:], carried)
    assert_allclose(project.store.forecast(5)["mean"], data["value"][415:], atol=0.1)
