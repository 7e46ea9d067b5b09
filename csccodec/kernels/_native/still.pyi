"""The decoder of still pictures. Bad input raises the errors of `csccodec.core.errors`."""

from collections.abc import Callable, Sequence

import numpy as np

def use_decompressor(function: Callable[[bytes, int], bytes]) -> None:
    """`function` takes a Zstandard frame and the size that it must hold."""

class Pack:
    """Of format 2, from each section as a file stores it."""

    def __init__(self, directory: bytes, stored: tuple[bytes, ...]) -> None: ...
    @staticmethod
    def from_content(content: bytes) -> Pack:
        """Of format 1."""

class File:
    def __init__(self, data: bytes) -> None: ...
    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
    @property
    def needed_pack(self) -> bytes:
        """The id of a pack that it names and does not hold, or nothing."""
    @property
    def metadata(self) -> bytes | None: ...

class Decoder:
    def __init__(self, file: File, pack: Pack | None, scale: int) -> None: ...
    def needed_sections(self) -> list[int]:
        """The places in the pack's directory of its models, filters and templates that the picture uses."""
    def template_bytes(self) -> int:
        """What the next two methods allocate to read the picture's template."""
    def template_size(self) -> tuple[int, int]: ...
    def estimate(self) -> tuple[int, int]:
        """Bytes at the peak: shared, and for each thread."""
    def window(self) -> list[int]:
        """The top, left, height and width of what lies under the graphic regions, or of the whole picture."""
    def prediction(self, threads: int) -> np.ndarray | None:
        """The (H, W, 1 or 3) samples that its template predicts. They have 16 bits under a mapping."""
    def decode(self, threads: int, synthesis: str) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
        """The (H, W, C) samples, and a palette's (1, n, C) colours and (H, W, 1) indices."""

def decode_lossy(
    data: bytes,
    pack: Pack,
    shape: Sequence[int],
    depth: int,
    threads: int,
    scale: int,
    synthesis: str,
    prediction: np.ndarray | None,
) -> np.ndarray: ...
def decode_lossless(
    data: bytes, shape: Sequence[int], depth: int, threads: int, scale: int, prediction: np.ndarray | None
) -> np.ndarray: ...
