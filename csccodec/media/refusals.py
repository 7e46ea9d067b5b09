"""The kinds of input that several formats can hold and a picture cannot."""

from csccodec.errors import InputError


def animated(frames: int) -> InputError:
    return InputError(f"is an animation of {frames} frames, and only still pictures are supported")


def several_pages(pages: str) -> InputError:
    return InputError(f"has {pages}, and a .csc file holds one; split it first")


def unsupported_samples(kind: str) -> InputError:
    return InputError(f"{kind} pixels are not supported; convert them to unsigned integers of 8 or 16 bits")
