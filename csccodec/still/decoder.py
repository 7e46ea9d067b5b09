"""A .csc file to a picture. This finds its pack and checks the limits, and decoder/src decodes it."""

from numbers import Integral

from csccodec.basis.lookup import Basis, find_pack
from csccodec.coding.memory import Estimate
from csccodec.coding.model.synthesis import Synthesis, checked_synthesis
from csccodec.coding.payloads.decoding import prepared_pack
from csccodec.container.limits import DEFAULT_MAX_PIXELS, check_memory, check_pixels
from csccodec.container.metadata import read_metadata
from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata, Palette, Picture
from csccodec.kernels import _native
from csccodec.runtime.host import bytes_of
from csccodec.runtime.threads import thread_count

SCALES = (1, 2, 4, 16)
_NO_METADATA = Metadata()


def decode_picture(
    data: bytes,
    *,
    basis: Basis = None,
    threads: int | None = None,
    scale: int = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    synthesis: Synthesis = "auto",
) -> Picture:
    """`scale` divides each side, rounding up. Grey comes back as (H, W)."""
    threads, synthesis = thread_count(threads), checked_synthesis(synthesis)
    if not isinstance(scale, Integral) or scale not in SCALES:
        raise InputError(f"scale must be 1, 2, 4 or 16, not {scale!r}")
    file = _native.still.File(bytes_of(data))
    width, height = file.size
    check_pixels(width, height, max_pixels)
    metadata = _NO_METADATA if file.metadata is None else read_metadata(file.metadata)
    decoder = decoder_for(file, basis, max_pixels, int(scale))
    threads = Estimate(*decoder.estimate()).threads_within_limit(threads, f"decoding {width}×{height}")
    pixels, indexed = decoder.decode(threads, synthesis)
    palette = indexed and Palette(indexed[0][0], indexed[1][..., 0])
    return Picture(pixels[..., 0] if pixels.shape[2] == 1 else pixels, metadata, palette)


def decoder_for(
    file: "_native.still.File", basis: Basis, max_pixels: int, scale: int = 1
) -> "_native.still.Decoder":
    pack = prepared_pack(find_pack(file.needed_pack, basis)) if file.needed_pack else None
    decoder = _native.still.Decoder(file, pack, scale)
    if size := decoder.template_bytes():
        check_memory(size, "decoding {}×{}".format(*file.size))
        check_pixels(*decoder.template_size(), max_pixels)
    return decoder
