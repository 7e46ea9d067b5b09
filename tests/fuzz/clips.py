"""The fuzzer's inputs for clips: .csc files, and the files that clips are read from."""

import io
import json
import warnings
import zlib
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from PIL import Image

from csccodec.container import clip_writer
from csccodec.container.chunks import Chunk, read_chunks, write_chunks
from csccodec.container.clip_reader import ClipFile
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import CscError, CscWarning
from csccodec.core.picture import Metadata
from csccodec.core.sampling import LAYOUTS, Sampling
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.writing import write_clip
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.describe import describe_clip
from tests.fuzz.golden import pack_named_in
from tests.fuzz.mutation import MAX_PIXELS, mutate_anywhere, mutate_bytes
from tests.media.clip_makers import drifting, encoded, write_movie
from tools.golden.sources import as_planes, scrolling

MOVIES = ["mp4", "mkv"] if find_spec("av") else []
OUTPUTS = ["y4m", "png", "gif", "webp", *MOVIES]


def seed_sources():
    def source(sampling, count, **fields):
        clip = Clip(sampling, **fields)
        frames = [
            Frame(planes, 3 * n, 3, planes[0] // 128 * 255 if clip.alpha else None, y4m_tags=b"Ip" * (n % 2))
            for n, planes in enumerate(drifting(sampling, count, grain=0.05))
        ]
        return ClipSource(clip, lambda: iter(frames))

    shown = as_planes(scrolling([0, 0, 5, 9, 9], 40, 40), 2, 2)
    screen = [Frame(planes, number, 1) for number, planes in enumerate(shown)]
    return [
        source(Sampling(35, 19), 7, aspect=(4, 3), range="full", y4m_tags=b"Xown"),
        source(Sampling(9, 18, "422", 10), 3, colour=(9, 16, 9), display_matrix=(0, 1, 0, -1, 0, 0, 0, 0, 1)),
        source(Sampling(70, 40, "mono"), 4),
        source(
            Sampling(8, 7, "rgb"), 3, alpha=True, time_base=Fraction(1, 100), metadata=Metadata(xmp=b"<x/>")
        ),
        ClipSource(Clip(Sampling(40, 40)), lambda: iter(screen)),
        source(Sampling(17, 9, "mono"), 38),  # its later P frames have an elder
    ]


def other_movies(path):
    """In the containers whose structure the product reads for itself, to tell whether they are whole."""
    from tests.media.movie_makers import make_movie  # which needs PyAV

    codecs = {"avi": "mpeg4", "ts": "mpeg2video", "wmv": "wmv2", "flv": "flv"}
    made = [make_movie(path.with_suffix(f".{name}"), codec, count=2) for name, codec in codecs.items()]
    return [movie.read_bytes() for movie in made]


def with_png_checksums(data):
    at, data = 8, bytearray(data)
    while (end := at + 8 + int.from_bytes(data[at : at + 4])) + 4 <= len(data):
        data[end : end + 4] = zlib.crc32(data[at + 4 : end]).to_bytes(4)
        at = end + 4
    return data


def mutate_frames(rng, data):
    """The container stays valid, so the damage reaches the frame codec."""
    file = ClipFile(io.BytesIO(data))
    clip, frames = file.clip, list(file.frames())
    index = rng.randrange(len(frames))
    match rng.randrange(8):
        case 0:
            sides = (rng.choice([side, side + 1, 1, rng.randint(1, 120)]) for side in clip.sampling.shapes[0])
            clip = replace(clip, sampling=Sampling(*sides, rng.choice(list(LAYOUTS)), rng.randint(8, 16)))
        case 1:
            frames[index] = replace(frames[index], body=rng.choice(frames).body)
        case 2:
            frames[index] = replace(frames[index], alpha=mutate_bytes(rng, frames[index].alpha))
        case 3:
            drift = tuple(rng.choice([-1, 1]) * 2 ** rng.randrange(62) for _ in range(2))
            frames[index] = replace(frames[index], drift=drift)
        case _:
            frames[index] = replace(frames[index], body=mutate_bytes(rng, frames[index].body))
    return b"".join(clip_writer.write_clip(clip, file.pack_id, frames, version=file.version))


def mutate_chunks(rng, data, other):
    chunks = list(read_chunks(data))
    index = rng.randrange(len(chunks))
    match rng.randrange(6):
        case 0:
            return mutate_anywhere(rng, data)
        case 1:
            chunks[index : index + rng.randrange(2)] = rng.sample(list(read_chunks(other)), rng.randrange(2))
        case _:
            chunks[index] = Chunk(chunks[index].kind, mutate_bytes(rng, chunks[index].body))
    return write_chunks(chunks, data[4])


class ClipFuzzer:
    def __init__(self):
        self._folder = TemporaryDirectory()
        self.path = Path(self._folder.name, "input")
        sources = seed_sources()
        options = [
            {"lossless": True, "keyint": 3},
            {"quality": 90, "keyint": 5},
            {"quality": 30, "effort": 5},
            {"quality": 60, "basis": "video-1"},
        ]
        self.files = [encoded(source, **each) for source in sources for each in options]
        self.sources = []
        with warnings.catch_warnings(action="ignore", category=CscWarning):
            for source, name in [(0, "y4m"), (1, "y4m"), (3, "png"), (3, "gif"), (3, "webp"), (2, "gif")]:
                clip, frames = sources[source].clip, sources[source].frames()
                write_clip(clip, enumerate(frames), str(self.path), format=name, overwrite=True)
                self.sources.append(self.path.read_bytes())
            for name in MOVIES:
                write_movie(movie := self.path.with_suffix(f".{name}"), audio="aac", rotation=90)
                self.sources.append(movie.read_bytes())
                with open_clip(movie) as source:
                    self.files.append(encoded(source, quality=30))
        lengths = (len(list(ClipFile(io.BytesIO(data)).frames())) for data in self.files)
        self.shares = [1 / length for length in lengths]  # long clips are slow
        self.sources += other_movies(self.path) if MOVIES else []

    def damaged_clip(self, rng):
        data, other = rng.choices(self.files, self.shares, k=2)
        options = {
            "basis": pack_named_in(data),
            "threads": rng.choice([1, 1, 1, 2]),
            "max_pixels": MAX_PIXELS,
        }
        data = mutate_frames(rng, data) if rng.randrange(2) else mutate_chunks(rng, data, other)
        decoder = ClipDecoder(io.BytesIO(data), **options)
        with warnings.catch_warnings(action="ignore", category=CscWarning):
            frames = list(decoder.frames(rng.choice([0, 0, 4]), salvage=rng.random() < 0.4))
            for _, frame in frames:
                assert [plane.shape for plane in frame.planes] == decoder.clip.sampling.shapes
                assert max(plane.max() for plane in frame.planes) <= decoder.clip.peak
            if rng.random() < 0.1:
                write_clip(decoder.clip, frames, str(self.path), format=rng.choice(OUTPUTS), overwrite=True)
        json.dumps(describe_clip(io.BytesIO(data)))

    def damaged_source(self, rng):
        data = mutate_anywhere(rng, rng.choice(self.sources))
        self.path.write_bytes(with_png_checksums(data) if data.startswith(b"\x89PNG") else data)
        with (
            warnings.catch_warnings(action="ignore", category=CscWarning),
            patch.object(Image, "MAX_IMAGE_PIXELS", None),  # as in csc encode
            open_clip(self.path, max_pixels=MAX_PIXELS) as source,
        ):
            if rng.randrange(8):  # coding what was read takes far longer than reading it
                list(source.frames())
            else:
                decode_valid(encoded(source, lossless=True))


def decode_valid(data):
    with suppress(CscError):
        return list(ClipDecoder(io.BytesIO(data), threads=1).frames())
    raise AssertionError("the decoder refused a valid clip")
