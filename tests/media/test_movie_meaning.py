"""What a movie means survives every container that can hold it, and is named by those that cannot."""

import struct
from fractions import Fraction

import numpy as np
import pytest

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import CscError
from csccodec.core.notices import collected_warnings
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import as_pictures, convert_frame
from csccodec.media.clips.movies import tags
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.resizing import cropped_clip
from csccodec.media.clips.structure import matroska
from csccodec.media.clips.writing import original_extension, write_clip
from csccodec.media.metadata.stripping import stripped
from tests.media.clip_makers import drifting, same_planes, y4m
from tests.media.movie_makers import av, make_movie, read, restore, samples_in, with_box

CONTAINERS = pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm"])


def first_frame(path):
    with av.open(str(path)) as movie:
        return next(movie.decode(video=0))


@pytest.mark.parametrize(("fields", "tag"), [("tff", b" It "), ("bff", b" Ib ")])
@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "mts", "avi", "mpg"])
def test_the_field_order_is_kept(tmp_path, extension, fields, tag):
    out, lost = restore(make_movie(tmp_path / "in.mp4", fields=fields), extension)
    assert (first_frame(out).interlaced_frame, lost) == (True, "")
    assert tag in restore(out, "y4m")[0].read_bytes().partition(b"\n")[0]


def test_a_field_order_that_cannot_be_stated_is_named(tmp_path):
    assert "the interlacing" in restore(make_movie(tmp_path / "in.mp4", fields="bff"), "webm")[1]


@pytest.mark.parametrize("aspect", [Fraction(4, 3), Fraction(32, 27)])
@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm", "avi", "mts"])
def test_the_pixel_aspect_is_kept(tmp_path, extension, aspect):
    path = make_movie(
        tmp_path / "in.mp4",
        size=(48, 32),
        prepare=lambda _, video: setattr(video, "sample_aspect_ratio", aspect),
    )
    out, lost = restore(path, extension)
    with av.open(str(out)) as movie:
        assert (movie.streams.video[0].sample_aspect_ratio, lost) == (aspect, "")
    assert read(out)[0].video_tags == ()


@pytest.mark.parametrize(("siting", "tag"), [("topleft", b"C420paldv"), ("center", b"C420jpeg")])
@CONTAINERS
def test_the_chroma_siting_is_kept(tmp_path, extension, siting, tag):
    out, lost = restore(
        make_movie(tmp_path / "in.mp4", options={"chroma_sample_location": siting}), extension
    )
    assert (tag in restore(out, "y4m")[0].read_bytes()[:80], lost) == (True, "")


@pytest.mark.parametrize("pixel_format", ["yuv411p", "yuv410p", "yuv440p"])
def test_coarse_chroma_comes_back_exactly(tmp_path, pixel_format):
    path = make_movie(tmp_path / "in.mkv", "ffv1", size=(22, 13), pixel_format=pixel_format, count=1)
    before, after = first_frame(path), first_frame(restore(path, "mkv")[0])
    assert after.format.name == pixel_format
    for planes in zip(before.planes, after.planes, strict=True):
        np.testing.assert_array_equal(
            *(np.frombuffer(each, np.uint8).reshape(each.height, -1)[:, : each.width] for each in planes)
        )


def test_y4m_keeps_411(tmp_path):
    data = y4m(
        [(np.arange(14, dtype=np.uint8), *np.arange(8, dtype=np.uint8).reshape(2, 4))],
        "W7 H2 F25:1 Ip A1:1 C411",
    )
    (tmp_path / "in.y4m").write_bytes(data)
    assert restore(tmp_path / "in.y4m", "y4m")[0].read_bytes() == data


@pytest.mark.parametrize("depth", [11, 14, 15])
def test_ffmpeg_reads_the_y4m_of_any_grey_depth(tmp_path, depth):
    sampling = Sampling(8, 8, "mono", depth)
    with pytest.warns(UserWarning, match="was converted to"):
        write_clip(Clip(sampling), [(0, Frame(drifting(sampling, 1)[0], 0, 1))], str(tmp_path / "a.y4m"))
    assert first_frame(tmp_path / "a.y4m").format.components[0].bits >= depth


def test_samples_that_cannot_be_kept_exactly_are_refused(tmp_path):
    path = make_movie(tmp_path / "in.mov", "exr", pixel_format="gbrpf32le", count=1)
    assert "rounded to whole numbers" in read(path)[2]
    with collected_warnings(), open_clip(path) as source, pytest.raises(CscError, match="stored exactly"):
        source.require_exact()


@pytest.mark.parametrize(
    ("size", "green"), [((1280, 720), (0, 191, 0)), ((720, 1280), (0, 191, 0)), ((720, 576), (15, 223, 5))]
)
def test_untagged_video_has_the_matrix_of_its_size(size, green):
    clip = Clip(Sampling(*size))
    planes = tuple(
        np.full(shape, value, np.uint8)
        for shape, value in zip(clip.sampling.shapes, (133, 63, 52), strict=True)
    )
    pixel = [plane[0, 0] for plane in convert_frame(Frame(planes, 0, 1), clip, as_pictures(clip)).planes]
    np.testing.assert_allclose(pixel, green, atol=2)


