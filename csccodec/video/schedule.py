"""The order in which a group's frames are coded, their references, and how finely each is quantised."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from csccodec.sampling import Planes, Sampling
from csccodec.still.settings import Settings
from csccodec.video.frame_encoder import FrameTask
from csccodec.video.samples import to_planes

RUN = 16
KEY, ANCHOR, B_FACTOR, B_POWER = 0.5, 0.75, 1.6, 0.2


@dataclass(frozen=True)
class Entry:
    task: FrameTask
    samples: Planes
    past: int | None = None
    future: int | None = None


def schedule(
    frames: Iterable[Planes], first: int, sampling: Sampling, settings: Settings, step: float
) -> Iterator[Entry]:
    def entry(number, samples, factor, past=None, future=None):
        return Entry(
            FrameTask(number, to_planes(samples, sampling), step * factor, settings.beta),
            samples,
            past,
            future,
        )

    def between(past, future):
        if future - past > 1:
            middle = (past + future) // 2
            yield entry(
                middle,
                run[middle - anchor - 1],
                (future - past) ** -B_POWER * 2**B_POWER * B_FACTOR,
                past,
                future,
            )
            yield from between(past, middle)
            yield from between(middle, future)

    frames, anchor = iter(frames), first
    for samples in islice(frames, 1):
        yield entry(first, samples, KEY)
    while run := list(islice(frames, RUN)):
        yield entry(anchor + len(run), run[-1], ANCHOR, anchor)
        yield from between(anchor, anchor + len(run))
        anchor += len(run)
