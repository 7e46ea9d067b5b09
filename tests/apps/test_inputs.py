import numpy as np
import pytest

from csccodec.apps.inputs import read_signal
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
        ("only words\n", "no numbers"),
        (b"PK\3\4....", "workbook"),
        (b"RIFF....", "WAV file is damaged"),
        (b"\x93NUMPY\1\0", "NPY file cannot be read"),
    ],
)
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
