import io
import shlex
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


def test_a_file_of_holidays_is_never_overwritten(project, data):
    pl.DataFrame({"start": SALES}).write_csv(project.folder / "sales.csv")
    with pytest.raises(wsa.WsaError, match="would overwrite"):
        adjusted(project, "--holiday", "sale:file=sales.csv", "-o", "sales.csv")


def faulty(fault):
    weeks, random = np.arange(400), np.random.default_rng(0)
    dates, noise = np.datetime64("2011-01-08") + 7 * weeks, random.normal(size=400)
    wave, sizes = np.cos(2 * np.pi * weeks / 52.1775), np.repeat(random.lognormal(0, 0.4, 8), 50)
    if fault == "first day":
        holidays = wsa.calendar_regressors(dates, country="US").drop("date").sum_horizontal()
        return dates - 6, 800 - 150 * holidays + 10 * noise
    if fault == "in lieu":
        days = np.arange("2020-01-01", "2021-12-31", dtype="datetime64[D]")
        in_lieu = np.isin(
            days.astype(str), ["2020-07-03", "2021-06-18", "2021-07-05", "2021-12-24"]
        )
        return days, 1000 - 600 * in_lieu + random.normal(0, 10, len(days))
    return dates, {
        "is negative": 5 + random.poisson(400 * sizes * np.exp(4 * wave - 4)),
        "adds up": 5 + random.poisson(400 * sizes * np.exp(4 * wave - 4)),
        "taken up": 100 + 10 * wave + noise,
        "moves far more": 100 + noise + 300 * (weeks // 20 == 15),
    }[fault]


@pytest.mark.parametrize(
    ("fault", "options", "remedies"),
    [
        ("is negative", "--transform none", ["--method auto", "--transform log"]),
        ("adds up", "--transform log", ["--method auto", "--transform none"]),
        ("taken up", "", ["--method auto", "--set min_trend_window=79"]),
        ("moves far more", "", ["--method auto", "--exclude FIRST:LAST"]),
        ("first day", "--country US", ["--dates-mark start"]),
        ("in lieu", "--country US --method stl --set periods=[7]", ["--holiday 'Day off in lieu'"]),
    ],
)
def test_a_warning_names_flags_that_end_it(project, fault, options, remedies):
    dates, values = faulty(fault)
    project.write(pl.DataFrame({"date": dates, "value": values}))

    def said(remedy):
        flags = shlex.split(f"{options} {remedy}".replace("FIRST:LAST", "2016-10-01:2017-02-28"))
        result = project.command("adjust", "data.csv", *flags)
        assert result.exit_code == 0
        return [line for line in result.stderr.splitlines() if fault in line]

    assert said("")[-1].endswith(f"({' or '.join(remedies)})")
    for remedy in remedies:
        assert not [line for line in said(remedy) if line.startswith("warning")]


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


def test_several_windows_in_the_settings_are_those_of_the_flags(project, data):
    project.configure(
        "[[holidays]]\nname = 'Easter'\nbefore = 7\nafter = -1\n"
        "[[holidays]]\nname = 'Easter'\nweights = [1, 0.5]"
    )
    project.refresh()
    expected = wsa.adjust_panel(data, calendar=WINDOWS)["adjusted"]
    exported = pl.read_csv(io.StringIO(project.command("export").stdout))
    assert exported["adjusted"].to_list() == pytest.approx(expected.to_list())
