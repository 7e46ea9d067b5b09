"""One frame's bytes to its planes. Every step is integer arithmetic, so the encoder's frames are the same."""

from csccodec.basis.pack import Pack
from csccodec.coding.model.synthesis import Synthesis
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.motion import Motion
from csccodec.video.planes import read_planes
from csccodec.video.reference import Reference


def decode_frame(
    body: bytes,
    sampling: Sampling,
    pack: Pack,
    number: int,
    past: Reference | None,
    future: Reference | None,
    synthesis: Synthesis = "auto",
) -> Reference:
    """A key frame has no references, and a P frame no future one."""
    stream, motion = _native.StreamReader(body), None
    if past:
        motion = Motion(number, past, future, 1)
        motion.read(stream)
    planes = read_planes(stream, sampling, pack, motion, synthesis)
    if not stream.at_end():
        raise FormatError("its data does not decode")
    return Reference(number, sampling, planes, *((motion.cells, motion.distances) if motion else ()))
