"""Between PyAV's objects and ours. Importing it needs the extra 'video'."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import count
from typing import Any, BinaryIO

import numpy as np

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import MissingExtraError
from csccodec.core.sampling import COARSE_LAYOUTS, Planes, Sampling
from csccodec.media.clips.containers import CLIP_HEAD_BYTES, Container, container_of
from csccodec.media.clips.conversion import with_coarse_chroma, with_repeated_chroma

try:
    import av
except ImportError:
    raise MissingExtraError("a movie", "video") from None

__all__ = ["av"]

FIELD_ORDERS = {"progressive": 1, "top first": 2, "bottom first": 3}
RANGE_CODES = {"unknown": 0, "limited": 1, "full": 2}
RGB_MATRIX = 0
# The chroma samples across and down for 4×4 of luma.
_LAYOUT_BY_CHROMA = {(4, 4): "444", (2, 4): "422", (2, 2): "420", (1, 4): "411", (1, 1): "410", (4, 2): "440"}
# Before version 19, PyAV has to be told to accept tags that are not UTF-8.
ANY_TAGS = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}


class FileView:
    """A seekable file with a position of its own and no name, so that several demuxers can share one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._position = file, 0

    def read(self, count: int) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(count)
        self._position += len(data)
        return data

    def write(self, data: bytes) -> int:
        if self._file.tell() != self._position:
            self._file.seek(self._position)
        self._position += self._file.write(data)
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        position = offset + (0, self._position, self._file.seek(0, 2))[whence]
        if not 0 <= position < 2**40:  # a damaged file may name any place
            return -1
        self._position = position
        return position

    def tell(self) -> int:
        return self._position


def open_movie(file: BinaryIO) -> Any:
    """We name the demuxer and allow no protocol, so no input can make FFmpeg open a file or a URL."""
    options = {"protocol_whitelist": "none"}
    with _impossible_lengths():
        return av.open(FileView(file), "r", container_in(file).demuxer, container_options=options, **ANY_TAGS)


@contextmanager
def _impossible_lengths() -> Iterator[None]:
    """A demuxer says that it is out of memory when a length is too large to be true."""
    try:
        yield
    except av.error.MemoryError:
        raise ValueError("it states an impossible length") from None


def container_in(file: BinaryIO) -> Container:
    file.seek(0)
    if container := container_of(file.read(CLIP_HEAD_BYTES)):
        return container
    raise ValueError("its container is not known")


def create_movie(file: BinaryIO, container: Container, **options: str) -> Any:
    options |= {"mpegts_m2ts_mode": "1"} if container.name == "MTS" else {}
    return av.open(FileView(file), "w", container.muxer, container_options=options, **ANY_TAGS)


def packets(movie: Any, streams: Any) -> Iterator[Any]:
    with _impossible_lengths():
        yield from movie.demux(streams)


def codec_name(stream: Any) -> str:
    """The standard's, and not that of the library which decodes it."""
    return stream.codec_context.codec.canonical_name if stream.codec_context else "an unknown codec"


def side_data(frame: Any) -> Iterator[Any]:
    """By position, because PyAV counts and iterates over the types, and two entries may share one."""
    with suppress(IndexError):
        for index in count():
            yield frame.side_data[index]


class Filter:
    """One of FFmpeg's filters that takes a frame at a time. They reach flags that PyAV does not."""

    def __init__(self, name: str, arguments: str, like: Any) -> None:
        self._graph = av.filter.Graph()
        time_base = like.time_base or Fraction(1, 1000)
        source = self._graph.add_buffer(
            width=like.width, height=like.height, format=like.format, time_base=time_base
        )
        self._graph.link_nodes(source, self._graph.add(name, arguments), self._graph.add("buffersink"))
        self._graph.configure()

    def __call__(self, frame: Any) -> Any:
        """None if the filter drops the frame."""
        self._graph.push(frame)
        with suppress(av.BlockingIOError):
            return self._graph.pull()


def pixel_format(layout: str, bit_depth: int, alpha: bool) -> str:
    """FFmpeg's name for the planar format. There is not one for every combination."""
    with_alpha = "a" * alpha
    name = {"mono": f"gray{with_alpha}", "rgb": f"gbr{with_alpha}p"}.get(layout, f"yuv{with_alpha}{layout}p")
    return name if bit_depth == 8 else f"{name}{bit_depth}le"


def pixel_format_of(clip: Clip) -> str:
    return pixel_format(clip.coarse_layout or clip.sampling.layout, clip.sampling.bit_depth, clip.alpha)


def form_of(frame: Any) -> Clip:
    """With the sampling, alpha and coarse layout that hold the most of a frame's samples."""
    form = frame.format
    alpha = form.has_palette or any(component.is_alpha for component in form.components)
    bit_depth = min(max(8, *(component.bits for component in form.components)), 16)
    if form.is_rgb or form.has_palette or re.match("gbr|ya|xyz", form.name):
        layout = "rgb"
    elif len(form.components) == 1:
        layout = "mono"
    else:
        layout = _LAYOUT_BY_CHROMA[form.chroma_width(4), form.chroma_height(4)]
    try:
        av.VideoFormat(pixel_format(layout, bit_depth, alpha))
    except ValueError:
        bit_depth = 16
    stored = COARSE_LAYOUTS[layout].stored_as if layout in COARSE_LAYOUTS else layout
    sampling = Sampling(frame.width, frame.height, stored, bit_depth)
    return Clip(sampling, alpha=alpha, coarse_layout=layout if layout != stored else "")


def approximation_of(frame: Any) -> str:
    """Why `planes_of` cannot give a frame's very samples, if it cannot."""
    form = frame.format
    if re.search("f(16|32)", form.name) or any(component.bits > 16 for component in form.components):
        return f"its samples ({form.name}) are rounded to whole numbers of 16 bits"
    if form.is_bayer or form.name.startswith("xyz"):
        return f"its samples ({form.name}) are converted to RGB"
    return ""


def planes_of(frame: Any, form: Clip) -> tuple[Planes, np.ndarray | None]:
    """`form` is from `form_of`."""
    if frame.format.name.replace("yuvj", "yuv") != (name := pixel_format_of(form)):
        frame = frame.reformat(
            format=name, src_color_range=frame.color_range, dst_color_range=frame.color_range
        )
    planes = [view.astype(form.sampling.dtype) for view in _views(frame, form)]
    colour = with_repeated_chroma(tuple(planes[: len(form.sampling.shapes)]), form)
    return colour, planes[-1] if form.alpha else None


def video_frame(frame: Frame, clip: Clip) -> Any:
    result = av.VideoFrame(clip.sampling.width, clip.sampling.height, pixel_format_of(clip))
    planes = (*with_coarse_chroma(frame.planes, clip), frame.alpha)
    for view, plane in zip(_views(result, clip), planes, strict=False):
        view[...] = plane
    return result


def _views(frame: Any, clip: Clip) -> list[np.ndarray]:
    """Of a planar frame's own memory, in our order."""
    dtype = clip.sampling.dtype.newbyteorder("<")
    views = [
        np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize))
        for plane in frame.planes
    ]
    return [views[2], views[0], views[1], *views[3:]] if clip.sampling.layout == "rgb" else views
