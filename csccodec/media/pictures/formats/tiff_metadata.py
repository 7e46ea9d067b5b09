"""Between a TIFF page's tags and metadata. EXIF is the same tags, less those that lay out pixels."""

from fractions import Fraction

from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata
from csccodec.media.metadata import tiff_tags
from csccodec.media.metadata.photoshop import read_resources
from csccodec.media.metadata.tags import (
    BYTE,
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    IFD,
    IFD8,
    LONG,
    LONG8,
    SHORT,
    UNDEFINED,
    Directory,
    Tag,
    TagReader,
    integer_of,
    integers_tag,
    nearest_ratio,
    parse_tags,
    ratio_tag,
    value_of,
    write_tags,
)
from csccodec.media.metadata.tiff_tags import INCH, NO_UNIT, RESOLUTION_UNIT, RESOLUTIONS

# How the samples are stored, which a writer decides anew.
LAYOUT = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 264, 265, 266, 273, 277, 278, 279, 284, 288, 289, 292, 293),
    *(317, 320, 322, 323, 324, 325, 326, 327, 328, 330, 332, 333, 334, 336, 338, 339, 347),
    *(*range(512, 522), *range(529, 533), *range(32995, 32999), 50674),
}
_BLOCKS = {"icc": (34675, UNDEFINED), "xmp": (700, BYTE), "iptc": (33723, UNDEFINED)}  # number and type
_PHOTOSHOP_RESOURCES = 34377
_OF_RESOLUTION = (*RESOLUTIONS, RESOLUTION_UNIT)
_DESCRIPTIVE = {
    *(269, 270, 285),  # the document's name, description and page name
    *(271, 272, 305, 316),  # make, model, software and computer
    *(274, 306, 315, 33432),  # orientation, time, artist and copyright
    *(301, 318, 319),  # transfer function, white point and primaries
    *(18246, 18249, 40091, 40092, 40093, 40094, 40095),  # the rating, title and so on that Windows writes
    *(EXIF_DIRECTORY, GPS_DIRECTORY),
}
_WITH_A_FIELD = {*(number for number, _ in _BLOCKS.values()), _PHOTOSHOP_RESOURCES, *_OF_RESOLUTION}
_KNOWN = LAYOUT | _DESCRIPTIVE | _WITH_A_FIELD
# An unknown tag of these types may point to other places in the file, so a copy of it would be wrong.
_MAY_HOLD_OFFSETS = (BYTE, UNDEFINED, LONG, IFD, LONG8, IFD8)
_SELF_CONTAINED = (*tiff_tags.IMAGEJ, 280, 281, 340, 341, 50341)
_UNKEPT = {
    37724: "the Photoshop layers",
    50255: "the Photoshop annotations",
    50784: "the SketchBook layers",
    32932: "the annotations",
    34412: "the Zeiss LSM metadata",
    **dict.fromkeys(range(33628, 33632), "the MetaMorph metadata"),
    52545: "the content credentials",
}


def read_metadata(reader: TagReader, offset: int, storage: Directory) -> tuple[Metadata, list[str]]:
    """That of the page at `offset`, and words for the tags that are not kept. `storage` joins its tags."""
    types, order = reader.types(offset), reader.order
    others = [number for number in types if number not in _KNOWN]
    left_out = [
        number
        for number in others
        if number in _UNKEPT or (types[number] in _MAY_HOLD_OFFSETS and number not in _SELF_CONTAINED)
    ]
    tags = reader.read(lambda number: number not in LAYOUT and number not in left_out, offset)
    blocks = {field: value_of(tags, number) or None for field, (number, _) in _BLOCKS.items()}
    iptc, unkept = read_resources(value_of(tags, _PHOTOSHOP_RESOURCES))
    unkept += [_UNKEPT.get(number, f"the tag {number}") for number in left_out]
    further = storage | {number: tags[number] for number in others if number in tags}
    dpi, stated = tiff_tags.dots_per_inch(tags, order), tiff_tags.resolution(tags, order)
    # A description may give the numbers another unit, as ImageJ's does, so they are kept as they stand.
    if stated and integer_of(tags, RESOLUTION_UNIT, order) not in (None, INCH) and (dpi or stated != (1, 1)):
        further |= {number: tags[number] for number in _OF_RESOLUTION}
    exif = {number: tag for number, tag in tags.items() if number in _DESCRIPTIVE}
    aspect = nearest_ratio(stated[0] / stated[1]) if stated and not dpi and len(set(stated)) > 1 else None
    metadata = Metadata(
        icc=blocks["icc"],
        xmp=blocks["xmp"],
        iptc=blocks["iptc"] or iptc,
        exif=write_tags(exif, order) if exif else None,
        dpi=dpi,
        pixel_aspect=aspect,
        tiff_tags=write_tags(further, order) if further else None,
    )
    return metadata, unkept


def byte_order(metadata: Metadata) -> str:
    """That which a TIFF file must have to take the tags unchanged. Empty if either will do."""
    return parse_tags(metadata.exif)[1] or parse_tags(metadata.tiff_tags)[1]


def tags_from(metadata: Metadata, order: str) -> Directory:
    """With the source's own tags of storage, which the writer then follows or replaces."""
    exif = _tags_in(metadata.exif, order, "EXIF")
    tags = {number: tag for number, tag in exif.items() if number not in LAYOUT}
    for field, (number, tag_type) in _BLOCKS.items():
        if block := getattr(metadata, field):
            tags[number] = Tag(tag_type, block)
    for number, value in zip(RESOLUTIONS, metadata.dpi or metadata.pixel_aspect or (1, 1), strict=True):
        tags[number] = ratio_tag(Fraction(value), order)
    tags[RESOLUTION_UNIT] = integers_tag(SHORT, [INCH if metadata.dpi else NO_UNIT], order)
    return tags | _tags_in(metadata.tiff_tags, order, "block of TIFF tags")


def _tags_in(structure: bytes | None, order: str, name: str) -> Directory:
    tags, own_order = parse_tags(structure)
    if structure and own_order != order:
        report_loss(f"the {name} was dropped: it is damaged")
        return {}
    return tags
