"""A small picture of a .csc file, as it is shown, with none of its metadata."""

import os
from contextlib import closing
from typing import BinaryIO

import numpy as np
from PIL import Image

from csccodec.container.chunks import is_clip
from csccodec.container.limits import check_memory, memory_limit
from csccodec.container.still_file import read_still
from csccodec.core.errors import FormatError, LimitError
from csccodec.core.notices import collected_warnings
from csccodec.desktop import limits
from csccodec.media.formats import HEAD_BYTES
from csccodec.media.metadata.orientation import upright
from csccodec.media.pictures.samples import rescale
from csccodec.runtime.resources import MemoryLimit
from csccodec.still.decoder import SCALES, decode_picture

# A clip may fade in. Its first frames are searched for one that is not blank.
_MOST_FRAMES, _MOST_PIXELS_SEARCHED = 32, 16 * 10**6
_LEAST_CONTRAST = 0.04  # the standard deviation, as a share of white
_SHARPNESS = 2  # a preview is soft, so it must be this many times the size
_WORKING_BYTES = 12  # for each pixel, while it is turned and resized


def thumbnail(file: BinaryIO, size: int) -> np.ndarray:
    """8-bit pixels that fit in a square of `size`. A smaller picture keeps its own size."""
    head = file.read(HEAD_BYTES)
    file.seek(0)
    memory = MemoryLimit(limits.MEMORY, "that a thumbnail may take")
    with limits.time_limit(), memory_limit(memory), collected_warnings():
        pixels, (height, width) = (_frame if is_clip(head) else _preview)(file, size)
        check_memory(_WORKING_BYTES * len(pixels) * pixels.shape[1], "its thumbnail")
        pixels = rescale(pixels, 0xFFFF, np.uint8) if pixels.itemsize > 1 else pixels
        factor = min(size / max(height, width), 1)
        fitted = max(round(width * factor), 1), max(round(height * factor), 1)
        return np.asarray(Image.fromarray(pixels).resize(fitted, Image.Resampling.LANCZOS, reducing_gap=3))


def _smallest_scale(width: int, height: int, size: int) -> int:
    if width * height > limits.PIXELS:
        raise LimitError(f"{width}×{height} is more than a thumbnail's limit of {limits.PIXELS:,} pixels")
    return max(scale for scale in SCALES if scale == 1 or max(width, height) >= _SHARPNESS * scale * size)


def _preview(file: BinaryIO, size: int) -> tuple[np.ndarray, tuple[float, float]]:
    """The pixels, and the height and width at which the whole picture is shown."""
    if os.fstat(file.fileno()).st_size > limits.PICTURE_BYTES:
        raise LimitError(f"is larger than a thumbnail's limit of {limits.PICTURE_BYTES:,} bytes")
    data = file.read(limits.PICTURE_BYTES)
    header = read_still(data).header
    scale = _smallest_scale(header.width, header.height, size)
    pixels = upright(decode_picture(data, threads=1, scale=scale)).pixels
    shorter, longer = sorted((header.height, header.width))
    return pixels, (longer, shorter) if len(pixels) > pixels.shape[1] else (shorter, longer)


def _frame(file: BinaryIO, size: int) -> tuple[np.ndarray, tuple[float, float]]:
    from csccodec.container.clip_reader import ClipFile  # a still picture never needs these
    from csccodec.media.clips.conversion import as_pictures, pixels_of
    from csccodec.media.clips.fitting import ClipFormat, fitted
    from csccodec.media.clips.resizing import shrunk_clip, shrunk_frame
    from csccodec.video.clip_decoder import ClipDecoder

    clip = ClipFile(file).clip
    width, height = clip.sampling.width, clip.sampling.height
    scale = _smallest_scale(width, height, size)
    file.seek(0)
    count = min(max(_MOST_PIXELS_SEARCHED // (width * height), 1), _MOST_FRAMES)
    best, most = None, -1.0
    with closing(ClipDecoder(file, threads=1).frames(0, count)) as frames:
        try:
            for _, frame in frames:
                if (contrast := frame.planes[0][::scale, ::scale].std() / clip.peak) > most:
                    best, most = frame, contrast
                if most >= _LEAST_CONTRAST:
                    break
        except FormatError:  # as when the clip is still being copied
            if best is None:
                raise
    assert best is not None
    clip = shrunk_clip(clip, scale)
    shrunk = shrunk_frame(best, clip.sampling, scale)
    clip, ((_, shown),) = fitted(clip, [(0, shrunk)], ClipFormat("PNG", as_pictures))
    stretch = clip.aspect[0] / clip.aspect[1] if all(clip.aspect) else 1
    return pixels_of(shown), (scale * clip.sampling.height, scale * clip.sampling.width * stretch)
