"""Golden files with a sample mapping (docs/format-mapping.md) or a palette chunk."""

import struct
from functools import partial

import numpy as np

from csccodec import encode
from tests.spec.still import MAPPING, PALETTE
from tools.golden.assembly import compressed, join_chunks, sized, split_chunks, take_varint, varints
from tools.golden.encoding import Read, Recipes, encode_clip
from tools.golden.sources import moving, photograph, screenshot


def outliers(*runs: tuple[int, int, int]) -> bytes:
    """Each run is its gap, length and value."""
    rows = [struct.pack("<IIH", *run) for run in runs]
    return compressed(bytes(row[place] for place in range(10) for row in rows))


def mapping(*fields: bytes) -> bytes:
    """Of each channel in turn, the curve and then the outliers."""
    return b"".join(map(sized, fields))


def mapped_picture(data: bytes, body: bytes, depth: int = 16, version: int = 2) -> bytes:
    """`data` is a lossy picture of 16 bits, whose samples become the coded values."""
    (kind, header), *others = split_chunks(data)
    header = header[:-9] + varints(depth) + header[-8:]
    return join_chunks([(kind, header), *others, (MAPPING, body)], version)


def mapped_clip(data: bytes, mappings: list[bytes], depth: int = 16, marker: bytes = b"") -> bytes:
    """`data` is one of the noise clips, whose frames 0, 2, 1 and 3 have a chunk each."""
    (kind, header), *frames = split_chunks(data)
    chunks = [(kind, header[:3] + varints(depth) + header[4:]), (MAPPING, marker)]
    for (kind, body), own in zip(frames, mappings, strict=True):
        opening = 2 if kind == 18 else 1
        lead, record = take_varint(body[opening:])
        fields, rest, added = record[: -(lead // 2)], record[-(lead // 2) :], sized(own)
        chunks.append((kind, body[:opening] + varints(lead + 2 * len(added)) + fields + added + rest))
    return join_chunks(chunks, version=2)


def with_palette(pixels: np.ndarray, entries: np.ndarray, ranks: np.ndarray | None = None) -> bytes:
    body = sized(compressed(entries.astype(pixels.dtype.newbyteorder("<")).tobytes()))
    if ranks is not None:
        body += dict(split_chunks(encode(ranks, lossless=True)))[4]
    return join_chunks([*split_chunks(encode(pixels, lossless=True)), (PALETTE, body)])


def dim_with_a_hot_pixel(pixels: np.ndarray) -> np.ndarray:
    dim = 100 + pixels // 160
    dim[5, 7] = 65535
    return dim


def mapped_recipes(read: Read) -> Recipes:
    def picture(name: str, *fields: bytes, depth: int = 16) -> bytes:
        return mapped_picture(read(f"pictures/{name}.csc"), mapping(*fields), depth)

    bent = varints(9000, 40_000) + varints(*(n % 7 * 80 for n in range(257)))
    runs = outliers((0, 1, 0), (20, 30, 255), (0, 2, 7), (19 * 23 - 54, 1, 200))
    key = mapping(varints(10, 900), outliers((3, 40, 1023)), b"", b"", varints(0, 1023, 5, 9, 1000), b"")
    changed = mapping(b"", b"", varints(7, 100), outliers((125, 1, 0)), b"", b"")
    cleared = mapping(varints(0, 1023), outliers(), b"", b"", b"", b"")
    page, marks = screenshot(12, 20), photograph(12, 20, 1)[..., 0]
    colours = np.unique(page.reshape(-1, 3), axis=0)
    dim_frames = [dim_with_a_hot_pixel(frame) for frame in moving(4, 24, 32, 1, depth=16)]
    return {
        "pictures/mapping-dim.csc": partial(encode, dim_with_a_hot_pixel(photograph(33, 40, 3, 16))),
        "pictures/mapping-knots.csc": partial(
            picture, "lossy-rgba-16", bent, runs, b"", b"", varints(5, 0), b""
        ),
        "pictures/mapping-8-bits.csc": partial(
            picture, "lossy-grey-16", varints(30, 170, 0, 60, 195), runs, depth=8
        ),
        "clips/mapping-dim.csc": partial(encode_clip, dim_frames),
        "clips/mapping-inherited.csc": lambda: mapped_clip(
            read("clips/noise-mild-420.csc"), [key, changed, b"", cleared], depth=10
        ),
        "clips/mapping-rgb.csc": lambda: mapped_clip(
            read("clips/noise-deep-rgb.csc"), [key, b"", changed, b""]
        ),
        "pictures/palette.csc": partial(with_palette, page, np.vstack([[1, 2, 3], colours[::-1]])),
        "pictures/palette-ranks.csc": partial(with_palette, page, np.tile(colours, (3, 1)), marks % 3),
        "pictures/palette-16-bits.csc": partial(
            with_palette,
            page[..., 0] * np.uint16(257),
            np.tile(colours[:, 0], 300) * np.uint16(257),
            marks + np.uint16(44),
        ),
    }


def damaged_mappings(read: Read) -> dict[str, bytes]:
    grey, clip, line = read("pictures/lossy-grey-16.csc"), read("clips/noise-mild-420.csc"), varints(0, 255)
    picture, whole = partial(mapped_picture, grey, depth=8), mapping(line, *[b""] * 5)
    page = screenshot(12, 20)
    colours = np.unique(page.reshape(-1, 3), axis=0)
    lossless = split_chunks(read("pictures/lossless-grey-8.csc"))
    return {
        "mapping-in-version-1": picture(mapping(line, b""), version=1),
        "mapping-in-a-lossless-picture": join_chunks([*lossless, (MAPPING, mapping(line, b""))], version=2),
        "mapping-without-a-curve": picture(mapping(b"", b"")),
        "mapping-too-long": picture(mapping(line, b"", b"")),
        "curve-above-the-peak": picture(mapping(varints(1, 255), b"")),
        "knot-above-the-peak": picture(mapping(line + varints(1, 255), b"")),
        "one-knot": picture(mapping(line + varints(9), b"")),
        "258-knots": picture(mapping(line + bytes(258), b"")),
        "outlier-above-the-peak": picture(mapping(line, outliers((0, 1, 256)))),
        "outliers-past-the-end": picture(mapping(line, outliers((19 * 23 - 1, 2, 0)))),
        "outliers-of-no-length": picture(mapping(line, outliers((0, 0, 0)))),
        "outliers-cut-short": picture(mapping(line, compressed(bytes(9)))),
        "clip-mapping-not-empty": mapped_clip(clip, [whole, b"", b"", b""], marker=b"\0"),
        "clip-mapping-in-version-1": join_chunks(split_chunks(mapped_clip(clip, [whole, b"", b"", b""]))),
        "key-frame-without-a-mapping": mapped_clip(clip, [b"", whole, b"", b""]),
        "outliers-past-the-chroma": mapped_clip(
            clip, [mapping(line, b"", b"", outliers((126, 1, 0)), b"", b""), b"", b"", b""]
        ),
        "colour-not-in-the-palette": with_palette(page, colours[1:]),
        "rank-not-in-the-palette": with_palette(page, colours, np.ones((12, 20), np.uint8)),
        "palette-cut-short": with_palette(page, colours.ravel()[:-1]),
    }
