"""Keys, settings and totals by key, and regressors by series, from one vintage to the next."""

import io
import warnings
from datetime import UTC, date, datetime, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core import WsaError

KEYS = ["region", "store_id", "department"]
SOURCE = f"series_columns = {KEYS}\nvalue_columns = ['sales']\ncountry_column = 'country'"
PROMOTIONS = '[[regressors]]\nfile = "promotions.csv"\nfill = 0\n'
REGIONS = '[totals.region]\nby = "region"\napproach = "indirect"\n'
TOYS = "North, 7, Toys"
IS_TOYS = (pl.col("store_id") == 7) & (pl.col("department") == "Toys")


@pytest.fixture
def shop(project, chain):
    """A project of the chain's sales, to which each delivery brings its promotions too."""

    def deliver(data=chain, weeks_short=0, **options):
        data = data.filter(pl.col("date") <= chain["date"].max() - timedelta(weeks=weeks_short))
        listed = data.filter(promotion=1).select("store_id", "department", "date", "promotion")
        listed.write_csv(project.folder / "promotions.csv")
        return project.refresh(data, **options)

    project.deliver = deliver
    project.set_up = lambda text="", source="": project.configure(
        f'transform = "log"\n{text}', f"{SOURCE}\n{source}"
    )
    project.set_up(PROMOTIONS + REGIONS)
    return project


def last_week(data, factor, **columns):
    """The data with the last sales of store 7's toys multiplied, and other columns set."""
    chosen = IS_TOYS & (pl.col("date") == data["date"].max())
    columns["sales"] = pl.col("sales") * factor
    return data.with_columns(
        pl.when(chosen).then(value).otherwise(name).alias(name) for name, value in columns.items()
    )


def recomputed(project):
    return project.store.series().filter("recomputed")["series"].to_list()


def test_a_vintage_by_key_is_what_the_library_gives_and_is_reproduced(shop, chain):
    shop.set_up(PROMOTIONS + '[totals.region]\nby = "region"')
    shop.deliver(weeks_short=1)
    shop.deliver()
    with warnings.catch_warnings(action="ignore"):
        expected = wsa.adjust_panel(
            chain,
            series_columns=KEYS,
            value_columns="sales",
            country_column="country",
            regressors=chain.drop("sales", "country"),
            totals={"region": {"by": "region"}},
            transform="log",
            keys=True,
        )
    ours = shop.store.export(keys=True)
    assert ours["series", *KEYS, "country"].equals(expected["series", *KEYS, "country"])
    assert_allclose(ours["adjusted"], expected["adjusted"], rtol=1e-9)
    assert "calendar" not in shop.store.revision_summary()["causes"].str.join()[0]

    stored = shop.store.query("FROM calendar_regressors WHERE vintage = 2 AND series = ?", [TOYS])
    assert "Independence Day" in stored["regressor"]
    assert (
        stored.filter(regressor="promotion")["value"].sum()
        == chain.filter(IS_TOYS)["promotion"].sum()
    )
    assert "promotion" in shop.store.effects(series="region: North")["term"]
    for file in ("promotions.csv", "data.csv"):
        (shop.folder / file).unlink()
    assert shop.command("reproduce").exit_code == shop.command("verify").exit_code == 0


def test_the_view_joins_back_to_a_warehouse_and_follows_a_change_of_type(project, chain):
    def refresh(store):
        with duckdb.connect(project.folder / "warehouse.duckdb") as connection:
            connection.register("rows", chain.to_arrow())
            sql = f"SELECT {store} AS store_id, department, date, sales FROM rows"
            connection.execute(f"CREATE OR REPLACE TABLE sales AS {sql}").fetchall()
        return project.refresh()

    (project.folder / "wsa.toml").write_text(
        '[source]\ndatabase = "warehouse.duckdb"\nquery = "FROM sales"'
    )
    assert refresh("store_id") == 1
    joined = project.store.query("FROM latest JOIN series_keys USING (series)")
    assert joined.schema["store_id"] == pl.Int32
    back = joined.join(chain, on=["store_id", "department", "date"])
    assert len(back) == len(chain)
    assert back["observed"].equals(back["sales"])
    assert refresh("store_id::SMALLINT") is None
    assert project.store.query("FROM series_keys").schema["store_id"] == pl.Int16
    assert "store_id" in project.command("export", "--keys").stdout.splitlines()[0]


