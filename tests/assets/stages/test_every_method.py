import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_core._methods import METHODS

WEEK = date(2016, 7, 2)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"dwr"}))
def test_a_method_runs_under_every_policy(project, weekly, edit, method):
    """The same data three times over, one copy under each policy."""
    policies = ["concurrent", "partial", "projected"]
    overrides = "".join(f'[series.{policy}]\npolicy = "{policy}"\n' for policy in policies)
    project.configure(f'method = "{method}"\ncountry = "US"\ntransform = "log"\n{overrides}')

    def release(data):
        project.refresh(pl.concat(data.with_columns(series=pl.lit(name)) for name in policies))
        assert project.store.series()["failure"].is_null().all()

    def plain(data, method=method):
        with warnings.catch_warnings(action="ignore", category=wsa.WsaWarning):
            options = {"method": method, "country": "US", "transform": "log"}
            return wsa.adjust(data["value"], data["date"], **options)

    before = edit.without_last(weekly.tail(420), 2)
    after = edit.with_value(weekly.tail(420), WEEK, 9.9)
    release(before)
    release(after)

    concurrent, partial, projected = project.store.export().partition_by("series")
    refitted = METHODS[method]()
    if refitted.holds_choices:
        refitted = refitted.with_choices(plain(before).model.choices)
    assert_frame_equal(concurrent.drop("series"), plain(after, refitted).to_frame(), rel_tol=1e-9)
    assert np.abs(partial["adjusted"] / concurrent["adjusted"] - 1).max() < 0.02
    assert_frame_equal(
        projected.select("date", "seasonal", "calendar").tail(2), plain(before).project(2)
    )
    assert project.store.revisions(series="projected")["date"].to_list() == [WEEK]
    for policy in policies:
        corrected = project.store.history(WEEK, series=policy).row(0, named=True)
        assert corrected["due_to_data"] > 0
