import io
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest

from csccodec import ClipReader
from csccodec.core.clip import AudioTrack, Clip
from csccodec.core.errors import CscError, LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import frame_from, sampling_of
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.clips.writing import write_clip
from csccodec.video.clip_decoder import ClipDecoder
from tests.media.clip_makers import drifting, encoded, psnr, read_all, same_planes, source_of, write_movie
from tests.media.makers import noise

av = pytest.importorskip("av")

UNEVEN = (0, 40, 50, 170, 200)


def to_csc(path):
    with open_clip(path) as source:
        return io.BytesIO(encoded(source, lossless=True))


def write(clip, frames, path):
    """Returns the notices."""
    with warnings.catch_warnings(record=True, action="always") as notices:
        write_clip(clip, frames, str(path))
    return " ".join(str(each.message) for each in notices)


def through_csc(path, out, *excerpt):
    decoder = ClipDecoder(to_csc(path))
    return write(decoder.clip, decoder.frames(*excerpt), out)


def frames_in(path):
    with av.open(str(path)) as movie:
        return list(movie.decode(video=0))


def audio_in(path):
    with av.open(str(path)) as movie:
        return [(bytes(each), float(each.pts * each.time_base)) for each in movie.demux(audio=0) if each.size]


@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm"])
def test_times_colour_tags_and_rotation_are_kept(tmp_path, extension):
    path, out = tmp_path / f"in.{extension}", tmp_path / f"out.{extension}"
    tags = {"color_primaries": 9, "color_trc": 16, "colorspace": 9, "color_range": 2}
    write_movie(path, "libvpx-vp9" if extension == "webm" else "libx264", UNEVEN, rotation=90, **tags)
    assert ("compressed again" in through_csc(path, out)) == (extension != "mkv")
    frames = frames_in(out)
    assert tuple(round(1000 * frame.time) for frame in frames) == UNEVEN
    assert ({name: getattr(frames[0], name) for name in tags}, frames[0].rotation) == (tags, 90)
    assert psnr([frame.planes for frame in read_all(out)[1]], drifting()) > 28


@pytest.mark.parametrize(
    ("source", "codec", "target"),
    [
        ("mp4", "aac", "mp4"),
        ("mp4", "aac", "mkv"),
        ("mkv", "libopus", "webm"),
        ("mov", "pcm_s16le", "mov"),
        ("mkv", "flac", "mkv"),
    ],
)
def test_audio_is_carried_through_unchanged(tmp_path, source, codec, target):
    path, out = tmp_path / f"in.{source}", tmp_path / f"out.{target}"
    write_movie(path, audio=codec)
    assert "not kept" not in through_csc(path, out)
    before, after = audio_in(path), audio_in(out)
    assert b"".join(data for data, _ in after) == b"".join(data for data, _ in before)
    assert after[-1][1] - frames_in(out)[0].time == pytest.approx(
        before[-1][1] - frames_in(path)[0].time, abs=0.002
    )


@pytest.mark.parametrize("extension", ["y4m", "gif", "ivf", "h264"])
def test_audio_that_the_output_cannot_hold_is_named(tmp_path, extension):
    write_movie(tmp_path / "in.mp4", audio="aac")
    assert "the audio" in through_csc(tmp_path / "in.mp4", tmp_path / f"out.{extension}")


def test_an_excerpt_starts_at_once_with_its_own_audio(tmp_path):
    write_movie(tmp_path / "in.mp4", audio="aac")
    through_csc(tmp_path / "in.mp4", tmp_path / "out.mkv", 2, 4)
    assert [frame.time for frame in frames_in(tmp_path / "out.mkv")] == [0, 0.04]
    wanted = [data for data, time in audio_in(tmp_path / "in.mp4") if 0.08 <= time < 0.16]
    assert [data for data, _ in audio_in(tmp_path / "out.mkv")] == wanted


def test_another_frame_rate_keeps_all_the_audio(tmp_path):
    write_movie(tmp_path / "in.mp4", audio="aac")
    clip, frames = read_all(tmp_path / "in.mp4")
    slower = list(frames_at_rate(frames, clip, clip_at_rate(clip, Fraction(10))))
    assert len(slower) == 2
    assert [each for frame in slower for each in frame.audio] == [
        each for frame in frames for each in frame.audio
    ]


def test_a_format_without_rotation_and_the_reader_get_upright_frames(tmp_path):
    write_movie(tmp_path / "in.mp4", rotation=90)
    assert "turned upright" in through_csc(tmp_path / "in.mp4", tmp_path / "out.y4m")
    stored = read_all(tmp_path / "in.mp4")[1][0].planes
    assert same_planes([read_all(tmp_path / "out.y4m")[1][0].planes], [map(np.rot90, stored)])
    reader = ClipReader(to_csc(tmp_path / "in.mp4"))
    assert next(iter(reader)).shape == (reader.height, reader.width, 3) == (32, 24, 3)


