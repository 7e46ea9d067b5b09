"""How many frames a clip's decoder may hold and work on, within the limit on memory."""

from csccodec.basis.pack import Pack
from csccodec.coding.memory import band_bytes, code_list_bytes, pyramid_bytes, strip_bytes
from csccodec.coding.payloads.lossless_layout import MAX_STRIP_PIXELS
from csccodec.container.limits import MAX_WAITING_FRAMES, allowed_memory, check_memory, memory_limit
from csccodec.core.clip import Clip

# Frames in the middle of a run wait on each other, so threads stay busy only by working on the next run.
_AHEAD_PER_THREAD = 8
_MOST_PIXELS_AHEAD = 1 << 26
WRITING_BYTES_A_SAMPLE = 6  # as the caller converts a frame, compares it with the last and compresses it
_MORE_FRAMES = 3  # the last one shown, its elder, and the one that is being decoded
_WORK_BYTES_A_PIXEL = 16  # a plane's prediction, guide, change and filtered form


class DecodingMemory:
    """It takes the limit that holds when it is made, and refuses a clip of which no frame would fit."""

    def __init__(self, clip: Clip, pack: Pack | None, threads: int) -> None:
        sampling = clip.sampling
        shape, area = (sampling.height, sampling.width), sampling.height * sampling.width
        colour = sum(rows * columns for rows, columns in sampling.shapes)
        samples = (colour + area * clip.alpha) * sampling.dtype.itemsize
        work = 0
        if pack is None or clip.alpha:
            work = samples + strip_bytes(min(area, MAX_STRIP_PIXELS), len(sampling.shapes))
        if pack:
            tables = pack.residual or pack
            codes = 2 * pyramid_bytes(tables, shape) + code_list_bytes(tables, shape)
            work = max(work, area * _WORK_BYTES_A_PIXEL + codes + band_bytes(shape, 1))
        self._frame_bytes = samples + (2 * colour + area // 2 if pack else 0)
        self._task = f"decoding frames of {sampling.width}×{sampling.height}"
        self.limit = allowed_memory()

        copies = WRITING_BYTES_A_SAMPLE * (colour + area * clip.alpha)
        spare = self.limit.size - copies - (MAX_WAITING_FRAMES + _MORE_FRAMES) * self._frame_bytes
        self.threads = max(min(threads, spare // (work + self._frame_bytes)), 1)
        self._fixed_bytes = copies + self.threads * work
        room = (spare - self.threads * work) // self._frame_bytes
        wanted = min(_AHEAD_PER_THREAD * self.threads, _MOST_PIXELS_AHEAD // area)
        self.ahead = 0 if self.threads == 1 else min(wanted, room)  # frames begun before they are asked for
        self.check(1)

    def check(self, held: int) -> None:
        """Before a frame is decoded. `held` counts it and the others that are needed or not yet shown."""
        with memory_limit(self.limit):
            check_memory(self._fixed_bytes + held * self._frame_bytes, self._task)
