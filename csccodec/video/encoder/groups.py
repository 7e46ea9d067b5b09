"""A clip's frames in closed groups, each of which is coded without the others."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.mapping import CODED_DEPTH, Mapping, mapped_planes
from csccodec.coding.payloads.mapping import write_mapping
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.step_search import FINEST_STEP
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.container.fields import pack_sized
from csccodec.container.frame_chunks import StoredFrame
from csccodec.container.frame_order import FrameOrder
from csccodec.core.clip import Clip, Frame
from csccodec.core.notices import notify
from csccodec.core.sampling import Planes, Sampling
from csccodec.runtime import Executor, stream_threads
from csccodec.video.encoder.exact import encode_change, encode_exact_frame
from csccodec.video.encoder.group import encode_group
from csccodec.video.encoder.ranges import Fitted, RangeTracker, clip_gamma, has_own_range
from csccodec.video.encoder.scenes import KeyFrames
from csccodec.video.encoder.schedule import Start
from csccodec.video.exact_decoder import full_planes


@dataclass(frozen=True)
class Coding:
    """What all the groups of a pass have in common."""

    clip: Clip
    settings: Settings
    keyint: int
    pack: Pack | None  # None for lossless coding
    is_mapped: bool = False  # each frame has a sample mapping
    is_trial: bool = False  # one of several passes in search of a target
    step: float = 0.0

    @property
    def coded_sampling(self) -> Sampling:
        return replace(self.clip.sampling, bit_depth=CODED_DEPTH) if self.is_mapped else self.clip.sampling


class Coded(NamedTuple):
    stored: StoredFrame
    squared_errors: tuple[float, ...]  # of each plane


def code_groups(
    frames: Iterable[Frame], coding: Coding, threads: int, executor: Executor | None = None
) -> Iterator[Coded]:
    """A whole clip, in coding order. A cluster is sent whole groups; here, frames only stream past."""
    groups = split_groups(frames, coding)
    if executor and executor.is_remote:
        whole = ((first_number, list(group)) for first_number, group in groups)
        return chain.from_iterable(executor.map(partial(_code_whole_group, coding), whole))
    return chain.from_iterable(code_group(group, number, coding, threads) for number, group in groups)


def _code_whole_group(coding: Coding, group: tuple[int, list[Fitted]]) -> list[Coded]:
    first_number, frames = group
    return list(code_group(frames, first_number, coding, threads=1))


def split_groups(frames: Iterable[Frame], coding: Coding) -> Iterator[tuple[int, Iterator[Fitted]]]:
    """Each group's first number and its frames, which must be used up before the next group is asked for."""
    for first_number, members in groupby(_with_key_numbers(frames, coding), key=lambda pair: pair[0]):
        yield first_number, (frame for _, frame in members)


def _with_key_numbers(frames: Iterable[Frame], coding: Coding) -> Iterator[tuple[int, Fitted]]:
    if coding.pack is None:  # an exact frame that is unlike the last is coded alone anyway
        yield from ((number - number % coding.keyint, Fitted(frame)) for number, frame in enumerate(frames))
        return
    keys, key_number = KeyFrames(coding.coded_sampling, coding.keyint), 0
    before: Planes | None = None
    for number, fitted in enumerate(_fitted(frames, coding)):
        if keys.begins_group(fitted.frame.planes, fitted.needs_key):
            key_number, fitted = number, replace(fitted, before=before)
        before = fitted.frame.planes
        yield key_number, fitted


def _fitted(frames: Iterable[Frame], coding: Coding) -> Iterator[Fitted]:
    tracker = RangeTracker(coding.clip, coding.settings.tune)
    if coding.is_mapped:
        yield from map(tracker.mapped, frames)
    elif not has_own_range(coding.clip, coding.settings.tune):
        yield from map(Fitted, frames)
    else:
        falls_short = bool(clip_gamma(coding.clip, coding.settings.tune))
        for fitted in map(tracker.scaled, frames):
            falls_short |= coding.step * fitted.step_scale < FINEST_STEP
            yield fitted
        if falls_short and not coding.is_trial:
            notify(
                "with a basis pack of format 1, its dim detail is coded coarsely. Name a newer pack, or none"
            )


