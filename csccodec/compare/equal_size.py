"""One picture from every codec at about the same file size, for the eye to judge."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from csccodec.compare.codec import Codec
from csccodec.compare.common_ground import to_common_ground
from csccodec.compare.measure import PEER_FAILURES, in_channels_of
from csccodec.compare.peers import single_threaded
from csccodec.parallel import map_threads

CSC_QUALITY = 45  # low enough that the codecs' faults show
LONGEST_SIDE = 768  # keeps the search short and the page small
MOST_SCENES = 3
SHORTEST_SIDE = 64


def file_nearest_size(pixels: np.ndarray, codec: Codec, size: float) -> bytes:
    """Of the files that the codec's levels give, the one closest to `size` bytes."""
    levels = codec.all_levels
    file_at = cache(lambda level: codec.encode(pixels, level))
    above = bisect_left(levels, size, key=lambda level: len(file_at(level)))
    neighbours = [file_at(level) for level in levels[max(above - 1, 0) : above + 1]]
    return min(neighbours, key=lambda file: abs(len(file) - size))


@dataclass(frozen=True)
class View:
    label: str
    bytes: int
    pixels: np.ndarray


@dataclass(frozen=True)
class Scene:
    name: str
    original: np.ndarray
    is_cropped: bool
    views: list[View]  # csc's first


def make_scene(name: str, pixels: np.ndarray, codecs: Sequence[Codec], threads: int) -> Scene:
    """A large picture is cut to its centre, which is then coded as a picture of its own."""
    csc, *peers = codecs
    top, left = (max(side - LONGEST_SIDE, 0) // 2 for side in pixels.shape[:2])
    original, _ = to_common_ground(pixels[top : top + LONGEST_SIDE, left : left + LONGEST_SIDE])

    def view_of(codec: Codec, file: bytes) -> View:
        return View(codec.label, len(file), in_channels_of(original, codec.decode(file)))

    def matched_view(peer: Codec) -> View | None:
        try:
            return view_of(peer, file_nearest_size(original, peer, ours.bytes))
        except PEER_FAILURES:  # the sweep's notes name what a peer cannot code
            return None

    with single_threaded():
        ours = view_of(csc, csc.encode(original, CSC_QUALITY))
        views = [ours, *filter(None, map_threads(matched_view, peers, threads))]
    return Scene(name, original, original.shape[:2] != pixels.shape[:2], views)


@dataclass
class Gallery:
    """Makes scenes of a few pictures, spread over the set, as they pass by. Icons are a last resort."""

    codecs: Sequence[Codec]
    picture_count: int
    threads: int
    scenes: list[Scene] = field(default_factory=list)

    def offer(self, index: int, name: str, pixels: np.ndarray) -> None:
        is_due = len(self.scenes) < MOST_SCENES * (index + 1) / self.picture_count
        is_last_chance = index == self.picture_count - 1 and not self.scenes
        if (is_due and min(pixels.shape[:2]) >= SHORTEST_SIDE) or is_last_chance:
            self.scenes.append(make_scene(name, pixels, self.codecs, self.threads))
