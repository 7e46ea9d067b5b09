"""One frame's bytes to its planes. Every step is integer arithmetic, so the encoder's frames are the same."""

from csccodec.basis.pack import Pack
from csccodec.coding.model.synthesis import Synthesis
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.motion import OVERLAPS, Motion
from csccodec.video.rebuilding import FILTER_BITS, OVERLAP_BITS, STRENGTH_BITS, Reconstruction
from csccodec.video.reference import Reference
from csccodec.video.residual import read_residual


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
        motion = Motion(number, past, future)
        motion.overlap = stream.raw(OVERLAP_BITS)
        if motion.overlap >= OVERLAPS:
            raise FormatError("its blocks' overlap is out of range")
        motion.field.read(stream)
    frame = Reconstruction(number, sampling, pack, motion, is_weighted=bool(stream.raw(1)))
    for _ in sampling.shapes:
        setting = frame.begin()
        if not stream.raw(1):
            frame.skip(setting)
            continue
        residual, coarse = read_residual(stream, setting, frame.last_step, synthesis)
        frame.add(residual, coarse)
        if stream.raw(1):
            index, strength = stream.raw(FILTER_BITS), stream.raw(STRENGTH_BITS)
            if index >= len(setting.tables.filters):
                raise FormatError("its filter is not in the pack")
            frame.planes[-1] = frame.filtered(residual, index, strength)
    if not stream.at_end():
        raise FormatError("its data does not decode")
    return frame.reference()