def test_a_corrected_promotion_recomputes_its_store_alone_and_is_named(shop, chain):
    shop.deliver(weeks_short=1)
    shop.deliver(last_week(chain, 1.3))
    first = shop.store.unusual().row(0, named=True)
    assert (first["series"], first["unusual"]) == (TOYS, True)

    shop.deliver(last_week(chain, 1.3, promotion=1))
    assert recomputed(shop) == [TOYS, "region: North"]
    assert "calendar changed (promotion)" in shop.store.revision_summary(series=TOYS)["causes"][0]
    assert not shop.store.unusual()["unusual"].any()
    shop.command("withdraw", "--reason", "a test")
    assert shop.store.unusual()["unusual"][0]


@pytest.mark.parametrize("fill", ["fill = 0", ""])
def test_a_promotion_that_comes_with_its_week_is_neither_unusual_nor_held(shop, chain, fill):
    shop.set_up(f'[[regressors]]\nfile = "own.csv"\n{fill}\n{REGIONS}[release]\nhold = "suspect"')
    data = last_week(chain, 1.3, promotion=1)
    for delivery in (data.filter(pl.col("date") < data["date"].max()), data):
        delivery.drop("sales").write_csv(shop.folder / "own.csv")
        assert shop.refresh(delivery)
    assert shop.store.unusual()["z"].abs().max() < 3


def test_under_projected_factors_a_new_promotion_waits_for_a_review_and_says_so(shop, chain):
    shop.set_up(f'policy = "projected"\n{PROMOTIONS}')
    shop.deliver(weeks_short=1)
    shop.deliver(last_week(chain, 1.3, promotion=1))
    waiting = shop.store.findings().filter(pl.col("message").str.contains("regressors wait"))
    assert waiting["series"].to_list() == [TOYS]
    shop.refresh(review=True)
    assert not shop.store.unusual()["unusual"].any()


def test_a_new_store_gets_the_settings_of_its_keys_and_joins_its_total(shop, chain):
    selects = "[[select]]\nwhere = { region = 'North' }\ndwr = { discount = 0.5 }\n"
    selects += "[[select]]\nwhere = { store_id = [12, 99] }\ndwr = { discount = 0.6 }\n"
    own = f"[series.'{TOYS}']\ndwr = {{ discount = 0.9 }}"
    shop.set_up(selects + REGIONS + own, "mode = 'append'")
    shop.deliver(chain.filter(pl.col("store_id") != 12))
    assert "{'store_id': [12, 99]} is for no series" in shop.load.warnings[0]

    opened_late = chain.filter(pl.col("store_id") == 12, pl.col("date") > date(2016, 9, 1))
    shop.deliver(opened_late)
    assert recomputed(shop) == ["North, 12, Toys", "North, 12, Food, drink", "region: North"]
    models = dict(shop.store.series()["series", "model"].rows())
    for name, discount in ((TOYS, 0.9), ("North, 7, Food, drink", 0.5), ("North, 12, Toys", 0.6)):
        assert f"Discount: {discount}" in models[name]
    figures = shop.store.export(keys=True).filter(region="North")
    parts = figures.drop_nulls("store_id").group_by("date").agg(pl.sum("adjusted")).sort("date")
    assert_allclose(figures.filter(series="region: North")["adjusted"], parts["adjusted"])
    assert shop.command("reproduce", "--as-of", 1).exit_code == 0


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
@pytest.mark.parametrize("settings", ["", "policy = 'projected'", "benchmark = 'yearly'"])
def test_a_store_that_is_too_young_counts_in_its_total_as_observed(shop, chain, approach, settings):
    shop.set_up(f"{settings}\n[totals.region]\nby = 'region'\napproach = '{approach}'")
    opens = chain["date"].max() - timedelta(weeks=103)
    data = chain.filter((pl.col("store_id") != 12) | (pl.col("date") >= opens))
    shop.deliver(data, weeks_short=1)
    north = shop.store.export(keys=True).filter(region="North")
    removed = (pl.col("observed") - pl.col("adjusted")).sum().over("date")
    total, parts = north.filter(series="region: North"), north.drop_nulls("store_id")
    raw = data.filter(region="North").group_by("date").agg(pl.sum("sales")).sort("date")[:-1]
    assert set(parts["store_id"]) == {7}
    assert_allclose(total["observed"], raw["sales"])
    of_parts = parts.select(removed)["observed"][: len(total)]
    assert_allclose(total["observed"] - total["adjusted"], of_parts, atol=1e-6)
    notices = shop.store.notices().filter(code="part_not_adjusted")
    assert notices["series"].to_list() == ["region: North"]
    assert "Christmas Day" in set(shop.store.effects(series="region: North")["term"])
    assert shop.command("explain", "region: North", total["date"][-1]).exit_code == 0

    shop.deliver(data)  # With its 104th week, the store is adjusted.
    assert shop.store.notices().filter(code="part_not_adjusted").is_empty()
    by_part = shop.store.query("FROM revision_by_part WHERE part LIKE 'North, 12%'")
    assert by_part.is_empty()
    for vintage in (1, 2):
        assert shop.command("reproduce", "--as-of", vintage).exit_code == 0


