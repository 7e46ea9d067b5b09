import warnings

import numpy as np
import pytest

from csccodec.apps.inputs import read_motion, read_signal
from csccodec.core.errors import CscWarning, InputError

CLEAN = "a,é\n1.5,-2\n0.25,3e2\n7,4.125\n"
VALUES = [[1.5, -2], [0.25, 300], [7, 4.125]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_signal(tmp_path / "s.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", "  ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,\n")),
        *(title + CLEAN for title in ("Trial 3\n\n", "Exported,2024\n", "# note\n", "sep=,\n")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("é\n", "é\n[mV],-\n"),
        "Trial 3,\n" + CLEAN,
        CLEAN.replace("1.5,-2", "１．５,－２"),
        'a,é\n"1,5",-2\n"0,25",3e2\n7,"4,125"\n',
    ],
)
def test_every_spelling_gives_the_same_signal(read, content):
    signal = read(content)
    assert signal.samples.tolist() == VALUES
    assert signal.names == ["a", "é"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,5\n0,25\n", "one number or two"),
        ("a;b\n1,500;3\n1,250;2\n", "decimals or thousands"),
        ("a,b\n3.5,2\n1,NaN\n", "line 3, column 2: the value is NaN"),
        ("a,b\n3.5,2\n1,\n", "line 3, column 2: the value is missing"),
        ("a,b\n3.5,x\n1,2\n0,2\n", "line 2, column 2: 'x' is not a number"),
        ("3.5,2\n1,2\n4\n", "line 3 has 1 values"),
        *((f"mV\n{first}\n1.5\n0.5\n", "line 2, column 1") for first in ("n/a", "#DIV/0!", "about 0.4")),
        ("a,b\nNA,NA\n3.5,2\n1,2\n", "line 2, column 1: the value is NA"),
        ("day,v\n2024-01-01,\n2024-01-02,2\n2024-01-03,1\n", "line 2, column 2: the value is missing"),
        ("only words\n", "no numbers"),
        (b"PK\3\4....", "workbook"),
        (b"RIFF....", "WAV file is damaged"),
        (b"\x93NUMPY\1\0", "NPY file cannot be read"),
    ],
)
@pytest.mark.filterwarnings("ignore::csccodec.core.errors.CscWarning")
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=rf"s\.csv: .*{cause}"):
        read(content)


def test_the_decimal_option_settles_a_doubt(read):
    assert read("1,5\n0,2\n", decimal=",").samples.tolist() == [[1.5], [0.2]]
    assert read("1,5\n0,2\n", decimal=".").samples.tolist() == [[1, 5], [0, 2]]


def test_times_are_left_out_unless_chosen(read):
    content = "v,t\n5,0.1\n3,0.2\n"
    with pytest.warns(CscWarning, match="taken for the times"):
        assert read(content).names == ["v"]
    assert np.array_equal(read(content, columns=("V", "2")).samples, [[5, 0.1], [3, 0.2]])


def test_labels_and_empty_columns_are_left_out(read):
    with pytest.warns(CscWarning, match="column [13] holds no numbers"):
        assert read("gap,v,state\n,5,good\n,3,good\n").samples.tolist() == [[5], [3]]


def samples_and_notices(read, content, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        samples = read(content, **options).samples.tolist()
    return samples, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("content", "decimal"),
    [
        ("v\n980\n1.146\n1.502\n870\n", ","),
        ("v;\n980;\n1.146;\n1.502;\n870;\n", ","),
        ("v;\n980;\n1,146;\n1,502;\n870;\n", "."),
        ('v\n980\n"1,146"\n"1,502"\n870\n', "."),
    ],
)
def test_thousands_that_could_be_decimals_are_asked_about(read, content, decimal):
    with pytest.raises(InputError, match=r"line 3: '1.146' may hold decimals or thousands: pass --decimal"):
        read(content)
    assert read(content, decimal=decimal).samples.tolist() == [[980], [1146], [1502], [870]]


@pytest.mark.parametrize("cell", ["1.146,0", "1,146.0", "1 146", "1\u202f146,0", "1'146.0"])
def test_thousands_that_cannot_be_decimals_are_read(read, cell):
    assert read(f"v;\n980;\n{cell};\n870;\n").samples.tolist() == [[980], [1146], [870]]


def test_another_column_settles_the_decimal_mark(read):
    content = "t;v\n0,5;980\n1,0;1.146\n1,5;870\n"
    assert read(content, columns=("v",)).samples.tolist() == [[980], [1146], [870]]


