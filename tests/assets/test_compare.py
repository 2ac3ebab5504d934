import io

import numpy as np
import polars as pl
import pytest

import wsa_core as wsa
from wsa_core._methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")


def compare(project, data, *options):
    project.write(data)
    return pl.read_csv(io.StringIO(project.command("compare", "data.csv", *options).stdout))


def test_every_method_gets_a_full_row(project, weekly):
    table = compare(project, weekly.tail(200))
    assert table["method"].to_list() == list(METHODS)
    assert (
        table.select(pl.all_horizontal(pl.col("smoothness", "revision", "seconds") > 0))
        .to_series()
        .all()
    )
    assert table.null_count().sum_horizontal().item() == 0


def test_the_figures_are_those_of_the_library(project, panel):
    table = compare(project, panel, "--series", "b", "--method", "dwr", "--transform", "log")
    data = panel.filter(series="b")

    def adjusted(stop):
        return wsa.adjust(data["value"][:stop], data["date"][:stop], transform="log")

    fit, diagnostics = adjusted(800), adjusted(800).diagnostics()
    stops = 800 - np.array([26, 37, 48, 59, 70, 81, 92, 104])
    revisions = [np.log(fit.adjusted[stop - 1] / adjusted(stop).adjusted[-1]) for stop in stops]
    assert table["revision"].item() == pytest.approx(100 * np.abs(revisions).mean())
    assert table["smoothness"].item() == pytest.approx(diagnostics.smoothness[1, 1])
    assert table["p_year"].item() == pytest.approx(diagnostics.seasonality[0, "p_after"])
    assert table["seasonality_left"].item() is not diagnostics.passed


def test_a_short_series_has_no_revisions_to_measure(project, weekly):
    assert compare(project, weekly.tail(120), "--method", "dwr")["revision"].item() is None


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (2400, [], "several series: a, b, c. Choose one with --series"),
        (2400, ["--series", "z"], "no series 'z'"),
        (800, ["--method", "dwrr"], "Did you mean 'dwr'"),
        (20, [], "No method can adjust the series. The series is too short"),
    ],
)
def test_mistakes_are_explained(project, panel, rows, options, message):
    with pytest.raises(wsa.WsaError, match=message):
        compare(project, panel.head(rows), *options)
