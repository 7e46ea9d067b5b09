"""What is in `Metadata.tiff_tags`, and how it follows a picture that is turned, resized or stripped."""

from fractions import Fraction

from csccodec.core.notices import report_loss
from csccodec.media.metadata.tags import Directory, integer_of, parse_tags, ratio_of, ratio_tag, write_tags

COMPRESSION, PHOTOMETRIC, PLANAR, COLOUR_MAP, EXTRA_CHANNELS = 259, 262, 284, 320, 338
RESOLUTIONS, RESOLUTION_UNIT = (282, 283), 296
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
IMAGEJ = (50838, 50839)

_PER_INCH = {INCH: Fraction(1), CENTIMETRE: Fraction(254, 100)}
_RASTER_TO_WORLD = (33550, 33920, 33922, 34264, 50844)  # these count in pixels
_NAMES = {
    **dict.fromkeys((*_RASTER_TO_WORLD, 34735, 34736, 34737), "the GeoTIFF coordinates"),
    42112: "GDAL's metadata",
    42113: "the no-data value",
    **dict.fromkeys(IMAGEJ, "ImageJ's labels, overlays and colour tables"),
    **dict.fromkeys((286, 287), "the position on the page"),
}
# They say how to write a TIFF file that is like the source, and mean nothing in another format.
_OF_STORAGE = (
    *(COMPRESSION, PHOTOMETRIC, PLANAR, EXTRA_CHANNELS),
    *(280, 281, 297, 340, 341, *RESOLUTIONS, RESOLUTION_UNIT),
)


def resolution(tags: Directory, order: str) -> tuple[Fraction, Fraction] | None:
    """Pixels to the file's unit, across and down."""
    across, down = (ratio_of(tags, number, order) for number in RESOLUTIONS)
    return (across, down) if across and down else None


def dots_per_inch(tags: Directory, order: str) -> tuple[float, float] | None:
    per_inch = _PER_INCH.get(integer_of(tags, RESOLUTION_UNIT, order) or INCH)
    stated = resolution(tags, order)
    return (float(stated[0] * per_inch), float(stated[1] * per_inch)) if stated and per_inch else None


def described(tiff_tags: bytes) -> list[str]:
    """Words for what another format would lose."""
    tags, order = parse_tags(tiff_tags)
    words = [
        _NAMES.get(number, "the colour table" if number == COLOUR_MAP else f"the TIFF tag {number}")
        for number in tags
        if number not in _OF_STORAGE
    ]
    if resolution(tags, order) not in (None, (72, 72)) and not dots_per_inch(tags, order):
        words.append("the scale")  # whose unit is in the description, as ImageJ writes it
    return list(dict.fromkeys(words))


def without_private(tiff_tags: bytes | None) -> bytes | None:
    tags, order = parse_tags(tiff_tags)
    return _packed({number: tags[number] for number in tags if number in (*_OF_STORAGE, COLOUR_MAP)}, order)


def transformed(tiff_tags: bytes | None, swaps_axes: bool = False, factor: float = 1) -> bytes | None:
    """For a picture that has been turned or mirrored, or resized by `factor`."""
    tags, order = parse_tags(tiff_tags)
    if stated := resolution(tags, order):
        for number, value in zip(RESOLUTIONS, stated[::-1] if swaps_axes else stated, strict=True):
            tags[number] = ratio_tag(value * Fraction(factor), order)
    stale = [number for number in (*_RASTER_TO_WORLD, *IMAGEJ) if tags.pop(number, None)]
    for words in dict.fromkeys(_NAMES[number] for number in stale):
        report_loss(f"not kept: {words}, which do not fit the turned or resized picture")
    return _packed(tags, order)


def _packed(tags: Directory, order: str) -> bytes | None:
    return write_tags(tags, order) if tags else None
