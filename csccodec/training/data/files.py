"""Reading the inputs. One that cannot be read is named and skipped, and training goes on."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from csccodec.coding.search.mapping_fit import fit_picture
from csccodec.coding.search.transfer import linear_gamma
from csccodec.core.errors import CscError
from csccodec.core.notices import collected_warnings, notify
from csccodec.media import read_picture


def report_skipped(path: Path, error: CscError | OSError) -> None:
    notify(f"skipped {path}: {error.strerror}" if isinstance(error, OSError) else f"skipped {error}")


class PictureFiles:
    """The pictures' paths, and those among them that are not to be read again."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = list(dict.fromkeys(paths))
        self.excluded: set[Path] = set()

    def read(self, paths: Iterable[Path]) -> Iterator[tuple[Path, np.ndarray]]:
        """Each picture's colour, as (H, W, 1 or 3)."""
        for path in paths:
            if path in self.excluded:
                continue
            try:
                yield path, _read_colour(path)
            except (CscError, OSError) as error:
                report_skipped(path, error)
                self.excluded.add(path)


def _read_colour(path: Path) -> np.ndarray:
    """16-bit samples are mapped as the encoder maps them, so that a hot pixel does not hide a dim picture."""
    with collected_warnings():  # training keeps no metadata
        picture = read_picture(path)
    pixels = np.atleast_3d(picture.pixels)
    colour = pixels[..., : 3 if pixels.shape[2] >= 3 else 1]
    fit = fit_picture(colour, None, linear_gamma(picture.metadata)) if colour.itemsize > 1 else None
    return fit[1] if fit else colour
