"""The comparison on clips: csc as a video codec, its score, and the run."""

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
from csccodec.compare.comparison import Choices, Comparison
from csccodec.compare.measuring.equal_size import LONGEST_SIDE, Scene, views_at_equal_size
from csccodec.compare.measuring.metrics import PSNR, Metric, decibels
from csccodec.compare.measuring.raw_clip import SHORTEST_SIDE, RawClip, read_raw_clip, to_rgb
from csccodec.compare.results import CLIPS, PictureResult, Point
from csccodec.core.clip import DEFAULT_RATE
from csccodec.core.sampling import Planes, Sampling
from csccodec.media.clips.compression import X265_LEAST_WIDTH
from csccodec.runtime import Executor
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings


def csc_clip_codec(
    effort: int = Settings.effort,
    basis: Basis = None,
    threads: int = 1,
    *,
    tune: str = "psnr",
    beta: float | None = None,
) -> Codec:
    pack, weight = portable_basis(basis), Settings.beta if beta is None else beta

    def encode(clip: RawClip, level: float) -> bytes:
        settings = ClipSettings(Settings(quality=level, effort=effort, tune=tune, beta=weight))
        return b"".join(encode_clip(clip.as_source(), settings, basis=pack, threads=threads))

    def decode(data: bytes) -> Iterator[Planes]:
        frames = ClipDecoder(io.BytesIO(data), basis=pack, threads=threads).frames()
        return (frame.planes for _, frame in frames)

    return replace(csc_codec(tune, effort, basis, beta), encode=encode, decode=decode)


def clip_psnr(clip: RawClip, decoded: Sequence[Planes]) -> float:
    """(6·Y + U + V) / 8, each from its plane's mean squared error over the clip.

    A grey clip's chroma comes back exactly and would make that infinite, so it is scored by Y alone.
    """
    if len(decoded) != len(clip.frames):
        raise ValueError(f"it decodes to {len(decoded)} frames, not {len(clip.frames)}")
    errors = [
        [np.mean(np.square(plane.astype(np.int32) - copy)) for plane, copy in zip(*frames, strict=True)]
        for frames in zip(clip.frames, decoded, strict=True)
    ]
    y, u, v = (decibels(error / 255**2) for error in np.mean(errors, axis=0))
    return y if clip.is_grey else (6 * y + u + v) / 8


CLIP_PSNR = replace(PSNR, axis_label="PSNR (dB), (6Y + U + V) / 8", score=clip_psnr)


def measure_clip(clip: RawClip, codec: Codec, level: float, metrics: Sequence[Metric]) -> Point:
    # Wall time, because a codec's one thread may not be the caller's.
    started = perf_counter()
    data = codec.encode(clip, level)
    encoded = perf_counter()
    decoded = list(codec.decode(data))
    seconds = encoded - started, perf_counter() - encoded
    scores = {metric.name: metric.score(clip, decoded) for metric in metrics}
    bpp = 8 * len(data) / clip.area
    return Point(codec.name, codec.tune, level, len(data), bpp, scores, *seconds, curve=codec.curve)


class ClipComparison(Comparison):
    medium, known_metrics, known_peers = CLIPS, {CLIP_PSNR.name: CLIP_PSNR}, CLIP_PEERS
    tune_for_the_eye = "psnr"  # as the peers are tuned

    def __init__(self, choices: Choices) -> None:
        import_av()
        super().__init__(choices)

    def read(self, path: Path) -> tuple[RawClip, list[str]]:
        return read_raw_clip(path, self.choices.frames, self.choices.max_pixels)

    def measure(
        self, name: str, original: RawClip, executor: Executor, after_point: Callable[[], object]
    ) -> PictureResult:
        points, notes = self._ladders(original, self.metrics, executor, after_point)
        notes += ["is grey, so its PSNR is that of Y alone"] * original.is_grey
        height, width = original.shape
        return PictureResult(name, width, height, points, notes, len(original.frames))

    def make_scene(self, name: str, original: RawClip, threads: int) -> Scene:
        """The middle frame. A large clip is cut to its centre, which is then coded as a clip of its own."""
        centre, count = original.centre(LONGEST_SIDE), len(original.frames)

        def shown(frames: Iterable[Planes]) -> np.ndarray:
            return to_rgb(list(frames)[count // 2], original.full_range)

        views = views_at_equal_size(centre, self.for_the_eye, shown, threads)
        is_cropped = centre.shape != original.shape
        return Scene(f"{name}, frame {count // 2}", shown(centre.frames), is_cropped, views, count)

    @staticmethod
    def _csc(tune: str, effort: int, basis: str | None, beta: float | None) -> Codec:
        return csc_clip_codec(effort, basis, tune=tune, beta=beta)

    _measure_point = staticmethod(measure_clip)

    @staticmethod
    def _warm_up(codec: Codec) -> None:
        planes = tuple(
            np.zeros(shape, np.uint8) for shape in Sampling(X265_LEAST_WIDTH, SHORTEST_SIDE).shapes
        )
        measure_clip(RawClip([planes] * 2, DEFAULT_RATE), codec, codec.ladder_levels[0], [])
