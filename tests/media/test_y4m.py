import io

import numpy as np
import pytest

from csccodec.core.errors import CscError, CscWarning
from csccodec.core.sampling import Sampling
from csccodec.media.clips.formats import y4m as y4m_format
from csccodec.media.clips.writing import write_clip
from csccodec.video.clip_decoder import ClipDecoder
from tests.media.clip_makers import drifting, encoded, read_all, same_planes, y4m


def read(data):
    return y4m_format.read(io.BytesIO(data), 10**6)


def through_csc(data):
    decoder, out = ClipDecoder(io.BytesIO(encoded(read(data), lossless=True))), io.BytesIO()
    y4m_format.write(decoder.clip, (frame for _, frame in decoder.frames()), out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("space", "layout", "depth"),
    [
        *((f"420{siting}", "420", 8) for siting in ("", "jpeg", "mpeg2", "paldv")),
        *((layout, layout, 8) for layout in ("422", "444", "mono")),
        *((f"{layout}p10", layout, 10) for layout in ("420", "422", "444")),
        ("mono10", "mono", 10),
        ("444p16", "444", 16),
    ],
)
def test_every_colour_space_comes_back_at_an_odd_size(space, layout, depth):
    frames = drifting(Sampling(7, 5, layout, depth), 2)
    data = y4m(frames, f"W7 H5 F25:1 Ip A1:1 C{space}")
    assert same_planes((frame.planes for frame in read(data).frames()), frames)
    assert through_csc(data) == data


@pytest.mark.parametrize(
    "tags",
    [
        "F30000:1001 It A128:117 C420mpeg2 XYSCSS=420MPEG2 XCOLORRANGE=LIMITED",
        "F1:3 Ib A0:0 C420jpeg XCOLORRANGE=FULL",
        "F50:1 Im A1:1 C420 XNOTE=" + "long" * 2000,
    ],
    ids=["top first", "full range", "long"],
)
def test_tags_come_back_as_they_went_in(tags):
    data = y4m(drifting(count=2), f"W32 H24 {tags}", marker=b"FRAME Itii Xown\n")
    assert through_csc(data) == data


def test_alpha_comes_back():
    data = y4m(
        [(*planes, planes[0]) for planes in drifting(Sampling(7, 5, "444"), 2)],
        "W7 H5 F25:1 Ip A1:1 C444alpha",
    )
    assert through_csc(data) == data


def test_missing_tags_have_defaults():
    with pytest.warns(CscWarning, match="25 a second is assumed"):
        clip = read(y4m([], "H24 W32")).clip
    assert (clip.sampling, clip.rate) == (Sampling(32, 24, "420", 8), 25)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (y4m([], "W32 H24 F1:1"), "no frames"),
        (y4m([], "W0 H24"), "no width"),
        (y4m([], "W-3 H24"), "W-3 is not valid"),
        (y4m([], "W32 H24 F25"), "F25 is not valid"),
        (y4m([], "W32 H24 C410"), "C410 is not supported"),
        (y4m([], "W99999 H99999 F1:1"), "more than the limit"),
        (y4m([], "W32 H24 X" + "x" * 70000), "too long"),
        (y4m(drifting(count=1)) + b"FRA", "ends inside frame 1"),
        (y4m(drifting(count=1)) + b"PICTURE\n", "frame 1 does not begin with FRAME"),
        (y4m([[np.full((1, 1), 1024, np.uint16)]], "W1 H1 F1:1 Cmono10"), "more than 10 bits"),
        (y4m([[np.zeros(6 + 3 + 3, np.uint8)]] * 2, "W3 H1 F1:1 C422p10"), "FFmpeg can write an odd width"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named(tmp_path, data, message):
    (tmp_path / "a.y4m").write_bytes(data)
    with pytest.raises(CscError, match=rf"a\.y4m: .*{message}"):
        read_all(tmp_path / "a.y4m")


@pytest.mark.parametrize(("tag", "red"), [("LIMITED", (81, 90, 240)), ("FULL", (76, 85, 255))])
def test_the_range_decides_the_conversion_to_rgb(tmp_path, tag, red):
    planes = [np.full((2, 2), value, np.uint8) for value in red]
    source = read(y4m([planes] * 2, f"W2 H2 F1:1 C444 XCOLORRANGE={tag}"))
    with pytest.warns(CscWarning, match="converted to 8-bit RGB"):
        write_clip(source.clip, enumerate(source.frames()), str(tmp_path / "a.png"))
    frame = read_all(tmp_path / "a.png")[1][0]
    np.testing.assert_allclose([plane[0, 0] for plane in frame.planes], (255, 0, 0), atol=1)
