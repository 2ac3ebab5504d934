import gzip
import io
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter

from wsa_core import WsaError
from wsa_core._reading import grid, limits, read_file
from wsa_core._reading.formats import delimited, sources

DATES = [date(2020, 1, 4) + timedelta(weeks=week) for week in range(30)]


def text_of(*names):
    rows = (f"{name},{day},{1000.25 + at}\n" for name in names for at, day in enumerate(DATES))
    return "series,date,value\n" + "".join(rows)


@pytest.fixture(params=["small", "in blocks"])
def any_size(request, monkeypatch):
    """Run a test a second time with its small file treated as a large one is."""
    if request.param == "in blocks":
        monkeypatch.setattr(sources, "CHUNK_BYTES", 256)
        monkeypatch.setattr(delimited, "SMALL_BYTES", 512)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Zürich") for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", "Zürich €"),
        ("cp1251", "Московская область"),
        ("cp932", "東京都のデータ"),
    ],
)
def test_text_is_decoded(read, any_size, encoding, name):
    reading = read(text_of("plain", name).replace("\n", "\r\n").encode(encoding))

    assert reading.frame["series"].unique(maintain_order=True).to_list() == ["plain", name]
    assert bool(reading.warnings) == encoding.startswith("cp")


@pytest.mark.parametrize(
    "row", ["b,2020-02-01,12x", "b,2020-02-31,1", "b,2020-02-01,1,234", '"b,2020-02-01,1', "b\0"]
)
def test_a_fault_far_down_is_refused_with_its_line(refusal, any_size, row):
    lines = text_of("a", "b", "c").splitlines()
    lines[20], lines[35] = "", row
    assert "line 36" in refusal(lines).lower()


def test_untidy_rows_far_down_are_read(read, any_size):
    lines = text_of("a", '"b\nc"', "d").replace("d,2020-02-01,1004.25", " d , 2020-02-01 , NA\n")
    frame = read(lines + "Source: us, them, and, more\n").frame

    assert frame["series"].unique(maintain_order=True).to_list() == ["a", "b\nc", "d"]
    assert frame["value"].is_null().arg_true().to_list() == [64]


@pytest.mark.parametrize("lost", range(2, 23))
def test_a_file_cut_off_in_a_row_is_never_read_in_silence(saved, any_size, lost):
    path = saved(text_of("aaa", "bbb")[:-lost])
    try:
        messages = read_file(path).warnings
    except WsaError as error:
        messages = [str(error)]
    assert "cut off" in " ".join(messages)


def test_a_whole_file_needs_no_last_line_end(read):
    reading = read(text_of("a").rstrip())
    assert (reading.frame["value"][-1], reading.warnings) == (1029.25, ())


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_excel])
def test_a_binary_file_cut_off_is_refused(refusal, write):
    whole = io.BytesIO()
    write(pl.DataFrame({"date": DATES, "value": range(30)}), whole)
    assert "cut off" in refusal(whole.getvalue()[:-40])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"date,value\n", "no rows"),
        (gzip.compress(b"date,value\n")[:-5], "cut off"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (b'{"error": "no such series"}', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_table_is_named(refusal, content, words):
    assert words in refusal(content)


def test_a_path_is_neither_a_pattern_nor_an_address(saved, tmp_path):
    assert read_file(saved(text_of("a"), "a[1]*.csv")).frame.height == 30
    for path, words in {tmp_path / "*.csv": "no file", tmp_path: "folder"}.items():
        with pytest.raises(WsaError, match=words):
            read_file(path)
    with pytest.raises(WsaError, match="Download it first"):
        read_file("http://127.0.0.1/data.csv")


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(WsaError, match="limit is 2,147,483,648"):
        read_file(tmp_path / "vast.csv")


@pytest.mark.parametrize("module", [sources, delimited, grid])
def test_too_many_rows_are_refused(refusal, monkeypatch, module):
    monkeypatch.setattr(module, "MAX_ROWS", 40)
    assert "limit is 40" in refusal(text_of("a", "b"))


def test_one_far_off_cell_does_not_fill_the_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    with pytest.raises(WsaError, match="stray cells"):
        read_file(tmp_path / "book.xlsx")
