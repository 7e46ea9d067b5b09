"""A clip's display matrix: what it means, and applying it for formats that have no place for it."""

import math
from dataclasses import replace

import numpy as np

from csccodec.core.clip import Clip, Frame


def rotation_of(clip: Clip) -> int:
    """The degrees anticlockwise by which the frames are turned when they are shown."""
    a, b, *_ = clip.display_matrix or (1, 0)
    return round(-math.degrees(math.atan2(b, a))) % 360


def square_turn(clip: Clip) -> tuple[int, ...] | None:
    """The matrix, if it only turns by right angles and mirrors."""
    a, b, _, c, d, *_ = clip.display_matrix or (0,) * 9
    return clip.display_matrix if (a and d and not b and not c) or (b and c and not a and not d) else None


def swaps_axes(clip: Clip) -> bool:
    return clip.display_matrix is not None and clip.display_matrix[0] == 0


def turned_clip(clip: Clip) -> Clip:
    """For a square turn. A clip whose axes are swapped cannot be 4:2:2."""
    if swaps_axes(clip):
        sampling = replace(clip.sampling, width=clip.sampling.height, height=clip.sampling.width)
        clip = replace(clip, sampling=sampling, aspect=(clip.aspect[1], clip.aspect[0]))
    return replace(clip, display_matrix=None, coarse_layout="")


def turned_frame(frame: Frame, matrix: tuple[int, ...]) -> Frame:
    # The sample at (x, y) is shown at (a·x + c·y, b·x + d·y).
    a, b, _, c, d, *_ = matrix

    def turned(plane: np.ndarray) -> np.ndarray:
        return (plane if a else plane.T)[:: 1 if b + d > 0 else -1, :: 1 if a + c > 0 else -1]

    alpha = None if frame.alpha is None else turned(frame.alpha)
    return replace(frame, planes=tuple(map(turned, frame.planes)), alpha=alpha)
