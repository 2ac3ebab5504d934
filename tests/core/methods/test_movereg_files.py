import shutil
from datetime import date

import numpy as np
import pytest
from hypothesis import given, strategies as st

import wsa_core as wsa
from wsa_core._methods.movereg.files.reader import read_setup

CONTROL = """\
52 0
2 3 2 2   nout hol nfilt mxtype
0.5 10
24
2001 01 06 2003 12 27 7
40 2001  2 2003
0 1 9
3 3 1. .5 0   Easter
1 1 1.        Thanksgiving
"""
VALUES = 1000 + np.arange(156)
DATA = "".join(
    [
        "sales\n156 52 2001 1 6 2003 12 27 7 0\n(4x,f8.0)\n",
        *(f"week{value:8}\n" for value in VALUES),
        "strike\n260 52 2001 1 6 2005 12 24 7 0\n(f3.0)\n",
        *(f"{int(week == 30):3}\n" for week in range(260)),
    ]
)


@pytest.fixture
def read(tmp_path):
    def read(control=CONTROL, data=DATA, **files):
        for name, text in {"control": control, "data": data, **files}.items():
            (tmp_path / f"{name.upper()}.TXT").write_bytes(text.encode())
        return read_setup(tmp_path / "CONTROL.TXT", tmp_path / "DATA.TXT")

    return read


def same(one, other):
    settings = ("method", "outliers", "holidays")
    return (
        all(getattr(one, name) == getattr(other, name) for name in settings)
        and one.data.equals(other.data)
        and one.regressors.equals(other.regressors)
    )


def test_every_setting_is_read(read):
    setup = read()
    assert setup.method == wsa.MoveReg(frequencies=12, phi=0.5, nu=10)
    assert setup.outliers == [date(2001, 10, 6), date(2003, 1, 11)]
    assert setup.holidays == [
        wsa.Holiday("Easter", before=2, weights=[1, 0.5, 0], centre="none"),
        wsa.Holiday("Thanksgiving", weights=[1], centre="none"),
    ]
    assert (setup.name, setup.data["value"].to_list()) == ("sales", VALUES.tolist())
    assert setup.regressors.filter(strike=1)["date"].to_list() == [date(2001, 8, 4)]
    assert not setup.notices


def test_the_papers_user_columns_are_our_special_weeks(shared, tmp_path):
    folder = shutil.copytree(shared / "reference" / "movereg", tmp_path / "example")
    setup = read_setup(folder / "CONTROL.TXT", folder / "DATA.TXT")
    names = ["July 4 on Wednesday", "Christmas in week 53", "Christmas on Friday"]
    calendar = [wsa.Holiday(name, centre="none") for name in names]
    ours = wsa.calendar_regressors(setup.regressors["date"], calendar=calendar)
    assert ours.rows() == setup.regressors.rows()
    assert not setup.notices


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("52 0\n", "\ufeff52, 0 ! weekly\n\n"),
        ("0.5 10", "5.d-1\t1E1"),
        ("40 2001  2 2003", "2 2003 snow\n40 2001"),
        ("0 1 9", "0 1\n9"),
        ("3 3 1. .5 0", "3 3 1.\n.5 1*0"),
        ("Thanksgiving\n", "Thanksgiving\nend of file\n\x1a"),
    ],
)
def test_fortrans_other_spellings_read_the_same(read, old, new):
    assert same(read(CONTROL.replace(old, new)), read())


@pytest.mark.parametrize(
    ("layout", "row", "width"),
    [("(T5,I8)", "....{:8}", 1), ("( 2X F7.2 )", "..{:5}00", 1), ("(4f5.0)", "{:5}" * 4, 4)],
)
def test_fortran_formats_are_followed(read, layout, row, width):
    body = "".join(row.format(*values) + "\n" for values in VALUES.reshape(-1, width))
    data = DATA[: DATA.index("(4x")] + f"{layout}\n{body}" + DATA[DATA.index("strike") :]
    assert same(read(data=data), read())


def test_a_set_up_without_outliers_or_holidays_is_read(read):
    setup = read("52 0\n0 0 2 2\n0.4 16\n12\n2001 1 6 2003 12 27 7\n")
    assert (setup.outliers, setup.holidays, setup.regressors) == ([], [], None)
    assert "DATA.TXT, line 160: the rest of the file is not read" in setup.notices[0]


def test_a_holiday_can_have_two_patterns(read):
    first, second = read(CONTROL.replace("0 1 9", "0 1 1")).holidays
    assert (first.name, second.name) == ("Easter", "Easter 2")
    assert date(2005, 3, 27) in second.dates


def test_the_front_ends_files_supply_what_the_control_file_lacks(read):
    whole, lines = read(), CONTROL.splitlines(keepends=True)
    parted = read("".join([*lines[:5], lines[6]]), outliers=lines[5], holidays="".join(lines[7:]))
    assert same(parted, whole)
    assert not parted.notices