def test_a_crop_does_not_change_the_implied_matrix():
    assert cropped_clip(Clip(Sampling(1280, 720)), (0, 100, 400, 100)).colour == (2, 2, 1)


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_a_containers_crop_is_applied(tmp_path, extension):
    title = {"title": matroska.ROOM} if extension == "mkv" else {}
    path = make_movie(tmp_path / f"a.{extension}", prepare=lambda _, video: video.metadata.update(title))
    luma, blue, red = read(path)[1][0].planes
    if extension == "mkv":
        with path.open("r+b") as file:
            matroska.add_video_elements(file, {0x54CC: 2, 0x54BB: 8, 0x54DD: 6, 0x54AA: 4}, b"")
    else:
        aperture = b"clap" + struct.pack(">8i", 24, 1, 20, 1, -2, 1, 2, 1)
        with_box(path, [b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"], aperture)
    _, frames, lost = read(path)
    assert same_planes([frames[0].planes], [(luma[8:28, 2:26], blue[4:14, 1:13], red[4:14, 1:13])])
    assert lost == "not kept: the edges that its crop hides"


@pytest.mark.parametrize("extension", ["mp4", "mkv", "webm", "avi", "mts"])
def test_what_an_edit_list_hides_is_not_played(tmp_path, extension):
    path = make_movie(tmp_path / "in.mp4", audio="aac", count=20, start=-15)
    assert "the frames that its edit list hides" in read(path)[2]
    out, _ = restore(path, extension)
    assert len(read(out)[1]) == 5
    assert samples_in(out).shape[1] / 48000 == pytest.approx(0.2, abs=0.07)


@CONTAINERS
def test_the_date_tags_and_chapters_are_kept(tmp_path, extension):
    wanted = {"creation_time": "2015-06-07T08:09:10.000000Z", "title": "Zoë", "com.example.lens": "wide"}

    def prepare(movie, _):
        movie.metadata.update(wanted)
        movie.set_chapters(
            [{"id": 1, "start": 0, "end": 5, "time_base": Fraction(1, 25), "metadata": {"title": "One"}}]
        )

    path = make_movie(tmp_path / "in.mkv", prepare=prepare)
    out, lost = restore(path, extension)
    with av.open(str(out)) as movie:
        assert wanted.items() <= {name.lower(): value for name, value in movie.metadata.items()}.items()
        assert [each["metadata"]["title"] for each in movie.chapters()] == ["One"]
    assert (read(path)[2], lost, read(out)[2]) == ("", "", "")
    assert stripped(read(path)[0]).tags == ()
    for other in ("mts", "y4m", "gif"):
        lost = restore(path, other)[1]
        assert ("the chapters" in lost, "'creation_time'" in lost) == (True, True)


def test_camcorders_dates_are_read():
    entries = bytes.fromhex("02 18 04201105 19 28134501")
    assert tags.avchd_date(tags.AVCHD_UUID + b"MDPM" + entries) == "2011-05-28T13:45:01+02:00"
    frame = bytes(243) + bytes.fromhex("62ff c2 e3 04 63ff 92 91 d0") + bytes(300)
    assert tags.dv_date(frame) == "2004-03-02T10:11:12"


@CONTAINERS
def test_hdr10_metadata_is_kept(tmp_path, extension):
    display = "mastering-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    path = make_movie(tmp_path / "in.mp4", options={"x264-params": f"{display}:cll=1000,400"})
    out, lost = restore(path, extension)
    clip, _, unkept = read(out)
    assert clip.metadata.light_levels == struct.pack(">2I", 10**7, 4 * 10**6)
    assert struct.unpack(">8H2I", clip.metadata.mastering_display)[::2] == (34000, 13250, 7500, 15635, 10**7)
    assert (read(path)[2], lost, unkept) == ("", "", "")
    assert "the mastering display, the light levels" in restore(path, "y4m")[1]


@pytest.mark.parametrize("extension", ["mov", "mp4", "avi", "mkv"])
def test_the_channel_layout_is_kept_or_named(tmp_path, extension):
    out, lost = restore(make_movie(tmp_path / "in.mov", audio="pcm_s16le", layout="5.1(side)"), extension)
    with av.open(str(out)) as movie:
        is_kept = movie.streams.audio[0].layout.name == "5.1(side)"
    assert (is_kept, "the channel layout" in lost) == (extension != "mkv", extension == "mkv")


@pytest.mark.parametrize(
    ("source", "codec", "target"),
    [
        ("mkv", "pcm_s16le", "mp4"),
        ("mov", "pcm_mulaw", "mkv"),
        ("avi", "adpcm_ima_wav", "mp4"),
        ("m2ts", "pcm_bluray", "mkv"),
        ("wmv", "wmav2", "mkv"),
        ("ts", "aac", "mkv"),
    ],
)
def test_audio_keeps_its_samples_in_another_container(tmp_path, source, codec, target):
    path = make_movie(tmp_path / f"in.{source}", audio=codec)
    out, lost = restore(path, target)
    np.testing.assert_array_equal(samples_in(out), samples_in(path))
    assert (lost, read(out)[2]) == ("", "")


@pytest.mark.parametrize("extension", ["webm", "flv"])
def test_audio_that_must_be_compressed_again_is_named(tmp_path, extension):
    out, lost = restore(make_movie(tmp_path / "in.mov", audio="pcm_s16le", layout="5.1"), extension)
    assert "cannot hold pcm_s16le, so the audio became" in lost
    assert np.abs(samples_in(out)[0]).max() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("extension", "video", "audio"),
    [
        ("avi", "mjpeg", "pcm_u8"),
        ("avi", "libx264", "adpcm_ms"),
        ("m2ts", "libx264", "ac3"),
        ("ts", "mpeg2video", "mp2"),
        ("mpg", "mpeg1video", "mp2"),
        ("wmv", "wmv2", "wmav2"),
        ("flv", "flv", "aac"),
        ("3gp", "mpeg4", "aac"),
        ("mxf", "mpeg2video", "pcm_s16le"),
        ("ogv", "libvpx", "libopus"),
        ("mkv", "libx264", "flac"),
        ("h264", "libx264", None),
    ],
)
def test_each_container_comes_back_as_its_kind_with_its_audio(tmp_path, extension, video, audio):
    pixel_format = "yuvj422p" if video == "mjpeg" else "yuv420p"
    path = make_movie(tmp_path / f"in.{extension}", video, audio=audio, pixel_format=pixel_format)
    with open_clip(path) as source:
        frames = list(source.frames())
    assert [frame.duration * source.clip.tick for frame in frames] == [Fraction(1, 25)] * 5
    out, lost = restore(path, original_extension(source.kind, source.clip), codec=source.codec)
    with open_clip(out) as back:
        assert (back.kind, back.codec, len(list(back.frames())), lost) == (source.kind, source.codec, 5, "")
    if audio:
        np.testing.assert_array_equal(samples_in(out), samples_in(path))


@pytest.mark.parametrize("extension", ["mp4", "mkv", "webm"])
def test_a_movie_keeps_to_a_bitrate_or_a_quality(tmp_path, extension):
    path = make_movie(tmp_path / "in.mp4")
    assert 2700 < restore(path, extension, bitrate=120_000)[0].stat().st_size <= 3000
    small, large = (restore(path, extension, quality=each)[0].stat().st_size for each in (20, 80))
    assert small < 0.8 * large


def test_a_movie_is_shrunk_by_its_means(tmp_path):
    path = make_movie(tmp_path / "in.mp4", size=(34, 32))
    clip, frames, _ = read(restore(path, "y4m", scale=2)[0])
    assert clip.sampling == Sampling(17, 16)
    means = read(path)[1][0].planes[0].reshape(16, 2, 17, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(frames[0].planes[0], means, atol=0.5)


def test_a_codec_without_a_full_range_gets_the_same_tones_in_the_limited_one(tmp_path):
    path = make_movie(tmp_path / "in.avi", "mjpeg", pixel_format="yuvj420p")
    out, lost = restore(path, "avi")
    before, after = (read(each)[1][0].planes[0].astype(float) for each in (path, out))
    assert np.abs(16 + before * 219 / 255 - after).mean() < 2
    assert "narrowed" in lost


def test_pcm_of_another_rate_is_resampled_for_mxf(tmp_path):
    source = make_movie(tmp_path / "a.mov", audio="pcm_s16le", layout="5.1(side)", sample_rate=8000)
    out, losses = restore(source, "mxf")
    assert "MKV keeps every sample" in losses
    assert samples_in(out).shape[0] == 6


@pytest.mark.parametrize("pixel_format", ["uyvy422", "rgb24"])
def test_an_uncompressed_mov_comes_back_with_the_same_samples(tmp_path, pixel_format):
    source = make_movie(tmp_path / "a.mov", "rawvideo", pixel_format=pixel_format)
    out, _ = restore(source, "mov", codec="rawvideo")
    assert same_planes(*([frame.planes for frame in read(path)[1]] for path in (out, source)))


def test_a_codecs_own_crop_is_applied_at_the_left_edge_too(tmp_path):
    whole, cropped = (
        read(make_movie(tmp_path / "a.mkv", options={"qp": "0", "x264-params": f"crop-rect={left},0,0,0"}))[1]
        for left in (0, 6)
    )
    assert np.array_equal(cropped[0].planes[0], whole[0].planes[0][:, 6:])


@pytest.mark.parametrize(("width", "codec"), [(48, "h264"), (64, "hevc")])
def test_x265_is_given_no_frames_too_narrow_for_it(tmp_path, width, codec):
    out, _ = restore(make_movie(tmp_path / "in.mp4", size=(width, 64)), "mp4", codec="hevc")
    with av.open(str(out)) as movie:
        assert movie.streams.video[0].codec_context.name == codec


def test_a_narrow_bare_hevc_stream_is_refused(tmp_path):
    with pytest.raises(CscError, match="under 64 pixels wide"):
        restore(make_movie(tmp_path / "in.mp4"), "hevc")
    assert not (tmp_path / "out.hevc").exists()
