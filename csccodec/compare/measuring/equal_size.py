"""One picture from every codec at about the same file size, to be compared by eye."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from csccodec.compare.codecs.codec import PEER_FAILURES, Codec
from csccodec.compare.codecs.peers import single_threaded
from csccodec.runtime import map_threads

CSC_QUALITY = 45  # low enough that the codecs' faults show
LONGEST_SIDE = 768  # keeps the search short and the page small
MOST_SCENES = 3
SHORTEST_SIDE = 64


def file_nearest_size(original: Any, codec: Codec, size: float) -> tuple[float, bytes]:
    """The codec's level whose file is closest to `size` bytes, and that file."""
    levels = codec.all_levels
    file_at = cache(lambda level: codec.encode(original, level))
    above = bisect_left(levels, size, key=lambda level: len(file_at(level)))
    neighbours = [(level, file_at(level)) for level in levels[max(above - 1, 0) : above + 1]]
    return min(neighbours, key=lambda each: abs(len(each[1]) - size))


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
    frames: int = 1  # that the views' bytes pay for


def views_at_equal_size(
    original: Any, codecs: Sequence[Codec], pixels_of: Callable[[Any], np.ndarray], threads: int
) -> list[View]:
    """`pixels_of` gives what is shown of a decode."""
    csc, *peers = codecs

    def view_of(codec: Codec, file: bytes) -> View:
        return View(codec.curve, len(file), pixels_of(codec.decode(file)))

    def matched_view(peer: Codec) -> View | None:
        try:
            return view_of(peer, file_nearest_size(original, peer, ours.bytes)[1])
        except PEER_FAILURES:  # the ladder's notes name what a peer cannot code
            return None

    with single_threaded():
        ours = view_of(csc, csc.encode(original, CSC_QUALITY))
        return [ours, *filter(None, map_threads(matched_view, peers, threads))]


@dataclass
class Gallery:
    """Makes scenes of a few pictures, spread over the set, as they pass by. Icons are a last resort."""

    make_scene: Callable[[str, Any, int], Scene]
    picture_count: int
    threads: int
    scenes: list[Scene] = field(default_factory=list)

    def offer(self, index: int, name: str, original: Any) -> None:
        is_due = len(self.scenes) < MOST_SCENES * (index + 1) / self.picture_count
        is_last_try = index == self.picture_count - 1 and not self.scenes
        if (is_due and min(original.shape[:2]) >= SHORTEST_SIDE) or is_last_try:
            self.scenes.append(self.make_scene(name, original, self.threads))
