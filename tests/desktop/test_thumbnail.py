import io
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
import csccodec.pillow
from csccodec.container.still_file import read_still, write_still
from csccodec.core.clip import Clip
from csccodec.desktop import limits, thumbnail
from tests.media.clip_makers import SMALL, drifting, encoded, source_of

GOLDEN = Path(__file__).parents[1] / "golden" / "files"


@pytest.fixture
def thumbnail_of(csc):
    def make(data, size):
        Path("in.csc").write_bytes(data)
        assert csc(f"desktop thumbnail in.csc out.png -f -s {size}") == (0, "", "")
        return Image.open(io.BytesIO(Path("out.png").read_bytes()))

    return make


@pytest.mark.parametrize(("size", "scale"), [(4, 16), (5, 4), (18, 4), (36, 2), (37, 1), (500, 1)])
def test_it_fits_and_comes_from_the_smallest_preview(thumbnail_of, photo, monkeypatch, size, scale):
    scales, decode = [], thumbnail.decode_picture
    monkeypatch.setattr(
        thumbnail, "decode_picture", lambda data, **how: scales.append(how["scale"]) or decode(data, **how)
    )
    image, width = thumbnail_of(photo, size), min(size, 144)
    assert (image.size, scales) == ((width, round(width * 2 / 3)), [scale])
    whole = Image.fromarray(csccodec.decode(photo)).resize(image.size, Image.Resampling.LANCZOS)
    assert np.abs(np.asarray(image, float) - whole).mean() < 12


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_deep_samples_and_alpha(thumbnail_of, channels):
    pixels = np.full((3, 200, channels), 257 * 100, np.uint16)
    image = thumbnail_of(csccodec.encode(pixels, lossless=True), 20)
    assert (image.size, len(image.getbands())) == ((20, 1), channels)
    assert np.abs(np.asarray(image, int) - 100).max() <= 1


def test_it_is_upright_and_holds_no_metadata(thumbnail_of):
    source, exif = Image.fromarray(np.tile(np.arange(0, 240, 6, dtype=np.uint8), (20, 1))), Image.Exif()
    exif[274], exif[315] = 6, "somebody"
    source.save(file := io.BytesIO(), "CSC", exif=exif.tobytes(), lossless=True)
    image = thumbnail_of(file.getvalue(), 20)
    assert (image.size, image.info) == ((10, 20), {})
    assert image.getpixel((5, 0)) < 20 < 220 < image.getpixel((5, 19))


def test_a_clip_shows_its_first_frame_that_is_not_blank_even_if_it_is_cut_short(thumbnail_of):
    frames = drifting(count=5)
    frames[:2] = [(np.full_like(frames[0][0], 16), *frames[0][1:])] * 2
    data = encoded(source_of(frames), lossless=True)
    for each in (data, data[:-200]):
        luma = np.asarray(thumbnail_of(each, 32).convert("L"))
        assert np.corrcoef(luma.ravel(), frames[2][0].ravel())[0, 1] > 0.97


def test_a_clip_has_the_shape_that_a_player_gives_it(thumbnail_of):
    turned = Clip(SMALL, aspect=(3, 2), display_matrix=(0, 65536, 0, -65536, 0, 0, 0, 0, 1 << 30))
    assert thumbnail_of(encoded(replace(source_of(drifting(count=1)), clip=turned)), 16).size == (8, 16)


def test_every_golden_clip_that_needs_no_other_pack_has_one(csc):
    outcomes = [csc("desktop thumbnail -f -s 8", str(each), "out.png") for each in GOLDEN.glob("clips/*.csc")]
    assert [each.err for each in outcomes if each.code and "basis pack" not in each.err] == []
    assert any(each.code == 0 for each in outcomes)


def test_refusals(csc, photo, monkeypatch):
    def refusal(data, source="in.csc"):
        Path("in.csc").write_bytes(data)
        code, _, errors = csc(f"desktop thumbnail {source} out.png")
        assert (code, errors.count("\n"), os.path.exists("out.png")) == (1, 1, False)
        assert errors.startswith(f"csc: {source}: ")
        return errors

    def claiming(side):
        file = read_still(photo)
        return write_still(replace(file, header=replace(file.header, width=side, height=side)))

    os.mkfifo("pipe")
    assert "not a plain file" in refusal(b"", "pipe")
    assert "not a .csc file" in refusal(b"", "a.png")
    refusal(b"")
    refusal(photo[:-1])
    assert "128,000,000 pixels" in refusal(claiming(12000))
    monkeypatch.setattr(limits, "MEMORY", 10**5)
    assert "that a thumbnail may take" in refusal(photo)
    monkeypatch.setattr(limits, "SECONDS", 0.05)
    monkeypatch.setattr(thumbnail, "decode_picture", lambda *_, **__: sum(1 for _ in range(10**9)))
    assert "seconds" in refusal(photo)
    monkeypatch.setattr(limits, "PICTURE_BYTES", 100)
    assert "100 bytes" in refusal(photo)
    assert "already exists" in csc("desktop thumbnail in.csc a.png").err
    assert "never replaced" in csc("desktop thumbnail -f in.csc in.csc").err


def test_a_call_that_never_returns_to_python_is_ended(start_csc, photo):
    Path("in.csc").write_bytes(photo)
    prelude = """from csccodec.desktop import limits, thumbnail
limits.SECONDS = limits._GRACE = 0.05
thumbnail.decode_picture = lambda *_, **__: sum(range(10**12))"""
    process = start_csc("desktop thumbnail in.csc out.png", prelude)
    process.communicate(timeout=60)
    assert process.returncode < 0
    assert not os.path.exists("out.png")
