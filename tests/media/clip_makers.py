"""Tiny clips for the tests of formats, streams and commands."""

import io
from fractions import Fraction

import numpy as np
import pytest

from csccodec.coding.rate.settings import Settings
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.sampling import Sampling
from csccodec.media.clips.reading import open_clip
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings

SMALL = Sampling(32, 24)


def drifting(sampling=SMALL, count=5, grain=0.0):
    """Each frame's planes: waves that move a pixel a frame."""
    rng, peak = np.random.default_rng(0), 2**sampling.bit_depth - 1

    def plane(index, shape, number):
        y, x = np.indices(shape)
        waves = 0.5 + 0.3 * np.sin((x + number) / 3 + index) * np.cos(y / 4) + rng.normal(0, grain, shape)
        return np.rint(waves.clip(0, 1) * peak).astype(sampling.dtype)

    return [tuple(plane(*each, number) for each in enumerate(sampling.shapes)) for number in range(count)]


def drifting_pixels(count=3, size=(24, 32)):
    return [np.dstack(planes) for planes in drifting(Sampling(size[1], size[0], "rgb"), count)]


def y4m(frames, tags="W32 H24 F25:1 Ip A1:1 C420jpeg", marker=b"FRAME\n"):
    bodies = (b"".join(plane.astype(plane.dtype.newbyteorder("<")).tobytes() for plane in f) for f in frames)
    return f"YUV4MPEG2 {tags}\n".encode() + b"".join(marker + body for body in bodies)


def source_of(frames, sampling=SMALL):
    return ClipSource(Clip(sampling), lambda: (Frame(planes, n, 1) for n, planes in enumerate(frames)))


def encoded(source, keyint=250, bitrate=None, threads=1, basis=None, **common):
    settings = ClipSettings(Settings(**{"effort": 1} | common), keyint, bitrate)
    return b"".join(encode_clip(source, settings, basis=basis, threads=threads))


def decoded(data, *excerpt, threads=1, **options):
    """Frames by their numbers."""
    return dict(ClipDecoder(io.BytesIO(data), threads=threads).frames(*excerpt, **options))


def read_all(path):
    with open_clip(path) as source:
        return source.clip, list(source.frames())


def same_planes(frames, others):
    pairs = zip(frames, others, strict=True)
    return all(np.array_equal(a, b) for one, other in pairs for a, b in zip(one, other, strict=True))


def psnr(frames, others, peak=255):
    """Of the first plane."""
    errors = [one[0].astype(float) - other[0] for one, other in zip(frames, others, strict=True)]
    return 10 * np.log10(peak**2 / max(np.mean(np.square(errors)), 1e-9))


def write_movie(
    path, codec="libx264", times=(0, 40, 80, 120, 160), audio=None, rotation=0, muxing=None, **tags
):
    """`times` are in milliseconds, and `tags` are set on the encoder."""
    av = pytest.importorskip("av")
    with av.open(str(path), "w", options=muxing) as movie:
        video = movie.add_stream(codec, 25, width=SMALL.width, height=SMALL.height, pix_fmt="yuv420p")
        video.time_base = video.codec_context.time_base = Fraction(1, 1000)
        for name, value in tags.items():
            setattr(video.codec_context, name, value)
        if rotation:
            video.set_display_rotation(rotation)
        track = movie.add_stream(audio, 48000, layout="mono") if audio else None
        for time, planes in zip(times, drifting(count=len(times)), strict=True):
            stacked = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, SMALL.width)
            frame = av.VideoFrame.from_ndarray(stacked, "yuv420p")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            movie.mux(video.encode(frame))
        movie.mux(video.encode(None))
        if track:
            tone = np.sin(np.arange(48 * times[-1], dtype=np.float32) / 20)[None] / 2
            samples = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
            samples.sample_rate, samples.pts = 48000, 0
            movie.mux([*track.encode(samples), *track.encode(None)])
