"""The HEIF container of AVIF and HEIC: its items and their properties, as metadata and back.

The libraries decode the pixels. They say nothing of the items that they pass over, and Pillow rewrites EXIF.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import floor

import numpy as np

from csccodec.container.limits import check_metadata_size
from csccodec.core.notices import notify, report_loss
from csccodec.core.picture import Metadata
from csccodec.media.metadata.orientation import stated_orientation, upright_metadata
from csccodec.media.pictures.accounting import printable, report_unkept
from csccodec.media.pictures.formats import boxes, heif_items
from csccodec.media.pictures.formats.boxes import Box
from csccodec.media.pictures.formats.heif_items import Item

_XMP_TYPE = b"application/rdf+xml"
_UNSPECIFIED = 2
_SRGB = (1, 13)  # primaries and transfer function
_HDR_TRANSFERS = (16, 18)
_LIGHT_UNIT = 10_000  # PNG counts in this fraction of HEIF's cd/m²
_AV1_HIGH_DEPTH, _AV1_TWELVE_BITS = 0x40, 0x20
_LEAST_HEVC_SIDE = 64  # libheif pads a smaller picture to this
_SLACK_BYTES = 256  # for alignment, among the items' data
_KNOWN_PROPERTIES = (
    *(b"ispe", b"pixi", b"av1C", b"hvcC", b"a1op", b"a1lx", b"lsel", b"rloc", b"ccst"),  # for the decoder
    *(b"clap", b"irot", b"imir", b"colr", b"pasp", b"clli", b"mdcv"),
)
_ALPHA = (b"auxiliary:alpha", b"hevc:2015:auxid:1")
_AUXILIARY_NAMES = {
    b"depth": "the depth map",
    b"auxid:2": "the depth map",
    b"gainmap": "the gain map",
    b"matte": "the portrait masks",
}


@dataclass
class Container:
    items: dict[int, Item] = field(default_factory=dict)
    primary: int = 0
    top_level: list[Box] = field(default_factory=list)
    unkept: list[str] = field(default_factory=list)  # what is neither a box nor an item

    @property
    def properties(self) -> list[Box]:
        """The picture's, in order. A grid may leave its colour space and depth to its tiles."""
        if self.primary not in self.items:
            return []
        item = self.items[self.primary]
        own = [box for box, _ in item.properties]
        tiles = [self.items[each] for each in item.references.get(b"dimg", ())[:1] if each in self.items]
        inherited = {b"colr", b"av1C"} - {name for name, _ in own}
        return own + [box for tile in tiles for box, _ in tile.properties if box[0] in inherited]

    @property
    def depth(self) -> int:
        """Of an AV1 picture's samples."""
        settings = dict(self.properties).get(b"av1C")
        if settings is None:  # a sequence with no still picture
            settings = dict(self.top_level).get(b"moov", b"").partition(b"av1C")[2].ljust(3, b"\0")
        return 8 if not settings[2] & _AV1_HIGH_DEPTH else 12 if settings[2] & _AV1_TWELVE_BITS else 10

    def shown(self, pixels: np.ndarray) -> np.ndarray:
        """The decoded pixels cropped, turned and mirrored, as the properties say."""
        for name, body in self.properties:
            if name == b"clap":
                pixels = _cropped(pixels, body)
            elif name == b"irot":
                pixels = np.rot90(pixels, body[0] & 3)
            elif name == b"imir":
                pixels = np.flip(pixels, axis=body[0] & 1)
        return np.ascontiguousarray(pixels)

    def metadata(self) -> Metadata:
        """For the picture as it is shown. The properties alone turn it, whatever its EXIF says."""
        described = {kind: self.items[number].data for kind, number in self._descriptions().items()}
        check_metadata_size(sum(map(len, described.values())))
        found = dict(self.properties)
        colours = {body[:4]: body[4:] for name, body in self.properties if name == b"colr"}
        icc = colours.get(b"prof") or colours.get(b"rICC")
        metadata = Metadata(
            icc=icc, exif=boxes.exif_in(described.get("exif", b"")), xmp=described.get("xmp") or None
        )
        if stated_orientation(metadata) != 1 and found.keys().isdisjoint((b"irot", b"imir")):
            notify(
                "the orientation in its EXIF was reset and not applied, as viewers of this format ignore it"
            )
        width, height = struct.unpack(">II", found.get(b"pasp", bytes(8)))
        is_turned = found.get(b"irot", b"\0")[0] % 2
        aspect = (width, height) if is_turned else (height, width)
        levels = struct.unpack(">HH", found[b"clli"]) if b"clli" in found else ()
        return replace(
            upright_metadata(metadata),
            cicp=_cicp(colours.get(b"nclx"), has_profile=icc is not None),
            pixel_aspect=aspect if width != height and width * height else None,
            light_levels=b"".join((level * _LIGHT_UNIT).to_bytes(4) for level in levels) or None,
            # HEIF lists green, blue and red, and PNG red, green and blue.
            mastering_display=(display := found.get(b"mdcv")) and display[8:12] + display[:8] + display[12:],
        )

    def _descriptions(self) -> dict[str, int]:
        """The items that hold the picture's EXIF and XMP."""
        found: dict[str, int] = {}
        for number, item in self.items.items():
            if self.primary in item.references.get(b"cdsc", [self.primary]):
                if item.kind == b"Exif":
                    found.setdefault("exif", number)
                elif item.kind == b"mime" and _XMP_TYPE in item.label:
                    found.setdefault("xmp", number)
        return found

    def report_unkept(self, tracks_are_read: bool = False) -> None:
        known = (b"ftyp", b"meta", b"mdat", *([b"moov"] if tracks_are_read else []))
        properties = [
            f"the property '{printable(name)}'"
            for name, _ in self.properties
            if name not in _KNOWN_PROPERTIES
        ]
        properties += ["the edges that its crop hides"] * self._hides_edges()
        report_unkept(
            [*self._unkept_items(), *properties, *boxes.unkept(self.top_level, known), *self.unkept]
        )

    def _hides_edges(self) -> bool:
        """More than the padding that an encoder adds to reach a size that it can code."""
        found = dict(self.properties)
        if b"clap" not in found or b"ispe" not in found:
            return False
        width, height = struct.unpack_from(">4xII", found[b"ispe"])
        if not (window := _window((height, width), found[b"clap"])):
            return False
        least = _LEAST_HEVC_SIDE if b"av1C" not in found else 0
        return any(
            kept.start or side > max(kept.stop + kept.stop % 2, least)
            for kept, side in zip(window, (height, width), strict=True)
        )

    def _unkept_items(self) -> Iterator[str]:
        """A tile, a thumbnail, or an attachment of another picture goes without saying."""
        tiles = {each for item in self.items.values() for each in item.references.get(b"dimg", ())}
        kept = {self.primary, *self._descriptions().values()}
        pictures = 0
        for number, item in self.items.items():
            owners = [*item.references.get(b"auxl", ()), *item.references.get(b"cdsc", ())]
            purpose = dict(box for box, _ in item.properties).get(b"auxC", b"")[4:].partition(b"\0")[0]
            if number in kept or b"thmb" in item.references or purpose.endswith(_ALPHA):
                continue
            if (owners and self.primary not in owners) or (number in tiles and not owners):
                continue
            if purpose:
                names = (words for mark, words in _AUXILIARY_NAMES.items() if mark in purpose)
                yield next(names, f"the auxiliary picture '{printable(purpose)}'")
            elif item.kind == b"tmap":
                yield "the gain map"
            elif any(name == b"ispe" for (name, _), _ in item.properties):
                pictures += 1
            else:
                label = item.label.replace(b"\0", b" ").strip()
                yield f"the item '{printable(label or item.kind)}'"
        if pictures:
            yield f"{pictures} further picture{'s' * (pictures > 1)}"


