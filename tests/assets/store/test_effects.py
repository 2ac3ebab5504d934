"""A store gives the effects behind any vintage, and says how far its advance factors hold."""

import io
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

TOP = 'country = "US"\nmethod = "{}"\npolicy = "{}"\n'


def assert_exact(store, as_of=None):
    effect, is_ratio = pl.col("effect"), pl.col("kind").first() == "ratio"
    whole = store.effects(as_of).group_by("series", "date")
    whole = whole.agg(is_ratio=is_ratio, product=effect.product(), sum=effect.sum())
    both = store.export(as_of).join(whole, on=["series", "date"], how="left")
    observed = pl.col("observed")
    rebuilt = (
        pl.when("is_ratio").then(observed / pl.col("product")).otherwise(observed - pl.col("sum"))
    )
    assert_allclose(both.select(rebuilt).to_series(), both["adjusted"], rtol=1e-11, atol=1e-9)


def term(store, name, series="a", as_of=None):
    return store.effects(as_of, series=series).filter(term=name)["effect"].to_numpy()


@pytest.mark.parametrize(
    "method", ["dwr", "movereg", "x11", "amb", "stl", "canonical", "robust", "auto"]
)
def test_the_store_gives_the_librarys_effects(project, shops, method):
    one = shops.filter(series="a")
    project.configure(TOP.format(method, "concurrent"))
    project.refresh(one)
    expected = wsa.adjust(one, method=method, country="US").effects()
    assert_frame_equal(project.store.effects().drop("series"), expected, rel_tol=1e-7, abs_tol=1e-7)


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
@pytest.mark.parametrize("method", ["dwr", "auto"])
def test_every_vintage_has_the_effects_that_it_was_published_with(
    project, shops, edit, method, policy
):
    totals = '[totals]\nab = ["a", "b"]\nall = { of = ["ab", "c"], approach = "indirect" }'
    top = TOP.format(method, policy) + 'revision_window = 20\ntransform = "log"\n'
    project.configure(top + '[series.c]\ntransform = "none"\nbenchmark = "yearly"\n' + totals)
    corrected = edit.with_value(shops, date(2016, 9, 10), 700.0)
    for data in (edit.without_last(shops, 70), edit.without_last(shops, 30), corrected):
        project.refresh(data)
    for vintage in (1, 2, 3):
        assert_exact(project.store, vintage)
    # Weeks that are frozen, or under old factors, keep the holiday effects of the first fit.
    first, last = (term(project.store, "Labor Day", as_of=vintage) for vintage in (1, 3))
    assert_allclose(last[:240], first[:240], rtol=1e-12)
    assert last[-52:].min() == pytest.approx(np.exp(-0.2), abs=0.05)
    terms = set(project.store.effects(series="all")["term"])
    assert {"Labor Day", "yearly pattern", "reconciling and benchmarking"} <= terms
    assert not {"calendar", "seasonal pattern"} & terms


def test_effects_outlast_trimming_a_new_name_and_a_new_transform(project, shops, edit):
    top = TOP.format("auto", "projected") + "revision_window = 20\n"
    tables = "[store]\nkeep_vintages = 2\n"
    project.configure(top + 'transform = "log"\n' + tables)
    project.refresh(edit.without_last(shops, 40))
    first = term(project.store, "Labor Day")
    project.configure(top + 'transform = "none"\n' + tables + '[series.A]\nformerly = "a"')
    renamed = shops.with_columns(pl.col("series").replace("a", "A"))
    for weeks in (3, 2):
        project.refresh(edit.without_last(renamed, weeks))
    assert_allclose(term(project.store, "Labor Day", "A")[: len(first)], first, rtol=1e-12)
    project.refresh(renamed, review=True)
    assert project.store.vintages()["trimmed"][0]
    assert_exact(project.store)
    assert ((term(project.store, "Labor Day", "A")[: len(first)] < -100) == (first < 0.9)).all()


def test_daily_data_have_their_effects_under_projected_factors(project):
    days = [date(2019, 1, 1) + timedelta(days=day) for day in range(900)]
    logs = [0.2 * (day.weekday() < 5) - 0.5 * ((day.month, day.day) == (7, 4)) for day in days]
    values = 500 * np.exp(logs + np.random.default_rng(3).normal(0, 0.02, len(days)))
    daily = pl.DataFrame({"series": "a", "date": days, "value": values})
    project.configure(TOP.format("auto", "projected") + 'transform = "log"')
    project.refresh(daily.head(800))
    project.refresh(daily)
    assert_exact(project.store)
    assert_allclose(
        term(project.store, "weekday pattern")[-7:].max(), np.exp(0.2 * 2 / 7), atol=0.02
    )


