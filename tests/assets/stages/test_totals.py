"""Totals and benchmarks from one vintage to the next."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_assets import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
TIED = ["indirect", "reconciled"]
OLD_WEEK = date(2015, 6, 6)


@pytest.fixture(scope="module")
def data(panel):
    """Five series of 420 weeks."""
    recent = panel.filter(pl.col("date") > date(2009, 1, 1))
    noise = pl.Series(np.random.default_rng(3).normal(0, 0.2, 2 * len(recent) // 3))
    more = recent.filter(pl.col("series") != "c").with_columns(
        pl.col("series").replace({"a": "d", "b": "e"}), pl.col("value") + noise
    )
    return pl.concat([recent, more])


def definitions(approach):
    parts = {"ab": ["a", "b"], "net": {"ab": 1, "c": -0.5}, "de": ["d", "e"]}
    return {name: {"of": of, "approach": approach} for name, of in parts.items()}


def settings(approach, top=""):
    return f"""{top}
[totals]
ab = {{ of = ["a", "b"], approach = "{approach}" }}
net = {{ of = {{ ab = 1, c = -0.5 }}, approach = "{approach}" }}
de = {{ of = ["d", "e"], approach = "{approach}" }}
[checks]
stale_after_days = 0
"""


def adjusted(project, vintage=None):
    frame = project.store.export(vintage)
    return frame.pivot("series", index="date", values="adjusted").sort("date")


def assert_adds_up(table):
    assert_allclose(table["ab"], table["a"] + table["b"], rtol=1e-10)
    assert_allclose(table["net"], table["ab"] - 0.5 * table["c"], rtol=1e-10)


def recomputed(project, vintage):
    rows = project.store.query("FROM series_status WHERE recomputed AND vintage = ?", [vintage])
    return set(rows["series"])


def findings(project, check="totals_add_up"):
    return dict(project.store.findings().filter(check=check).select("series", "message").rows())


@pytest.mark.parametrize(
    ("approach", "benchmark"),
    [("indirect", "yearly"), ("direct", "none"), ("reconciled", "none"), ("reconciled", "yearly")],
)
def test_a_vintage_is_what_the_library_gives(project, data, approach, benchmark):
    project.configure(settings(approach, f'benchmark = "{benchmark}"'))
    project.refresh(data)
    expected = wsa.adjust_panel(
        data, totals=definitions(approach), benchmark=None if benchmark == "none" else benchmark
    ).sort("series", "date")
    for found in (project.store.export(), project.store.query("FROM latest")):
        assert_frame_equal(
            found.select(expected.columns).sort("series", "date"),
            expected,
            abs_tol=1e-9,
            rel_tol=1e-9,
        )
    assert project.refresh(data) is None and not findings(project)
    lineage = project.store.query("SELECT approach, part, weight FROM totals WHERE series = 'net'")
    assert lineage.rows() == [(approach, "ab", 1), (approach, "c", -0.5)]


@pytest.mark.parametrize(
    ("approach", "moved"),
    [
        ("indirect", {"a", "ab", "net"}),
        ("direct", {"a", "ab", "net"}),
        ("reconciled", {"a", "b", "c", "ab", "net"}),
    ],
)
def test_a_correction_reaches_only_its_totals_and_is_traced_to_its_part(
    project, data, edit, approach, moved
):
    project.configure(settings(approach))
    project.refresh(data)
    project.refresh(edit.with_value(data, OLD_WEEK, 9.7, "a"))
    assert recomputed(project, 2) == moved

    causes = dict(project.store.revision_summary().select("series", "causes").rows())
    assert "; part a +" in causes["ab"] and "(raw data changed on 2015-06-06)" in causes["ab"]
    assert "; part ab +" in causes["net"]
    shares = project.store.query("FROM revision_by_part WHERE series = 'ab' AND vintage = 2")
    week = [adjusted(project, vintage).filter(date=OLD_WEEK) for vintage in (1, 2)]
    assert_allclose(shares["at_largest"].sum(), week[1]["ab"] - week[0]["ab"])
    assert_allclose(shares.filter(part="a")["at_largest"], week[1]["a"] - week[0]["a"])
    revisions = project.store.revisions()
    assert set(revisions["series"]) == moved
    assert_allclose(revisions["due_to_new_weeks"], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("approach", "policy", "transform"),
    [
        ("reconciled", "revision_window = 4", "log"),
        ("reconciled", 'policy = "projected"', "log"),
        ("reconciled", "revision_window = 4", "none"),
        ("indirect", "revision_window = 4", "log"),
        ("indirect", 'policy = "projected"', "none"),
    ],
)
def test_frozen_weeks_stay_frozen_and_all_weeks_add_up(
    project, data, edit, approach, policy, transform
):
    project.configure(settings(approach, f'{policy}\ntransform = "{transform}"'))
    project.refresh(edit.without_last(data, 2))
    # Only one part changes, in a week that is frozen; then two new weeks come.
    corrected = edit.with_value(data, OLD_WEEK, 9.7, "a")
    for weeks in (2, 1, 0):
        before = adjusted(project).head(-4)
        project.refresh(edit.without_last(corrected, weeks))
        assert_adds_up(adjusted(project))
        changed = adjusted(project).head(len(before)) != before
        expected = {"a", "ab", "net"} if weeks == 2 else set()
        assert {column.name: column.sum() for column in changed if column.any()} == dict.fromkeys(
            expected, 1
        )
    assert not findings(project)


def test_open_weeks_carry_the_benchmarks_correction_past_the_frozen_ones(project, data, edit):
    project.configure(settings("reconciled", 'revision_window = 4\nbenchmark = "yearly"'))
    project.refresh(edit.without_last(data, 21))
    newer = edit.without_last(data, 20)
    project.refresh(newer)
    open_weeks = pl.col("date") > pl.max("date") - pl.duration(weeks=4)
    found = project.store.export().filter(open_weeks).sort("series", "date")
    whole = wsa.adjust_panel(newer, totals=definitions("reconciled"), benchmark="yearly")
    assert_allclose(found["adjusted"], whole.filter(open_weeks).sort("series", "date")["adjusted"])
    assert_adds_up(adjusted(project))
    assert not findings(project)


@pytest.mark.parametrize("approach", TIED)
def test_a_late_or_lost_part_never_makes_a_smaller_total(project, data, edit, approach):
    project.configure(settings(approach))
    project.refresh(edit.without_last(data, 1))
    project.refresh(data.filter((pl.col("series") != "b") | (pl.col("date") < pl.max("date"))))
    table = adjusted(project)
    assert table["a"][-1] and table["ab"][-1] is table["net"][-1] is None
    assert_adds_up(table.head(-1))
    assert "for lack of 'b'" in findings(project)["ab"]

    project.refresh(data.filter(pl.col("series") != "b"))
    assert set(adjusted(project).columns) == {"date", "a", "c", "d", "e", "de"}
    assert "no values for its part 'b'" in findings(project)["ab"]
    project.refresh(data)
    assert_adds_up(adjusted(project))


@pytest.mark.parametrize(
    ("approach", "waiting"),
    [("indirect", {"b", "ab", "net"}), ("reconciled", {"a", "b", "c", "ab", "net"})],
)
def test_a_total_waits_with_a_held_part(project, data, edit, approach, waiting):
    project.configure(settings(approach) + '[release]\nhold = "suspect"\nscope = "series"')
    project.refresh(edit.without_last(data, 1))
    last = data["date"].max()
    project.refresh(edit.with_value(data, last, 1.0, "b"))
    newest = adjusted(project).filter(date=last)
    assert {column.name for column in newest if column.has_nulls()} == waiting
    assert_array_equal(adjusted(project)["ab"].head(-1), adjusted(project, 1)["ab"])
    assert "It waits" in findings(project)["net"]

    assert project.refresh(data) == 3
    assert_adds_up(adjusted(project))
    shares = project.store.query("FROM revision_by_part WHERE series = 'ab' AND vintage = 3")
    assert set(shares["part"]) == {"a", "b"}


def test_a_joint_group_keeps_its_model_under_a_total(project, data):
    group = '[groups.g]\nseries = ["a", "d"]\nmethod = "canonical"\ncanonical = { harmonics = 2 }'
    project.configure(settings("reconciled") + group)
    project.refresh(data)
    assert_adds_up(adjusted(project))
    method = wsa.Canonical(harmonics=2)
    joint = wsa.adjust_panel(data.filter(pl.col("series").is_in(["a", "d"])), method=method)
    own = project.store.export(series="a")
    assert_allclose(own["adjusted"] - own["balancing"], joint.filter(series="a")["adjusted"])


def test_a_total_in_the_source_is_checked_against_its_parts(project, data):
    own = data.filter(series="a").with_columns(series=pl.lit("ab"), value=pl.col("value") * 3)
    project.configure(settings("indirect"))
    project.refresh(pl.concat([data, own]))
    assert "Its raw parts do not sum to it" in findings(project)["ab"]
    assert_array_equal(project.store.export().filter(series="ab")["observed"], own["value"])


def test_appended_weeks_and_a_new_definition_reach_the_total(project, data, edit):
    def configure(parts):
        text = f'[totals.all]\nof = {parts}\napproach = "indirect"\n'
        text += '[source]\nfile = "data.csv"\nmode = "append"'
        (project.folder / "wsa.toml").write_text(text)

    configure(["a", "b"])
    project.refresh(edit.without_last(data, 2))
    project.refresh(data.filter(pl.col("date") >= pl.max("date") - pl.duration(weeks=1)))
    table = adjusted(project)
    assert_allclose(table["all"], table["a"] + table["b"])

    configure(["a", "b", "c"])
    assert project.refresh() == 3 and recomputed(project, 3) == {"all"}
    revisions = project.store.revisions()
    assert_allclose(revisions["due_to_model"], table["c"])
    assert "definition changed; part c +" in project.store.revision_summary()["causes"].item()


def test_a_file_of_benchmarks_binds_a_total_and_a_new_row_is_a_new_vintage(project, data):
    project.configure(settings("indirect", 'benchmark = { file = "sums.csv" }'))
    for vintage, value in enumerate((110, 108), 1):
        (project.folder / "sums.csv").write_text(
            f"series,first,last,value\nab,2015-05-31,2015-06-27,{value}\n"
        )
        assert project.refresh(data) == vintage
        table = adjusted(project)
        june = table.filter(pl.col("date").dt.strftime("%Y-%m") == "2015-06")
        assert_allclose(june["ab"].sum(), value)
        assert_adds_up(table)
    assert recomputed(project, 2) == {"a", "b", "ab", "net"}
    assert_allclose(
        project.store.revisions()["due_to_model"], project.store.revisions()["revision"]
    )
    assert project.folder / "sums.csv" in project.settings.watched_files()


def test_the_assets_the_report_and_forecasts_know_totals(project, data):
    project.configure(settings("indirect").replace('"e"], approach = "indirect"', '"e"]'))
    project.write(data)
    assert project.run_job().success
    assert_adds_up(adjusted(project))
    project.command("report", "--series", "net")
    assert "Total (indirect) of ab, -0.5 * c" in (project.folder / "wsa-report.html").read_text()
    ahead = project.store.forecast(4).pivot("series", index="date", values="mean")
    assert_allclose(ahead["ab"], ahead["a"] + ahead["b"], rtol=0.02)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"totals": {"t": {"off": ["a"]}}}, "Did you mean 'of'"),
        ({"totals": {"t": ["u"], "u": ["t"]}}, "cycle"),
        ({"benchmark": "annual"}, 'benchmark: give "yearly"'),
        (
            {
                "totals": {"t": ["a"]},
                "groups": {"g": {"series": ["a", "t"], "method": "canonical"}},
            },
            "'t' is a total",
        ),
    ],
)
def test_a_mistake_in_the_settings_is_named(given, message):
    with pytest.raises(wsa.WsaError, match=message):
        load_settings({"source": {"file": "data.csv"}} | given)


def test_an_unknown_part_stops_the_refresh_before_anything_is_stored(project, data):
    project.configure('[totals]\nt = ["a", "bb"]')
    with pytest.raises(
        wsa.WsaError, match=r"Total 't': there is no series 'bb'\. Did you mean 'b'"
    ):
        project.refresh(data)
    assert not (project.folder / "wsa.duckdb").exists()
