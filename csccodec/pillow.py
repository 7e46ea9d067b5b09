"""Import this module to make Pillow, and imageio, open and save .csc files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile, ImagePalette

import csccodec.imageio  # noqa: F401  (left to itself, imageio would go through Pillow and lose 16-bit colour)
from csccodec.container.chunks import MAGIC
from csccodec.core.errors import CscError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Picture
from csccodec.media.pictures.samples import rescale
from csccodec.plugins import Contents, clip_file, picture_file
from csccodec.runtime.host import default_errors, write_all
from csccodec.still.hosted import picture_from

__all__: list[str] = []

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_QUICK_SCALES = (4, 16)


class _UnreadableImageError(CscError, OSError):
    """Programs that use Pillow catch OSError for a damaged file."""


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except CscError as error:
        raise _UnreadableImageError(str(error)) from error


class CscImageFile(ImageFile.ImageFile):
    format = "CSC"
    format_description = "Convolutional sparse coding"

    # An unpickled image has only these, and is the one frame that it showed.
    n_frames, is_animated = 1, False
    _frame, _is_decoded = 0, True

    def _open(self) -> None:
        assert self.fp is not None
        with _as_os_error():
            self._contents = Contents(self.fp.read())
        self.n_frames, self.is_animated = self._contents.count, self._contents.count > 1
        self._options: dict[str, Any] = {}
        self._upcoming: tuple[int, Iterator[Picture]] | None = None  # the decoder, and its next frame
        self._select(0)

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._select(frame)

    def tell(self) -> int:
        return self._frame

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Decode the smallest quick preview that is at least `size`. `thumbnail` calls this."""
        if self._is_decoded or not size or not self._contents.has_quick_preview or "scale" in self._options:
            return None
        width, height = self.size
        fitting = [scale for scale in _QUICK_SCALES if width >= scale * size[0] and height >= scale * size[1]]
        scale = self._options["scale"] = max(fitting, default=1)
        self._size = (-(-width // scale), -(-height // scale))
        return self.mode, (0, 0, width / scale, height / scale)

    def load(self, *, basis: Any = None, threads: int | None = None, max_memory: int | None = None) -> Any:
        """Call this first, with `basis`, for a file whose pack is neither shipped nor installed."""
        if not self._is_decoded:
            given = {"basis": basis, "threads": threads, "max_memory": max_memory}
            self._options |= {name: value for name, value in given.items() if value is not None}
            with _as_os_error():
                self._show(self._decoded())
            self.readonly, self._is_decoded = 0, True
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)

    def _select(self, frame: int) -> None:
        contents = self._contents
        self._frame, self._is_decoded = frame, False
        self.info.update(contents.info(frame))
        self._size = (contents.width, contents.height)
        self._mode = _MODES[contents.channels]
        if (contents.channels, contents.dtype) == (1, np.uint16):
            self._mode = "I;16"
        elif contents.colours is not None and contents.dtype == np.uint8 and len(contents.colours) <= 256:
            self._set_palette(contents.colours)

    def _set_palette(self, colours: np.ndarray) -> None:
        """With the entries' alpha where Pillow puts that of a PNG."""
        self._mode = "P"
        self.palette = ImagePalette.raw(
            "RGB", colours[:, [0, 1, 2] if colours.shape[1] > 2 else [0] * 3].tobytes()
        )
        if colours.shape[1] % 2 == 0:
            alpha = colours[:, -1].tobytes()
            is_one_key = alpha.replace(b"\xff", b"") == b"\0"
            self.info["transparency"] = alpha.index(0) if is_one_key else alpha

    def _decoded(self) -> Picture:
        upcoming, self._upcoming = self._upcoming, None
        if upcoming is None or upcoming[0] != self._frame:
            limit = self._contents.width * self._contents.height  # Image.open has applied Pillow's own
            upcoming = self._frame, self._contents.pictures(self._frame, max_pixels=limit, **self._options)
        picture = next(upcoming[1])
        if self._frame + 1 < self.n_frames:
            self._upcoming = self._frame + 1, upcoming[1]
        return picture

    def _show(self, picture: Picture) -> None:
        pixels = picture.palette.indices if picture.palette and self.mode == "P" else picture.pixels
        if pixels.dtype == np.uint16 and self.mode != "I;16":
            reader = "ClipReader" if self._contents.is_clip else "decode"
            report_loss(f"16 bits were rounded to 8: Pillow keeps them only for grey. Use csccodec.{reader}.")
            with default_errors():
                pixels = rescale(pixels, 0xFFFF, np.uint8)
        self.im = Image.frombytes(self.mode, self.size, pixels.tobytes()).im


def _save(image: Image.Image, file: IO[bytes], _name: str | bytes) -> None:
    options = image.encoderinfo  # by Pillow's custom, those that are meant for other formats are ignored
    write_all(file, picture_file(picture_from(image, options), options))


def _save_all(image: Image.Image, file: IO[bytes], _name: str | bytes) -> None:
    options, pictures = dict(image.encoderinfo), []
    durations: list[float | None] = []
    loop = image.info.get("loop")
    options.setdefault("loop", loop + 1 if loop and image.format == "GIF" else loop)  # GIF counts repeats
    for source in [image, *(options.get("append_images") or ())]:
        shown = source.tell()
        for number in range(getattr(source, "n_frames", 1)):
            source.seek(number)
            pictures.append(picture_from(source, options))
            durations.append(source.info.get("duration", durations[-1] if durations else None))
        source.seek(shown)
    if "fps" not in options and None not in durations:
        options.setdefault("duration", durations)
    write_all(file, clip_file(pictures, options) if pictures[1:] else picture_file(pictures[0], options))


Image.register_open(CscImageFile.format, CscImageFile, lambda head: head.startswith(MAGIC))
Image.register_save(CscImageFile.format, _save)
Image.register_save_all(CscImageFile.format, _save_all)
Image.register_extension(CscImageFile.format, ".csc")
