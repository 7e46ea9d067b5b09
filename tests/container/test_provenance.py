import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csccodec.container.provenance import Fingerprint, Provenance, read_provenance, write_provenance
from csccodec.core.errors import FormatError

words = st.sampled_from(["", "JPEG", "quality"]) | st.text(max_size=200)
records = st.builds(
    Provenance,
    words,
    st.sampled_from(["", ".JPG", ".r\udce9sum\N{LATIN SMALL LETTER E WITH ACUTE}"]),
    st.none() | st.builds(Fingerprint, st.integers(0, 2**50), st.integers(0, 2**32 - 1)),
    st.booleans(),
    words,
    st.booleans(),
    st.dictionaries(words, words, max_size=3),
)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(records)
def test_a_record_comes_back(record):
    assert read_provenance(write_provenance(record)) == record


def test_the_example_in_the_format_document():
    record = Provenance(
        "JPEG", ".JPG", Fingerprint(3_000_000, 0x12345678), lossy=True, settings={"quality": "90"}
    )
    assert write_provenance(record) == bytes.fromhex("05 02 24 c08db701 78563412 2e 623930")


@pytest.mark.parametrize("suffix", [b"/../../x", b"./x", b".a/b", b".a\\b", b"..", b".\0"])
def test_a_suffix_cannot_lead_out_of_the_folder(suffix):
    with pytest.raises(FormatError, match="suffix"):
        read_provenance(bytes([0, 1, 96 + len(suffix)]) + suffix)
