"""What prediction leaves of one plane: a pyramid of codes, to a frame's stream and back."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.entropy import CodedLevel
from csccodec.coding.model.guides import Guides
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.synthesis import Synthesis
from csccodec.video.residual import frame_quantiser


@dataclass(frozen=True)
class Setting:
    """All that is known of a plane before its residual."""

    tables: Pack
    shape: tuple[int, int]
    prediction: np.ndarray  # may have spare columns
    guide: np.ndarray | None  # a second image that hints at the residual; None for a key frame's first plane
    is_key: bool
    is_first: bool
    is_weighted: bool  # the coarser levels take finer steps, which suits the eye


class Residual(Pyramid):
    """Its context networks also see the prediction and the guide, and how full each level is."""

    def __init__(
        self,
        setting: Setting,
        step_index: int,
        offsets: np.ndarray | None = None,
        synthesis: Synthesis = "auto",
    ) -> None:
        quantiser = frame_quantiser(setting.tables, 1, step_index, setting.is_weighted, offsets)
        super().__init__(setting.tables, setting.shape, quantiser, synthesis)
        self.setting, self.step_index = setting, step_index
        if setting.guide is not None:
            images = [canvas[:, : setting.shape[1]] for canvas in (setting.prediction, setting.guide)]
            self.guides = Guides(images, [level.stride for level in self.pack.levels])

    def coded(self, level: int, coarse: np.ndarray) -> CodedLevel:
        network = self.pack.levels[level].networks[int(not self.setting.is_first)]
        coded = CodedLevel(
            self.codes[level], coarse, self.offsets[level], self.steps[level], (network, network)
        )
        if self.guides:
            first, second = self.guides.at(level)
            assert first is not None
            assert second is not None
            stride, density = self.pack.levels[level].stride, max(self.densities[level], 1)
            coded.kernel.guide(first.image, first.sizes, second.image, second.sizes, stride, density)
        return coded
