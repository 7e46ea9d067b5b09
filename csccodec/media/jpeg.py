"""JPEG, through Pillow."""

import re
from dataclasses import replace
from typing import BinaryIO

from PIL import Image, JpegImagePlugin

from csccodec.media import bridge
from csccodec.media.naming import notify
from csccodec.picture import Picture

_QUALITY = 95
_SEGMENT_BYTES = 65533
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_LOST_SEGMENTS = {
    ("APP1", b"http://ns.adobe.com/xmp/extension/"): "extended XMP",
    ("APP2", b"MPF\0"): "the attached pictures (previews, depth or gain maps, other views)",
    ("COM", b""): "the comment",
}
_MOTION_PHOTO = re.compile(rb'Camera:(MotionPhoto|MicroVideo)="1"')
_IPTC_RESOURCE = 0x0404
_EXIF_RESOLUTIONS = (282, 283)
_EXIF_RESOLUTION_UNIT = 296
_EXIF_UNITS_PER_INCH = {2: 1, 3: 2.54}


def read(file: BinaryIO, max_pixels: int) -> Picture:
    image = JpegImagePlugin.JpegImageFile(file)
    picture = bridge.read_still(image, max_pixels)
    lost = [
        what
        for (marker, start), what in _LOST_SEGMENTS.items()
        if any(name == marker and body.startswith(start) for name, body in image.applist)
    ]
    lost += ["IPTC"] if _IPTC_RESOURCE in image.info.get("photoshop", {}) else []
    lost += ["the motion photo's video"] if _MOTION_PHOTO.search(picture.metadata.xmp or b"") else []
    if lost:
        notify(f"not kept: {', '.join(lost)}")
    if image.info.get("jfif_unit") in (1, 2):
        return picture
    across, down = image.info.get("jfif_density", (1, 1))
    aspect = (across, down) if across and down and across != down else None
    dpi = _exif_dpi(image)  # Pillow makes up 72 when there is none
    return replace(picture, metadata=replace(picture.metadata, dpi=dpi, pixel_aspect=None if dpi else aspect))


def _exif_dpi(image: Image.Image) -> tuple[float, float] | None:
    try:
        exif = image.getexif()
        units = _EXIF_UNITS_PER_INCH[exif.get(_EXIF_RESOLUTION_UNIT, 2)]
        return bridge.valid_dpi(*(float(exif[number]) * units for number in _EXIF_RESOLUTIONS))
    except (KeyError, SyntaxError, TypeError, ValueError):
        return None


def write(picture: Picture, file: BinaryIO) -> None:
    options = bridge.info_from(picture.metadata)
    for name, room in (("exif", _SEGMENT_BYTES), ("xmp", _SEGMENT_BYTES - len(_XMP_PREFIX))):
        if len(options.get(name, b"")) > room:
            notify(f"the {name.upper()} was dropped: JPEG has room for 64 kB of it")
            del options[name]
    bridge.save(
        Image.fromarray(picture.pixels), file, "JPEG", quality=_QUALITY, subsampling="4:4:4", **options
    )
