"""A clip's file to its frames, in the order in which they are shown."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from csccodec.basis.lookup import Basis, find_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.mapping import CODED_DEPTH, Mapping, mapped_planes
from csccodec.coding.model.synthesis import Synthesis, checked_synthesis
from csccodec.coding.payloads.mapping import read_mapping
from csccodec.container.chunks import Kind, check_pack_version
from csccodec.container.clip_reader import ClipFile, bad_frame
from csccodec.container.fields import Reader
from csccodec.container.frame_chunks import StoredFrame
from csccodec.container.limits import DEFAULT_MAX_PIXELS, memory_limit
from csccodec.core.clip import Frame
from csccodec.core.errors import FormatError, InputError
from csccodec.core.notices import notify
from csccodec.core.sampling import Planes
from csccodec.runtime import LocalExecutor, thread_count
from csccodec.video.exact_decoder import apply_change, decode_exact_frame, full_planes
from csccodec.video.frame_decoder import Reference, decode_frame
from csccodec.video.memory import DecodingMemory

_MOST_RANGES_NAMED = 8


class _Decoded(NamedTuple):
    planes: Planes
    alpha: np.ndarray | None
    reference: Reference | None  # None in a lossless clip
    mapping: Mapping | None = None


class _Scheduled(NamedTuple):
    stored: StoredFrame
    outcome: Future[_Decoded | str]  # a string says why there is no frame


class ClipDecoder:
    def __init__(
        self,
        file: BinaryIO,
        *,
        basis: Basis = None,
        threads: int | None = None,
        max_pixels: int = DEFAULT_MAX_PIXELS,
        synthesis: Synthesis = "auto",
    ) -> None:
        threads, self._synthesis = thread_count(threads), checked_synthesis(synthesis)
        self._file = ClipFile(file, max_pixels)
        self.clip, pack_id = self._file.clip, self._file.pack_id
        if self._file.bodies.get(Kind.MAPPING):
            raise FormatError("the file is damaged: its sample mapping is not valid")
        self._pack = find_pack(pack_id, basis, self._file.embedded_pack) if pack_id else None
        if self._pack:
            check_pack_version(self._pack.version, self._file.version)
        self._memory = DecodingMemory(self.clip, self._pack, threads)

    def frames(
        self, start: int = 0, stop: int | None = None, *, salvage: bool = False
    ) -> Generator[tuple[int, Frame], None, None]:
        """Frames and their numbers, from `start` up to `stop` or the end. Their arrays must not be changed.

        Damage raises an error after the last good frame. With `salvage`, a warning lists what was lost.
        """
        lost: list[range] = []
        due, cause = start, None
        with closing(LocalExecutor(self._memory.threads)) as pool:
            for stored, outcome in self._read_ahead(self._schedule(pool, start, stop, salvage)):
                if stored.number < start or (stop is not None and stored.number >= stop):
                    continue
                decoded = outcome.result()
                if isinstance(decoded, str):
                    if not salvage:
                        raise bad_frame(stored.number, decoded)
                    cause = cause or bad_frame(stored.number, decoded)
                    continue
                lost += [range(due, stored.number)] if stored.number > due else []
                due = stored.number + 1
                yield stored.number, self._frame(stored, decoded)
        cause = self._file.damage or cause
        if due == start:
            raise cause or InputError(f"there is no frame {start}: the last is {self._file.reached - 1}")
        if cause:
            end = self._file.reached if stop is None else min(stop, self._file.reached)
            notify(f"{cause}. {_describe_loss(lost, range(due, end), due)}")

    def _schedule(
        self, pool: LocalExecutor, start: int, stop: int | None, salvage: bool
    ) -> Iterator[_Scheduled]:
        """Start on frames in coding order, and yield them in the order in which they are shown."""
        references: dict[int, Future[_Decoded | str]] = {}
        unshown: dict[int, _Scheduled] = {}
        try:
            for stored in self._file.frames(start, stop, salvage=salvage):
                # Whatever is not after a frame's past reference has been coded by now, or lost.
                shown = stored.number - 1 if stored.past is None else stored.past
                yield from (unshown.pop(number) for number in sorted(unshown) if number <= shown)
                references = {number: each for number, each in references.items() if number >= shown}
                if stored.future is not None and stored.future <= start:
                    continue  # nothing that is wanted depends on it
                self._memory.check(len(references.keys() | unshown.keys()) + 1)
                needed = [number for number in (stored.past, stored.future) if number is not None]
                if all(number in references for number in needed):
                    outcome = pool.submit(partial(self._decode, stored), *map(references.__getitem__, needed))
                else:
                    outcome = pool.submit(lambda: "the file is damaged: a frame that it needs is missing")
                references[stored.number] = outcome
                unshown[stored.number] = _Scheduled(stored, outcome)
        except FormatError:
            yield from (unshown[number] for number in sorted(unshown) if number <= self._file.shown)
            raise
        yield from (unshown[number] for number in sorted(unshown))

    def _read_ahead(self, frames: Iterator[_Scheduled]) -> Iterator[_Scheduled]:
        queue: deque[_Scheduled] = deque()
        try:
            for frame in frames:
                queue.append(frame)
                if len(queue) > self._memory.ahead:
                    yield queue.popleft()
        except FormatError:
            yield from queue
            raise
        yield from queue

    def _decode(self, stored: StoredFrame, *references: _Decoded | str) -> _Decoded | str:
        found = [each for each in references if isinstance(each, _Decoded)]
        if len(found) < len(references):
            return next(each for each in references if isinstance(each, str))
        sampling, full = self.clip.sampling, full_planes(self.clip.sampling)
        past = found[0] if found else _Decoded(full, full[0] if self.clip.alpha else None, None)
        future = found[1].reference if len(found) == 2 else None
        if stored.alpha and not self.clip.alpha:
            return "the file is damaged: its frames do not match its header"
        try:
            alpha = past.alpha
            if alpha is not None:
                (alpha,) = apply_change(stored.alpha, (alpha,), sampling.bit_depth)
            if self._pack is None:
                return _Decoded(decode_exact_frame(stored.body, past.planes, sampling), alpha, None)
            return self._decode_lossy(stored, self._pack, past, future)._replace(alpha=alpha)
        except FormatError as error:
            return str(error)

    def _decode_lossy(
        self, stored: StoredFrame, pack: Pack, past: _Decoded, future: Reference | None
    ) -> _Decoded:
        body, sampling, mapping = stored.body, self.clip.sampling, None
        if Kind.MAPPING in self._file.bodies:
            reader, areas = Reader(body), [rows * columns for rows, columns in sampling.shapes]
            with memory_limit(self._memory.limit):
                mapping = read_mapping(reader.sized(), areas, sampling.bit_depth, past.mapping)
            body, sampling = reader.rest(), replace(sampling, bit_depth=CODED_DEPTH)
        reference = decode_frame(body, sampling, pack, stored.number, past.reference, future, self._synthesis)
        planes = reference.samples()
        planes = mapped_planes(planes, mapping, self.clip.sampling.dtype) if mapping else planes
        return _Decoded(planes, None, reference, mapping)

    def _frame(self, stored: StoredFrame, decoded: _Decoded) -> Frame:
        time, duration = self.clip.regular_timing(stored.number)
        time, duration = time + stored.drift[0], max(duration + stored.drift[1], 0)
        return Frame(decoded.planes, time, duration, decoded.alpha, stored.y4m_tags, stored.audio)


def _describe_loss(gaps: list[range], tail: range, due: int) -> str:
    lost = [*gaps, tail] if tail else gaps
    names = [str(each[0]) if len(each) == 1 else f"{each[0]} to {each[-1]}" for each in lost]
    if len(names) > _MOST_RANGES_NAMED:
        names[_MOST_RANGES_NAMED:] = [f"and {sum(map(len, lost[_MOST_RANGES_NAMED:]))} more"]
    salvaged = f"Salvaged up to frame {due - 1}"
    return f"{salvaged}. Frames lost: {', '.join(names)}" if names else salvaged
