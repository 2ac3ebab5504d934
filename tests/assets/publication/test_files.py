"""The five files, as independent readers see them."""

import io
import math
from datetime import date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_core import WsaError

CODES = {"a": "A1"}
SHOP = '=1+1, "the" shop'


@pytest.fixture(scope="module")
def third(established, publish):
    return publish.files(established.folder / "3")


def test_all_files_agree_add_up_and_stay_within_a_unit(established, third):
    figures = third.agreed(CODES)
    exact = established.store.export().drop_nulls("adjusted")
    assert len(figures) == 2 * len(exact)
    for name, day, observed, adjusted in exact.select(
        "series", "date", "observed", "adjusted"
    ).rows():
        for kind, value in (("N", observed), ("Y", adjusted)):
            assert abs(figures[CODES.get(name, name), kind, day] - value) < 0.1
            if parts := {"all": ["pair", "c"], "pair": ["A1", "b"]}.get(name):
                summed = sum(round(10 * figures[part, kind, day]) for part in parts)
                assert round(10 * figures[name, kind, day]) == summed
    rows = third.rows("data.csv")
    assert list(rows[0]) == ["series", "date", "observed", "adjusted"]
    assert list(dict.fromkeys(row["series"] for row in rows)) == ["all", "pair", "a", "b", "c"]
    assert {len(row["adjusted"].partition(".")[2]) for row in rows if row["adjusted"]} == {1}


def test_the_sdmx_follows_its_specification(third):
    dataset = third.dataset()
    assert dataset.structure == "Dataflow=XX.OFFICE:SALES(1.0)"
    first = (third.folder / "sdmx.csv").read_bytes().split(b"\r\n")[0].decode()
    assert first == (
        "STRUCTURE,STRUCTURE_ID,ACTION,FREQ,SERIES,ADJUSTMENT,TIME_PERIOD,OBS_VALUE,OBS_STATUS,"
        "UNIT_MEASURE,UNIT_MULT,DECIMALS,TITLE,COMMENT_TS"
    )
    rows = third.rows("sdmx.csv")
    assert {(row["FREQ"], row["UNIT_MULT"], row["DECIMALS"]) for row in rows} == {("W", "0", "1")}
    assert rows[0]["TIME_PERIOD"] == "2017-01-22/P7D"  # from Sunday to Saturday
    gaps = {(row["SERIES"], row["OBS_VALUE"]) for row in rows if row["OBS_STATUS"] == "O"}
    assert gaps == {("c", "NaN"), ("all", "NaN")}


def test_the_json_stat_follows_its_specification(established, third):
    cube = third.cube()
    assert (cube["version"], cube["class"], cube["label"]) == ("2.0", "dataset", "+Sales & more")
    assert cube["id"] == list(cube["dimension"]) == ["series", "adjustment", "time"]
    assert math.prod(cube["size"]) == len(cube["value"])
    assert cube["role"] == {"metric": ["series"], "time": ["time"]}
    released = established.store.vintages()["published_at"][-1]
    assert cube["updated"] == f"{released:%Y-%m-%dT%H:%M:%SZ}"
    assert {int(at) for at in cube["status"]} == {
        at for at, value in enumerate(cube["value"]) if value is None
    }
    series = cube["dimension"]["series"]["category"]
    assert series["unit"]["A1"] == {"decimals": 1, "label": "-tonnes"}
    assert (series["label"]["A1"], series["note"]) == (SHOP, {"A1": ["@SUM(A1)\nand more"]})
    assert series["child"] == {"all": ["pair", "c"], "pair": ["A1", "b"]}


