from datetime import date

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._plots.factors import yearly_coefficients
from wsa_core._plots.kinds import KINDS
from wsa_core._plots.style import png_bytes
from wsa_core._timeline import WEEKLY, Timeline

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
NAME = r"$\frac{price$ <b>"
HISTORY = pl.DataFrame(
    {
        "vintage": [1, 2, 2, 4, 4, 4],
        "date": [date(2024, 1, day) for day in (6, 6, 13, 6, 13, 20)],
        "adjusted": [10.0, 11.0, 20.0, 13.0, 19.0, 30.0],
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fit(gasoline):
    values = gasoline["value"].scatter([700, 1340], None).alias(NAME)
    return wsa.adjust(values, gasoline["date"], transform="log", country="US")


def lines(figure):
    return {line.get_label(): np.asarray(line.get_ydata()) for line in figure.axes[0].lines}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_with_a_title_and_units(fit, kind):
    figure = fit.plot(kind, shade=[("2007-12-01", "2009-06-30")])
    assert NAME in figure.get_suptitle()
    assert all(axes.get_ylabel() for axes in figure.axes)
    assert png_bytes(figure, dpi=30).startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "revised"])
def test_a_short_constant_series_can_be_drawn(kind):
    dates = np.datetime64("2020-01-04") + 7 * np.arange(110)
    assert wsa.adjust(np.ones(110), dates).plot(kind).axes[0].has_data()


def test_outliers_are_circled_and_shading_does_not_stretch_the_axis(fit):
    assert len(lines(fit.plot("series"))["Outlier"]) == len(fit.outliers) > 0
    shaded = fit.plot("last_2_years", shade=[("1980-01-01", "2015-06-01")]).axes[0]
    assert len(shaded.patches) == 1
    assert shaded.get_xlim() == fit.plot("last_2_years").axes[0].get_xlim()


def test_the_initial_adjustment_is_that_of_a_year_before(gasoline):
    options = {"method": wsa.DWR(harmonics=(12, 0), search_outliers=False), "country": "US"}
    fit = wsa.adjust(gasoline["value"], gasoline["date"], transform="log", **options)
    earlier = wsa.adjust(
        gasoline["value"][:-52], gasoline["date"][:-52], transform="log", **options
    )
    factors = earlier.project(52)
    expected = gasoline["value"][-52:] / factors["seasonal"] / factors["calendar"]
    assert_allclose(lines(fit.plot("revised"))["Initial (projected factors)"], expected)


def test_the_coefficients_of_a_known_pattern_are_recovered():
    timeline = Timeline(10_000, WEEKLY, 300)
    days = (timeline.dates - timeline.dates.astype("datetime64[Y]")).astype(int) + 1
    table = yearly_coefficients(timeline, 3 * np.cos(2 * np.pi * 2 * days / 365.25))
    assert_allclose(table, np.tile(3 * np.eye(48)[3], (len(table), 1)), atol=0.05)


def test_the_triangle_shows_each_change_since_the_first_estimate():
    cells = wsa.plot_revisions(HISTORY).axes[0].collections[0].get_array().filled(np.nan)
    assert_allclose(cells, [[0, np.nan, np.nan], [1, 0, np.nan], [3, -1, 0]])


@pytest.mark.parametrize("rows", [1, 6])
@pytest.mark.parametrize("kind", ["triangle", "vintages"])
def test_any_number_of_vintages_can_be_drawn(kind, rows):
    figure = wsa.plot_revisions(HISTORY.head(rows).with_columns(series=pl.lit(NAME)), kind)
    assert NAME in figure.get_suptitle()
    assert png_bytes(figure, dpi=30).startswith(b"\x89PNG")


def test_mistakes_are_explained_and_leave_no_figure_open(fit, gasoline):
    with pytest.raises(wsa.WsaError, match="Did you mean 'spectrum'"):
        fit.plot("spectra")
    with pytest.raises(wsa.WsaError, match="shade must list pairs"):
        fit.plot("series", shade=["2020-01-01"])
    with pytest.raises(wsa.WsaError, match="last year cannot be left out"):
        wsa.adjust(gasoline["value"][:120], gasoline["date"][:120]).plot("revised")
    with pytest.raises(wsa.WsaError, match="one series"):
        wsa.plot_revisions(pl.concat([HISTORY, HISTORY]))
    assert not pyplot.get_fignums()
