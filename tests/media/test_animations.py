import tracemalloc
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image, ImageSequence

from csccodec.core.clip import FOREVER, Clip, Frame
from csccodec.core.errors import CscError, CscWarning, LimitError, LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Metadata
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import frame_from, pixels_of, sampling_of
from csccodec.media.clips.formats import animated_png
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.writing import write_clip
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.memory import WRITING_BYTES_A_SAMPLE
from tests.media.clip_makers import encoded, read_all
from tests.media.makers import RGB_PROFILE, noise

FORMATS = pytest.mark.parametrize("extension", ["gif", "png", "webp"])
DURATIONS = [40, 250, 10, 1000]


def squares(alpha=True):
    """A square that moves and then grows, so that pixels turn transparent and opaque."""
    frames = np.zeros((4, 12, 16, 4), np.uint8)
    for frame, left, side in zip(frames, (0, 3, 7, 7), (4, 4, 4, 7), strict=True):
        frame[3 : 3 + side, left : left + side] = 200, 20 * left, 90, 255
    return frames if alpha else frames[..., :3]


def save(path, frames, **options):
    first, *others = map(Image.fromarray, frames)
    clears = {"disposal": 2} if path.suffix == ".gif" else {}
    first.save(
        path,
        save_all=True,
        append_images=others,
        **{"duration": DURATIONS, "lossless": True} | clears | options,
    )
    return path


def write(path, frames, duration=10, **fields):
    clip = Clip(sampling_of(frames[0]), time_base=Fraction(1, 100), alpha=frames[0].shape[2] == 4, **fields)
    write_clip(
        clip, [(n, frame_from(each, n * duration, duration)) for n, each in enumerate(frames)], str(path)
    )
    return path


def through_csc(path, extension, **options):
    coded, out = path.with_name("a.csc"), path.with_name(f"out.{extension}")
    with open_clip(path) as source:
        coded.write_bytes(encoded(source, **{"lossless": True} | options))
    with coded.open("rb") as file:
        decoder = ClipDecoder(file)
        write_clip(decoder.clip, decoder.frames(), str(out))
    return out


def seen_by_pillow(path):
    """The visible pixels, and the durations."""
    with Image.open(path) as image:
        shown = [
            (np.array(each.convert("RGBA")), each.info["duration"]) for each in ImageSequence.Iterator(image)
        ]
    pixels = np.array([each for each, _ in shown])
    return pixels * (pixels[..., 3:] > 0), [duration for _, duration in shown]


@FORMATS
@pytest.mark.parametrize("written", ["gif", "png", "webp"])
@pytest.mark.parametrize("alpha", [False, True])
def test_frames_alpha_and_durations_pass_between_the_formats(tmp_path, extension, written, alpha):
    path = save(tmp_path / f"in.{extension}", squares(alpha), loop=0)
    assert read_all(path)[0].alpha == alpha
    pixels, durations = seen_by_pillow(through_csc(path, written))
    np.testing.assert_array_equal(pixels[..., : 3 + alpha], squares(alpha))
    assert durations == DURATIONS


def test_lossy_coding_keeps_alpha_and_durations_exactly(tmp_path):
    pixels, durations = seen_by_pillow(
        through_csc(save(tmp_path / "in.png", squares()), "png", lossless=False)
    )
    np.testing.assert_array_equal(pixels[..., 3], squares()[..., 3])
    assert np.abs(pixels - squares().astype(int)).mean() < 3
    assert durations == DURATIONS


@pytest.mark.parametrize(("repeats", "plays"), [(None, 1), (2, 3), (0, FOREVER)])
def test_gif_counts_repeats_and_the_others_count_plays(tmp_path, repeats, plays):
    path = save(tmp_path / "in.gif", squares(), **({} if repeats is None else {"loop": repeats}))
    loops = [Image.open(through_csc(path, each)).info.get("loop") for each in ("gif", "png", "webp")]
    assert loops == [repeats, plays, plays]


