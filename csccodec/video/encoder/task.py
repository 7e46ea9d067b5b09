"""What is asked of the encoder of one frame."""

from dataclasses import dataclass

import numpy as np

from csccodec.core.sampling import Planes


@dataclass(frozen=True)
class FrameTask:
    number: int
    planes: Planes  # as `samples.to_planes` gives them
    step: float  # in 8-bit levels
    sparsity: float  # a factor on the rate's weight
    offsets: np.ndarray | None = None  # the first plane's step map
    is_weighted: bool = False
    is_screen: bool = False  # graphic regions are worth trying
    chroma_step: float = 0.8  # as a share of `step`
