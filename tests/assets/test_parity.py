"""The library, `wsa adjust`, `wsa refresh` and `wsa replay` give one answer on awkward data."""

import io
import warnings
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_assets._stages.refresh import Refresh

LAST = date(2019, 12, 28)
APPROACHES = ["indirect", "direct", "reconciled"]
TOTALS = {
    "with_constant": ["long", "constant"],
    "with_empty": ["other", "empty"],
    "with_short": ["other", "short"],
    "with_young": ["third", "young"],
    "with_gaps": ["fourth", "gappy"],
    "nested": ["with_constant", "with_gaps"],
    "listed_but_empty": ["third", "fourth"],
}


def simulated(name, weeks, seed, level=1000.0):
    back = np.arange(weeks)[::-1]
    noise = np.random.default_rng(seed).normal(0, 0.015, weeks)
    values = level * (1 + 0.25 * np.cos(2 * np.pi * back / 52.18 * 3) + noise)
    dates = [LAST - timedelta(weeks=int(weeks_back)) for weeks_back in back]
    return pl.DataFrame({"series": name, "date": dates, "value": values.round(2)})


@pytest.fixture(scope="module")
def awkward():
    healthy = ["long", "other", "third", "fourth"]
    gaps = pl.int_range(pl.len()) % 41 == 20
    # Its deep season has faded by the last weeks, so that some of them adjust to below zero.
    fading = pl.when(pl.int_range(pl.len()) < 245).then((pl.col("value") - 800) * 3).otherwise(20)
    return pl.concat(
        [
            *(simulated(name, 260, seed) for seed, name in enumerate(healthy)),
            simulated("constant", 260, 4).with_columns(value=250.0),
            simulated("empty", 260, 5).with_columns(value=pl.lit(None, pl.Float64)),
            simulated("listed_but_empty", 260, 5).with_columns(value=pl.lit(None, pl.Float64)),
            simulated("short", 20, 6),
            simulated("young", 60, 7, level=300),
            simulated("gappy", 260, 8).with_columns(value=pl.when(~gaps).then("value")),
            simulated("faded", 260, 9).with_columns(value=fading.clip(0)),
        ]
    )


class Answer(NamedTuple):
    figures: pl.DataFrame  # series, date and adjusted
    notices: set  # series, code and text; a failure is a notice too

    def of(self, names):
        notices = {notice for notice in self.notices if notice[0] in names}
        return Answer(self.figures.filter(pl.col("series").is_in(names)), notices)

    @property
    def failures(self):
        return {series for series, code, _ in self.notices if code == "not_adjusted"}


def figures(frame):
    return frame.select("series", "date", "adjusted").drop_nulls().sort("series", "date")


def listed(caught):
    return {(n.series, n.code, str(n)) for warning in caught for n in warning.notices}


