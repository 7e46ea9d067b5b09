"""A clip brought to what every video codec takes: 8-bit 4:2:0 with even sides, held in memory."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, collected_warnings
from csccodec.core.sampling import Planes, Sampling
from csccodec.media.clips.reading import open_clip

SHORTEST_SIDE = 16  # x265 takes nothing smaller


@dataclass(frozen=True)
class RawClip:
    frames: list[Planes]
    rate: Fraction
    full_range: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.frames[0][0].shape

    @property
    def sampling(self) -> Sampling:
        height, width = self.shape
        return Sampling(width, height)

    @property
    def area(self) -> int:
        """The pixels of all frames."""
        return len(self.frames) * self.frames[0][0].size

    @property
    def is_grey(self) -> bool:
        return all((plane == 128).all() for planes in self.frames for plane in planes[1:])

    def as_source(self) -> ClipSource:
        frames = [Frame(planes, number, 1) for number, planes in enumerate(self.frames)]
        return ClipSource(Clip(self.sampling, self.rate), lambda: iter(frames))

    def centre(self, side: int) -> "RawClip":
        """No more than `side` pixels each way."""
        top, left = (max(length - side, 0) // 4 * 2 for length in self.shape)

        def cut(plane: np.ndarray, step: int) -> np.ndarray:
            return plane[top // step :, left // step :][: side // step, : side // step].copy()

        return replace(self, frames=[tuple(map(cut, planes, (1, 2, 2))) for planes in self.frames])


def read_raw_clip(
    path: Path, most_frames: int | None = None, max_pixels: int = DEFAULT_MAX_PIXELS
) -> tuple[RawClip, list[str]]:
    """The clip's first frames, and a note for each change that shows."""
    with collected_warnings(), open_clip(path, max_pixels=max_pixels) as source:
        clip, frames = source.clip, source.frames()
        if min(clip.sampling.width, clip.sampling.height) < SHORTEST_SIDE:
            with about_file(path):
                raise InputError(f"is too small to compare: a clip needs {SHORTEST_SIDE} pixels a side")
        kept = [_to_420(frame.planes, clip.sampling) for frame in islice(frames, most_frames)]
        is_cut = next(frames, None) is not None
    notes = _changes(clip) + [f"compared on its first {len(kept)} frames; --frames takes more"] * is_cut
    return RawClip(kept, clip.rate, clip.range == "full" or clip.sampling.layout == "rgb"), notes


def _changes(clip: Clip) -> list[str]:
    sampling = clip.sampling
    changes = {
        f"compared at 8 bits, rounded from {sampling.bit_depth}": sampling.bit_depth > 8,
        "compared as 4:2:0": sampling.layout not in ("420", "mono"),
        "compared without its last odd row or column": sampling.width % 2 or sampling.height % 2,
        "compared without its alpha": clip.alpha,
    }
    return [change for change, applies in changes.items() if applies]


def _to_420(planes: Planes, sampling: Sampling) -> Planes:
    if sampling.bit_depth > 8:
        scale = np.float32(2.0 ** (8 - sampling.bit_depth))
        planes = tuple(np.rint(plane * scale).clip(max=255).astype(np.uint8) for plane in planes)
    if sampling.layout == "rgb":
        planes = tuple(map(np.asarray, Image.fromarray(np.dstack(planes)).convert("YCbCr").split()))
    height, width = sampling.height // 2, sampling.width // 2
    chroma = [
        np.asarray(Image.fromarray(plane).reduce((2 >> across, 2 >> down)))[:height, :width]
        for plane, (down, across) in zip(planes[1:], sampling.halvings[1:], strict=True)
    ] or [np.full((height, width), 128, np.uint8)] * 2
    return tuple(np.array(plane) for plane in (planes[0][: 2 * height, : 2 * width], *chroma))


def to_rgb(planes: Planes, full_range: bool) -> np.ndarray:
    """For the page only, so BT.601 serves for every clip."""
    luma, *chroma = (Image.fromarray(plane) for plane in planes)
    if not full_range:
        luma = luma.point(lambda value: round((value - 16) * 255 / 219))
        chroma = [plane.point(lambda value: round(128 + (value - 128) * 255 / 224)) for plane in chroma]
    chroma = [plane.resize(luma.size, Image.Resampling.BILINEAR) for plane in chroma]
    return np.asarray(Image.merge("YCbCr", [luma, *chroma]).convert("RGB"))