def test_the_library_takes_a_store_in_its_first_week_into_its_total(chain):
    data = chain.filter((pl.col("store_id") != 12) | (pl.col("date") == pl.col("date").max()))
    options = {"series_columns": KEYS, "value_columns": "sales", "approach": "indirect"}
    with pytest.warns(wsa.WsaWarning) as caught:
        fits = wsa.adjust_each(data, totals={"all": {"where": {}}}, **options)
    assert any("counts as it was observed" in str(each.message) for each in caught)
    total, parts = fits["all"], [fit for name, fit in fits.items() if name != "all"]
    new = data.filter(store_id=12)["sales"].sum()
    assert total.adjusted[-1] == pytest.approx(sum(fit.adjusted[-1] for fit in parts) + new)
    assert len(total.project(4)) == 4
    assert "yearly pattern" in total.effects()["term"]


def test_a_total_by_key_waits_with_a_store_that_vanishes(shop, chain):
    shop.set_up(f'{REGIONS}[release]\nhold = "suspect"\nscope = "series"')
    shop.deliver(weeks_short=1)
    before = shop.store.export(series="region: North")
    assert shop.deliver(chain.filter(pl.col("store_id") != 12)) == 2
    assert shop.store.export(series="region: North").equals(before)
    assert [name for name in recomputed(shop) if "region" in name] == ["region: South"]


def test_the_keys_of_a_draft_do_not_show(shop, chain):
    shop.deliver(chain.filter(region="North"))
    shop.set_up(REGIONS + '[release]\nhold = "always"')
    shop.deliver()
    assert set(shop.store.query("FROM series_keys")["region"]) == {"North"}
    assert "South" in shop.store.export(draft=True, keys=True)["region"]
    assert "South, 31, Toys" in shop.store.unusual(draft=True)["series"]
    shop.command("approve", shop.store.release_log()["draft_id"][-1])
    assert set(shop.store.query("FROM series_keys")["region"]) == {"North", "South"}


def test_an_appended_key_does_not_take_the_name_of_another(project, chain):
    project.configure(source="series_columns = ['a', 'b']\nmode = 'append'")
    toys = chain.filter(IS_TOYS)
    for a, b, scale in (("x, y", "z", 1), ("x", "y, z", 2)):
        project.refresh(toys.select("date", pl.col("sales") * scale, a=pl.lit(a), b=pl.lit(b)))
    last = project.store.export(keys=True).filter(date=toys["date"].max())
    sales = toys["sales"][-1]
    assert last["series", "a", "observed"].rows() == [
        ("x, y, z", "x, y", sales),
        ('"x", "y, z"', "x", 2 * sales),
    ]


def test_events_from_a_query_are_matched_and_its_secrets_are_not_stored(shop, chain):
    events = chain.filter(promotion=1).select(
        pl.col("store_id").replace(31, 99), "department", "date"
    )
    with duckdb.connect(shop.folder / "events.duckdb") as connection:
        connection.register("rows", events.to_arrow())
        connection.execute("CREATE TABLE events AS FROM rows").fetchall()
    query = "SET VARIABLE password = 'hunter2'; FROM events"
    shop.set_up(f'[[holidays]]\nname = "sale"\ndatabase = "events.duckdb"\nquery = "{query}"')
    shop.write(chain)
    said = shop.command("refresh").stderr
    assert "events.duckdb has rows for '99, Toys', '99, Food, drink'" in said
    assert "no rows for 2 of the series" in said
    sale = shop.store.query("FROM calendar_regressors WHERE regressor = 'sale' AND value > 0")
    assert sale.filter(series=TOYS)["date"].sort().equals(events.filter(IS_TOYS)["date"])
    assert "hunter2" not in str(
        shop.store.query(
            "SELECT o.settings, v.settings AS v FROM stored.options o, stored.vintages v"
        ).rows()
    )
    assert shop.refresh() is None


