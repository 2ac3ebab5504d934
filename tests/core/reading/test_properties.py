import contextlib
import csv
import io
import random
import warnings
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings, strategies as st

from wsa_core import WsaError, WsaWarning
from wsa_core._reading import ReadOptions, read_dates, read_file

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


@settings(max_examples=50)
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


def read_or_refuse(path):
    with (
        contextlib.suppress(WsaError),
        warnings.catch_warnings(action="ignore", category=WsaWarning),
    ):
        assert all(isinstance(day, date) for day in read_dates(path))
    try:
        frame = read_file(path, ReadOptions()).frame
    except WsaError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert frame.schema == {"series": pl.String, "date": pl.Date, "value": pl.Float64}
        assert not frame.select("series", "date").is_duplicated().any()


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


@settings(max_examples=150)
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode)
)
def test_arbitrary_bytes_give_a_reading_or_a_clear_error(path, content):
    path.write_bytes(content)
    read_or_refuse(path)


@settings(max_examples=60)
@given(st.integers(0, 2**32), WRITERS)
def test_a_damaged_file_gives_a_reading_or_a_clear_error(path, seed, write):
    chance = random.Random(seed)
    content = bytearray(write(chance, *panel_of(chance)))
    for _ in range(chance.randrange(1, 4)):
        at = chance.randrange(len(content))
        content[at : at + chance.randrange(4)] = chance.choice(PIECES).encode()
    path.write_bytes(content)
    read_or_refuse(path)
