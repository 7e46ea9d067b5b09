"""What is asked of the encoder of one frame."""

from dataclasses import dataclass

import numpy as np

from csccodec.core.sampling import Planes
from csccodec.video.motion import Overlap, Shifts

CHROMA_STEP = 0.8


@dataclass(frozen=True)
class MotionGuess:
    """What the lookahead found between the source's frames, as `Motion` holds it."""

    cells: np.ndarray
    overlap: Overlap
    shifts: Shifts
    keeps_elder: bool
    steps: np.ndarray  # for each cell of a step map: the step that its importance calls for


@dataclass(frozen=True)
class FrameTask:
    number: int
    planes: Planes  # as `samples.to_planes` gives them
    step: float  # in 8-bit levels
    sparsity: float  # a factor on the rate's weight
    offsets: np.ndarray | None = None  # the first plane's step map
    is_weighted: bool = False
    chroma_step: float = CHROMA_STEP  # as a share of the first plane's
    layer: int = 0  # in its run: 0 for a key or P frame, 1 for the B frame in the middle, and so on
    is_screen: bool = False  # it looks drawn by a computer
    guess: MotionGuess | None = None  # a key frame or a repeat has none
    repeats: int | None = None  # the side, 0 or 1, of a reference that has the very same samples
