"""Every part of a movie is kept, harmless or named, and so is damage."""

import io
import struct
from fractions import Fraction

import numpy as np
import pytest

from csccodec.container.clip_reader import ClipFile
from csccodec.core.errors import CscError
from csccodec.media.clips.reading import open_clip
from tests.media.clip_makers import encoded
from tests.media.movie_makers import av, make_movie, read, restore, with_box

KINDS = {"mp4": "libx264", "mkv": "libx264", "avi": "mpeg4", "ts": "libx264", "m2ts": "libx264"}
KINDS |= {
    "m4v": "libx264",
    "mpg": "mpeg2video",
    "flv": "flv",
    "wmv": "wmv2",
    "ogv": "libvpx",
    "mxf": "mpeg2video",
    "ivf": "libvpx",
}


def words_for(path):
    """Those of the losses, or of the error."""
    try:
        return read(path)[2]
    except CscError as error:
        return str(error).removeprefix(str(path))


@pytest.mark.parametrize("extension", KINDS)
def test_a_whole_movie_loses_nothing_and_a_trailer_or_a_cut_is_named(tmp_path, extension):
    path = make_movie(tmp_path / f"a.{extension}", KINDS[extension], count=12)
    data = path.read_bytes()
    assert words_for(path) == ""
    path.write_bytes(data + b"the position of a dash camera")
    assert words_for(path)
    path.write_bytes(data[: len(data) * 2 // 3 | 1])
    assert any(words in words_for(path) for words in ("cut short", "damaged"))


@pytest.mark.parametrize(
    ("parents", "box", "words"),
    [
        ([b"moov"], b"gps " + b"\1" * 8, "the box 'gps '"),
        ([b"moov", b"udta"], b"CNTH" + b"\xff\xd8\xff" * 9, "the box 'CNTH'"),
        ([b"moov", b"trak"], b"uuid" + b"\7" * 20, "the box 'uuid'"),
        ([b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"], b"gama\0\2\0\0", "the gamma"),
    ],
)
def test_an_unknown_box_is_named(tmp_path, parents, box, words):
    assert f"not kept: {words}" in words_for(with_box(make_movie(tmp_path / "a.mp4"), parents, box))


def test_xmp_is_kept(tmp_path):
    path = with_box(make_movie(tmp_path / "a.mov"), [b"moov", b"udta"], b"XMP_<x:xmpmeta/>")
    clip, _, lost = read(restore(path, "mp4")[0])
    assert (words_for(path), clip.metadata.xmp, lost) == ("", b"<x:xmpmeta/>", "")


def test_an_unknown_chunk_of_an_avi_is_named(tmp_path):
    path = make_movie(tmp_path / "a.avi", "mpeg4")
    data = path.read_bytes() + b"ncdt\4\0\0\0data"
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    assert words_for(path) == "not kept: the chunk 'ncdt'"


def test_other_streams_are_named_and_the_default_one_is_taken(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as movie:
        streams = [movie.add_stream("ffv1", 25, width=side, height=side) for side in (48, 16)]
        streams[1].disposition = av.stream.Disposition.default.value
        movie.add_attachment("font.ttf", "font/ttf", b"glyphs")
        for stream in streams:
            black = av.VideoFrame.from_ndarray(np.zeros((stream.width, stream.width), np.uint8), "gray")
            movie.mux([*stream.encode(black), *stream.encode(None)])
    clip, _, lost = read(tmp_path / "a.mkv")
    assert clip.sampling.width == 16
    assert lost == "not kept: the video stream 0 ('ffv1'), the attachment stream 2 ('font.ttf')"


def test_side_data_is_named(tmp_path):
    path = make_movie(tmp_path / "a.mp4", options={"x264-params": "frame-packing=3"})
    assert words_for(path) == "not kept: the stereo layout"


def test_private_data_in_a_later_frame_is_named(tmp_path):
    path = make_movie(tmp_path / "a.h264", options={"g": "1"})
    data = path.read_bytes()
    last_picture = data.rindex(b"\0\0\1\x65")
    path.write_bytes(data[:last_picture] + b"\0\0\1\6\5\x14" + b"U" * 20 + b"\x80" + data[last_picture:])
    assert words_for(path) == "not kept: private data among the frames"


def test_an_unfinished_recording_is_read_and_named(tmp_path):
    path = make_movie(tmp_path / "a.mkv", count=12, muxing={"live": "1"})
    assert words_for(path) == ""
    path.write_bytes(path.read_bytes()[:-2000])
    _, frames, lost = read(path)
    assert (5 < len(frames) < 12, "unfinished" in lost) == (True, True)


def test_a_recording_without_its_index_is_refused_by_name(tmp_path):
    path = make_movie(tmp_path / "a.mp4")
    path.write_bytes(path.read_bytes().rpartition(b"moov")[0][:-4])
    assert "it has no index, so the recording is unfinished" in words_for(path)


@pytest.mark.parametrize(
    ("extension", "codec"), [("mkv", "ffv1"), ("ogv", "libvpx"), ("avi", "mpeg4"), ("ts", "libx264")]
)
def test_zeroed_bytes_are_named(tmp_path, extension, codec):
    path = make_movie(tmp_path / f"a.{extension}", codec, count=12)
    data = path.read_bytes()
    middle = len(data) * 3 // 4
    path.write_bytes(data[:middle] + bytes(200) + data[middle + 200 :])
    assert "damaged" in words_for(path)


def test_joined_recordings_follow_each_other(tmp_path):
    path = make_movie(tmp_path / "a.ts", audio="mp2", count=12)
    path.write_bytes(path.read_bytes() * 2)
    clip, frames, lost = read(path)
    packets = [packet.time for frame in frames for packet in frame.audio]
    assert {frame.duration * clip.tick for frame in frames} == {Fraction(1, 25)}
    assert (len(frames), packets, "its clock jumps" in lost) == (24, sorted(set(packets)), True)


def test_a_change_of_size_is_refused_with_a_way_out(tmp_path):
    parts = [make_movie(tmp_path / "a.h264", size=(side, side)).read_bytes() for side in (32, 48)]
    (tmp_path / "a.h264").write_bytes(b"".join(parts))
    assert "frame 5 has another size or format than the first; make them alike with ffmpeg" in words_for(
        tmp_path / "a.h264"
    )


@pytest.mark.parametrize(
    "playlist", ["ffconcat version 1.0\nfile b.ts\n", "#EXTM3U\n#EXTINF:1,\nb.ts\n#EXT-X-ENDLIST\n"]
)
def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch, playlist):
    monkeypatch.chdir(make_movie(tmp_path / "b.ts").parent)
    (tmp_path / "a.avi").write_text(playlist)
    assert "not a picture or a clip" in words_for(tmp_path / "a.avi")


@pytest.mark.parametrize(("name", "audio", "version"), [("a.mov", "pcm_mulaw", 1), ("a.wmv", "wmav2", 2)])
def test_only_audio_that_version_1_cannot_describe_raises_the_version(tmp_path, name, audio, version):
    with open_clip(make_movie(tmp_path / name, audio=audio)) as source:
        assert ClipFile(io.BytesIO(encoded(source, lossless=True))).version == version


def test_a_movie_that_ends_inside_its_index_or_its_first_frame_is_called_cut_short(tmp_path):
    for extension, mark, further in (("mov", b"stsd", 0), ("mp4", b"stco", 0), ("mkv", b"x264 - core", 99)):
        path = make_movie(tmp_path / f"a.{extension}", count=1)
        data = path.read_bytes()
        path.write_bytes(data[: data.index(mark) + further])
        assert "cut short" in words_for(path)
