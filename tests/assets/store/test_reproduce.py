"""`wsa reproduce` gives any vintage again from the store alone, and notices an altered one."""

import io
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

import wsa_core as wsa
from wsa_assets._store import Database, Writer

CORRECTED = date(2019, 6, 1)


def reproduced(project, *arguments):
    run = project.command("reproduce", *arguments)
    assert run.exit_code == 0, run.output
    return run.stderr


def differences(project, *arguments):
    run = project.command("reproduce", *arguments)
    assert run.exit_code == 1
    return pl.read_csv(io.StringIO(run.stdout), try_parse_dates=True), run.stderr


def alter(project, kind, change, which=-1):
    """Rewrite a part as a forger would, with checksums that match, so that `wsa verify` passes."""
    store = Writer(Database(project.folder / "wsa.duckdb"))
    file = store.parts.of_kind(kind)[which]
    rows = store.parts.rows(kind, file.part)
    change(rows[1])
    forged = store.parts.write(kind, file.part, rows, "forged")._replace(vintage=file.vintage)
    store.commit(store.ledger.with_files([forged]))
    assert project.command("verify").exit_code == 0


def nudged(column, position):
    def change(row):
        row[column] = row[column].copy()
        row[column][position] *= 1.0001

    return change


@pytest.mark.parametrize(
    "top",
    [
        'method = "auto"\npolicy = "partial"\nrevision_window = 8',
        'policy = "projected"\nbenchmark = { file = "sums.csv" }',
        'benchmark = "yearly"',
    ],
)
def test_every_vintage_comes_again_without_the_source_or_any_file(project, shops, edit, top):
    folder, dates = project.folder, shops["date"].unique().sort()
    ahead = pl.date_range(dates[0], date(2023, 1, 1), "1w", eager=True)
    promotion = pl.DataFrame({"date": ahead, "promotion": [n % 17 == 0 for n in range(len(ahead))]})
    promotion.cast({"promotion": pl.Int8}).write_csv(folder / "promotion.csv")
    (folder / "sums.csv").write_text("series,first,last,value\nc,2018-01-01,2018-12-31,160000\n")
    project.configure(
        f'{top}\ncountry = "US"\n[[regressors]]\nfile = "promotion.csv"\n'
        '[totals.ab]\nof = ["a", "b"]\napproach = "reconciled"\n'
        '[totals.all]\nof = ["ab", "c"]\napproach = "indirect"\n'
    )
    corrected = edit.with_value(shops, CORRECTED, 1500.0, "b")
    for data in (edit.without_last(shops, 2), edit.without_last(corrected, 1), corrected):
        project.refresh(data)
    project.command("withdraw", "--reason", "a test")
    for name in ("data.csv", "promotion.csv", "sums.csv"):
        (folder / name).unlink()
    before = project.files()
    for number in (1, 2, 3):
        assert "the figures of 5 series agree" in reproduced(project, "--as-of", number)
    assert "of 1 series" in reproduced(project, "--series", "all")
    assert project.files() == before


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_an_accepted_review_a_young_series_and_a_new_name_come_again(project, shops, edit, policy):
    young = shops.filter(series="a").tail(70).with_columns(series=pl.lit("young"))
    data = pl.concat([shops.filter(pl.col("series") != "c"), young])
    top = f'method = "auto"\ncountry = "US"\npolicy = "{policy}"\n'
    project.configure(top)
    project.refresh(edit.without_last(data, 12))
    project.write(edit.without_last(data, 3))
    project.command("review", "--propose")
    project.command("proposal", "--accept", "a", "--accept", "young")
    project.write(edit.without_last(data, 1))
    project.command("review", "--decided")
    project.command("review", "--propose")  # It takes the place of the first one's figures.
    project.configure(top + '[series.B]\nformerly = "b"')
    project.refresh(data.with_columns(pl.col("series").replace("b", "B")))
    assert project.store.vintages()["proposal"].to_list() == [None, 1, None]
    reproduced(project, "--as-of", 2)
    reproduced(project)


def test_a_joint_group_comes_again(project, shops):
    project.configure('[groups.pair]\nseries = ["a", "b"]\nmethod = "canonical"')
    project.refresh(shops.filter(pl.col("date") > date(2016, 9, 1)))
    assert "of 1 series agree" in reproduced(project, "--series", "b")


def test_daily_data_come_again(project, daily):
    project.configure('method = "auto"\npolicy = "projected"')
    project.refresh(daily.head(-10))
    project.refresh(daily)
    assert "of 1 series agree" in reproduced(project)


def test_altered_figures_are_found_and_named(project, shops):
    project.refresh(shops)
    alter(project, "components", nudged("seasonal", 100))
    table, said = differences(project)
    week = shops["date"][100]
    assert table.select("series", "outcome", "column", "date").rows() == [
        ("b", "differs", "adjusted", week)
    ]
    assert table["stored"].item() == project.store.export(series="b")["adjusted"][100]
    assert "Of 3 series, 1 differ" in said


@pytest.mark.parametrize("top", ['policy = "projected"', "revision_window = 4"])
def test_an_altered_figure_that_later_vintages_carry_on_is_found(project, shops, edit, top):
    project.configure(top)
    project.refresh(edit.without_last(shops, 2))
    alter(project, "components", nudged("seasonal", 100))
    project.refresh(edit.without_last(shops, 1))
    project.refresh(shops)
    assert differences(project)[0].select("series", "date").rows() == [("b", shops["date"][100])]


def test_altered_raw_values_and_headlines_are_found(project, shops):
    def other_headline(row):
        row["details"] = row["details"].replace('"four_week_mean":', '"four_week_mean":1')

    project.refresh(shops)
    alter(project, "fits", other_headline)
    assert differences(project)[0]["column"].to_list() == ["four_week_mean in the headline"]
    alter(project, "observations", nudged("values", 7))
    assert differences(project)[0]["note"].to_list() == ["Its raw values were altered."]


def test_a_new_version_of_a_method_is_told(project, shops, monkeypatch):
    project.refresh(shops)
    version, decompose = wsa.DWR.version, wsa.DWR.decompose
    monkeypatch.setattr(wsa.DWR, "version", version + 1)
    told = f"changed since: dwr from version {version} to {version + 1}. It bears on a, b, c."
    assert told in reproduced(project)

    def otherwise(*arguments):
        parts = decompose(*arguments)
        return replace(parts, seasonal=1.01 * parts.seasonal)

    monkeypatch.setattr(wsa.DWR, "decompose", otherwise)
    _, said = differences(project)
    assert told in said
    assert "wsa verify" not in said


def test_a_trimmed_vintage_is_compared_in_the_weeks_that_it_keeps(project, shops, edit):
    project.configure('policy = "partial"\n[store]\nkeep_vintages = 2')
    for weeks in range(4, -1, -1):
        project.refresh(edit.without_last(shops, weeks))
    assert "only its last adjusted figures" in reproduced(project, "--as-of", 2)


def test_a_store_of_an_earlier_version_of_auto_says_so(project):
    project.unpack_format(2, "shops")
    assert "changed since: auto from version 1 to" in differences(project)[1]


@pytest.mark.parametrize("number", [1, 2])
def test_the_stores_of_earlier_releases_come_again_unchanged(project, number):
    project.unpack_format(number)
    before = project.files()
    for vintage in project.store.vintages()["vintage"]:
        reproduced(project, "--as-of", vintage)
    assert project.files() == before
