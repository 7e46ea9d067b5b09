"""Frames from one sampling to another: YUV and RGB, chroma's resolution, the bit depth and the range."""

from dataclasses import replace

import numpy as np

from csccodec.core.clip import UNSPECIFIED, Clip, Frame
from csccodec.core.errors import InputError
from csccodec.core.sampling import COARSE_LAYOUTS, LAYOUTS, Planes, Sampling

BT709, BT601 = 1, 6

# The shares of red and blue in luma, by H.273's code.
_LUMA_SHARES = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
    **dict.fromkeys((5, BT601), (0.299, 0.114)),
}


def with_sampling(clip: Clip, layout: str, bit_depth: int, matrix: int = UNSPECIFIED) -> Clip:
    """The description of `clip` once it is converted. `matrix` is used if it goes from RGB to YUV."""
    converted = replace(clip, sampling=replace(clip.sampling, layout=layout, bit_depth=bit_depth))
    primaries, transfer, _ = clip.colour
    if layout == clip.sampling.layout:
        return converted
    converted = replace(converted, coarse_layout="")
    if layout == "rgb":
        return replace(
            converted, range="unknown", siting="unknown", colour=(primaries, transfer, UNSPECIFIED)
        )
    siting = "centre" if any(LAYOUTS[layout]) else "unknown"
    if clip.sampling.layout == "rgb":
        return replace(converted, range="limited", siting=siting, colour=(primaries, transfer, matrix))
    return replace(converted, siting=siting, range="full" if is_full_range(clip) else clip.range)


def as_pictures(clip: Clip) -> Clip:
    """The description that the frames have as pictures: grey or RGB, of 8 or 16 bits, at full range."""
    layout = "mono" if clip.sampling.layout == "mono" else "rgb"
    converted = with_sampling(clip, layout, 8 if clip.sampling.bit_depth == 8 else 16)
    return converted if is_full_range(converted) else replace(converted, range="full")


def matrix_of(clip: Clip) -> int:
    """The one that it states, or else the one that players assume for its size."""
    if clip.colour[2] not in (0, UNSPECIFIED):
        return clip.colour[2]
    shorter, longer = sorted((clip.sampling.width, clip.sampling.height))
    return BT709 if longer >= 1280 or shorter > 576 else BT601


def is_full_range(clip: Clip) -> bool:
    return clip.range == "full" or (clip.range == "unknown" and clip.sampling.layout in ("mono", "rgb"))


def sampling_of(pixels: np.ndarray) -> Sampling:
    height, width, channels = np.atleast_3d(pixels).shape
    return Sampling(width, height, "rgb" if channels >= 3 else "mono", 8 * pixels.itemsize)


def frame_from(pixels: np.ndarray, time: int, duration: int) -> Frame:
    """From a picture's pixels, which it copies."""
    planes = tuple(np.atleast_3d(pixels).transpose(2, 0, 1).copy())
    if len(planes) % 2:
        return Frame(planes, time, duration)
    return Frame(planes[:-1], time, duration, alpha=planes[-1])


def pixels_of(frame: Frame) -> np.ndarray:
    """A grey or RGB frame as a picture's pixels."""
    planes = frame.planes if frame.alpha is None else (*frame.planes, frame.alpha)
    return np.dstack(planes) if len(planes) > 1 else planes[0].copy()


def with_repeated_chroma(planes: Planes, clip: Clip) -> Planes:
    """From the planes of the clip's coarse layout, if it has one, to those that are stored."""
    if not clip.coarse_layout:
        return planes
    (down, across), (rows, columns) = COARSE_LAYOUTS[clip.coarse_layout].repeats, clip.sampling.shapes[1]
    return planes[0], *(each.repeat(down, 0).repeat(across, 1)[:rows, :columns].copy() for each in planes[1:])


def with_coarse_chroma(planes: Planes, clip: Clip) -> Planes:
    """The inverse of `with_repeated_chroma`. Repeats that lossy coding has made unequal are averaged."""
    if not clip.coarse_layout:
        return planes
    down, across = COARSE_LAYOUTS[clip.coarse_layout].repeats
    chroma = [each.astype(np.float32) for each in planes[1:]]
    chroma = [_halved(each) for each in chroma] if down > 1 else chroma
    chroma = [_halved(each.T).T for each in chroma] if across > 1 else chroma
    return planes[0], *(np.rint(each).astype(clip.sampling.dtype) for each in chroma)


