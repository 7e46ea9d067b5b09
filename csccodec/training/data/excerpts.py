"""The clips as a stream of short, small excerpts, and the part of them that is set aside."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from csccodec.coding.rate.tuning import block_means
from csccodec.compare.measuring.raw_clip import RawClip, read_raw_clip
from csccodec.core.clip import Frame
from csccodec.core.errors import CscError, InputError
from csccodec.core.notices import collected_warnings
from csccodec.core.sampling import Planes, Sampling
from csccodec.media.clips.reading import open_clip
from csccodec.training.data.files import report_skipped
from csccodec.training.data.near_copies import Fingerprint, choose_held_out, held_out_count
from csccodec.video.encoder.schedule import RUN

FRAMES = RUN + 1
SHAPE = (176, 240)
REDUCED_SHARE = 0.9  # of a thorough training's excerpts, to hide the marks of the clips' own codecs
HELD_OUT_SIDE, MOST_HELD_OUT, LEAST_CANDIDATES = 224, 3, 4
FINGERPRINT_SPACING = 4  # frames
MOST_OPEN = 8  # clips that are read in turn
PIXELS_READ_FOR_AN_EXCERPT = 1 << 18  # of each frame: a larger clip gives more, so that reading costs little


@dataclass(frozen=True)
class Excerpt:
    frames: list[Planes]
    sampling: Sampling


@dataclass(frozen=True)
class _Candidate:
    """What is kept of a clip that may be set aside."""

    path: Path
    frame_area: int
    centre: RawClip  # of its first frames
    fingerprints: list[Fingerprint]


class ExcerptSource:
    """Clips take turns. Memory grows with neither their number nor their length."""

    def __init__(self, paths: Sequence[Path], seed: int, reduce_most: bool = False) -> None:
        self._reduce_most = reduce_most
        paths = list(dict.fromkeys(paths))
        unread = iter([paths[index] for index in np.random.default_rng(seed).permutation(len(paths))])
        count = held_out_count(len(paths), MOST_HELD_OUT)
        sample = list(islice(_candidates(unread), max(2 * count, LEAST_CANDIDATES)))
        if not sample:
            raise InputError("there is no readable clip to train on")
        places = choose_held_out([each.fingerprints for each in sample], count)
        chosen = [sample[place] for place in places]
        self._paths = [*(each.path for place, each in enumerate(sample) if place not in places), *unread]
        self._fingerprints = [fingerprint for each in chosen for fingerprint in each.fingerprints]
        self._first, length = 0, FRAMES
        if not chosen:  # there is only one clip, or copies of it, so all give up their first frames
            chosen, self._first = sample[:1], (len(sample[0].centre.frames) + 1) // 2
            length = min(self._first, FRAMES)
        self.held_out = [replace(each.centre, frames=each.centre.frames[:length]) for each in chosen]
        self.shares = [each.centre.frames[0][0].size / each.frame_area for each in chosen]

    def excerpts(self, random: np.random.Generator) -> Iterator[Excerpt]:
        """Without end."""
        waiting = deque(self._paths)
        turns = deque(self._open(waiting.popleft(), random) for _ in range(min(len(waiting), MOST_OPEN)))
        while turns:
            path, excerpts, is_fresh = turns.popleft()
            try:
                with collected_warnings():
                    excerpt = next(excerpts, None)
            except (CscError, OSError) as error:
                report_skipped(path, error)
                excerpt, is_fresh = None, True
            if excerpt:
                turns.append((path, excerpts, False))
                yield excerpt
                continue
            waiting += [] if is_fresh else [path]  # a clip that gave nothing is not tried again
            if waiting:
                turns.appendleft(self._open(waiting.popleft(), random))
        raise InputError("the clips are too short to train on")

    def _open(self, path: Path, random: np.random.Generator) -> tuple[Path, Iterator[Excerpt], bool]:
        return path, _cut_through(path, self._first, self._fingerprints, self._reduce_most, random), True


def _candidates(paths: Iterator[Path]) -> Iterator[_Candidate]:
    for path in paths:
        try:
            clip = read_raw_clip(path, 2 * FRAMES)[0]
        except (CscError, OSError) as error:
            report_skipped(path, error)
        else:
            fingerprints = [Fingerprint(planes[0]) for planes in clip.frames[:FRAMES:FINGERPRINT_SPACING]]
            yield _Candidate(path, clip.frames[0][0].size, clip.centre(HELD_OUT_SIDE), fingerprints)


class _CopyReached(Exception):
    """The excerpt that was being cut is given up, with the rest of its clip."""


def _until_a_copy(
    frames: Iterator[Frame], sampling: Sampling, held_out: list[Fingerprint]
) -> Iterator[Planes]:
    """A clip ends where it reaches frames that are set aside, as a longer cut of the same recording does."""
    for number, frame in enumerate(frames):
        # The spacings differ by one, so that some frame that is checked is the very one that was kept.
        is_checked = held_out and number % (FINGERPRINT_SPACING + 1) == 0
        if is_checked and any(map(Fingerprint(frame.planes[sampling.layout == "rgb"]).matches, held_out)):
            raise _CopyReached
        yield frame.planes


def _cut_through(
    path: Path, first: int, held_out: list[Fingerprint], reduce_most: bool, random: np.random.Generator
) -> Iterator[Excerpt]:
    with open_clip(path) as source, suppress(_CopyReached):
        sampling = source.clip.sampling
        frames = _until_a_copy(islice(source.frames(), first, None), sampling, held_out)
        count = 1 + min(sampling.width * sampling.height // PIXELS_READ_FOR_AN_EXCERPT, 7)
        least = 2  # a short clip is taken as it is, but a long one's scant end is left
        while True:
            cuts = [_Cut.random(sampling, reduce_most, random) for _ in range(count)]
            length = FRAMES + int(random.integers(RUN))
            parts = [[cut.of(planes) for cut in cuts] for planes in islice(frames, length)][-FRAMES:]
            if len(parts) < least:
                return
            for cut, excerpt in zip(cuts, zip(*parts, strict=True), strict=True):
                rows, columns = excerpt[0][0].shape
                ordered = list(excerpt[:: random.choice([1, -1])])
                yield Excerpt(ordered, replace(cut.sampling, width=columns, height=rows))
            least = FRAMES


@dataclass(frozen=True)
class _Cut:
    """A window on the frames, which may be reduced, mirrored and turned: clips seldom have much variety."""

    sampling: Sampling
    window: tuple[range, range]
    reduction: int
    directions: tuple[int, int]
    is_turned: bool

    @staticmethod
    def random(sampling: Sampling, reduce_most: bool, random: np.random.Generator) -> "_Cut":
        is_turned = sampling.layout != "422" and random.random() < 0.3
        sides = np.array(SHAPE[:: -1 if is_turned else 1])
        lengths = np.array([sampling.height, sampling.width])
        most = int(np.clip((lengths // sides).min(), 1, 5 if reduce_most else 4))
        least = min(2, most) if reduce_most and random.random() < REDUCED_SHARE else 1
        reduction = int(random.integers(least, most + 1))
        top, left = 2 * random.integers(np.maximum(lengths - reduction * sides, 0) // 2 + 1)
        window = range(top, top + reduction * sides[0]), range(left, left + reduction * sides[1])
        return _Cut(sampling, window, reduction, tuple(random.choice([1, -1], 2)), is_turned)

    def of(self, planes: Planes) -> Planes:
        parts = []
        for plane, halvings in zip(planes, self.sampling.halvings, strict=True):
            part = plane[
                tuple(slice(r.start >> n, r.stop >> n) for r, n in zip(self.window, halvings, strict=True))
            ]
            if self.reduction > 1:
                part = np.rint(block_means(part.astype(np.float32), self.reduction)).astype(plane.dtype)
            part = part[:: self.directions[0], :: self.directions[1]]
            parts.append(np.array(part.T if self.is_turned else part, order="C"))
        return tuple(parts)
