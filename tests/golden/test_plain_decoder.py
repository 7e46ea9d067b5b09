"""The decoder that was written from docs/format*.md agrees with the manifest, and so with the product."""

from fractions import Fraction

import numpy as np
import pytest

import csccodec
from tests.spec.decoder import decode
from tests.spec.packs import read_pack
from tests.spec.refusals import Invalid, MissingPack, NeedsUpgrade
from tools.golden.manifest import FOLDER, ROOT, as_json, digest, digest_samples, names_in, read_manifest
from tools.golden.sources import photograph

MANIFEST = read_manifest()
CODINGS = "lossy", "lossless"

MAPPING_FEATURES = {"straight curve", "curve with knots", "shared curve", "outliers"}
PICTURE_FEATURES = {
    *(f"graphics of {n} planes {word} a window" for n in (1, 3) for word in ("with", "without")),
    *("several graphic strips", "copied pixel", "literal hole", "old colour"),
    *(f"model number {number}" for number in range(4)),
    *(f"model 2 on 3 planes of {lanes} lanes" for lanes in (16, 32, 64)),
    *("model 2 on 1 planes of 16 lanes", "several strips of model 2", "embedded pack of format 2"),
    *MAPPING_FEATURES,
    *("palette without ranks", "palette with ranks of 8 bits", "palette with ranks of 16 bits"),
    *(
        f"{coding} picture of {n} channels and {d} bits"
        for coding in CODINGS
        for n in range(1, 5)
        for d in (8, 16)
    ),
    *(f"lossless method {method}" for method in range(7)),
    *(f"template of form {form}" for form in range(8)),
    *(f"template flag {flag}" for flag in (1, 2, 4, 8)),
    *(f"several {coding} strips" for coding in CODINGS),
    *(f"metadata field {number}" for number in range(18)),
    *(
        "black and white",
        "ratios",
        "step map",
        "filter 0",
        "filter 1",
        "embedded pack of format 1",
        "atom changes",
    ),
}
CLIP_FEATURES = {
    *("model 2 on 1 planes of 16 lanes", "guided model 2 on 1 planes", "guided model 2 on 2 planes"),
    *(
        f"{layer} in the {part} of a {kind} frame"
        for layer in ("residual", "filter", "graphics")
        for part in ("luma", "chroma")
        for kind in ("key", "predicted")
    ),
    "embedded pack of format 2",
    *MAPPING_FEATURES,
    *("inherited mapping", "inherited curve", "inherited outliers", "an empty list of outliers"),
    *(f"{coding} clip of layout {layout}" for coding in CODINGS for layout in range(5)),
    *(f"clip of {depth} bits" for depth in (8, 10, 15, 16)),
    *(f"clip field {bit}" for bit in range(10)),
    *(f"chunk of kind {kind}" for kind in (14, 15, 16, 18)),
    *(f"frame flag {flag}" for flag in (1, 2, 4, 8)),
    *(f"block of rank {rank}" for rank in range(4)),
    *(f"motion mode {mode}" for mode in range(4)),
    *(f"overlap {overlap}" for overlap in range(3)),
    *("motion of form 0", "motion of form 1", "repeat of form 2", "repeat of form 3", "shifted line"),
    *("keeps its elder: 0", "keeps its elder: 1"),
    *(f"motion expected from the {source}" for source in ("past", "future")),
    *(f"filter of the {tables} tables in a frame" for tables in ("main", "residual")),
    *("weighted 0", "weighted 1", "step map in a frame", "several guided strips"),
    *("change method 0", "change method 1", "index entry", "embedded pack of format 1"),
}


@pytest.fixture(scope="module")
def packs():
    paths = {name: ROOT / name for name in names_in("bases")} | {
        name: FOLDER / name for name in names_in("packs")
    }
    return {name: read_pack(path.read_bytes()) for name, path in paths.items()}


def summarise_metadata(metadata):
    return {str(number): digest(value) for number, value in metadata.items()}


def summarise_picture(picture):
    return {
        "shape": list(picture.samples.shape),
        "depth": picture.depth,
        "samples": digest_samples([picture.samples]),
        "metadata": summarise_metadata(picture.metadata),
    } | ({"palette": digest_samples(picture.palette)} if picture.palette else {})


def summarise_clip(clip):
    header, frames = clip.header, clip.frames
    plain = "layout", "depth", "plays", "aspect", "interlacing", "siting", "range", "colour", "display_matrix"
    summary = {name: getattr(header, name) for name in plain} | {
        "shapes": [list(plane.shape) for plane in frames[0].planes + frames[0].alpha],
        "samples": digest_samples(plane for frame in frames for plane in frame.planes + frame.alpha),
        "metadata": summarise_metadata(clip.metadata),
        "rate": str(header.rate),
        "tick": str(header.tick),
        "timing": [[frame.time, frame.duration] for frame in frames],
        "y4m_tags": header.y4m_tags.decode(),
        "frame_tags": {str(n): frame.y4m_tags.decode() for n, frame in enumerate(frames) if frame.y4m_tags},
        "tracks": [[codec.decode(), str(Fraction(*tick)), digest(rest)] for codec, tick, rest in clip.tracks],
        "packets": [
            [track, time, duration, *trim, digest(data)] for track, time, duration, trim, data in clip.packets
        ],
    }
    return summary | ({"annotations": as_json(clip.annotations)} if clip.annotations else {})


@pytest.mark.parametrize(
    ("folder", "summarise", "features"),
    [("pictures", summarise_picture, PICTURE_FEATURES), ("clips", summarise_clip, CLIP_FEATURES)],
    ids=["pictures", "clips"],
)
def test_files_decode_as_recorded_and_use_every_feature(packs, folder, summarise, features):
    seen = set()
    for name in names_in(folder):
        decoded = decode((FOLDER / name).read_bytes(), packs.values(), seen)
        assert summarise(decoded) == MANIFEST[name]["decoded"], name
    assert features - seen == set()
    users = {name: pack for name, pack in packs.items() if folder == "pictures" or pack.residual}
    assert [name for name, pack in users.items() if f"pack {pack.id.hex()}" not in seen] == []


@pytest.mark.parametrize("name", names_in("damaged", "later"))
def test_files_are_refused_for_the_right_reason(packs, name):
    with pytest.raises(Invalid if name.startswith("damaged/") else (NeedsUpgrade, MissingPack)):
        decode((FOLDER / name).read_bytes(), packs.values(), set())


@pytest.mark.parametrize("path", sorted(ROOT.glob("bases/*.cscb")), ids=lambda path: path.stem)
def test_what_the_encoder_writes_today_decodes_alike(path):
    """With every shipped pack, also one that is not yet released and so has no golden files."""
    pack = read_pack(path.read_bytes())
    for options in {"fast_decode": True}, {}, {"effort": 9}:
        data = csccodec.encode(photograph(13, 18), basis=path, **options)
        assert np.array_equal(decode(data, [pack], set()).samples, csccodec.decode(data)), options


def test_packs_have_the_recorded_ids(packs):
    assert {name: pack.id.hex() for name, pack in packs.items()} == {
        name: MANIFEST[name]["id"] for name in packs
    }