def test_replay_proposal_and_wsa_adjust_take_the_regressors_by_series(shop, chain):
    shop.deliver()
    published = shop.store.export(series=TOYS)["adjusted"]
    shop.command("replay", "--weeks", 2)
    replayed = shop.store.triangle(series=TOYS, replayed=True).filter(release=2)["adjusted"]
    assert_allclose(replayed, published.tail(len(replayed)))
    shop.command("review", "--propose")
    shop.command("proposal", "--accept", TOYS)
    shop.command("review", "--decided")
    assert shop.store.current_vintage() == 2
    assert shop.command("reproduce").exit_code == 0

    chain.drop("sales").write_csv(shop.folder / "dense.csv")
    flags = [word for key in KEYS for word in ("--series-columns", key)]
    flags += ["--value-columns", "sales", "--country-column", "country", "--transform", "log"]
    done = shop.command("adjust", "data.csv", "--regressors", "dense.csv", *flags)
    assert_allclose(
        pl.read_csv(io.StringIO(done.stdout)).filter(series=TOYS)["adjusted"], published
    )


def test_a_week_with_no_row_is_refused_unless_it_is_filled(shop):
    shop.set_up('[[regressors]]\nfile = "promotions.csv"')
    with pytest.raises(WsaError, match="fill = 0 does so"):
        shop.deliver()


def test_daily_promotions_are_summed_to_weeks_and_named_by_a_column(shop, chain):
    listed = chain.filter(promotion=1).select(
        "store_id", "department", "date", kind=pl.lit("tv"), on=1
    )
    days = pl.concat([listed, listed.with_columns(pl.col("date") - timedelta(2))])
    days.write_csv(shop.folder / "days.csv")
    table = "[[regressors]]\nfile = 'days.csv'\nfill = 0\n"
    table += "series_columns = ['store_id', 'department', 'kind']\n"
    shop.set_up(table)
    with pytest.raises(WsaError, match=r"more than one value.*set to_weeks"):
        shop.deliver()
    shop.set_up(table + "to_weeks = 'sum'")
    shop.deliver()
    stored = shop.store.query(
        "SELECT DISTINCT value FROM calendar_regressors WHERE regressor = 'tv'"
    )
    assert set(stored["value"]) == {0, 2}


def test_a_file_of_regressors_for_all_series_stays_so_and_says_if_it_looks_otherwise(
    project, chain
):
    toys = chain.filter(department="Toys").with_columns(series=pl.format("s{}", "store_id"))
    project.configure('[[regressors]]\nfile = "shared.csv"')
    project.write(toys["series", "date", "sales"])
    named = toys.select(series=pl.format("tv {}", "store_id"), date="date", value="promotion")
    named.write_csv(project.folder / "shared.csv")
    assert "warning: shared.csv" not in project.command("refresh").stderr
    assert (
        len(project.store.query("SELECT DISTINCT series, regressor FROM calendar_regressors")) == 9
    )
    toys.pivot("series", index="date", values="promotion").write_csv(project.folder / "shared.csv")
    assert "every series gets all of them" in project.command("refresh").stderr


def test_an_hourly_query_becomes_days_with_daily_regressors_by_series(project):
    first, last = datetime(2021, 12, 31, 23, tzinfo=UTC), datetime(2023, 3, 31, 21, tzinfo=UTC)
    hours = pl.DataFrame({"time": pl.datetime_range(first, last, "1h", eager=True)})
    day = pl.col("time").dt.convert_time_zone("Europe/Paris").dt.date()
    rows = pl.DataFrame({"meter_id": [1, 2]}).join(hours, how="cross").with_columns(date=day)
    is_on = (pl.col("date").dt.ordinal_day() + 3 * pl.col("meter_id")) % 17 == 0
    noise = np.random.default_rng(0).normal(0, 0.5, len(rows))
    rows = rows.with_columns(load=10 + 5 * is_on + pl.Series(noise), heater=is_on)
    rows.write_parquet(project.folder / "rows.parquet")
    duckdb.connect(project.folder / "meters.duckdb").close()
    (project.folder / "wsa.toml").write_text(
        """method = "auto"
        [source]
        database = "meters.duckdb"
        query = "SELECT meter_id, time, load FROM 'rows.parquet'"
        to_days = "sum"
        timezone = "Europe/Paris"
        [[regressors]]
        database = "meters.duckdb"
        query = "SELECT DISTINCT meter_id, date, heater FROM 'rows.parquet' WHERE heater"
        fill = 0"""
    )
    project.refresh()
    days = rows.group_by("meter_id", "date", maintain_order=True).agg(pl.sum("load"))
    figures = project.store.export(keys=True)
    assert figures["meter_id", "date"].equals(days["meter_id", "date"])
    assert_allclose(figures["observed"], days["load"])
    assert figures["adjusted"].std() < 5 < 20 < figures["observed"].std()
    assert not project.store.unusual()["unusual"].any()
