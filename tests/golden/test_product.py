"""What a release wrote decodes the same for ever. If one of these fails, mend the product, not the files."""

from pathlib import Path

import pytest

from csccodec import CscError
from csccodec.basis.lookup import load_pack, shipped_packs
from csccodec.still.describe import describe
from tests.routes import routes_taken
from tools.golden.manifest import FOLDER, digest, names_in, read_manifest
from tools.golden.summary import summarise

MANIFEST = read_manifest()


@pytest.fixture(autouse=True)
def golden_packs(monkeypatch):
    monkeypatch.setenv("CSC_BASIS_PATH", str(FOLDER / "packs"))


def assert_all_decode_as_recorded(**options):
    names = names_in("pictures", "clips")
    decoded = {name: summarise((FOLDER / name).read_bytes(), **options) for name in names}
    assert names
    assert decoded == {name: MANIFEST[name]["decoded"] for name in names}


@pytest.mark.parametrize("threads", [1, 2])
def test_files_decode_as_recorded(each_target, threads):
    assert_all_decode_as_recorded(threads=threads)


@pytest.mark.parametrize("route", ["fft", "direct"])
def test_either_route_of_synthesis_alone_gives_the_recorded_samples(route):
    with routes_taken() as taken:
        assert_all_decode_as_recorded(synthesis=route)
    assert taken == {route}


@pytest.mark.parametrize("threads", [1, 2])
def test_files_are_refused_with_the_recorded_words(each_target, threads):
    for name in names_in("damaged", "later"):
        with pytest.raises(CscError) as refusal:
            summarise((FOLDER / name).read_bytes(), threads)
        assert MANIFEST[name]["error"] in str(refusal.value).lower(), name


def test_provenance_reads_as_its_page_says():
    facts = describe((FOLDER / "pictures/provenance.csc").read_bytes())
    assert facts["source"] == {"format": "JPEG", "suffix": ".JPG", "bytes": 3_000_000}
    assert facts["settings"].items() >= {"quality": 90, "effort": 5, "tune": "perceptual"}.items()


@pytest.mark.parametrize("name", names_in("packs"))
def test_a_golden_pack_keeps_its_id(name):
    assert load_pack(FOLDER / name).id.hex() == MANIFEST[name]["id"]


@pytest.mark.parametrize("name", names_in("bases"))
def test_a_released_pack_is_still_shipped_and_unchanged(name):
    """Users' files name it by its id, and cannot be decoded without it."""
    path, recorded = shipped_packs()[Path(name).stem], MANIFEST[name]
    assert (digest(path.read_bytes()), load_pack(path).id.hex()) == (recorded["file"], recorded["id"])


def test_the_files_are_those_of_the_manifest():
    found = {path.relative_to(FOLDER).as_posix(): digest(path.read_bytes()) for path in FOLDER.glob("*/*")}
    assert found == {name: entry["file"] for name, entry in MANIFEST.items() if not name.startswith("bases/")}
