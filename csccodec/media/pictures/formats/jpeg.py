"""JPEG, through Pillow."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from PIL import Image, JpegImagePlugin

from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.pictures import pillow_bridge as bridge

_QUALITY = 95
_SEGMENT_BYTES = 65533
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_LOST_SEGMENTS = {
    ("APP1", b"http://ns.adobe.com/xmp/extension/"): "extended XMP",
    ("APP2", b"MPF\0"): "the attached pictures (previews, depth or gain maps, other views)",
    ("COM", b""): "the comment",
}
_MOTION_PHOTO = re.compile(rb'Camera:(MotionPhoto|MicroVideo)="1"')
_PHOTOSHOP = b"Photoshop 3.0\0"
_IPTC_RESOURCE = b"8BIM\x04\x04"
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
    lost += ["the motion photo's video"] if _MOTION_PHOTO.search(picture.metadata.xmp or b"") else []
    if lost:
        notify(f"not kept: {', '.join(lost)}")
    metadata = replace(picture.metadata, iptc=_iptc(image))
    if image.info.get("jfif_unit") in (1, 2):
        return replace(picture, metadata=metadata)
    across, down = image.info.get("jfif_density", (1, 1))
    aspect = (across, down) if across and down and across != down else None
    dpi = _exif_dpi(image)  # Pillow makes up 72 when there is none
    return replace(picture, metadata=replace(metadata, dpi=dpi, pixel_aspect=None if dpi else aspect))


def _iptc(image: JpegImagePlugin.JpegImageFile) -> bytes | None:
    """Pillow's own reading cuts it short where it runs on into another segment."""
    segments = (body for name, body in image.applist if name == "APP13" and body.startswith(_PHOTOSHOP))
    resources = b"".join(body.removeprefix(_PHOTOSHOP) for body in segments)
    start = 0
    while resources.startswith(b"8BIM", start) and start + 6 < len(resources):
        body = start + 12 + resources[start + 6] // 2 * 2  # after its number, padded name and length
        length = int.from_bytes(resources[body - 4 : body])
        if resources.startswith(_IPTC_RESOURCE, start):
            return resources[body : body + length] or None
        start = body + length + length % 2
    return None


def _iptc_segments(iptc: bytes) -> Iterator[bytes]:
    resource = _IPTC_RESOURCE + bytes(2) + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)
    room = _SEGMENT_BYTES - len(_PHOTOSHOP)
    for start in range(0, len(resource), room):
        body = _PHOTOSHOP + resource[start : start + room]
        yield b"\xff\xed" + (len(body) + 2).to_bytes(2) + body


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
    if picture.metadata.iptc:
        options["extra"] = b"".join(_iptc_segments(picture.metadata.iptc))
    bridge.save(
        Image.fromarray(picture.pixels), file, "JPEG", quality=_QUALITY, subsampling="4:4:4", **options
    )
