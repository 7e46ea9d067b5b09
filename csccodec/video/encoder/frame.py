"""One frame to bytes, and to the planes that the decoder will make of them."""

from dataclasses import dataclass

from csccodec.basis.pack import Pack
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.motion_search import MotionEffort, search_motion
from csccodec.video.encoder.planes import PLANE_EFFORTS, Observer, PlaneEffort, PlaneEncoder
from csccodec.video.encoder.task import FrameTask
from csccodec.video.frame_decoder import OVERLAP_BITS
from csccodec.video.motion import Motion
from csccodec.video.reference import Reference


@dataclass(frozen=True)
class FrameEffort:
    motion: MotionEffort
    planes: PlaneEffort
    denoising_pairs: int  # of neighbours that a key or P frame is blended with


EFFORTS = {
    1: FrameEffort(MotionEffort(1, 2, 1), PLANE_EFFORTS[1], 0),
    2: FrameEffort(MotionEffort(1, 1, 1), PLANE_EFFORTS[2], 0),
    3: FrameEffort(MotionEffort(1, 1, 2), PLANE_EFFORTS[3], 0),
    4: FrameEffort(MotionEffort(1, 1, 2), PLANE_EFFORTS[4], 1),
    5: FrameEffort(MotionEffort(1, 0, 2), PLANE_EFFORTS[5], 1),
    6: FrameEffort(MotionEffort(2, 0, 3), PLANE_EFFORTS[6], 1),
    7: FrameEffort(MotionEffort(3, 0, 4), PLANE_EFFORTS[7], 2),
    8: FrameEffort(MotionEffort(4, 0, 4), PLANE_EFFORTS[8], 2),
    9: FrameEffort(MotionEffort(6, 0, 6), PLANE_EFFORTS[9], 2),
}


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
        if past:
            motion = Motion(task.number, past, future)
            search_motion(motion, task.planes, task.step, task.sparsity, self.effort.motion)
            stream.raw(motion.overlap, OVERLAP_BITS)
            motion.field.write(stream)
        encoder = PlaneEncoder(self.sampling, self.pack, self.effort.planes, self.observe)
        planes = encoder.write(stream, task, motion)
        kept = (motion.cells, motion.distances) if motion else ()
        return stream.finish(), Reference(task.number, self.sampling, planes, *kept)
