import csv
import io
import os
import random
from datetime import date, timedelta
from itertools import zip_longest

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings, strategies as st

from wsa_core._reading import read_file

FUZZ = int(os.environ.get("WSA_FUZZ", 1))  # Multiplies the number of examples.
NAMES = ["north", "Süd", "a, b", 'say "x"', "=A1", "x;y", "007", "Côte d'Or", "<b>|"]
DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%G-W%V"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "data"


def panel_of(chance):
    """Sundays, so that every date can also be written as an ISO week."""
    first = date(1995, 1, 1) + timedelta(weeks=chance.randrange(1500))
    dates = [first + timedelta(weeks=week) for week in range(chance.randrange(16, 60))]
    gaps = chance.sample(dates[1:-1], 2)
    return dates, {
        name: [None if day in gaps else chance.randrange(-(10**5), 10**8) / 100 for day in dates]
        for name in chance.sample(NAMES, chance.randrange(1, 4))
    }


def rows_of(chance, dates, panel, number):
    """The panel in one of the layouts, with its rows in any order."""
    form = chance.choice(DATE_FORMS)
    labels = [day.strftime(form) for day in dates]
    case = chance.choice([str.lower, str.upper, str.title])
    cells = {name: list(map(number, values)) for name, values in panel.items()}
    layout = chance.choice(["long", "wide", "across"])
    if layout == "long":
        header = [case("series"), case("date"), case("value")]
        body = [[name, *pair] for name in cells for pair in zip(labels, cells[name], strict=True)]
    elif layout == "wide":
        header = [case("date"), *cells]
        body = [list(row) for row in zip(labels, *cells.values(), strict=True)]
    else:
        header, body = [case("series"), *labels], [[name, *cells[name]] for name in cells]
    chance.shuffle(body)
    body.insert(chance.randrange(1, len(body) + 1), [])
    title = chance.choice([[], [["Weekly figures, 2020"], []], [["Unit:", "tonnes"], []]])
    return [*title, header, *body, *chance.choice([[], [["Source: our own count"]]])]


def as_text(chance, dates, panel):
    thousands, decimal = chance.choice(["\0.", ",.", " .", "\0,", ".,", "\xa0,"])
    marks = {ord(","): thousands.strip("\0"), ord("."): decimal}
    gap, flag = chance.choice(["", "NA", ".", ":"]), chance.choice(["", "", " p"])
    rows = rows_of(
        chance, dates, panel, lambda v: gap if v is None else f"{v:,.2f}".translate(marks) + flag
    )
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=chance.choice(",;\t|"),
        lineterminator=chance.choice(["\n", "\r\n", "\r"]),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    return text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(chance, dates, panel):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "in_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows_of(chance, dates, panel, lambda value: value)):
            sheet.write_row(index, 0, row)
    return file.getvalue()


def as_parquet(chance, dates, panel):
    file = io.BytesIO()
    frame = pl.DataFrame({"date": dates} | panel)
    if chance.random() < 0.5:
        frame = frame.unpivot(index="date", variable_name="series")
    frame.sample(fraction=1, shuffle=True, seed=0).write_parquet(file)
    return file.getvalue()


WRITERS = st.sampled_from([as_text, as_text, as_text, as_workbook, as_parquet])


@settings(max_examples=50 * FUZZ)
@given(st.integers(0, 2**32), WRITERS)
def test_a_table_written_in_any_way_reads_back_the_same(path, seed, write):
    chance = random.Random(seed)
    dates, panel = panel_of(chance)
    path.write_bytes(write(chance, dates, panel))

    reading = read_file(path)

    expected = [
        (name, *pair) for name in sorted(panel) for pair in zip(dates, panel[name], strict=True)
    ]
    assert reading.frame.sort("series", maintain_order=True).rows() == expected
    assert read_file(path, reading.options).frame.equals(reading.frame)


PIECES = [
    *',,,;\t\n\n\n"# -.:',
    "2020-01-04",
    "2020-01-11",
    "2020W01",
    "1",
    "53",
    "2020",
    "week",
    "a",
]


@settings(max_examples=150 * FUZZ)
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode)
)
def test_arbitrary_bytes_give_a_reading_or_a_clear_error(read_or_refuse, content):
    read_or_refuse(content)


@settings(max_examples=60 * FUZZ)
@given(st.integers(0, 2**32), WRITERS)
def test_a_damaged_file_gives_a_reading_or_a_clear_error(read_or_refuse, seed, write):
    chance = random.Random(seed)
    content = bytearray(write(chance, *panel_of(chance)))
    for _ in range(chance.randrange(1, 4)):
        at = chance.randrange(len(content))
        content[at : at + chance.randrange(4)] = chance.choice(PIECES).encode()
    read_or_refuse(content)


# What a column may hold, given the day and the row's place; and what may stand above or inside it.
COLUMNS = [
    *(lambda day, at, form=form: f"{day:{form}}" for form in DATE_FORMS),
    *(lambda day, at, form=form: f"{day:{form}}" for form in ["%Y", "%G", "%V", "%m", "%d", "%j"]),
    *(lambda day, at, form=form: f"{day:{form}}" for form in ["%d-%b", "%m/%d", "%Y-%b", "FY%y"]),
    lambda day, at: f"{day.year}/{day.year + 1}",
    lambda day, at: "north" if at == 0 else "",
    lambda day, at: "ab"[at > 20],
    *[lambda day, at: str(at * 37 % 101)] * 6,
]
LABELS = [
    *(
        "",
        "",
        "date",
        "year",
        "week",
        "ISO week",
        "fiscal week",
        "month",
        "day",
        "season",
        "region",
    ),
    *("section", "value", "Total", "2019", "2020", "2021", "2019-20", "Q1 2020", "53", "0", "inf"),
    *("29-Feb", "9999-12-31", "0001-01-01", "Deaths 2020W01", "令和元年", "Region:", "*", "^a$"),
]
HINTS = [
    *[{}] * 6,
    *({"week_system": system} for system in ("iso", "january", "retail")),
    *(
        {"layout": layout}
        for layout in ("dates_down", "dates_across", "years_across", "years_down")
    ),
    {"year_starts": "10-01", "year_named_by": "end"},
    {"season_starts": 40},
    {"to_weeks": "sum", "country": "DE"},
    {"series_columns": "section"},
    {"date_columns": ["year", "date"]},
]


@settings(max_examples=100 * FUZZ)
@given(st.integers(0, 2**32))
def test_any_jumble_of_calendar_columns_gives_a_reading_or_a_clear_error(read_or_refuse, seed):
    chance = random.Random(seed)
    columns = chance.choices(COLUMNS, k=chance.randrange(1, 7))
    first, step = (
        date(2019, 11, 2) + timedelta(chance.randrange(500)),
        chance.choice([1, 3, 7, 7, 7]),
    )
    days = [first + timedelta(step * at) for at in range(chance.choice([1, 3, 14, 60]))]
    rows = [chance.choices(LABELS, k=len(columns))]
    for _ in range(chance.choice([1, 1, 2])):
        rows += [[column(day, at) for column in columns] for at, day in enumerate(days)]
    for _ in range(chance.randrange(4)):
        at = chance.choice([0, 1, len(days) + 1, chance.randrange(len(rows))])
        rows.insert(at, chance.choices(LABELS, k=chance.choice([1, 1, len(columns)])))
    if chance.random() < 0.2:
        rows = zip_longest(*rows, fillvalue="")
    read_or_refuse("".join(",".join(row) + "\n" for row in rows).encode(), **chance.choice(HINTS))
