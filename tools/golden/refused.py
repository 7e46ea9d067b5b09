"""Files that every decoder must refuse, each with the words that its message must hold."""

from collections.abc import Callable

from tools.golden.assembly import Chunk, checksummed, compressed, join_chunks, sized, split_chunks, varints
from tools.golden.clips import annotated_clip
from tools.golden.encoding import Read
from tools.golden.graphics import damaged_graphics
from tools.golden.mapped import damaged_mappings
from tools.golden.sectioned import damaged_sections
from tools.golden.templated import damaged_templates


def refused_files(read: Read) -> dict[str, tuple[bytes, str]]:
    damaged = damaged_containers(read) | damaged_pictures(read) | damaged_clips(read)
    for files in damaged_mappings(read), damaged_graphics(read):
        damaged |= {name: (data, "damaged") for name, data in files.items()}
    damaged |= damaged_sections(read) | damaged_templates(read)
    return {f"damaged/{name}.csc": case for name, case in damaged.items()} | {
        f"later/{name}.csc": (data, "upgrade") for name, data in later_versions(read).items()
    }


def edited(data: bytes, kind: int, edit: Callable[[bytes], bytes]) -> bytes:
    """The file with other bodies in its chunks of one kind, and checksums that hold."""
    return join_chunks(
        [(each, edit(body) if each == kind else body) for each, body in split_chunks(data)], data[4]
    )


def added(data: bytes, chunk: Chunk) -> bytes:
    header, *others = split_chunks(data)
    return join_chunks([header, chunk, *others], data[4])


def without(data: bytes, kind: int) -> bytes:
    return join_chunks([chunk for chunk in split_chunks(data) if chunk[0] != kind], data[4])


def flipped(data: bytes, position: int) -> bytes:
    return data[:position] + bytes([data[position] ^ 16]) + data[position + 1 :]


def tiny_picture(strip: bytes, header: bytes = varints(2, 1, 1, 8)) -> bytes:
    return join_chunks([(0, header), (4, varints(1) + sized(strip))])


def tiny_clip(*chunks: Chunk, form: int = 0, depth: int = 8) -> bytes:
    """A lossless clip of two pixels, whose blank key frame these chunks follow."""
    return join_chunks([(12, varints(2, 1, form, depth, 25, 1, 0)), (14, varints(0, 0)), *chunks])


FLAT = varints(5, 127)


def damaged_containers(read: Read) -> dict[str, tuple[bytes, str]]:
    picture, tiny = read("pictures/lossy-rgba-8.csc"), tiny_picture(FLAT)
    return {
        "empty": (b"", "empty"),
        "wrong-magic": (flipped(tiny, 1), "not a .csc file"),
        "cut-in-a-chunk": (picture[:-20], "cut short"),
        "cut-between-chunks": (tiny[:15], "cut short"),
        "flipped-bit": (flipped(picture, 60), "checksum"),
        "bytes-after-the-end": (tiny + b"\0", "damaged"),
        "header-not-first": (join_chunks(split_chunks(tiny)[::-1]), "damaged"),
        "chunk-twice": (added(tiny, split_chunks(tiny)[1]), "damaged"),
        "padded-varint": (tiny_picture(FLAT, b"\x82\0" + varints(1, 1, 8)), "damaged"),
        "no-width": (tiny_picture(FLAT, varints(0, 1, 1, 8)), "damaged"),
        "too-wide": (tiny_picture(FLAT, varints(2**20 + 1, 1, 1, 8)), "1,048,576"),
        "too-many-pixels": (tiny_picture(FLAT, varints(2**20, 2**20, 1, 8)), "max_pixels"),
        "too-many-chunks": (join_chunks(split_chunks(tiny) + [(99, b"")] * 1023), "chunks"),
        "metadata-too-large": (added(tiny, (1, varints(2**25 + 1) + b"x")), "metadata"),
        "metadata-out-of-order": (added(tiny, (1, compressed(varints(2, 0, 1, 0)))), "damaged"),
    }