@FORMATS
def test_equal_frames_are_not_merged(tmp_path, extension):
    assert len(read_all(write(tmp_path / f"a.{extension}", squares()[[0, 0, 0]]))[1]) == 3


def test_a_gif_frame_may_gather_more_colours_than_one_palette(tmp_path):
    first = noise(size=(10, 20))
    frames = [np.vstack([first, 0 * first]), np.vstack([first, noise(size=(10, 20), seed=1)])]
    frames[1][0, 0] = 1  # so that the changed area is the whole frame
    np.testing.assert_array_equal(seen_by_pillow(write(tmp_path / "a.gif", frames))[0][..., :3], frames)


def test_apng_keeps_16_bits_and_a_profile(tmp_path):
    frames = [noise(4, np.uint16, seed=seed) for seed in range(2)]
    metadata = replace(Clip(sampling_of(frames[0])).metadata, icc=RGB_PROFILE)
    clip, found = read_all(through_csc(write(tmp_path / "in.png", frames, metadata=metadata), "png"))
    np.testing.assert_array_equal(list(map(pixels_of, found)), frames)
    assert clip.metadata == metadata


def test_apng_blends_translucent_frames(tmp_path):
    frames = np.array([[[[200, 0, 0, 255]]], [[[0, 0, 200, 128]]]], np.uint8)
    blended = read_all(save(tmp_path / "a.png", frames, blend=1))[1][1]
    assert pixels_of(blended).tolist() == [[[100, 0, 100, 255]]]


def test_what_a_format_cannot_hold_is_said(tmp_path):
    with pytest.warns(CscWarning, match="rounded to 10 ms"):
        through_csc(save(tmp_path / "in.png", squares(), duration=25), "gif")
    with pytest.raises(CscError, match="partial transparency"):
        write(tmp_path / "a.gif", squares() // 2)
    assert not (tmp_path / "a.gif").exists()


@FORMATS
def test_a_cut_animation_is_an_error(tmp_path, extension):
    path = save(tmp_path / f"a.{extension}", [noise(seed=seed) for seed in range(4)])
    path.write_bytes(path.read_bytes()[:-200])
    with (
        pytest.raises(CscError, match=rf"a\.{extension}: .*damaged"),
        warnings.catch_warnings(action="ignore"),
    ):
        read_all(path)


def test_a_gif_that_is_cut_between_frames_is_reported(tmp_path):
    path = write(tmp_path / "a.gif", squares())
    data = path.read_bytes()
    path.write_bytes(data[: data.rindex(b"!\xf9")])
    with pytest.warns(CscWarning, match="may be cut short"):
        assert len(read_all(path)[1]) == 3


def test_a_later_frame_of_a_gif_cannot_pass_the_pixel_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", None)  # as in csc encode
    path = write(tmp_path / "a.gif", squares())
    data = bytearray(path.read_bytes())
    size = data.rindex(b"!\xf9") + 13
    data[size : size + 4] = b"\xff" * 4
    path.write_bytes(data)
    with pytest.raises(LimitError, match="65535×65535 is more than"):
        read_all(path)


@pytest.mark.parametrize(("plays", "alpha"), [(FOREVER, False), (1, True), (3, False)])
def test_avif_keeps_its_plays_alpha_durations_and_metadata(tmp_path, plays, alpha):
    exif = b"II*\0\x08\0\0\0\1\0\x12\1\3\0\1\0\0\0\1\0\0\0\0\0\0\0" + "Zoë".encode()
    metadata = Metadata(exif=exif, xmp=b"<x/>", cicp=bytes([9, 16, 0, 1]))
    with pytest.warns(LossWarning, match="compressed again"):
        path = write(tmp_path / "a.avif", squares(alpha), plays=plays, metadata=metadata)
    clip, frames = read_all(path)
    assert (clip.plays, clip.alpha, clip.metadata) == (plays, alpha, metadata)
    assert [frame.duration * clip.tick for frame in frames] == [Fraction(1, 10)] * 4
    assert (
        np.abs(np.array(list(map(pixels_of, frames)), int) - squares(alpha))[squares()[..., 3] > 0].mean() < 3
    )


def test_avif_from_another_program_is_read_as_it_is_shown(tmp_path):
    path = save(tmp_path / "in.avif", squares())
    shown, found = seen_by_pillow(through_csc(path, "png"))
    np.testing.assert_array_equal(shown, seen_by_pillow(path)[0])
    assert found == DURATIONS


def test_a_deep_avif_keeps_its_depth(tmp_path):
    imagecodecs = pytest.importorskip("imagecodecs")
    frames = np.array([noise(3, np.uint16, size=(16, 16), seed=seed) >> 6 for seed in range(2)])
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(frames, 100, bitspersample=10, speed=10))
    found = np.array(list(map(pixels_of, read_all(tmp_path / "a.avif")[1])))
    np.testing.assert_array_equal(np.rint(found / 65535 * 1023), frames)


