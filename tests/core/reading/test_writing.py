import zipfile
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from wsa_core import WsaError
from wsa_core._reading import read_file
from wsa_core._writing.tables import write_table

NAMES = ["=1+1", "'=a", "+b", "-5", "@c", "{=d}", "007", "NA", 'e "f", g', "# h", "Total", "it's"]
PANEL = pl.DataFrame(
    [
        (name, date(2020, 1, 5) + timedelta(weeks=week), None if week == 2 else (week + 1) / 7e9)
        for name in NAMES
        for week in range(5)
    ],
    schema=["series", "date", "value"],
    orient="row",
)


@pytest.mark.parametrize("suffix", [".csv", ".TSV", ".parquet", ".xlsx"])
def test_what_is_written_reads_back(tmp_path, suffix):
    write_table(PANEL, tmp_path / f"out[1]{suffix}")
    reading = read_file(tmp_path / f"out[1]{suffix}")

    # A workbook holds sixteen digits.
    assert_frame_equal(reading.frame, PANEL, rel_tol=1e-15 if suffix == ".xlsx" else 0, abs_tol=0)
    assert not reading.warnings


def test_no_name_becomes_a_formula(tmp_path):
    write_table(PANEL, tmp_path / "out.xlsx")
    write_table(PANEL, tmp_path / "out.csv")

    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        assert b"<f" not in book.read("xl/worksheets/sheet1.xml")
    assert not pl.read_csv(tmp_path / "out.csv")["series"].str.contains("^[=+@-]").any()


@pytest.mark.parametrize(("name", "words"), [("out.txt", ".csv"), ("absent/out.csv", "no folder")])
def test_a_bad_destination_is_refused(tmp_path, name, words):
    with pytest.raises(WsaError, match=words):
        write_table(PANEL, tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_bytes(b"old")

    with pytest.raises(WsaError, match="1,048,576 rows"):
        write_table(pl.select(value=pl.int_range(1_048_576)), path)

    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"
