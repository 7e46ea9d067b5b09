"""One frame to bytes, and to the planes that the decoder will make of them."""

from dataclasses import dataclass

from csccodec.basis.pack import Pack
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.efforts import FrameEffort
from csccodec.video.encoder.motion_search import search_motion
from csccodec.video.encoder.planes import Observer, PlaneEncoder
from csccodec.video.encoder.task import FrameTask
from csccodec.video.motion import Motion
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
        stream, motion = _native.StreamWriter(), None
        if past and task.guess:
            motion = Motion(task.number, past, future, 1)
            motion.cells[:] = task.guess.cells
            effort = self.effort.searches(motion.distances).final
            search_motion(motion, task.planes, task.guess.steps, task.sparsity, effort)
            motion.write(stream)
        encoder = PlaneEncoder(self.sampling, self.pack, self.effort.planes, self.observe)
        planes = encoder.write(stream, task, motion)
        kept = (motion.cells, motion.distances) if motion else ()
        return stream.finish(), Reference(task.number, self.sampling, planes, *kept)
