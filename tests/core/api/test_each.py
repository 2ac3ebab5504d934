"""A panel's fits one by one."""

import pickle

import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")


@pytest.fixture(scope="module")
def data():
    shops = wsa.load_example("simulated_shops").filter(pl.col("date").dt.year() < 2020)
    return pl.concat([shops.head(30).with_columns(series=pl.lit("new")), shops])


def test_the_fits_are_those_of_the_panel_and_the_failures_are_data(data):
    with pytest.warns(wsa.WsaWarning, match="'new' left out"):
        fits = wsa.adjust_each(data, country="US")
    assert fits.to_frame().equals(wsa.adjust_panel(data, country="US"))
    assert fits["north_toys"].name == "north_toys" and "new" not in fits
    ((name, reason),) = fits.failures.rows()
    assert name == "new" and "too short" in reason
    with pytest.raises(KeyError, match="too short"):
        fits["new"]
    assert pickle.loads(pickle.dumps(fits)).to_frame().equals(fits.to_frame())
    assert len(repr(fits)) < 120 and "1 left out" in repr(fits)


def test_it_is_no_error_if_all_fail(data):
    fits = wsa.adjust_each(data.head(30))
    assert not fits and fits.failures["series"].to_list() == ["new"]


def test_what_is_kept_stacks_into_a_frame(data):
    fits = wsa.adjust_each(data)
    outliers = wsa.adjust_each(data, keep=lambda fit: fit.outliers).to_frame()
    assert len(outliers) == sum(len(fit.outliers) for fit in fits.values()) > 0
    rows = wsa.adjust_each(data, keep=lambda fit: {"scale": fit.transform}).to_frame().rows()
    assert rows == [(name, fit.transform) for name, fit in fits.items()]


def test_an_error_in_keep_is_not_taken_for_a_failed_fit(data):
    with pytest.raises(wsa.WsaError, match="Project a whole number"):
        wsa.adjust_each(data, keep=lambda fit: fit.project(-1))


def test_workers_change_no_result_and_progress_counts_every_series(data, capsys):
    young = data.tail(70).with_columns(series=pl.lit("new"))
    mixed = pl.concat([data[30:], young]).sample(fraction=1, shuffle=True, seed=0)
    options = {"regressors": {"x": mixed["true_adjusted"] % 7}, "method": "auto"}
    fits = wsa.adjust_each(
        mixed, keep=lambda fit: fit.to_frame(), workers=2, progress=True, **options
    )
    assert "7/7" in capsys.readouterr().err
    assert fits.to_frame().equals(wsa.adjust_panel(mixed, **options))
    assert "new" in fits, "it borrows its pattern from series in other pieces"
    assert not capsys.readouterr().err


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_total_has_a_result_like_any_other(data, approach):
    options = {
        "totals": {"toys": ["north_toys", "south_toys"], "all": ["toys", "north_food"]},
        "approach": approach,
        "benchmark": "yearly",
        "country": "US",
    }
    fits = wsa.adjust_each(data, **options)
    assert_frame_equal(fits.to_frame(), wsa.adjust_panel(data, **options), rel_tol=1e-9)
    total = fits["all"]
    assert "all" in total.summary() and total.diagnostics().summary() and total._repr_html_()
    last_year = total.observed[-52:]
    assert_allclose(total.forecast(52)["mean"].sum(), last_year.sum(), rtol=0.1)
    assert total.forecast(52)["mean"].arg_max() in (49, 50, 51)