def test_users_text_stays_text(third):
    book = third.book()
    assert book.sheetnames == [
        "Notes",
        "Headline",
        "Adjusted",
        "Unadjusted",
        "Revisions",
        "Factors",
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    texts = {cell.value.strip() for cell in cells if isinstance(cell.value, str)}
    assert {"+Sales & more", SHOP, "<r>Süd</r>", "@SUM(A1)\nand more"} <= texts
    row = next(row for row in third.rows("sdmx.csv") if row["SERIES"] == "A1")
    shown = [row[key] for key in ("TITLE", "COMMENT_TS", "UNIT_MEASURE")]
    assert shown == [f"'{SHOP}", "'@SUM(A1)\nand more", "'-tonnes"]


def test_the_headline_is_worked_out_from_the_printed_figures(established, third, publish):
    now, before = third.plain(CODES), publish.files(established.folder / "2").plain(CODES)
    by_command = pl.read_csv(io.StringIO(established.command("headline").stdout))
    for row in third.table("Headline"):
        code, day = row["Code"], row["Week ending"].date()
        weeks = [now[code, "Y", day - timedelta(weeks=back)] for back in (0, 1, 2, 3, 52)]
        assert (row["Seasonally adjusted"], row["Unadjusted"]) == (weeks[0], now[code, "N", day])
        assert row["Change on previous week"] == round(weeks[0] - weeks[1], 1)
        assert row["Change, %"] == round(100 * (weeks[0] / weeks[1] - 1), 1)
        assert (row["Previous week, revised"], row["A year earlier"]) == (weeks[1], weeks[4])
        assert abs(row["4-week average"] - sum(weeks[:4]) / 4) <= 0.05 + 1e-9
        first = before[code, "Y", day - timedelta(weeks=1)]
        assert row["Previous week, as first published"] == first
        shown = by_command.filter(series="a" if code == "A1" else code)
        assert shown.select("adjusted", "change", "previous_first").row(0) == (
            (weeks[0], row["Change on previous week"], first)
        )


def test_the_revisions_are_the_differences_of_two_releases(established, third, publish):
    now, before = third.plain(CODES), publish.files(established.folder / "2").plain(CODES)
    rows = {(row["Code"], row["Week ending"].date()): row for row in third.table("Revisions")}
    assert rows.keys() == {(key[0], key[2]) for key, was in before.items() if now[key] != was}
    for (code, day), row in rows.items():
        was, is_now = before[code, "Y", day], now[code, "Y", day]
        assert (row["Adjusted, was"], row["Adjusted, is"]) == (was, is_now)
        assert row["Revision"] == round(is_now - was, 1)
    (corrected,) = (row for (code, _), row in rows.items() if row["Unadjusted, is"] == 333.3)
    assert (corrected["Code"], corrected["Why"]) == ("b", "Corrected data")
    assert "New data" in {row["Why"] for row in rows.values()}


def test_the_factors_and_the_notes_say_what_the_store_does(established, third):
    rows = {row[0]: row[1:] for row in third.sheet("Factors")}
    column = rows["Code"].index("b")
    factors = established.store.projected_factors(series="b")
    listed = {day.date(): cells[column] for day, cells in rows.items() if isinstance(day, datetime)}
    assert listed == pytest.approx(dict(factors.select("date", "factor").rows()), rel=1e-14)
    assert rows["Kind"][column] == factors["kind"][0]
    assert rows["Holds until"][column].date() == factors["date"].max()
    assert rows["Cautions"][column] == "b, c"
    assert "Caution b: Each new week re-estimates these factors." in rows
    notes = third.notes()
    for words in ("Vintage: 3", "Method: Discount-weighted", f"shifts on 2019-06-01: {SHOP}"):
        assert words in notes
    assert "May differ" not in notes


def test_the_matrix_has_each_release_as_printed_and_is_imported(office, third, publish):
    matrix = third.rows("vintages.csv")
    for number, heading in enumerate(list(matrix[0])[2:], 1):
        released = office.store.vintages()["published_at"][number - 1]
        assert heading == f"{released:%Y-%m-%d} (vintage {number})"
        then = publish.files(office.folder / str(number)).rows("data.csv")
        assert [(row["series"], row["date"], row[heading]) for row in matrix if row[heading]] == [
            (row["series"], row["date"], row["adjusted"]) for row in then if row["adjusted"]
        ]
    assert "Imported 1 vintage of 'all'," in office.command("import", "1/vintages.csv").stderr
    assert "Imported 3 vintages" in office.command("import", "3/vintages.csv").stderr
    imported, published = (
        office.store.first_and_latest(origin=origin).drop("origin").drop_nulls()
        for origin in ("imported", None)
    )
    assert len(published) >= 10
    assert_frame_equal(imported, published, rel_tol=0, abs_tol=0.2, check_dtypes=False)


def read_back(files, name):
    frame = wsa.read_series(files.folder / name).drop_nulls()
    return frame["series"].n_unique(), sorted(frame.select("date", "value").rows())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["sdmx.csv", "json-stat.json"])
