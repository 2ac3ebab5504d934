import io
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
SALES = [date(year, 7, 3 + year % 20) for year in range(2009, 2018)]
WINDOWS = [wsa.Holiday("Easter", before=7, after=-1), wsa.Holiday("Easter", weights=[1, 0.5])]


@pytest.fixture
def data(project, weekly):
    project.write(weekly.tail(400))
    return weekly.tail(400)


def adjusted(project, *flags):
    result = project.command("adjust", "data.csv", *flags)
    assert result.exit_code == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout), try_parse_dates=True, infer_schema_length=None)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--set min_trend_window=79 --set harmonics=[6,1],criterion=bic",
            {"method": wsa.DWR(min_trend_window=79, harmonics=(6, 1), criterion="bic")},
        ),
        (
            "--method movereg --outlier 2014-01-25 --outlier 2015-03-07:LS",
            {"method": "movereg", "outliers": ["2014-01-25", ("2015-03-07", "LS")]},
        ),
        ("--exclude 2012-01-01:2012-09-30", {"exclude": [("2012-01-01", "2012-09-30")]}),
        (
            "--holiday Easter:before=7,after=-1 --holiday Easter:weights=[1,0.5]",
            {"calendar": WINDOWS},
        ),
        ("--holiday sale:file=sales.csv", {"calendar": [wsa.Holiday("sale", SALES)]}),
        ("--working-days US", {"calendar": [wsa.WorkingDays(country="US")]}),
    ],
)
def test_a_flag_does_what_the_librarys_argument_does(project, data, flags, options):
    pl.DataFrame({"start": SALES}).write_csv(project.folder / "sales.csv")
    expected = wsa.adjust_panel(data, **options)
    assert_frame_equal(adjusted(project, *flags.split()), expected, check_dtypes=False)


def test_regressors_come_from_a_file_that_is_never_overwritten(project, data):
    prices = data.select("date", price=np.random.default_rng(0).normal(size=400))
    prices.write_csv(project.folder / "prices.csv")
    expected = wsa.adjust_panel(data, regressors=prices)
    assert_frame_equal(adjusted(project, "--regressors", "prices.csv"), expected)
    with pytest.raises(wsa.WsaError, match="would overwrite"):
        adjusted(project, "--regressors", "prices.csv", "-o", "prices.csv")


def test_a_rejected_outlier_is_not_found(project, data, edit):
    week = date(2014, 6, 7)
    project.write(edit.with_value(data, week, 15.0))
    flags = ["--transform", "none"]
    assert adjusted(project, *flags).filter(date=week)["outlier"].item() > 4
    flags += ["--reject-outlier", week]
    assert adjusted(project, *flags).filter(date=week)["outlier"].item() == 0


def test_the_remedy_for_week_starts_ends_the_warning(project):
    starts = np.datetime64("2011-01-02") + 7 * np.arange(400)
    holidays = wsa.calendar_regressors(starts + 6, country="US").drop("date").sum_horizontal()
    values = 800 - 150 * holidays + np.random.default_rng(0).normal(0, 10, 400)
    project.write(pl.DataFrame({"date": starts, "value": values}))
    command = ["adjust", "data.csv", "--country", "US"]
    assert "set dates_mark to 'start'" in project.command(*command).stderr
    assert "dates_mark" not in project.command(*command, "--dates-mark", "start").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set min_trend=79", "Did you mean 'min_trend_window'"),
        ("--set 79", "takes KEY=VALUE"),
        ("--outlier 2014-13-01", "--outlier: '2014-13-01' is not a date"),
        ("--exclude 2014-01-01", "a first and a last date"),
        ("--holiday Easter:befor=3", "Did you mean 'before'"),
    ],
)
def test_a_mistaken_flag_is_explained(project, data, flags, message):
    with pytest.raises(wsa.WsaError, match=message):
        adjusted(project, *flags.split())
