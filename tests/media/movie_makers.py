"""Tiny movies of many kinds, and what becomes of them on the way through a .csc file."""

import io
from fractions import Fraction

import numpy as np
import pytest

from csccodec.core.errors import LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.writing import write_clip
from csccodec.video.clip_decoder import ClipDecoder
from tests.media.clip_makers import encoded

av = pytest.importorskip("av")


def make_movie(
    path,
    codec="libx264",
    *,
    audio=None,
    layout="mono",
    sample_rate=48000,
    count=5,
    start=0,
    size=(32, 32),
    pixel_format="yuv420p",
    options=None,
    muxing=None,
    fields=None,
    prepare=lambda movie, video: None,
):
    """At 25 frames a second, from frame number `start`. `fields` is tff or bff."""
    with av.open(str(path), "w", container_options=muxing) as movie:
        options = (options or {}) | ({"flags": "+ildct"} if fields else {})
        video = movie.add_stream(codec, 25, options, width=size[0], height=size[1], pix_fmt=pixel_format)
        track = movie.add_stream(audio, sample_rate, layout=layout, bit_rate=128000) if audio else None
        prepare(movie, video)
        packets = []
        for number in range(count):
            pixels = np.random.default_rng(number).integers(0, 256, (size[1], size[0], 3), np.uint8)
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(format=pixel_format)
            frame.pts, frame.time_base = start + number, Fraction(1, 25)
            packets += video.encode(_with_fields(frame, fields) if fields else frame)
        packets += video.encode(None)
        if track:
            tone = np.sin(np.arange(1920 * count, dtype=np.float32) / 20) / 2
            samples = av.AudioFrame.from_ndarray(np.tile(tone, (track.channels, 1)), "fltp", layout)
            samples.sample_rate, samples.pts, samples.time_base = 48000, 1920 * start, Fraction(1, 48000)
            packets += [*track.encode(samples), *track.encode(None)]
        movie.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def _with_fields(frame, order):
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
    )
    graph.link_nodes(source, graph.add("setfield", order), graph.add("buffersink")).configure()
    graph.push(frame)
    return graph.pull()


def read(path):
    """The clip, its frames, and the losses as one text."""
    with collected_warnings() as said, open_clip(path) as source:
        return source.clip, list(source.frames()), _losses(said)


def restore(path, extension, **options):
    """Through a lossless .csc file. Gives the output, and the losses in writing it beside the compression."""
    with collected_warnings(), open_clip(path) as source:
        decoder = ClipDecoder(io.BytesIO(encoded(source, lossless=True)))
    out = path.with_name(f"out.{extension}")
    with collected_warnings() as said:
        write_clip(decoder.clip, decoder.frames(), str(out), overwrite=True, **options)
    return out, _losses(each for each in said if "compressed again" not in str(each))


def _losses(said):
    return "; ".join(str(each).partition(": ")[2] for each in said if isinstance(each, LossWarning))


def samples_in(path):
    with av.open(str(path)) as movie:
        resampler = av.AudioResampler("fltp")
        return np.hstack(
            [each.to_ndarray() for frame in movie.decode(audio=0) for each in resampler.resample(frame)]
        )


def with_box(path, parents, box):
    """Adds a box at the end of each of `parents`, outermost first, in an MP4 file whose index comes last."""
    data, position = bytearray(path.read_bytes()), 0
    for name in parents:
        position = data.index(name, position) - 4 if position else data.rindex(name) - 4
        length = int.from_bytes(data[position : position + 4])
        data[position : position + 4] = (length + len(box) + 4).to_bytes(4)
        end, position = position + length, position + 8
    data[end:end] = (len(box) + 4).to_bytes(4) + box
    path.write_bytes(data)
    return path
