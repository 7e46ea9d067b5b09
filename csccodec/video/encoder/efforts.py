"""What each effort spends on a clip."""

from dataclasses import dataclass
from typing import NamedTuple

from csccodec.video.encoder.motion_search import MotionEffort
from csccodec.video.encoder.planes import PLANE_EFFORTS, PlaneEffort

NEAR = 2  # frames: three quarters of all have their references so near, and they take few bits


class Searches(NamedTuple):
    first: MotionEffort  # in the lookahead, between the source's frames
    final: MotionEffort  # against the decoded references


@dataclass(frozen=True)
class FrameEffort:
    far: Searches
    near: Searches
    screen: Searches  # a wrong cell of text is dear, and most of a screen needs no search
    planes: PlaneEffort

    def searches(self, distances: tuple[int, int], is_screen: bool) -> Searches:
        if is_screen:
            return self.screen
        return self.near if max(map(abs, distances)) <= NEAR else self.far


def _searches(first: tuple, final: tuple) -> Searches:
    return Searches(MotionEffort(*first), MotionEffort(*final))


_NONE = (0, 0, 0)
_TABLE = {  # far, then near; each search has the fields of a MotionEffort
    1: (_searches((1, 1, 1, 3), _NONE), _searches((1, 1, 0, 4), _NONE)),
    2: (_searches((1, 1, 1, 3), _NONE), _searches((1, 1, 1, 4), _NONE)),
    3: (_searches((1, 1, 1, 3), (1, 1, 1, 2)), _searches((1, 1, 1, 4), _NONE)),
    4: (_searches((1, 1, 2, 2), (1, 0, 1)), _searches((1, 0, 2, 2), _NONE)),
    5: (_searches((1, 0, 3, 1.5), (1, 0, 2, 1.5)), _searches((1, 0, 3, 1.5), _NONE)),
    6: (_searches((1, 0, 3), (2, 0, 2)), _searches((1, 0, 3), (1, 0, 1))),
    7: (_searches((2, 0, 3), (3, 0, 3)), _searches((1, 0, 3), (2, 0, 2))),
    8: (_searches((2, 0, 4), (4, 0, 4)), _searches((2, 0, 3), (3, 0, 3))),
    9: (_searches((3, 0, 6), (6, 0, 6)), _searches((3, 0, 4), (4, 0, 4))),
}
_SCREENS = _searches((1, 0, 0), (1, 0, 0)), _searches((1, 0, 2), (1, 0, 1)), _searches((2, 0, 3), (3, 0, 3))
EFFORTS = {
    effort: FrameEffort(*row, _SCREENS[(effort > 2) + (effort > 6)], PLANE_EFFORTS[effort])
    for effort, row in _TABLE.items()
}
