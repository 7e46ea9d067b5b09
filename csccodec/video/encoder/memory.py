"""How many frames a clip's encoder may work on at once, within the limit on memory."""

from collections.abc import Iterable, Iterator

from csccodec.coding.memory import Estimate, graphics_estimate, search_estimate, strip_bytes
from csccodec.coding.payloads.lossless_encoder import STRIP_PIXELS
from csccodec.container.limits import allowed_memory, check_memory, memory_limit
from csccodec.core.clip import Clip, Frame
from csccodec.video.encoder.schedule import HORIZON, MOST_HELD, RUN

_ELDERS = 2  # the source's and the decoded one
_LOSSLESS_COPIES = 6  # of a frame: with its past, their difference, and the coded forms
_WORK_BYTES_A_PIXEL = 50  # motion search, lookahead and the codes of one plane


class EncodingMemory:
    """It takes the limit that holds when it is made, and refuses a clip of which no frame would fit."""

    def __init__(self, clip: Clip, is_lossless: bool, threads: int) -> None:
        sampling = clip.sampling
        area, colour = (
            sampling.height * sampling.width,
            sum(rows * columns for rows, columns in sampling.shapes),
        )
        samples = (colour + area * clip.alpha) * sampling.dtype.itemsize
        if is_lossless:
            strip = strip_bytes(min(area, STRIP_PIXELS), len(sampling.shapes))
            estimate = Estimate(samples, _LOSSLESS_COPIES * samples + strip)
            self._frame_bytes, self._most_held, self._upcoming_bytes = 0, 0, 0
        else:
            search = search_estimate(sampling.shapes[0], 1)
            work = max(search.per_thread, graphics_estimate(sampling.shapes[0], 1).per_thread)
            estimate = Estimate(search.shared, work + area * _WORK_BYTES_A_PIXEL)
            self._upcoming_bytes = samples
            self._frame_bytes, self._most_held = samples + 2 * colour + area, MOST_HELD + _ELDERS
        self._task, self._limit = f"encoding frames of {sampling.width}×{sampling.height}", allowed_memory()
        spare = self._limit.size - estimate.shared - self._frames_bytes(self._most_held + HORIZON)
        queued = RUN * self._frame_bytes  # frames that wait for a thread, if there are several
        self.threads = max(min(threads, (spare - queued) // estimate.per_thread), 1)
        self._most_held += RUN if self.threads > 1 and not is_lossless else 0
        self._fixed_bytes = estimate.shared + self.threads * estimate.per_thread
        self._check(1)

    def checked(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The lookahead grows as frames come, and a short clip never fills it."""
        for count, frame in enumerate(frames, 1):
            self._check(count)
            yield frame

    def _frames_bytes(self, count: int) -> int:
        """Once so many have been read. Those past the lookahead wait as they came."""
        held = min(count, self._most_held)
        return held * self._frame_bytes + min(count - held, HORIZON) * self._upcoming_bytes

    def _check(self, count: int) -> None:
        with memory_limit(self._limit):
            check_memory(self._fixed_bytes + self._frames_bytes(count), self._task)
