"""The comparison on pictures."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from time import thread_time

import numpy as np

from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import PEERS
from csccodec.compare.comparison import Comparison
from csccodec.compare.measuring.equal_size import LONGEST_SIDE, Scene, views_at_equal_size
from csccodec.compare.measuring.metrics import METRICS, Metric
from csccodec.compare.measuring.normalisation import in_channels_of, normalised, read_pixels
from csccodec.compare.results import PICTURES, PictureResult, Point
from csccodec.container.limits import allowed_memory, check_memory
from csccodec.runtime import Executor, LocalExecutor


def measure_picture(pixels: np.ndarray, codec: Codec, level: float, metrics: Sequence[Metric], /) -> Point:
    """One point of a curve: encode, decode, score."""
    # This thread's processor time, so that points measured side by side do not slow each other's clocks.
    started = thread_time()
    data = codec.encode(pixels, level)
    encoded = thread_time()
    decoded = codec.decode(data)
    seconds = encoded - started, thread_time() - encoded
    decoded = in_channels_of(pixels, decoded)
    scores = {metric.name: metric.score(pixels, decoded) for metric in metrics}
    bpp = 8 * len(data) / (pixels.shape[0] * pixels.shape[1])
    return Point(codec.name, codec.tune, level, len(data), bpp, scores, *seconds, curve=codec.curve)


class PictureComparison(Comparison):
    medium, known_metrics, known_peers = PICTURES, METRICS, PEERS
    constant_peers, tune_for_the_eye = ("jpeg",), "perceptual"

    def read(self, path: Path) -> tuple[np.ndarray, list[str]]:
        return read_pixels(path, self.choices.max_pixels)

    def measure(
        self, name: str, original: np.ndarray, executor: Executor, after_point: Callable[[], object]
    ) -> PictureResult:
        pixels, notes = normalised(original)
        height, width = pixels.shape[:2]
        metrics = [metric for metric in self.metrics if metric.can_score(pixels)]
        notes += [
            f"too small for {metric.label}, which needs {metric.shortest_side} pixels a side"
            for metric in self.metrics
            if metric not in metrics
        ]
        if not executor.is_remote:
            needed = height * width * max((metric.bytes_per_pixel for metric in metrics), default=1)
            check_memory(needed, f"comparing {width}×{height}")
            if (fitting := allowed_memory().size // needed) < executor.slots:
                executor = LocalExecutor(max(fitting, 1))
        points, refusals = self._ladders(pixels, metrics, executor, after_point)
        return PictureResult(name, width, height, points, notes + refusals)

    def make_scene(self, name: str, original: np.ndarray, threads: int) -> Scene:
        """A large picture is cut to its centre, which is then coded as a picture of its own."""
        top, left = (max(side - LONGEST_SIDE, 0) // 2 for side in original.shape[:2])
        centre, _ = normalised(original[top : top + LONGEST_SIDE, left : left + LONGEST_SIDE])
        views = views_at_equal_size(centre, self.for_the_eye, partial(in_channels_of, centre), threads)
        return Scene(name, centre, centre.shape[:2] != original.shape[:2], views)

    _csc = staticmethod(csc_codec)
    _measure_point = staticmethod(measure_picture)

    @staticmethod
    def _warm_up(codec: Codec) -> None:
        ramp = np.arange(16 * 16 * 3).astype(np.uint8).reshape(16, 16, 3)
        measure_picture(ramp, codec, codec.ladder_levels[0], [])
