"""The comparison on clips: csc as a video codec, the score, and the sweep."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from csccodec.basis.lookup import Basis, portable_basis
from csccodec.coding.rate.settings import Settings
from csccodec.compare.codecs.clip_peers import CLIP_PEERS, import_av
from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.measuring.equal_size import LONGEST_SIDE, Scene, views_at_equal_size
from csccodec.compare.measuring.ladder import Measure, measure_runs
from csccodec.compare.measuring.metrics import PSNR, Metric, decibels
from csccodec.compare.measuring.raw_clip import SHORTEST_SIDE, RawClip, to_rgb
from csccodec.compare.plan import Plan, finish_plan
from csccodec.compare.results import PictureResult, Point
from csccodec.core.clip import DEFAULT_RATE
from csccodec.core.errors import CscError
from csccodec.core.sampling import Planes, Sampling
from csccodec.runtime.executor import Executor
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings


def csc_clip_codec(effort: int = 5, basis: Basis = None, threads: int = 1) -> Codec:
    pack = portable_basis(basis)

    def encode(footage: RawClip, level: float) -> bytes:
        settings = ClipSettings(Settings(quality=level, effort=effort, tune="psnr"))
        return b"".join(encode_clip(footage.as_source(), settings, basis=pack, threads=threads))

    def decode(data: bytes) -> Iterator[Planes]:
        frames = ClipDecoder(io.BytesIO(data), basis=pack, threads=threads).frames()
        return (frame.planes for _, frame in frames)

    return replace(csc_codec("psnr", effort, basis), encode=encode, decode=decode)


def clip_psnr(footage: RawClip, decoded: Sequence[Planes]) -> float:
    """(6·Y + U + V) / 8, each from its plane's mean squared error over the clip.

    A grey clip's chroma comes back exactly and would make that infinite, so it is judged by Y alone.
    """
    if len(decoded) != len(footage.frames):
        raise ValueError(f"it decodes to {len(decoded)} frames, not {len(footage.frames)}")
    errors = [
        [np.mean(np.square(plane.astype(np.int32) - copy)) for plane, copy in zip(*frames, strict=True)]
        for frames in zip(footage.frames, decoded, strict=True)
    ]
    y, u, v = (decibels(error / 255**2) for error in np.mean(errors, axis=0))
    return y if footage.is_grey else (6 * y + u + v) / 8


CLIP_PSNR = replace(PSNR, axis_label="PSNR (dB), (6Y + U + V) / 8", score=clip_psnr)


def make_clip_plan(
    peer_names: Iterable[str], effort: int = 5, basis: str | Path | None = None, *, plot: bool = False
) -> Plan:
    """Raises CscError if no peer is installed."""
    import_av()
    peers, unavailable = [], []
    for name in dict.fromkeys(peer_names):
        try:
            peers.append(CLIP_PEERS[name]())
        except CscError as error:
            unavailable.append(error)
    if not peers:
        raise unavailable[0]
    codecs = [csc_clip_codec(effort, basis), *peers]
    return finish_plan([CLIP_PSNR], {codec: [CLIP_PSNR] for codec in codecs}, codecs, plot, unavailable)


def warm_up_on_clip(plan: Plan) -> None:
    """As `warm_up` does for pictures."""
    planes = tuple(np.zeros(shape, np.uint8) for shape in Sampling(SHORTEST_SIDE, SHORTEST_SIDE).shapes)
    for codec in plan.runs:
        measure_clip(RawClip([planes] * 2, DEFAULT_RATE), codec, codec.ladder_levels[0], [])


def measure_clip(footage: RawClip, codec: Codec, level: float, metrics: Sequence[Metric]) -> Point:
    # Wall time, because a codec's one thread may not be the caller's.
    started = perf_counter()
    data = codec.encode(footage, level)
    encoded = perf_counter()
    decoded = list(codec.decode(data))
    seconds = encoded - started, perf_counter() - encoded
    scores = {metric.name: metric.score(footage, decoded) for metric in metrics}
    return Point(codec.name, codec.tune, level, len(data), 8 * len(data) / footage.area, scores, *seconds)


def sweep_clip(
    name: str,
    footage: RawClip,
    plan: Plan,
    *,
    executor: Executor | None = None,
    after_point: Callable[[], object] = lambda: None,
    measure_point: Measure = measure_clip,
) -> PictureResult:
    points, notes = measure_runs(footage, plan.runs, measure_point, executor, after_point)
    notes += ["is grey, so its PSNR is that of Y alone"] * footage.is_grey
    height, width = footage.shape
    return PictureResult(name, width, height, points, notes, len(footage.frames))


def make_clip_scene(name: str, footage: RawClip, codecs: Sequence[Codec], threads: int) -> Scene:
    """The middle frame. A large clip is cut to its centre, which is then coded as a clip of its own."""
    centre, middle = footage.centre(LONGEST_SIDE), len(footage.frames) // 2

    def shown(frames: Iterable[Planes]) -> np.ndarray:
        return to_rgb(list(frames)[middle], footage.full_range)

    views = views_at_equal_size(centre, codecs, shown, threads)
    is_cropped = centre.shape != footage.shape
    return Scene(f"{name}, frame {middle}", shown(centre.frames), is_cropped, views, len(footage.frames))