def by_library(data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = wsa.adjust_panel(data, **options)
    return Answer(figures(frame), listed(warning.message for warning in caught))


def by_adjust(project, data, method):
    """The command prints its warnings, so their codes come from the library's equal ones."""
    result = project.command("adjust", "data.csv", "--method", method)
    table = pl.read_csv(io.StringIO(result.stdout), try_parse_dates=True, infer_schema_length=None)
    printed = [line for line in result.stderr.splitlines() if line.startswith("warning: Series")]
    with warnings.catch_warnings(record=True, action="always") as caught:
        wsa.adjust_panel(data, method=method)
    for line, warning in zip(printed, caught, strict=True):
        assert line.startswith(f"warning: {warning.message}")
    return Answer(figures(table), listed(warning.message for warning in caught))


def by_refresh(project):
    project.command("refresh")
    notices = project.store.notices().select("series", "code", "message")
    return Answer(figures(project.store.export()), set(notices.rows()))


def by_replay(project):
    with Refresh(project.settings) as run:
        caught = run.replay(2)
    rows = project.store.triangle(replayed=True)
    return Answer(figures(rows.filter(release=2)), listed(caught)), figures(rows.filter(release=1))


def last_two_years(frame, last=LAST):
    return frame.filter(pl.col("date") > last - timedelta(weeks=105))


def configure(project, method, approach, benchmark=None, totals=TOTALS):
    lines = [f'method = "{method}"', f'benchmark = "{benchmark or "none"}"']
    for name, total in totals.items():
        table = total if isinstance(total, dict) else {"of": total}
        lines += [f"[totals.{name}]", f'approach = "{approach}"']
        lines += [f"{key} = {value}" for key, value in table.items()]
    project.configure("\n".join(lines))


def assert_same(answer, expected):
    assert answer.failures == expected.failures
    assert answer.notices == expected.notices
    assert_frame_equal(answer.figures, expected.figures, check_exact=True)


@pytest.mark.parametrize("benchmark", [None, "yearly"])
@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("method", ["dwr", "auto"])
def test_every_way_gives_the_same_figures_failures_and_notices(
    project, awkward, method, approach, benchmark
):
    options = {"method": method, "totals": TOTALS, "approach": approach, "benchmark": benchmark}
    configure(project, method, approach, benchmark)
    project.write(awkward)
    library = by_library(awkward, **options)

    assert_same(by_refresh(project), library)
    replayed, week_before = by_replay(project)
    assert_same(replayed, library._replace(figures=last_two_years(library.figures)))
    earlier = by_library(awkward.filter(pl.col("date") < LAST), **options).figures
    expected = last_two_years(earlier, LAST - timedelta(weeks=1))
    assert_frame_equal(week_before, expected, check_exact=True)

    too_young = {"young", "with_young"} if method == "dwr" else set()
    assert library.failures == {"empty", "with_empty", "short", "with_short", *too_young}
    codes = {(series, code) for series, code, _ in library.notices}
    assert {("constant", "constant"), ("with_gaps", "parts_incomplete")} <= codes
    assert (("faded", "negative_adjusted") in codes) == (method == "dwr")

    # `wsa adjust` has no totals and no benchmarks, so it can match only series that none moves.
    if approach != "reconciled" and not benchmark:
        alone = set(awkward["series"]) - set(TOTALS)
        assert_same(by_adjust(project, awkward, method).of(alone), library.of(alone))


@pytest.mark.parametrize("method", ["robust", "movereg", "x11", "amb", "stl", "canonical"])
def test_every_method_publishes_a_constant_part_as_it_is(project, awkward, edit, method):
    data = awkward.filter(pl.col("series").is_in(["long", "constant"]))
    configure(project, method, "indirect", totals={"both": ["long", "constant"]})
    project.refresh(edit.without_last(data, 1))
    assert project.refresh(data) == 2
    wide = project.store.export().pivot("series", index="date", values="adjusted")
    np.testing.assert_allclose(wide["constant"], 250)
    np.testing.assert_allclose(wide["both"], wide["long"] + 250)
    assert project.store.findings().filter(series="constant")["check"].to_list() == [
        "last_week_is_recent"
    ]


def test_a_totals_benchmark_moves_only_its_own_parts(project, awkward):
    data = awkward.filter(pl.col("series").is_in(["long", "other", "third"]))
    totals = {"inner": ["long", "other"], "outer": ["inner", "third"]}
    sums = pl.DataFrame(
        {"series": "inner", "first": date(2017, 1, 1), "last": date(2017, 12, 31), "value": 1.2e5}
    )
    library = by_library(data, totals=totals, approach="indirect", benchmark=sums)
    assert_same(library.of(["third"]), by_library(data).of(["third"]))

    sums.write_csv(project.folder / "sums.csv")
    configure(project, "dwr", "indirect", totals=totals)
    settings = project.folder / "wsa.toml"
    settings.write_text(settings.read_text().replace('"none"', '{ file = "sums.csv" }'))
    project.write(data)
    assert_same(by_refresh(project), library)


OPENED_LATE = {"both": {"of": ["long", "late"], "zero_outside_span": ["late"]}}


@pytest.fixture
def opened_late(project):
    configure(project, "dwr", "indirect", "yearly", OPENED_LATE)
    project.write(data := pl.concat([simulated("long", 260, 0), simulated("late", 190, 1)]))
    return data


def test_a_total_meets_its_benchmark_in_the_year_that_a_part_opens(project, opened_late):
    library = by_library(opened_late, totals=OPENED_LATE, approach="indirect", benchmark="yearly")
    assert "not_benchmarked" not in {code for _, code, _ in library.notices}
    assert_same(by_refresh(project), library)


def test_a_store_that_missed_that_benchmark_is_revised_only_at_a_review(
    project, opened_late, monkeypatch
):
    with monkeypatch.context() as as_released:
        as_released.setattr("wsa_assets._stages.plan.Plan._stays_unbound", lambda *_: True)
        project.refresh()
    assert project.refresh() is None
    assert project.store.notices().filter(code="not_benchmarked")["series"].to_list() == ["both"]
    assert project.refresh(review=True) == 2
    assert project.store.notices().filter(code="not_benchmarked").is_empty()
    assert project.refresh() is None