def convert_frame(frame: Frame, source: Clip, target: Clip) -> Frame:
    alpha = frame.alpha if target.alpha else None
    if alpha is not None and source.peak != target.peak:
        alpha = np.rint(alpha * np.float32(target.peak / source.peak)).astype(target.sampling.dtype)
    if source.sampling == target.sampling and is_full_range(source) == is_full_range(target):
        return replace(frame, alpha=alpha)
    values = _normalised(frame.planes, source)
    if source.sampling.layout != target.sampling.layout:
        values = _from_444(_to_444(values, source), source, target)
    return replace(frame, planes=_quantised(values, target), alpha=alpha)


def _levels(clip: Clip) -> list[tuple[float, float]]:
    """For each plane, the sample that stands for 0, and how far above it 1 is."""
    unit = 2 ** (clip.sampling.bit_depth - 8)
    luma = (0, clip.peak) if is_full_range(clip) else (16 * unit, 219 * unit)
    chroma = (128 * unit, clip.peak if is_full_range(clip) else 224 * unit)
    return [luma] * 3 if clip.sampling.layout == "rgb" else [luma, chroma, chroma]


def _normalised(planes: Planes, clip: Clip) -> list[np.ndarray]:
    levels = zip(planes, _levels(clip), strict=False)
    return [(plane.astype(np.float32) - zero) / span for plane, (zero, span) in levels]


def _quantised(values: list[np.ndarray], clip: Clip) -> Planes:
    return tuple(
        np.rint(plane * span + zero).clip(0, clip.peak).astype(clip.sampling.dtype)
        for plane, (zero, span) in zip(values, _levels(clip), strict=False)
    )


def _to_444(values: list[np.ndarray], clip: Clip) -> list[np.ndarray]:
    sampling = clip.sampling
    first, *others = values
    if sampling.layout == "mono":
        return [first, np.zeros_like(first), np.zeros_like(first)]
    down, across = LAYOUTS[sampling.layout]
    if down:
        others = [_doubled(plane, sampling.height, clip.siting == "top left") for plane in others]
    if across:
        on_luma = "left" in clip.siting or (clip.siting == "unknown" and not down)
        others = [_doubled(plane.T, sampling.width, on_luma).T for plane in others]
    return [first, *others]


def _from_444(values: list[np.ndarray], source: Clip, target: Clip) -> list[np.ndarray]:
    layout = target.sampling.layout
    if layout == "rgb":
        return _yuv_to_rgb(values, source)
    first, *others = _rgb_to_yuv(values, target) if source.sampling.layout == "rgb" else values
    down, across = LAYOUTS[layout]
    others = [_halved(plane) for plane in others] if down else others
    return [first, *([_halved(plane.T).T for plane in others] if across else others)]


def _doubled(plane: np.ndarray, rows: int, on_even_rows: bool) -> np.ndarray:
    """Interpolated linearly. The samples lie on the even rows, or else midway between pairs."""
    padded = np.pad(plane, ((1, 1), (0, 0)), mode="edge")
    result = np.empty((2 * len(plane), plane.shape[1]), np.float32)
    result[0::2] = plane if on_even_rows else 0.75 * plane + 0.25 * padded[:-2]
    result[1::2] = (plane + padded[2:]) / 2 if on_even_rows else 0.75 * plane + 0.25 * padded[2:]
    return result[:rows]


def _halved(plane: np.ndarray) -> np.ndarray:
    padded = np.pad(plane, ((0, len(plane) % 2), (0, 0)), mode="edge")
    return (padded[0::2] + padded[1::2]) / 2


def _luma_shares(clip: Clip) -> tuple[float, float]:
    matrix = BT601 if clip.sampling.layout == "mono" else matrix_of(clip)
    if matrix not in _LUMA_SHARES:
        raise InputError(f"the colour matrix {matrix} cannot be converted to RGB; use Y4M or MKV")
    return _LUMA_SHARES[matrix]


def _yuv_to_rgb(values: list[np.ndarray], clip: Clip) -> list[np.ndarray]:
    (luma, u, v), (of_red, of_blue) = values, _luma_shares(clip)
    red, blue = luma + 2 * (1 - of_red) * v, luma + 2 * (1 - of_blue) * u
    return [red, (luma - of_red * red - of_blue * blue) / (1 - of_red - of_blue), blue]


def _rgb_to_yuv(values: list[np.ndarray], clip: Clip) -> list[np.ndarray]:
    (red, green, blue), (of_red, of_blue) = values, _luma_shares(clip)
    luma = of_red * red + (1 - of_red - of_blue) * green + of_blue * blue
    return [luma, (blue - luma) / (2 * (1 - of_blue)), (red - luma) / (2 * (1 - of_red))]
