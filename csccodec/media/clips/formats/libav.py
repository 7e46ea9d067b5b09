"""Between PyAV's objects and ours. Importing it needs the extra 'video'."""

import re
from typing import Any, BinaryIO

import numpy as np

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import MissingExtraError
from csccodec.core.sampling import Planes, Sampling
from csccodec.media.clips.formats.movie_length import MATROSKA_MAGIC

try:
    import av
except ImportError:
    raise MissingExtraError("MP4, MOV, MKV or WebM", "video") from None

__all__ = ["av"]

FIELD_ORDERS = {"progressive": 1, "top first": 2, "bottom first": 3}
RANGE_CODES = {"unknown": 0, "limited": 1, "full": 2}
RGB_MATRIX = 0
# Before version 19, PyAV has to be told to accept tags that are not UTF-8.
_ANY_TAGS = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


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
    """The demuxer is named, so that no file can pass for a playlist that opens other files."""
    file.seek(0)
    demuxer = "matroska" if file.read(4) == MATROSKA_MAGIC else "mov"
    return av.open(FileView(file), "r", format=demuxer, **_ANY_TAGS)


def pixel_format(layout: str, bit_depth: int, alpha: bool) -> str:
    """FFmpeg's name for the planar format. There is not one for every combination."""
    with_alpha = "a" * alpha
    name = {"mono": f"gray{with_alpha}", "rgb": f"gbr{with_alpha}p"}.get(layout, f"yuv{with_alpha}{layout}p")
    return name if bit_depth == 8 else f"{name}{bit_depth}le"


def nearest_sampling(frame: Any) -> tuple[Sampling, bool]:
    """One that loses nothing of a frame's samples, and whether it has alpha."""
    form = frame.format
    alpha = form.has_palette or any(component.is_alpha for component in form.components)
    bit_depth = min(max(8, *(component.bits for component in form.components)), 16)
    if form.is_rgb or form.has_palette or re.match("gbr|ya", form.name):
        layout = "rgb"
    elif len(form.components) == 1:
        layout = "mono"
    else:
        layout = "444" if form.chroma_width(4) == 4 else "422" if form.chroma_height(4) == 4 else "420"
    try:
        av.VideoFormat(pixel_format(layout, bit_depth, alpha))
    except ValueError:
        bit_depth = 16
    return Sampling(frame.width, frame.height, layout, bit_depth), alpha


def planes_of(frame: Any, clip: Clip) -> tuple[Planes, np.ndarray | None]:
    sampling = clip.sampling
    name = pixel_format(sampling.layout, sampling.bit_depth, clip.alpha)
    if frame.format.name.replace("yuvj", "yuv") != name:
        frame = frame.reformat(
            format=name, src_color_range=frame.color_range, dst_color_range=frame.color_range
        )
    planes = [view.astype(sampling.dtype) for view in _views(frame, clip)]
    return tuple(planes[: len(sampling.shapes)]), planes[-1] if clip.alpha else None


def video_frame(frame: Frame, clip: Clip) -> Any:
    sampling = clip.sampling
    name = pixel_format(sampling.layout, sampling.bit_depth, clip.alpha)
    result = av.VideoFrame(sampling.width, sampling.height, name)
    for view, plane in zip(_views(result, clip), (*frame.planes, frame.alpha), strict=False):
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