def test_wsa_reads_its_own_files_back_without_a_warning(third, name):
    expected = sorted((day, value) for (_, _, day), value in third.plain(CODES).items())
    assert read_back(third, name) == (10, expected)


def test_iso_weeks_odd_names_and_negative_figures(project, weeks, publish):
    names = {"a": "-7, Food", "b": "東京", "c": "大阪"}
    data = weeks[1].with_columns(
        pl.col("series").replace(names),
        pl.col("date") + timedelta(1),
        (pl.col("value") - 9).round(3),
    )
    project.configure('[series."大阪"]\ndecimals = -1\nunit = "yen"\nunit_multiplier = 6')
    project.refresh(data)
    files = publish(project)
    codes = files.cube()["dimension"]["series"]["category"]["index"]
    assert (codes[0], len(set(codes))) == ("7_Food", 3)
    figures = files.agreed(dict(zip(["'-7, Food", "東京", "大阪"], codes, strict=True)))
    first = data.filter(series="-7, Food")
    assert [figures["7_Food", "N", day] for day in first["date"]] == first["value"].to_list()
    assert {value % 10 for (code, _, _), value in figures.items() if code == codes[2]} == {0}
    assert files.rows("sdmx.csv")[0]["TIME_PERIOD"] == f"{data['date'][0]:%G-W%V}"
    assert files.table("Headline")[2]["Unit"] == "yen, millions"
    expected = sorted((day, value) for (_, _, day), value in figures.items())
    assert read_back(files, "sdmx.csv") == read_back(files, "json-stat.json") == (6, expected)
    assert "of '-7, Food', '東京', '大阪'," in project.command("import", "site/vintages.csv").stderr


def test_daily_data_with_a_closed_day(project, daily, publish):
    project.configure('method = "stl"\n[publication]\ndecimals = 2')
    project.refresh(daily.filter(pl.col("date") != date(2019, 12, 25)))
    files = publish(project)
    figures = files.agreed()
    assert [files.rows("sdmx.csv")[0][key] for key in ("FREQ", "TIME_PERIOD")] == [
        "D",
        "2018-01-01",
    ]
    month = [figures["daily", "Y", date(2020, 6, day)] for day in range(3, 31)]
    assert files.table("Headline")[0]["4-week average"] == round(sum(month) / 28, 2)
    assert read_back(files, "sdmx.csv")[0] == 2
    months = project.store.export(by="month")
    assert months.filter("incomplete").select("date", "days").rows() == [(date(2019, 12, 1), 30)]


def test_months_share_each_week_out_by_its_days(office):
    office.edit('code = "A1"', 'aggregate = "mean"')
    weekly = office.store.export()
    back = pl.int_ranges(0, 7).alias("back")
    days = (
        weekly.with_columns(back)
        .explode("back")
        .with_columns(pl.col("date") - pl.duration(days="back"))
    )
    for period, every in (("month", "1mo"), ("quarter", "1q"), ("year", "1y")):
        result = office.command("export", "--by", period)
        table = pl.read_csv(io.StringIO(result.stdout), try_parse_dates=True)
        is_mean = pl.col("series").first() == "a"
        expected = days.group_by("series", pl.col("date").dt.truncate(every)).agg(
            pl.when(is_mean)
            .then(pl.mean("adjusted"))
            .otherwise(pl.sum("adjusted") / 7)
            .alias("adjusted"),
            days=pl.col("adjusted").count(),
        )
        length = (pl.col("date").dt.offset_by(every) - pl.col("date")).dt.total_days()
        expected = expected.with_columns(incomplete=pl.col("days") < length)
        assert_frame_equal(
            table.select(expected.columns), expected, check_row_order=False, check_dtypes=False
        )
        assert f"not the {period}ly series adjusted" in result.stderr
    assert set(table.filter(aggregate="mean")["series"]) == {"a"}
    for words, message in ((["week"], "Choose from 'month'"), (["year", "--factors"], "add up")):
        with pytest.raises(WsaError, match=message):
            office.command("export", "--by", *words)
