"""A key frame and the frames that depend on it, to coded frames."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.rate.settings import Settings
from csccodec.core.sampling import Planes, Sampling
from csccodec.runtime import LocalExecutor
from csccodec.runtime.host import own_numerics
from csccodec.video.encoder.efforts import EFFORTS
from csccodec.video.encoder.frame import FrameEncoder
from csccodec.video.encoder.planes import Observer
from csccodec.video.encoder.schedule import RUN, Entry, Start, schedule
from csccodec.video.reference import Reference
from csccodec.video.tables import residual_tables

_QUALITIES = (0, 20, 50, 75, 95, 100)
_STEPS = (250, 70, 31, 16, 6.5, 2)  # in 8-bit levels


@dataclass(frozen=True)
class CodedFrame:
    number: int
    kind: str  # "I", "P" or "B"
    body: bytes
    squared_errors: tuple[float, ...]  # of each plane's samples, summed


Result = tuple[CodedFrame, Reference]


def step_for_quality(quality: float) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS))))


def encode_group(
    frames: Iterable[Planes],
    first_number: int,
    sampling: Sampling,
    pack: Pack,
    settings: Settings,
    step: float,
    threads: int,
    observe: Observer | None = None,
    to_samples: Callable[[int, Planes], Planes] = lambda _number, planes: planes,
    start: Start | None = None,
) -> Iterator[CodedFrame]:
    """In coding order. Each frame starts on a thread as soon as its references are done.

    Errors are measured on what `to_samples` makes of a frame's planes.
    """
    residual_tables(pack)
    encoder = FrameEncoder(sampling, pack, EFFORTS[settings.effort], observe)

    @own_numerics()
    def encode(entry: Entry, past: Result | None = None, future: Result | None = None) -> Result:
        body, reference = encoder.encode(entry.task, past and past[1], future and future[1])
        both = (to_samples(reference.number, planes) for planes in (reference.samples(), entry.samples))
        errors = (
            float(np.square(np.subtract(decoded, source, dtype=np.float32)).sum(dtype=np.float64))
            for decoded, source in zip(*both, strict=True)
        )
        kind = "B" if future else "P" if past else "I"
        return CodedFrame(reference.number, kind, body, tuple(errors)), reference

    pool = LocalExecutor(threads)
    started: dict[int, Future[Result]] = {}
    waiting: list[Future[Result]] = []
    try:
        for entry in schedule(frames, first_number, sampling, settings, step, pack.version, start, threads):
            references = [started[number] for number in (entry.past, entry.future) if number is not None]
            started = {n: job for n, job in started.items() if entry.past is None or n >= entry.past}
            started[entry.task.number] = pool.submit(partial(encode, entry), *references)
            waiting.append(started[entry.task.number])
            # A whole run may wait, so that it is coded while the lookahead works on a later one.
            while waiting and (waiting[0].done() or len(waiting) > RUN):
                yield waiting.pop(0).result()[0]
        while waiting:
            yield waiting.pop(0).result()[0]
    finally:
        pool.close(wait=True)
