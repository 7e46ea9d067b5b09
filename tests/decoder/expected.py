"""What every build of the decoder must make of the golden files, and pictures to try it on."""

import numpy as np
from PIL import Image

from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import is_clip
from csccodec.core.picture import Metadata, Picture
from csccodec.still.encoder import encode_picture
from tools.golden.manifest import FOLDER, names_in, read_manifest

NAMES = names_in("pictures", "clips", "damaged", "later")
_MANIFEST = read_manifest()
# The manifest's words are those of the Python package, which adds its own advice.
_CODES_BY_ADVICE = {"upgrade": ("later-version", "needs-pack"), "max_pixels": ("over-limit",)}


def assert_as_recorded(results):
    """For each of NAMES: a summary in the manifest's terms, or an error's code and message."""
    assert list(results) == NAMES
    for name, result in results.items():
        recorded = _MANIFEST[name]
        if is_clip((FOLDER / name).read_bytes()):
            assert result["code"] in ("is-clip", "later-version" if "version" in name else ""), name
        elif "decoded" in recorded:
            assert result == recorded["decoded"], name
        elif recorded["error"] in _CODES_BY_ADVICE:
            assert result["code"] in _CODES_BY_ADVICE[recorded["error"]], name
        else:
            assert recorded["error"] in result["message"].lower(), name


def exif_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes().removeprefix(b"Exif\0\0")


def file_of(pixels, lossless=True, **metadata):
    return encode_picture(Picture(pixels, Metadata(**metadata)), Settings(lossless=lossless), threads=1)


def noise(shape, dtype=np.uint8):
    return np.random.default_rng(shape).integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)
