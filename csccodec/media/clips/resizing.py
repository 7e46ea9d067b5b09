"""Frames cut to a rectangle, or shrunk by a whole factor."""

from dataclasses import replace

import numpy as np

from csccodec.core.clip import Clip, Frame
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import matrix_of
from csccodec.media.clips.structure.findings import Crop


def _with_size(clip: Clip, width: int, height: int) -> Clip:
    resized = replace(clip, sampling=replace(clip.sampling, width=width, height=height))
    if clip.sampling.layout not in ("mono", "rgb") and matrix_of(resized) != matrix_of(clip):
        return replace(resized, colour=(*clip.colour[:2], matrix_of(clip)))  # the size no longer implies it
    return resized


def cropped_clip(clip: Clip, crop: Crop) -> Clip:
    left, top, right, bottom = crop
    return _with_size(clip, clip.sampling.width - left - right, clip.sampling.height - top - bottom)


def cropped_frame(frame: Frame, cropped: Clip, crop: Crop) -> Frame:
    """Luma is cut exactly. An edge that splits a chroma sample takes the whole of it."""
    if not any(crop):
        return frame
    left, top, sampling = crop[0], crop[1], cropped.sampling

    def cut(plane: np.ndarray, index: int) -> np.ndarray:
        (down, across), (rows, columns) = sampling.halvings[index], sampling.shapes[index]
        return plane[top >> down :, left >> across :][:rows, :columns].copy()

    planes = tuple(cut(plane, index) for index, plane in enumerate(frame.planes))
    return replace(frame, planes=planes, alpha=None if frame.alpha is None else cut(frame.alpha, 0))


def shrunk_clip(clip: Clip, factor: int) -> Clip:
    """Shrinking blends the two fields, so the frames are no longer interlaced."""
    width, height = (-(-side // factor) for side in (clip.sampling.width, clip.sampling.height))
    return replace(_with_size(clip, width, height), interlacing="progressive", coarse_layout="")


def shrunk_frame(frame: Frame, shrunk: Sampling, factor: int) -> Frame:
    """Each sample is the mean of a square, weighted by alpha where that has the plane's size."""

    def means(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        padding = [(0, side * factor - old) for side, old in zip(shape, plane.shape, strict=True)]
        squares = np.pad(plane, padding, mode="edge").reshape(shape[0], factor, shape[1], factor)
        return squares.mean(axis=(1, 3), dtype=np.float32)

    def shrink(plane: np.ndarray, shape: tuple[int, int], alpha: np.ndarray | None = None) -> np.ndarray:
        if alpha is None or alpha.shape != plane.shape:
            return np.rint(means(plane, shape)).astype(plane.dtype)
        weights = alpha + np.float32(1e-3)
        return np.rint(means(plane * weights, shape) / means(weights, shape)).astype(plane.dtype)

    planes = tuple(shrink(*each, frame.alpha) for each in zip(frame.planes, shrunk.shapes, strict=True))
    return replace(
        frame, planes=planes, alpha=None if frame.alpha is None else shrink(frame.alpha, shrunk.shapes[0])
    )
