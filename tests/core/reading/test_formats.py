"""One table in every container."""

import bz2
import gzip
import io
import json
import lzma
import os
import struct
import sys
import tarfile
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import example, given, settings, strategies as st

from wsa_core._reading.formats import archives

FUZZ = int(os.environ.get("WSA_FUZZ", 1))
MARKS = st.sampled_from([*'"<>[]{},;=-9 \n', "<tr>", "</table>", "<td colspan=999>", "null"]).map(
    str.encode
)
WORDS = [
    "",
    "2020-01-04",
    "2020-01-11",
    "0",
    "1",
    "date",
    "value",
    "dimension",
    "id",
    "index",
    "columns",
    "category",
    "label",
]
DATES = [date(2015, 10, 4) + timedelta(weeks=week) for week in range(30)]
PANEL = {"Nord": [1200 + 7 * week for week in range(30)], "Süd": [week - 9 for week in range(30)]}
ROWS = [(name, *pair) for name in PANEL for pair in zip(DATES, PANEL[name], strict=True)]
RECORDS = [{"region": name, "date": str(day), "value": value} for name, day, value in ROWS]
WIDE = list(zip(DATES, *PANEL.values(), strict=True))
WEEKS = [f"{day:%GW%V}" for day in DATES]
CSV = "".join(f"{a},{b},{c}\n" for a, b, c in [("region", "date", "value"), *ROWS]).encode()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred():
    file, member = io.BytesIO(), tarfile.TarInfo("data.csv")
    member.size = len(CSV)
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(member, io.BytesIO(CSV))
    return gzip.compress(file.getvalue(), mtime=0)


def workbook(far_cell=None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("date", *PANEL), *WIDE]):
            sheet.write_row(at, 0, row)
        if far_cell:
            sheet.write(far_cell, 1)
    return file.getvalue()


def stata():
    frame = pd.DataFrame(RECORDS).astype({"region": "category", "date": "datetime64[s]"})
    frame.to_stata(
        file := io.BytesIO(), version=118, write_index=False, convert_dates={"date": "td"}
    )
    return file.getvalue()


def html():
    body = "".join(
        "<tr>"
        + f"<th rowspan=30>{name}" * (day == DATES[0])
        + f"<td>{day}<td>{value:,}<sup>1</sup>"
        for name, day, value in ROWS
    )
    return f"<html><h1>Sales</h1><table><tr><th>region<th>date<th>sales{body}</table>"


def px():
    weeks = ",".join(f'"{week}"' for week in WEEKS)
    return (
        'CHARSET="ANSI";\nCODEPAGE="iso-8859-1";\nSTUB="region";\nHEADING="week";\n'
        f'VALUES("region")="Nord","Süd";\nVALUES("week")={weeks};\n'
        f"DATA=\n{' '.join(str(value) for *_, value in ROWS)};\n"
    ).encode("latin-1")


def json_stat():
    dimension = {
        "region": {"category": {"index": [*PANEL]}},
        "week": {"category": {"index": WEEKS}},
    }
    return {"id": [*dimension], "dimension": dimension, "value": [value for *_, value in ROWS]}


def fixed_width(line):
    header = f"{'Week ending':<12}{'Nord':>9}{'Süd':>6}"
    return "\n".join(["SALES, WEEKLY", "", header, "-" * 27, *(line(*row) for row in WIDE), ""])


