"""One frame's bytes to its planes. Every step is integer arithmetic, so the encoder's frames are the same."""

from csccodec.basis.pack import Pack
from csccodec.coding.model.synthesis import Synthesis
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.motion import FORM_BITS, REPEATS, Motion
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
    stream = _native.StreamReader(body)
    if past is None:
        frame = Reference(number, sampling, read_planes(stream, sampling, pack, None, synthesis))
    elif (form := stream.raw(FORM_BITS)) in REPEATS[pack.version]:
        frame = (past, future or past)[REPEATS[pack.version].index(form)].repeated_as(number)
    else:
        motion = Motion(number, past, future, pack.version)
        motion.read(stream, form)
        frame = motion.reference(read_planes(stream, sampling, pack, motion, synthesis))
    if not stream.at_end():
        raise FormatError("its data does not decode")
    return frame
