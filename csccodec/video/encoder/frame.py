"""One frame to bytes, and to the planes that the decoder will make of them."""

from dataclasses import dataclass

from csccodec.basis.pack import Pack
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.efforts import FrameEffort
from csccodec.video.encoder.motion_search import search_motion
from csccodec.video.encoder.planes import Observer, PlaneEncoder
from csccodec.video.encoder.task import FrameTask
from csccodec.video.motion import FORM_BITS, REPEATS, Motion
from csccodec.video.reference import Reference


@dataclass(frozen=True)
class FrameEncoder:
    sampling: Sampling
    pack: Pack
    effort: FrameEffort
    observe: Observer | None = None

    def encode(
        self, task: FrameTask, past: Reference | None, future: Reference | None
    ) -> tuple[bytes, Reference]:
        stream = _native.StreamWriter()
        planes = PlaneEncoder(self.sampling, self.pack, self.effort.planes, self.observe)
        if past is None:
            frame = Reference(task.number, self.sampling, planes.write(stream, task, None))
        elif task.repeats is not None:
            stream.raw(REPEATS[self.pack.version][task.repeats], FORM_BITS)
            frame = (past, future or past)[task.repeats].repeated_as(task.number)
        else:
            motion = self._motion(task, past, future)
            motion.write(stream)
            frame = motion.reference(planes.write(stream, task, motion))
        return stream.finish(), frame

    def _motion(self, task: FrameTask, past: Reference, future: Reference | None) -> Motion:
        motion, guess = Motion(task.number, past, future, self.pack.version), task.guess
        assert guess is not None
        motion.cells[:], motion.overlap, motion.shifts = guess.cells, guess.overlap, guess.shifts
        motion.keeps_elder = guess.keeps_elder
        effort = self.effort.searches(motion.distances, task.is_screen).final
        search_motion(motion, task.planes, guess.steps, task.sparsity, effort)
        return motion