FILES = {
    "gzip": gzip.compress(CSV, mtime=0),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "tar": tarred(),
    "zip": zipped({"README.txt": "About the data. " * 500, "data/sales.csv": CSV}),
    "zipped workbook": zipped({"sales.xlsx": workbook()}),
    "stata": stata(),
    "html": html(),
    "px": px(),
    "json": json.dumps(RECORDS),
    "nested json": json.dumps({"meta": {"rows": 60}, "response": {"data": RECORDS}}, indent=1),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json columns": pd.DataFrame(RECORDS).to_json(),
    "json matrix": pd.DataFrame(RECORDS).to_json(orient="split", index=False),
    "json by series": json.dumps(
        {n: dict(zip(map(str, DATES), v, strict=True)) for n, v in PANEL.items()}
    ),
    "json-stat": json.dumps(json_stat()),
    "fixed width": fixed_width(lambda day, a, b: f"{day:%b %d, %Y}{a:>9,}{b:>6}"),
    "fixed width in pages": "".join(
        f"\fSALES REPORT    PAGE {at // 10}\n\nDATE          Nord   Süd\n" * (at % 10 == 0)
        + f"{day}  {a:6}{b:6}\n"
        for at, (day, a, b) in enumerate(WIDE)
    ),
    "fixed width with keys written once": "Region  Date         Sales\n"
    + "".join(f"{name * (day == DATES[0]):8}{day}{value:8}\n" for name, day, value in ROWS),
    "zip with a long note": zipped({"terms.txt": "About the data. " * 500, "sales.csv": CSV}),
    "html fragment": html().replace("<html><h1>Sales</h1>", "\n<span>Sales</span>"),
    "html with its header apart": "<table><tr><th>date<th>Nord<th>Süd</table><table>"
    + "".join(f"<tr><td>{day}<td>{a}<td>{b}" for day, a, b in WIDE)
    + "</table>",
    "px that opens with its title": b'TITLE="Sales";\n' + px(),
    "json after a blank line": "\n" + json.dumps(RECORDS),
    "json with described columns": json.dumps(
        {"columns": [{"name": name} for name in ("date", *PANEL)], "rows": WIDE}, default=str
    ),
    "json of px-web": json.dumps(
        {
            "columns": [{"code": "x", "text": name} for name in ("region", "week", "value")],
            "data": [{"key": [n, f"{day:%GW%V}"], "values": [str(v)]} for n, day, v in ROWS],
        }
    ),
    "json by week": json.dumps(
        [
            {"date": str(day), "regions": [{"name": n, "value": PANEL[n][at]} for n in PANEL]}
            for at, day in enumerate(DATES)
        ]
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_series(read, kind):
    assert read(FILES[kind]).frame.rows() == ROWS


@pytest.mark.parametrize("kind", ["gzip", "zip", "tar", "stata", "html", "px", "json"])
def test_a_file_that_was_cut_off_is_refused(refusal, kind):
    assert "cut off" in refusal(FILES[kind][: len(FILES[kind]) * 3 // 4])


def test_a_negative_number_may_touch_the_one_before_it(read):
    text = fixed_width(lambda day, a, b: f"{day:%d%b%Y}{a:>14.1f}{b / 10:>4.1f}")
    assert read(text).frame["value"].to_list() == PANEL["Nord"] + [b / 10 for b in PANEL["Süd"]]


def test_sdmx_cells_may_carry_a_code_and_a_label(read):
    rows = [f"X:A(1.0),{name[0]}: {name},{day:%G-W%V}: {day:%G-W%V},{v},2" for name, day, v in ROWS]
    frame = read(["DATAFLOW,GEO: Area,TIME_PERIOD: Time,OBS_VALUE: Value,DECIMALS", *rows]).frame

    assert frame.drop("series").rows() == [row[1:] for row in ROWS]


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("gbk", "日期,地区,价格", "华南"),
        ("gbk", "date,region,price", "内蒙古自治区"),
        ("big5", "日期,市場,平均價", "高雄"),
        ("euc_kr", "일자,지역,가격", "부산"),
        ("cp932", "調査日,地域,価格", "西部"),
        ("euc_jp", "日付,店舗,売上", "大阪"),
        ("cp1251", "Дата,Город,Цена", "Омск"),
        ("cp1252", "Datum,Größe,Preis", "Köln"),
    ],
)
def test_a_few_words_are_enough_to_tell_the_code_page(read, encoding, header, name):
    rows = [f"{day},{key},5" for key in (name, "all") for day in DATES]
    assert read("\n".join([header, *rows, ""]).encode(encoding)).frame["series"][0] == name


def test_the_signs_in_dates_are_enough_to_tell_the_code_page(read):
    rows = [f"{day:%Y년%m월%d일},5" for day in DATES]
    assert read("\n".join(["date,값", *rows, ""]).encode("cp949")).frame.row(0) == (
        "값",
        DATES[0],
        5,
    )


def test_the_fields_of_a_json_series_do_not_pass_for_its_dates(read):
    data = [[f"{day:%Y%m%d}", value] for day, value, _ in WIDE]
    frame = read(
        json.dumps({"series": [{"name": "Nord", "start": "20151004", "data": data}]})
    ).frame
    assert frame.drop("series").rows() == [row[1:] for row in ROWS[:30]]


def test_the_row_numbers_of_json_records_are_not_a_series(read):
    records = [{"OBJECTID": at, "date": str(day), "n": a} for at, (day, a, _) in enumerate(WIDE)]
    frame = read(json.dumps({"features": [{"attributes": record} for record in records]})).frame
    assert frame["value"].to_list() == PANEL["Nord"]


def test_one_of_several_files_in_an_archive_can_be_chosen(read):
    archive = zipped({"all.csv": CSV, "few.csv": b"".join(CSV.splitlines(True)[:11])})

    assert "member" in read(archive).warnings[0]
    assert read(archive, member="few.csv").frame.height == 10


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_unpacked_size_counts_against_the_limit(refusal, monkeypatch, kind):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", len(CSV) - 1)
    assert "once unpacked" in refusal(FILES[kind])


@pytest.mark.parametrize("cell", ["XFD1048576", "CP1048576", "XFD9000"])
def test_a_far_off_cell_is_refused_before_the_sheet_is_laid_out(refusal, cell):
    assert "stray cells" in refusal(workbook(cell))


def edited_workbook(old, new):
    with zipfile.ZipFile(io.BytesIO(workbook())) as book:
        return zipped({name: book.read(name).replace(old, new) for name in book.namelist()})


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="9000">' + b"<c/>" * 999 + b"<c><v>1</v></c></row>",
        b'<row><c r = "ALL9000" x="/"><v>1</v></c></row>',
    ],
    ids=["counted", "spaced"],
)
def test_a_far_off_cell_is_found_however_its_place_is_written(refusal, row):
    assert "only 94 are" in refusal(edited_workbook(b"</sheetData>", row + b"</sheetData>"))


