"""Golden still pictures."""

import io
import struct
from functools import partial

import numpy as np
from PIL import Image, ImageCms, PngImagePlugin

from csccodec import encode
from tools.golden.assembly import compressed, join_chunks, sized, split_chunks, varints
from tools.golden.encoding import Recipes, encode_file
from tools.golden.sources import LAYOUTS, nearly_flat, photograph, screenshot


def picture_recipes() -> Recipes:
    lossy, lossless = partial(encode, basis="photo-1"), partial(encode, lossless=True)
    noise = np.random.default_rng(0).integers(0, 2**16, (5, 7, 3), np.uint16)
    many_colours = np.tile(photograph(17, 17, 4, 16), (2, 1, 1))
    recipes: Recipes = {
        "lossless-stored": partial(lossless, noise),
        "lossless-flat": partial(lossless, np.full((9, 11, 4), (1, 2, 3, 4), np.uint8)),
        "lossless-levels": partial(lossless, photograph(37, 45).astype(np.uint16) * 257),
        "lossless-palette": partial(lossless, screenshot(40, 60)),
        "lossless-graphic": partial(lossless, photograph(30, 30) // 64 * 64),
        "lossless-graphic-16": partial(lossless, many_colours, effort=9),
        "lossless-strips": lossless_strips,
        "lossless-one-column": partial(lossless, photograph(90, 1)),
        "lossy-strips": partial(lossy, nearly_flat(1030, 1010), effort=1, quality=50),
        "lossy-one-pixel": partial(lossy, photograph(1, 1)),
        "lossy-one-row": partial(lossy, photograph(1, 70)),
        "tune-perceptual": partial(lossy, photograph(70, 75), tune="perceptual", quality=40),
        "tune-psnr": partial(lossy, photograph(33, 40), tune="psnr"),
        "effort-1": partial(lossy, photograph(33, 40), effort=1),
        "quality-0": partial(lossy, photograph(64, 64), quality=0),
        "quality-100": partial(lossy, photograph(72, 72, 1, 16), quality=100),
        "adapted-atoms": partial(encode, screenshot(96, 128)[..., 0], basis="adapt", quality=95),
        "metadata-of-a-png": png_with_metadata,
        "metadata-fields": every_metadata_field,
        "metadata-fields-11-to-17": later_metadata_fields,
        "metadata-ignored-peak": partial(with_metadata, {17: bytes(2)}),
        "provenance": with_provenance,
        "skippable-chunks": skippable_chunks,
    }
    for channels, layout in LAYOUTS.items():
        for depth in 8, 16:
            recipes[f"lossy-{layout}-{depth}"] = partial(lossy, photograph(19, 23, channels, depth))
            recipes[f"lossless-{layout}-{depth}"] = partial(lossless, photograph(15, 17, channels, depth))
    return {f"pictures/{name}.csc": recipe for name, recipe in recipes.items()}


def lossless_strips() -> bytes:
    """The least strips that the format allows. The encoder's own take the plain decoder many seconds."""
    parts = [screenshot(32, 128), np.full((32, 128, 3), (9, 8, 7), np.uint8), photograph(3, 128)]
    payloads = [dict(split_chunks(encode(part, lossless=True)))[4] for part in parts]
    strips = b"".join(payload[1:] for payload in payloads)  # each without its one-byte count of rows
    return join_chunks([(0, varints(128, 67, 3, 8)), (4, varints(32) + strips)])


def png_with_metadata() -> bytes:
    exif, text, file = Image.Exif(), PngImagePlugin.PngInfo(), io.BytesIO()
    exif[0x010E] = "An astronaut"
    text.add_text("Title", "Golden")
    text.add_itxt("XML:com.adobe.xmp", '<x:xmpmeta xmlns:x="adobe:ns:meta/"/>')
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(photograph(9, 9)).save(
        file, "PNG", exif=exif, pnginfo=text, icc_profile=profile, dpi=(300, 150)
    )
    return encode_file(file.getvalue(), "--basis", "photo-1")


def every_metadata_field() -> bytes:
    """Those up to 10 that the PNG above lacks, and one that no version knows yet."""
    fields = {
        3: struct.pack(">I", 45455),
        4: struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000),
        5: b"\x01",
        6: bytes([1, 13, 0, 1]),
        7: struct.pack("<2d", 72.5, 96),
        8: struct.pack("<2I", 4, 3),
        9: b"\x1c\x02\x05\x00\x06Golden",
        10: sized(b"tEXtTitle\0Golden") + sized(b"iTXtAuthor\0\0\0\0\0Nobody"),
        127: b"of a later version",
    }
    return with_metadata(fields)


def later_metadata_fields() -> bytes:
    compression_tag = b"II*\0" + struct.pack("<IHHHIII", 8, 1, 259, 3, 1, 8, 0)
    fields = {
        11: b"Golden\n\xe9",
        12: struct.pack(">8H2I", 34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450, 10_000_000, 50),
        13: struct.pack(">2I", 10_000_000, 4_000_000),
        14: sized(b"sTER\0") + sized(b"oFFs" + struct.pack(">2iB", -3, 4, 0)),
        15: compression_tag,
        16: varints(0, 1) + sized(varints(11) + sized(b"Second page")),
        17: struct.pack("<H", 63),
    }
    return with_metadata(fields)


def with_metadata(fields: dict[int, bytes]) -> bytes:
    metadata = compressed(b"".join(varints(number) + sized(value) for number, value in fields.items()))
    return join_chunks([*split_chunks(encode(photograph(4, 4), lossless=True)), (1, metadata)])


def with_provenance() -> bytes:
    """The example in docs/format-provenance.md."""
    body = bytes.fromhex("05 02 24 c08db701 78563412 2e 623930")
    return join_chunks([*split_chunks(encode(photograph(4, 4), lossless=True)), (3, body)])


def skippable_chunks() -> bytes:
    """Odd kinds of a later version, among known chunks in an unusual order."""
    header, *others = split_chunks(encode(photograph(9, 9, 4), basis="photo-1"))
    return join_chunks([header, (99, b"skip"), *reversed(others), (99, b""), (1001, b"these")])