def damaged_pictures(read: Read) -> dict[str, tuple[bytes, str]]:
    lossy, lossless = read("pictures/lossy-rgba-8.csc"), read("pictures/lossless-rgb-8.csc")
    photo_strip = dict(split_chunks(lossless))[4][3:]  # after the count of rows and a two-byte length
    files = {
        "no-alpha-chunk": without(lossy, 6),
        "lossy-strip-too-short": edited(lossy, 2, lambda body: body[:-4]),
        "lossy-strip-too-long": edited(lossy, 2, lambda body: body + bytes(1)),
        "lossless-strip-too-short": edited(lossless, 4, lambda body: body[:1] + sized(photo_strip[:-4])),
        "lossless-strip-too-long": edited(lossless, 4, lambda body: body[:1] + sized(photo_strip + bytes(1))),
        "outside-the-palette": tiny_picture(varints(4, 1, 127, 0, 0, 1)),
        "atom-changes-too-long": edited(
            read("pictures/noise-deep-atom-changes.csc"), 10, lambda body: body + bytes(1)
        ),
        "another-pack-embedded": added(lossy, (8, read("packs/deep.cscb"))),
        "embedded-pack-flipped": edited(
            read("pictures/embedded-pack.csc"), 8, lambda body: flipped(body, 99)
        ),
    }
    return {name: (data, "damaged") for name, data in files.items()}


def damaged_clips(read: Read) -> dict[str, tuple[bytes, str]]:
    clip = read("clips/lossy-mono.csc")
    outside = sized(varints(0, 0, 1, 1, 2, 1) + sized(FLAT))
    above_peak = sized(varints(0, 0, 0, 1, 2, 1) + sized(varints(5, 0, 4)))
    files = {
        "clip-without-a-key-frame": without(clip, 14),
        "frames-never-shown": tiny_clip((16, varints(0, 1, 1, 2))),
        "frame-too-far-ahead": tiny_clip((16, varints(0, 1, 1, 33))),
        "frame-names-another-past": tiny_clip((16, varints(1, 1, 1, 1))),
        "change-outside-the-plane": tiny_clip((14, varints(1, 2 * len(outside)) + outside)),
        "sample-above-the-peak": tiny_clip((14, varints(1, 2 * len(above_peak)) + above_peak), depth=10),
        "sound-without-a-track": tiny_clip((15, varints(1, 0, 0, 1, 0)), (14, varints(1, 0))),
        "source-layout-of-another-clip": annotated_clip(b"440"),
        "unknown-source-layout": annotated_clip(b"311"),
        "annotations-cut-short": annotated_clip(length=20),
    }
    return {name: (data, "damaged") for name, data in files.items()} | {
        "frame-too-long": (edited(clip, 14, lambda _: varints(0, 2 * 9) + b"\xff" * 9), "does not decode"),
        "clip-cut-short": (clip[:-9], "cut short"),
        "clip-flipped-bit": (flipped(clip, len(clip) - 9), "checksum"),
    }


def later_versions(read: Read) -> dict[str, bytes]:
    """Each claims something far off. Once that exists, delete its line here, and the file retires."""
    lossy, tiny = read("pictures/lossy-grey-8.csc"), tiny_picture(FLAT)
    far_flag = 2**30

    def with_far_flag(payload: bytes) -> bytes:
        return varints(payload[0] | far_flag) + payload[1:]

    return {
        "version-100": join_chunks(split_chunks(tiny), version=100),
        "required-chunk": added(tiny, (98, b"new")),
        "100000-channels": tiny_picture(FLAT, varints(2, 1, 100_000, 8)),
        "100-bits": tiny_picture(FLAT, varints(2, 1, 1, 100)),
        "lossy-flag-30": edited(lossy, 2, with_far_flag),
        "model-2-flag-30": edited(read("pictures/model-2-wide.csc"), 2, with_far_flag),
        "template-flag-30": edited(read("pictures/template-as-it-is.csc"), 24, with_far_flag),
        "pack-version-100": added(lossy, (8, checksummed(b"\x89CSB" + bytes([100]) + compressed(b"new")))),
        "pack-not-yet-shipped": edited(lossy, 0, lambda body: body[:-8] + bytes(range(8))),
        "clip-version-100": join_chunks(split_chunks(tiny_clip()), version=100),
        "clip-required-chunk": tiny_clip((98, b"new")),
        "clip-layout-100": tiny_clip(form=4 * 100),
        "clip-100-bits": tiny_clip(depth=100),
        "frame-flag-30": tiny_clip((14, varints(1, 1, far_flag))),
    }