def test_three_decimals_in_every_cell_are_decimals(read):
    assert samples_and_notices(read, "a,b\n1.146,2.000\n3.250,1.500\n1.000,4.000\n")[1] == ""
    samples, notices = samples_and_notices(read, "v\n1.146\n3.250\n1.000\n")
    assert samples == [[1.146], [3.25], [1]]
    assert "if it holds thousands" in notices


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("v\n1.5\n2.5\n\n1.0\n", 4),
        ("v\n1.5\n\n2.5\n", 3),
        ('v\n""\n1.5\n2.5\n', 2),
        ('v\n1.5\n2.5\n""\n', 4),
        ("v,\n1.5,\n,\n2.5,\n1.0,\n", 3),
    ],
)
def test_a_blank_cell_in_a_single_column_is_a_missing_value(read, content, line):
    with pytest.raises(InputError, match=f"line {line}, column 1: the value is missing"):
        read(content)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("v\n\n1.5\n\n2.5\n\n1.0\n\n", ""),
        ("v\n1.5\n# calibrated\n2.5\n1.0\n\n\n", ""),
        ("v\n\n1.5\n2.5\n1.0\n", "line 2 was empty"),
        ("id,v\nA,1.5\n,\nB,2.5\nC,1.0\n", "line 3 was empty"),
        (",0\n0,1.5\n1,2.5\n2,1.0\n", "row numbers"),
        (",v\n7,1.5\n2,2.5\n9,1.0\n", "row numbers"),
        ('"","x"\n"1",1.5\n"2",2.5\n"3",1.0\n', "row numbers"),
        (",0\na,1.5\nb,2.5\nc,1.0\n", "holds no numbers"),
        ("date,0\n2024-01-01,1.5\n2024-01-02,2.5\n2024-01-03,1.0\n", "line 1 was taken for the header"),
        ("id,v\nA,1.5\n#2,2.5\nB,1.0\n", "holds no numbers"),
        ("id,v\n#1,1.5\n#2,2.5\n#3,1.0\n", "holds no numbers"),
        ("#,v\n1,1.5\n2,2.5\n3,1.0\n", "row numbers"),
        ("t,v\n1,1.5\n#2,9.5\n3,2.5\n4,1.0\n", "line 3 was taken for a comment"),
        ("v\n1.5\n# 9.5\n2.5\n1.0\n", "line 3 was taken for a comment"),
        ("id,v\nA,1.5\nB,2.5\nC,1.0\nTotal,5.0\n", "line 5 was taken for a summary"),
        ("unix,v\n1700000000,1.5\n1700000000,2.5\n1700000001,1.0\n", "column 1 was taken for the times"),
        ("t,v\n4,1.5\n3,2.5\n2,1.0\n", "column 1 was taken for the times"),
        ("v,t\n1.5,4\n2.5,4\n1.0,3\n", "column 2 was taken for the times"),
        ("Time (ms),v\n998,1.5\n999,2.5\n0,1.0\n", "column 1 was taken for the times"),
    ],
)
def test_no_row_or_column_is_lost_or_gained_in_silence(read, content, notice):
    samples, notices = samples_and_notices(read, content)
    assert samples == [[1.5], [2.5], [1.0]]
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("content", "count", "notice"),
    [
        ("0,1\n1.5,3.5\n2.5,1.5\n1.0,2.0\n", 3, "taken for the header"),
        ("0,1,2,3\n5,3,2,1\n2,7,0,4\n6,2,3,2\n", 3, "taken for the header"),
        ("0\n1.5\n2.5\n1.0\n", 4, "may be a header"),
        ("450,550\n1.5,3.5\n2.5,1.5\n1.0,2.0\n", 4, "may be a header"),
        ("0,0\n1.5,3.5\n2.5,1.5\n1.0,-2.0\n", 4, ""),
        ("a,b\n0,1\n1.5,3.5\n2.5,1.5\n1.0,2.0\n", 4, ""),
    ],
)
def test_a_header_of_numbers_is_found_or_mentioned(read, content, count, notice):
    samples, notices = samples_and_notices(read, content)
    assert len(samples) == count
    assert notice in notices if notice else not notices


def test_numpys_commented_header_names_the_columns(read):
    assert read("# a b\n1.5 2\n0.5 3\n2.5 1\n").names == ["a", "b"]


def test_pandas_index_is_no_coordinate_of_a_motion(tmp_path):
    (tmp_path / "m.csv").write_text(",frame,x,y,z\n0,10,1.5,2,3\n1,11,4,5,6\n")
    assert read_motion(tmp_path / "m.csv").tolist() == [[[1.5, 2, 3]], [[4, 5, 6]]]