def test_the_front_ends_files_overrule_the_control_file_only_when_named(read, tmp_path):
    setup = read(outliers="5 2002\n", holidays="1 1 2.\n1 1 3.\n")
    assert len(setup.outliers) == 2
    assert "OUTLIERS.TXT differs" in setup.notices[0]
    assert "HOLIDAYS.TXT differs" in setup.notices[1]
    named = read_setup(
        tmp_path / "CONTROL.TXT",
        tmp_path / "DATA.TXT",
        outliers=tmp_path / "OUTLIERS.TXT",
        holidays=tmp_path / "HOLIDAYS.TXT",
    )
    assert named.outliers == [date(2002, 2, 2)]
    assert [holiday.weights for holiday in named.holidays] == [(2,), (3,)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("52 0", "12 0", "line 1: NPER is 12"),
        ("52 0", "52 1", "line 1: LOC is 1"),
        ("2 3 2 2", "2 3 3 2", "line 2: NFILT is 3"),
        ("2 3 2 2", "2 3 2 1", "line 2: MXTYPE is 1"),
        ("2 3 2 2", "3 3 2 2", "line 2: NOUT is 3, but 2 pairs"),
        ("2 3 2 2", "0 3 2 2", "line 2: NOUT is 0, but 2 pairs"),
        ("2 3 2 2", "2 4 2 2", "line 7: HOL on line 2 is 4, but this list has 3"),
        ("2 3 2 2", "2 2 2 2", "line 7: HOL on line 2 is 2, but this list has 3"),
        ("0.5 10", "1.5 10", "line 3: phi must be"),
        ("0.5 10", "0.5 ten", "line 3: expected PHI, SIGR"),
        ("\n24\n", "\n25\n", "line 4: NFS is 25"),
        ("\n24\n", "\n0\n", "line 4: frequencies must be"),
        ("12 27 7", "12 27 5", "line 5: IWKD is 5"),
        ("12 27 7", "12 28 7", "line 5: 2003-12-28 .a Sunday. is not a whole number of weeks"),
        ("12 27 7", "13 27 7", "line 5: 2003 13 27 is not a date"),
        ("12 27 7", "12 20 7", "line 5 has 2001-01-06 to 2003-12-20"),
        ("40 2001", "53 2001", "line 6: .* has no week 53 of 2001"),
        ("40 2001", "2001 40", "line 6: .* has no week 2001 of 40"),
        ("40 2001", "2 2003", "line 6: week 2 of 2003 is listed twice"),
        ("0 1 9", "0 1 13", "line 7: there is no holiday code 13"),
        ("0 1 9", "1 0 9", "line 7: the zeros"),
        ("0 1 9", "0 0 9", "line 9: this is one pattern more"),
        ("3 3 1.", "3 4 1.", "line 8: Easter is at position 4"),
        ("3 3 1.", "4 3 1.", "line 8: the pattern of Easter should have 4 weights"),
        ("1 1 1.        Thanksgiving\n", "", "line 8: the file ends here"),
    ],
)
def test_a_bad_control_file_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(wsa.WsaError, match=f"CONTROL.TXT, {message}"):
        read(CONTROL.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("156 52", "157 52", "line 2: NOBS is 157"),
        ("156 52", "156 12", "line 2: NPER is 12"),
        ("(4x,f8.0)", "(4x,a8)", "line 3: the format"),
        ("(4x,f8.0)", "(40x,f8.0)", "line 4: columns 41 to 48"),
        ("    1002", "     n/a", "line 6: columns 5 to 12"),
        ("    1002", "       0", "line 6: the value is not positive"),
        ("week    1002\n", "", "line 159: columns 5 to 12"),
        ("260 52 2001 1 6 2005 12 24", "156 52 2001 1 6 2003 12 27", "line 161: .* 104 weeks"),
        ("2001 1 6 2005 12 24", "2001 1 13 2005 12 31", "line 161: .* must start with"),
        (DATA[DATA.index("strike") :], "", "line 159: .* user column 1 of 1 must follow"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_data_file_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(wsa.WsaError, match=f"DATA.TXT, {message}"):
        read(data=DATA.replace(old, new))


@given(data=st.data())
def test_a_damaged_control_file_is_read_or_refused_with_a_line(tmp_path_factory, data):
    words = CONTROL.split(" ")
    damage = st.sampled_from(["", "\n", "-1", "0.5", "1e400", "1e30", "9999", "x", "\0"])
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(damage)
    folder = tmp_path_factory.mktemp("damaged")
    (folder / "C").write_text(" ".join(words))
    (folder / "D").write_text(DATA)
    try:
        assert len(read_setup(folder / "C", folder / "D").data) == 156
    except wsa.WsaError as error:
        assert ", line " in str(error)