def test_a_joint_group_is_fitted_again_together(project, shops):
    group = (
        '[groups.pair]\nseries = ["a", "b"]\nmethod = "canonical"\ncanonical = { harmonics = 2 }'
    )
    project.configure(f'country = "US"\ntransform = "log"\n{group}')
    project.refresh(shops)
    published = project.store.export(series="b")
    assert_allclose(term(project.store, "seasonal pattern", "b"), published["seasonal"], rtol=1e-7)


@pytest.mark.parametrize(("number", "within"), [(1, "."), (2, "."), (2, "shops")])
def test_a_released_store_has_effects_and_grades_before_and_after_it_migrates(
    project, number, within
):
    project.unpack_format(number, within)
    for _ in range(2):
        assert_exact(project.store)
        assert project.store.quality()["grade"].is_in(["good", "uncertain", "bad", "severe"]).all()
        assert set(project.store.quality()["series"]) == set(project.store.series()["series"])
        assert project.store.projected_factors()["factor"].is_not_null().all()
        assert project.store.decisions()["overrule"].is_null().all()
        project.command("compact")
    is_outdated = "earlier version of the method" in project.store.effects()["term"]
    assert is_outdated == (within == "shops")


def test_the_command_lists_the_holidays_with_their_sizes(project, shops):
    project.configure(TOP.format("auto", "concurrent") + 'transform = "log"')
    project.refresh(shops)
    table = pl.read_csv(io.StringIO(project.command("series", "--series", "a").stdout))
    size = term(project.store, "Labor Day")[-52:].min() - 1
    assert f"Labor Day {size:+.1%} (2019-09-07" in table["holidays"].item()
    assert "Labor Day" in project.command("export", "--effects", "--series", "b").stdout


def exported_factors(project):
    run = project.command("export", "--factors")
    return pl.read_csv(
        io.StringIO(run.stdout), try_parse_dates=True, infer_schema_length=None
    ), run.stderr


def test_factors_without_a_caveat_give_the_figures_that_are_published(project, shops, edit):
    top = TOP.format("auto", "projected") + 'transform = "log"\n[series.b]\ntransform = "none"\n'
    project.configure(top + '[totals.ab]\nof = ["a", "b"]\napproach = "direct"')
    project.refresh(edit.without_last(shops, 40))
    factors, said = exported_factors(project)
    assert dict(factors.select("series", "kind").unique().rows())["b"] == "amount"
    assert factors["caveat"].is_null().all()
    assert "warning" not in said
    project.refresh(shops)
    both = project.store.export().join(factors, on=["series", "date"])
    value, factor = pl.col("observed"), pl.col("factor")
    by_reader = both.select(pl.when(kind="ratio").then(value / factor).otherwise(value - factor))
    assert len(both) == 4 * 40
    assert_allclose(by_reader.to_series(), both["adjusted"], rtol=1e-12)
    view = project.store.query(
        "SELECT kind, factor FROM projected_factors WHERE vintage = 2 ORDER BY series, date"
    )
    assert view.equals(project.store.projected_factors().select("kind", "factor"))


@pytest.mark.parametrize(
    ("tables", "rise", "moved", "setting"),
    [
        ('[totals]\nab = ["a", "b"]', 1, {"a", "b", "ab"}, 'approach = "indirect"'),
        ('[totals.ab]\nof = ["a", "b"]\napproach = "indirect"', 1, {"ab"}, 'approach = "direct"'),
        ('[series.c]\nbenchmark = "yearly"', 1, {"c"}, 'benchmark = "none"'),
        ('[series.c]\npolicy = "partial"', 1, {"c"}, 'policy = "projected"'),
        ("[series.a]\nauto = { crises = [] }", 9, {"b", "c"}, "crises = []"),
    ],
    ids=["reconciling", "a sum", "a benchmark", "the policy", "a crisis"],
)
def test_the_export_says_what_will_move_a_figure_and_how_to_avoid_it(
    project, shops, tables, rise, moved, setting
):
    is_late = pl.col("date") > date(2020, 3, 1)
    project.configure(TOP.format("auto", "projected") + f'transform = "log"\n{tables}')
    project.refresh(
        shops.with_columns(value=pl.col("value") * pl.when(is_late).then(rise).otherwise(1))
    )
    factors, said = exported_factors(project)
    assert set(factors.drop_nulls("caveat")["series"]) == moved
    assert setting in said
