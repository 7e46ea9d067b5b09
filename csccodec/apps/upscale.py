"""Super-resolution: paired dictionaries add the detail that bicubic interpolation lacks."""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage

from csccodec.apps import paired
from csccodec.apps.banks import AppBank, paired_bank
from csccodec.apps.grey import luma, read_grey, resize, unit_range
from csccodec.basis.bank import Bank
from csccodec.container.limits import check_memory
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.media.pictures.samples import has_alpha
from csccodec.runtime import map_threads, thread_count

KIND = "upscale"
SCALES = (2, 3, 4)
LEARNING_STEPS = 20

_TILE, _MARGIN = 256, 16  # in pixels of the input
_TURNS = 4
_COUNT, _SIZE = 48, 5
_LEARNING_BETA = 0.08
_BETA, _RHO, _CODING_STEPS = 0.015, 6.0, 8
_RIDGE = 1e-7
_CROP = 48  # in pixels of the small picture
_JOINT_CROPS, _JOINT_CROP = 48, 32
_LEAST_CROPS, _MOST_CROPS = 64, 1024
_SHRINK = 0.75  # hides the training pictures' own blur and compression


def load_pair(scale: int, basis: FilePath | None = None) -> paired.Pair:
    return AppBank(KIND, basis).pair(f"target x{scale}", 1, scale**2)


def upscale(
    pixels: np.ndarray, scale: int, pair: paired.Pair, *, tile: int = _TILE, threads: int | None = None
) -> np.ndarray:
    """`pixels` is a `Picture`'s. The result has the same type and channels."""
    height, width = pixels.shape[:2]
    check_memory(pixels.nbytes * scale**2, f"a result of {width * scale}×{height * scale}")
    result = np.empty((height * scale, width * scale, *pixels.shape[2:]), pixels.dtype)

    def fill(spans: tuple[slice, slice]) -> None:
        around = tuple(slice(max(span.start - _MARGIN, 0), span.stop + _MARGIN) for span in spans)
        values = _upscale_tile(unit_range(pixels[around]), scale, pair)
        top, left = ((span.start - wide.start) * scale for span, wide in zip(spans, around, strict=True))
        target = np.atleast_3d(result)[tuple(slice(span.start * scale, span.stop * scale) for span in spans)]
        kept = values[top : top + target.shape[0], left : left + target.shape[1]]
        target[:] = np.rint(kept.clip(0, 1) * np.iinfo(pixels.dtype).max)

    map_threads(fill, product(_spans(height, tile), _spans(width, tile)), thread_count(threads))
    return result


def _spans(length: int, most: int) -> list[slice]:
    count = -(-length // most)
    return [slice(length * index // count, length * (index + 1) // count) for index in range(count)]


def _upscale_tile(values: np.ndarray, scale: int, pair: paired.Pair) -> np.ndarray:
    """Colour gets the detail of its luma, and alpha its own."""
    colours = values.shape[2] - has_alpha(values)
    if has_alpha(values):
        values[..., :colours] = _spread_visible(values[..., :colours], values[..., -1] > 0)
    size = values.shape[0] * scale, values.shape[1] * scale
    large = np.stack([resize(plane, *size) for plane in np.moveaxis(values, -1, 0)], axis=-1)
    large[..., :colours] += _detail(luma(values), scale, pair)[..., None]
    if has_alpha(values):
        alpha = values[..., -1]
        large[..., -1] += _detail(alpha, scale, pair)
        # Ringing would put specks in clear areas and holes in opaque ones.
        limits = (
            each(alpha, 3).repeat(scale, 0).repeat(scale, 1)
            for each in (ndimage.minimum_filter, ndimage.maximum_filter)
        )
        large[..., -1] = large[..., -1].clip(*limits)
    return large


def _spread_visible(colour: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """The colour under clear pixels is arbitrary, and would bleed into the visible ones."""
    if visible.all() or not visible.any():
        return colour
    return colour[
        tuple(ndimage.distance_transform_edt(~visible, return_distances=False, return_indices=True))
    ]


def _detail(plane: np.ndarray, scale: int, pair: paired.Pair) -> np.ndarray:
    """The mean over the plane's quarter turns, whose errors partly cancel."""
    detail = np.zeros((plane.shape[0] * scale, plane.shape[1] * scale), np.float32)
    if np.ptp(plane) > 0:
        source = _source(plane)
        for turns in range(_TURNS):
            detail += np.rot90(paired.from_cells(pair.translate(np.rot90(source, turns)), scale), -turns)
    return detail / _TURNS


def _source(small: np.ndarray) -> np.ndarray:
    return (small - ndimage.gaussian_filter(small, 1.0))[..., None]


def _example(large: np.ndarray, scale: int, side: int) -> paired.Example:
    side = min(side, len(large) // scale)
    large = large[: side * scale, : side * scale]
    small = np.rint(resize(large, side, side) * 255) / np.float32(255)
    return _source(small), paired.to_cells(large - resize(small, *large.shape), scale)


def learn_upscaler(
    paths: Sequence[Path],
    *,
    steps: int = LEARNING_STEPS,
    seed: int = 0,
    notes: str = "",
    advance: Callable[[], object] = lambda: None,
    threads: int | None = None,
) -> Bank:
    """One low-resolution dictionary, and its partner at each scale. `advance` follows each step and scale."""
    crops = _training_crops(paths, np.random.default_rng(seed))
    joint = [_example(crop, 2, _JOINT_CROP) for crop in crops[:_JOINT_CROPS]]
    filters = paired.learn_source_filters(
        joint, _COUNT, _SIZE, _LEARNING_BETA, steps=steps, seed=seed, advance=advance, threads=threads
    )
    coder, targets = paired.Coder(filters, _BETA, _RHO, _CODING_STEPS), {}
    for scale in SCALES:
        examples = (_example(crop, scale, _CROP) for crop in crops)
        coded = ((coder.maps(source), target) for source, target in examples)
        targets[f"target x{scale}"] = paired.fit_target_filters(coded, _SIZE, _RIDGE)
        advance()
    return paired_bank(KIND, coder, targets, pictures=len(paths), steps=steps, seed=seed, text=notes)


def _training_crops(paths: Sequence[Path], random: np.random.Generator) -> list[np.ndarray]:
    """Squares in random order and orientation, each the busiest of three."""
    if not paths:
        raise InputError("there are no pictures to learn from")
    crops = []
    for index in random.permutation(len(paths))[:_MOST_CROPS]:
        plane = read_grey(paths[index], least=64)
        plane = resize(plane, *(round(size * _SHRINK) for size in plane.shape))
        side = min(_CROP * max(SCALES), *plane.shape)
        for _ in range(-(-_LEAST_CROPS // len(paths))):
            corners = random.integers(np.array(plane.shape) - side + 1, size=(3, 2))
            squares = [plane[top : top + side, left : left + side] for top, left in corners]
            turned = [np.rot90(square, int(random.integers(4))) for square in squares]
            busy = [np.abs(np.diff(each[: side // 2, : side // 2])).mean() for each in turned]  # what ×2 sees
            crops.append(turned[np.argmax(busy)].copy())
    if not any(np.ptp(crop) > 1e-3 for crop in crops):
        raise InputError("the pictures are flat, so there is nothing to learn")
    return [crops[index] for index in random.permutation(len(crops))]
