"""A decoded frame, with what later frames take from it."""

from dataclasses import dataclass

import numpy as np

from csccodec.core.sampling import Planes, Sampling
from csccodec.video.samples import to_samples


@dataclass(frozen=True)
class Reference:
    number: int
    sampling: Sampling
    planes: Planes  # as `samples.to_planes` gives them
    cells: np.ndarray | None = None  # its motion, as in `motion.Motion`; a key frame or a repeat has none
    distances: tuple[int, int] = (0, 0)  # to its own two references, in frames
    elder: "Reference | None" = None  # an earlier frame, which the next P frame may use as well

    def repeated_as(self, number: int) -> "Reference":
        return Reference(number, self.sampling, self.planes, elder=self.elder)

    def samples(self) -> Planes:
        return to_samples(self.planes, self.sampling)