def read_container(data: bytes) -> Container:
    top_level, end = boxes.split(data)
    container = Container(top_level=top_level, unkept=boxes.after(data, end))
    if meta := dict(top_level).get(b"meta"):
        container.items, container.primary = heif_items.read_items(meta, data)
    if b"moov" not in dict(top_level):
        stored = sum(len(body) for name, body in top_level if name == b"mdat")
        if (spare := stored - sum(len(item.data) for item in container.items.values())) > _SLACK_BYTES:
            container.unkept.append(f"{spare:,} bytes of data that belong to no item")
    return container


def _window(shape: tuple[int, ...], clean_aperture: bytes) -> tuple[slice, ...] | None:
    """The rows and the columns that are shown. None unless they lie within the picture."""
    numbers = struct.unpack(">IIIIiIiI", clean_aperture)
    if not all(numbers[1::2]):
        return None
    width, height, across, down = map(Fraction, numbers[::2], numbers[1::2])
    window = []
    for side, length, offset in ((shape[0], height, down), (shape[1], width, across)):
        start = floor(offset + (side - length) / 2)  # the offset is that of the centre
        if not 0 <= start < start + round(length) <= side:
            return None
        window.append(slice(start, start + round(length)))
    return tuple(window)


def _cropped(pixels: np.ndarray, clean_aperture: bytes) -> np.ndarray:
    if window := _window(pixels.shape, clean_aperture):
        return pixels[window]
    report_loss("not kept: the crop, which does not lie within the picture")
    return pixels