def test_a_workbook_that_claims_more_texts_than_it_can_hold_is_refused(refusal):
    assert "cannot be opened" in refusal(edited_workbook(b'uniqueCount="', b'uniqueCount="999999'))


def test_a_far_off_cell_in_an_opendocument_sheet_is_refused_too(refusal):
    content = (
        '<table:table><table:table-row table:number-rows-repeated="8999"/><table:table-row>'
        '<table:table-cell table:number-columns-repeated="999"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    assert "row 9,000 and column 1,000" in refusal(zipped({"content.xml": content}))


def test_a_far_off_cell_in_a_binary_workbook_is_refused_too(refusal):
    records = struct.pack("<BBI", 0, 4, 1_048_575) + struct.pack("<BBIId", 5, 16, 16_383, 0, 1.0)
    book = zipped({"[Content_Types].xml": "<Types/>", "xl/worksheets/sheet1.bin": records})
    assert "stray cells" in refusal(book)


@settings(max_examples=4 * FUZZ)
@pytest.mark.parametrize("kind", FILES)
@given(
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4) | MARKS),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_of_any_format_gives_a_reading_or_a_clear_error(
    read_or_refuse, kind, faults
):
    content = bytearray(FILES[kind].encode() if isinstance(FILES[kind], str) else FILES[kind])
    for place, length, patch in faults:
        at = int(place * 7919 % 1 * len(content))
        content[at : at + (length or len(patch))] = patch
    read_or_refuse(content)


@settings(max_examples=40 * FUZZ)
@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(WORDS),
        lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.sampled_from(WORDS), inner),
    )
)
@example({"id": [0], "dimension": [], "value": None})
def test_any_json_gives_a_reading_or_a_clear_error(read_or_refuse, document):
    read_or_refuse(json.dumps(document).encode())


def test_a_format_that_needs_an_extra_names_it(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "wsa[stata]" in refusal(FILES["stata"])


def test_in_px_a_dash_is_zero_and_only_dots_are_a_gap(read):
    weeks = ",".join(f'"2024W{week:02}"' for week in range(1, 6))
    text = f'HEADING="week";\nVALUES("week")={weeks};\nDATA=\n7 "-" ".." -2 "-";\n'
    reading = read(f'CHARSET="ANSI";\n{text}')
    assert reading.frame["value"].to_list() == [7, 0, None, -2, 0]


def test_in_px_webs_json_too_a_dash_is_zero(read):
    rows = [{"key": [f"2024W0{at}"], "values": [cell]} for at, cell in enumerate("7-5", 1)]
    columns = [{"code": "week", "text": "week"}, {"code": "n", "text": "cases"}]
    assert read(json.dumps({"columns": columns, "data": rows})).frame["value"].to_list() == [
        7,
        0,
        5,
    ]
