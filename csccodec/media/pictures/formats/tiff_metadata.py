"""Between a TIFF file's tags and metadata. EXIF is the same tags, less those that lay out pixels."""

import io
import struct
from fractions import Fraction
from typing import BinaryIO

from csccodec.core.notices import notify
from csccodec.core.picture import Metadata
from csccodec.media.metadata.tags import (
    BYTE,
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Directory,
    Tag,
    TagReader,
    write_tags,
)

_BLOCKS = {"icc": (34675, UNDEFINED), "xmp": (700, BYTE), "iptc": (33723, UNDEFINED)}  # number and type
_LOST_TAGS = {34735: "the GeoTIFF coordinates"}
_RESOLUTIONS, _UNIT = (282, 283), 296
_NO_UNIT, _INCH, _CENTIMETRE = 1, 2, 3
_DESCRIPTIVE = {
    *(269, 270, 285),  # the document's name, description and page name
    *(271, 272, 305, 316),  # make, model, software and computer
    *(274, 306, 315, 33432),  # orientation, time, artist and copyright
    *(301, 318, 319),  # transfer function, white point and primaries
    *(18246, 18249, 40091, 40092, 40093, 40094, 40095),  # the rating, title and so on that Windows writes
    *(EXIF_DIRECTORY, GPS_DIRECTORY),
}


def read_metadata(file: BinaryIO) -> Metadata:
    reader = TagReader(file)
    blocks = {field: number for field, (number, _) in _BLOCKS.items()}
    tags = reader.read({*_DESCRIPTIVE, *blocks.values(), *_LOST_TAGS, *_RESOLUTIONS, _UNIT}.__contains__)
    values = {number: tag.value for number, tag in tags.items() if isinstance(tag, Tag)}
    if lost := [what for number, what in _LOST_TAGS.items() if number in tags]:
        notify(f"not kept: {', '.join(lost)}")
    exif = {number: tag for number, tag in tags.items() if number in _DESCRIPTIVE}
    dpi = aspect = None
    ratios = [
        struct.unpack(f"{reader.order}II", values[n]) for n in _RESOLUTIONS if len(values.get(n, b"")) == 8
    ]
    if len(ratios) == 2 and all(ratios[0] + ratios[1]):
        across, down = (Fraction(*ratio) for ratio in ratios)
        unit = reader.integer(values[_UNIT]) if _UNIT in values else _INCH
        if unit in (_INCH, _CENTIMETRE):
            per_inch = 1 if unit == _INCH else Fraction(254, 100)
            dpi = (float(across * per_inch), float(down * per_inch))
        elif across != down:
            aspect = _ratio(across / down)
    return Metadata(
        **{field: values.get(number) or None for field, number in blocks.items()},
        exif=write_tags(exif, reader.order) if exif else None,
        dpi=dpi,
        pixel_aspect=aspect,
    )


def tags_from(metadata: Metadata) -> tuple[Directory, str]:
    """The tags, and their byte order, which has to be that of the EXIF."""
    tags: Directory = {}
    order = "<"
    if metadata.exif:
        try:
            reader = TagReader(io.BytesIO(metadata.exif))
            tags, order = reader.read(_DESCRIPTIVE.__contains__), reader.order
        except (ValueError, struct.error):
            notify("the EXIF was dropped: it is damaged")
    for field, (number, tag_type) in _BLOCKS.items():
        if block := getattr(metadata, field):
            tags[number] = Tag(tag_type, block)
    for number, value in zip(_RESOLUTIONS, metadata.dpi or metadata.pixel_aspect or (1, 1), strict=True):
        tags[number] = Tag(RATIONAL, struct.pack(f"{order}II", *_ratio(Fraction(value))))
    tags[_UNIT] = Tag(SHORT, struct.pack(f"{order}H", _INCH if metadata.dpi else _NO_UNIT))
    return tags, order


def _ratio(value: Fraction) -> tuple[int, int]:
    """The nearest ratio of two 32-bit numbers."""
    largest = 2**32 - 1
    value = min(value, Fraction(largest))
    return value.limit_denominator(max(1, largest // (int(value) + 1))).as_integer_ratio()