def _cicp(nclx: bytes | None, has_profile: bool) -> bytes | None:
    """The colour space as PNG would state it for full-range RGB, unless it is sRGB or a profile states it."""
    stated = (nclx[1], nclx[3]) if nclx else _SRGB
    space = tuple(usual if code == _UNSPECIFIED else code for code, usual in zip(stated, _SRGB, strict=True))
    return (
        None if space == _SRGB or (has_profile and space[1] not in _HDR_TRANSFERS) else bytes([*space, 0, 1])
    )


def colour_codes(metadata: Metadata) -> tuple[int, int]:
    """The primaries and the transfer function to state."""
    if metadata.cicp and len(metadata.cicp) == 4:
        return metadata.cicp[0], metadata.cicp[1]
    return (_UNSPECIFIED, _UNSPECIFIED) if metadata.icc else _SRGB


def with_metadata(data: bytes, metadata: Metadata) -> bytes:
    """An encoder's file of bare pixels, with `metadata` added byte for byte."""
    container = read_container(data)
    items, picture = container.items, container.items[container.primary]
    for place, ((name, body), is_essential) in enumerate(picture.properties):
        if name == b"colr" and body.startswith(b"nclx"):  # its matrix and range are the encoder's
            body = b"nclx" + struct.pack(">HH", *colour_codes(metadata)) + body[8:]
            picture.properties[place] = (name, body), is_essential
    # Those that describe the picture must come before those that transform it.
    picture.properties[:0] = [(box, False) for box in _properties_from(metadata)]
    describes = {b"cdsc": [container.primary]}
    if metadata.exif:
        items[max(items) + 1] = Item(b"Exif", b"\0", bytes(4) + metadata.exif, references=describes)
    if metadata.xmp:
        items[max(items) + 1] = Item(b"mime", b"\0" + _XMP_TYPE + b"\0", metadata.xmp, references=describes)
    return heif_items.write_file(dict(container.top_level)[b"ftyp"], items, container.primary)


def _properties_from(metadata: Metadata) -> Iterator[Box]:
    if metadata.icc:
        yield b"colr", b"prof" + metadata.icc
    if metadata.pixel_aspect and len(set(metadata.pixel_aspect)) > 1:
        yield b"pasp", struct.pack(">II", *metadata.pixel_aspect[::-1])
    if (levels := metadata.light_levels) and len(levels) == 8:
        nits = (min(round(each / _LIGHT_UNIT), 0xFFFF) for each in struct.unpack(">II", levels))
        yield b"clli", struct.pack(">HH", *nits)
    if (display := metadata.mastering_display) and len(display) == 24:
        yield b"mdcv", display[4:12] + display[:4] + display[12:]