def code_group(frames: Iterable[Fitted], first_number: int, coding: Coding, threads: int) -> Iterator[Coded]:
    """One group, in coding order. The bytes do not depend on `threads`."""
    if coding.pack is None:
        return _code_exactly((each.frame for each in frames), first_number, coding, threads)
    return _code_lossily(iter(frames), first_number, coding, coding.pack, threads)


def _code_lossily(
    frames: Iterator[Fitted], first_number: int, coding: Coding, pack: Pack, threads: int
) -> Iterator[Coded]:
    unshown: dict[int, Frame] = {}  # and the last one shown
    mappings: dict[int, Mapping] = {}
    key = next(frames)
    step, frames = max(coding.step * key.step_scale, FINEST_STEP), chain([key], frames)

    def planes() -> Iterator[Planes]:
        for number, fitted in enumerate(frames, first_number):
            unshown[number] = replace(fitted.frame, planes=())
            if fitted.mapping:
                mappings[number] = fitted.mapping
            yield fitted.frame.planes if fitted.mapping else _without_hidden_colour(fitted.frame)

    def to_samples(number: int, coded: Planes) -> Planes:
        is_measured = coding.is_mapped and coding.settings.psnr is not None
        return mapped_planes(coded, mappings[number], coding.clip.sampling.dtype) if is_measured else coded

    order, sampling = FrameOrder(first_number - 1), coding.coded_sampling
    start = Start(key.before, coding.keyint) if key.before else None
    for coded in encode_group(
        planes(),
        first_number,
        sampling,
        pack,
        coding.settings,
        step,
        threads,
        to_samples=to_samples,
        start=start,
    ):
        body = coded.body
        if coding.is_mapped:
            body = pack_sized(write_mapping(mappings[coded.number], mappings.get(order.shown))) + body
        stored = StoredFrame(coded.number, None if coded.kind == "I" else order.shown, order.future, body)
        completed = _completed(stored, unshown[coded.number], unshown.get(order.shown), coding)
        yield Coded(completed, coded.squared_errors)
        was_shown = order.shown
        order.add(coded.number)
        for number in range(was_shown, order.shown):
            unshown.pop(number, None)
            mappings.pop(number, None)


def _without_hidden_colour(frame: Frame) -> Planes:
    if frame.alpha is None or frame.alpha.all() or frame.planes[-1].shape != frame.alpha.shape:
        return frame.planes
    filled = fill_hidden(np.dstack(frame.planes), frame.alpha > 0)
    return tuple(np.ascontiguousarray(filled.transpose(2, 0, 1)))


def _code_exactly(
    frames: Iterable[Frame], first_number: int, coding: Coding, threads: int
) -> Iterator[Coded]:
    sampling = coding.clip.sampling

    def with_pasts() -> Iterator[tuple[int, Frame, Frame | None]]:
        past = None
        for number, frame in enumerate(frames, first_number):
            yield number, frame, past
            past = frame

    def code(item: tuple[int, Frame, Frame | None]) -> Coded:
        number, frame, past = item
        earlier = past.planes if past else full_planes(sampling)
        body = encode_exact_frame(frame.planes, earlier, sampling, coding.settings.effort)
        stored = StoredFrame(number, number - 1 if past else None, None, body)
        return Coded(_completed(stored, frame, past, coding), (0.0,) * len(frame.planes))

    return stream_threads(code, with_pasts(), threads)


def _completed(stored: StoredFrame, frame: Frame, past: Frame | None, coding: Coding) -> StoredFrame:
    """With all that a frame has beside its colour."""
    alpha = b""
    if frame.alpha is not None:
        earlier = full_planes(coding.clip.sampling)[0] if past is None or past.alpha is None else past.alpha
        alpha = encode_change(frame.alpha[..., None], earlier[..., None], coding.settings.effort)
    time, duration = coding.clip.regular_timing(stored.number)
    drift = (frame.time - time, frame.duration - duration)
    return replace(stored, alpha=alpha, drift=drift, y4m_tags=frame.y4m_tags, audio=frame.audio)