@pytest.mark.parametrize(("layout", "depth"), [("420", 8), ("422", 10), ("mono", 8), ("rgb", 8), ("rgb", 16)])
def test_mkv_keeps_the_samples_exactly(tmp_path, layout, depth):
    sampling = Sampling(17, 11, layout, depth)
    source = source_of(drifting(sampling, 2), sampling)
    assert write(source.clip, enumerate(source.frames()), tmp_path / "a.mkv") == ""
    assert same_planes((frame.planes for frame in read_all(tmp_path / "a.mkv")[1]), drifting(sampling, 2))


def test_alpha_is_kept_or_refused(tmp_path):
    pixels = noise(4, size=(16, 16))
    clip, frames = Clip(sampling_of(pixels), alpha=True), [(n, frame_from(pixels, n, 1)) for n in range(2)]
    for name, tolerance in (("a.mkv", 0), ("a.mov", 0), ("a.webm", 40)):
        write(clip, frames, tmp_path / name)
        np.testing.assert_allclose(read_all(tmp_path / name)[1][1].alpha, pixels[..., 3], atol=tolerance)
    with pytest.raises(CscError, match="MP4 cannot hold this transparency"):
        write(clip, frames, tmp_path / "a.mp4")


def test_an_odd_size_goes_to_mp4_whole(tmp_path):
    sampling = Sampling(17, 11)
    source = source_of(drifting(sampling, 2), sampling)
    assert "4:4:4" in write(source.clip, enumerate(source.frames()), tmp_path / "a.mp4")
    assert read_all(tmp_path / "a.mp4")[0].sampling == Sampling(17, 11, "444")


@pytest.mark.parametrize("extension", ["mp4", "mkv"])
def test_a_cut_movie_is_an_error(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    write_movie(path, "ffv1" if extension == "mkv" else "libx264", range(0, 1200, 40))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(CscError, match=rf"a\.{extension}: .*damaged"):
        read_all(path)


@pytest.mark.parametrize(
    ("name", "muxing"),
    [("a.mp4", {"movflags": "empty_moov+skip_trailer"}), ("a.mp4", {"movflags": "faststart"}), ("a.mkv", {})],
)
def test_a_movie_that_lacks_only_its_last_bytes_is_an_error(tmp_path, name, muxing):
    write_movie(tmp_path / name, audio="aac", muxing=muxing)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
    with pytest.raises(CscError, match=r"at frame \d: it is cut short"), collected_warnings():
        read_all(tmp_path / name)


@pytest.mark.parametrize(("name", "muxing"), [("a.mp4", {}), ("a.mkv", {}), ("a.mkv", {"live": "1"})])
def test_a_trailer_or_an_unstated_length_is_not_a_cut(tmp_path, name, muxing):
    write_movie(tmp_path / name, muxing=muxing)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes() + b"a phone's own notes")
    with pytest.warns(LossWarning, match="not kept: 19 bytes after the end of the movie"):
        assert len(read_all(tmp_path / name)[1]) == 5


def test_a_tag_that_is_not_utf8_does_no_harm(tmp_path):
    write_movie(tmp_path / "a.mkv", audio="flac")
    (tmp_path / "a.mkv").write_bytes((tmp_path / "a.mkv").read_bytes().replace(b"Lavf", b"L\xe9vf"))
    assert len(read_all(tmp_path / "a.mkv")[1]) == 5


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    write_movie(tmp_path / "a.mp4")
    source = source_of(drifting())
    monkeypatch.setitem(sys.modules, "av", None)
    for name in [each.split(".")[-1] for each in sys.modules if ".clips.movies." in each]:
        monkeypatch.delitem(sys.modules, f"csccodec.media.clips.movies.{name}", raising=False)
        monkeypatch.delitem(vars(sys.modules["csccodec.media.clips.movies"]), name, raising=False)
    with pytest.raises(CscError, match=r"a\.mp4: .*needs the extra 'video'"):
        read_all(tmp_path / "a.mp4")
    with pytest.raises(CscError, match=r"b\.mkv: .*needs the extra 'video'"):
        write(source.clip, enumerate(source.frames()), tmp_path / "b.mkv")


def test_an_audio_track_that_is_not_valid_is_refused_and_leaves_no_file(tmp_path):
    source = source_of(drifting())
    clip = Clip(source.clip.sampling, audio=(AudioTrack("aac", Fraction(1, 48000), b"no movie"),))
    with pytest.raises(CscError, match="audio track is damaged"):
        write_clip(clip, enumerate(source.frames()), str(tmp_path / "a.mkv"))
    assert not list(tmp_path.iterdir())
