"""How much a file may ask for. Each limit is checked before the memory is allocated."""

from numbers import Integral

from csccodec.core.errors import InputError, LimitError

DEFAULT_MAX_PIXELS = 16384 * 16384
MAX_SIDE = 1 << 20  # a thin picture is padded, so its area alone does not bound the memory
MAX_METADATA_BYTES = 32 << 20
MAX_STILL_CHUNKS = 1024
MAX_TAG_BYTES = 1 << 16  # in a line of a Y4M file
MAX_FRAMES = 1 << 31
MAX_RUN = 32  # the frames from one that is predicted only from the past to the next
MAX_WAITING_FRAMES = 6  # decoded, and not yet due to be shown
MAX_AUDIO_TRACKS = 64
MAX_AUDIO_PACKET_BYTES = 1 << 20


def check_pixels(width: int, height: int, max_pixels: int = DEFAULT_MAX_PIXELS) -> None:
    if not isinstance(max_pixels, Integral) or max_pixels < 1:
        raise InputError(f"max_pixels must be a whole number, 1 or more, not {max_pixels!r}")
    check_sides(width, height)
    if width * height > max_pixels:
        raise LimitError(
            f"{width}×{height} is more than the limit of {max_pixels:,} pixels. "
            "Raise it with --max-pixels (max_pixels in Python)."
        )


def check_sides(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise LimitError(f"{width}×{height} is more than the format's limit of {MAX_SIDE:,} pixels a side")


def check_metadata_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise LimitError(f"{size:,} bytes of metadata are more than the limit of {MAX_METADATA_BYTES:,}")
