"""What a user can ask of the encoder of clips, beyond what applies to pictures too."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real

from csccodec.coding.rate.settings import Settings
from csccodec.core.errors import InputError


@dataclass(frozen=True)
class ClipSettings:
    common: Settings = field(default_factory=Settings)
    keyint: int = 250  # the most frames from one key frame to the next
    bitrate: float | None = None  # bits a second, without the audio. It replaces the quality.

    def __post_init__(self) -> None:
        if not (isinstance(self.keyint, Integral) and self.keyint >= 1):
            raise InputError(f"keyint must be a whole number, 1 or more, not {self.keyint!r}")
        if self.bitrate is None:
            return
        if not (isinstance(self.bitrate, Real) and 0 < float(self.bitrate) < math.inf):
            raise InputError(f"bitrate must be a positive number, not {self.bitrate!r}")
        for name in ("size", "bpp", "psnr", "lossless"):
            if getattr(self.common, name):
                raise InputError(f"bitrate and {name} exclude each other")

    @property
    def has_target(self) -> bool:
        """Whether the step must be searched for."""
        return any((self.bitrate, self.common.size, self.common.bpp, self.common.psnr))