@pytest.mark.parametrize("extension", ["gif", "png", "webp", "avif"])
def test_a_trailer_is_named(tmp_path, extension):
    path = save(tmp_path / f"a.{extension}", squares())
    path.write_bytes(path.read_bytes() + b"a hidden archive")
    with pytest.warns(LossWarning, match="16 bytes after the end"):
        assert len(read_all(path)[1]) == 4


def test_a_gifs_comment_is_kept(tmp_path):
    path = save(tmp_path / "in.gif", squares(), comment=b"long " * 80)
    assert Image.open(through_csc(path, "gif")).info["comment"] == b"long " * 80


@pytest.mark.parametrize(("extension", "rate"), [("gif", 60), ("gif", 100), ("webp", 240)])
def test_a_fast_clip_keeps_its_speed_in_a_browser(tmp_path, extension, rate):
    frames = [noise(size=(4, 4), seed=seed) for seed in range(rate // 2)]
    clip = Clip(sampling_of(frames[0]), Fraction(rate), range="full")
    with collected_warnings() as said:
        write_clip(
            clip,
            [(n, frame_from(each, n, 1)) for n, each in enumerate(frames)],
            str(tmp_path / f"a.{extension}"),
        )
    durations = seen_by_pillow(tmp_path / f"a.{extension}")[1]
    assert min(durations) > 10
    assert sum(durations) == pytest.approx(500, abs=10)
    assert any("frames were dropped" in str(each) for each in said)


@pytest.mark.parametrize("extension", ["webp", "avif"])
def test_a_lossy_animation_keeps_to_a_bitrate(tmp_path, extension):
    frames = [noise(size=(32, 32), seed=seed) for seed in range(2)]
    clip, path = Clip(sampling_of(frames[0]), Fraction(2)), tmp_path / f"a.{extension}"
    with pytest.warns(LossWarning, match="compressed again"):
        write_clip(
            clip, [(n, frame_from(each, n, 1)) for n, each in enumerate(frames)], str(path), bitrate=16000
        )
    assert 1700 < path.stat().st_size <= 2000
    with open_clip(path) as source:
        assert (source.lossy, len(list(source.frames()))) == (True, 2)


def test_writing_a_png_takes_no_more_memory_than_the_decoder_allows_for(tmp_path):
    planes = np.random.default_rng(0).integers(0, 256, (3, 3, 300, 400), np.uint8)
    frames = [Frame(tuple(each), number, 1) for number, each in enumerate(planes)]
    with open(tmp_path / "a.png", "wb") as file:
        tracemalloc.start()
        try:
            animated_png.write(Clip(Sampling(400, 300, "rgb")), frames, file)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < WRITING_BYTES_A_SAMPLE * planes[0].size


def test_what_a_writer_refuses_is_named_for_numbered_pictures_too(tmp_path):
    pixels = noise()
    clip = Clip(sampling_of(pixels), metadata=Metadata(dpi=(1e308, 1e308)))
    with pytest.raises(CscError, match="cannot be written as BMP"):
        write_clip(clip, [(0, frame_from(pixels, 0, 1))], str(tmp_path / "%d.bmp"))
    assert not list(tmp_path.iterdir())
