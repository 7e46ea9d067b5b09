"""Golden clips."""

import io
from fractions import Fraction
from functools import partial

import av
import numpy as np
from PIL import Image

from csccodec import encode
from tools.golden.assembly import compressed, join_chunks, signed, sized, split_chunks, varints
from tools.golden.encoding import Recipes, encode_clip, encode_file
from tools.golden.sources import as_planes, moving, nearly_flat, photograph


def clip_recipes() -> Recipes:
    lossy, lossless = partial(encode_clip, quality=60), partial(encode_clip, lossless=True)
    cut = moving(3, 16, 24, 1) + [255 - frame for frame in moving(3, 16, 24, 1)]
    recipes: Recipes = {
        "long-group": partial(lossy, moving(19, 40, 72, 1), quality=30),
        "key-frames": partial(lossy, cut, keyint=2),
        "between-chunks": partial(lossy, moving(9, 32, 48, 1), quality=100),
        "strips": several_strips,
        "one-pixel": partial(lossy, [photograph(1, 1, shift=shift) for shift in range(3)]),
        "effort-1": partial(lossy, moving(4, 24, 32, 1), effort=1, tune="psnr"),
        "effort-9": partial(lossy, moving(4, 24, 32, 1), effort=9, tune="psnr"),
        "lossy-420-10": partial(lossy, as_planes(moving(4, 19, 27, depth=10), 2, 2), bit_depth=10),
        "lossy-mono-15": partial(lossy, moving(3, 13, 11, 1, depth=15), bit_depth=15),
        "lossy-rgba-16": partial(lossy, moving(3, 13, 11, 4, depth=16)),
        "lossy-420-alpha": partial(lossy, as_planes(moving(4, 13, 11, 4), 2, 2)),
        "lossless-420-10": partial(lossless, as_planes(moving(3, 9, 11, depth=10), 2, 2), bit_depth=10),
        "lossless-rgba-16": partial(lossless, moving(3, 9, 11, 4, depth=16)),
        "y4m-tags": tagged_y4m,
        "animation": animation,
        "movie-with-sound": movie_with_audio,
        "every-field": every_field,
        "annotations": annotated_clip,
    }
    for name, encoder, size in ("lossy", lossy, (4, 19, 27)), ("lossless", lossless, (3, 9, 11)):
        colour = moving(*size)
        layouts = {"mono": moving(*size, 1), "rgb": colour, "420": as_planes(colour, 2, 2)}
        layouts |= {"422": as_planes(colour, 1, 2), "444": as_planes(colour, 1, 1)}
        recipes |= {f"{name}-{layout}": partial(encoder, frames) for layout, frames in layouts.items()}
    return {f"clips/{name}.csc": recipe for name, recipe in recipes.items()}


def several_strips() -> bytes:
    """Only U has detail. Its strips are guided, and the other planes cost the plain decoder little."""
    grey = np.full((1030, 1010), 128, np.uint8)
    return encode_clip([(grey, nearly_flat(*grey.shape), grey)], effort=1, quality=60)


def tagged_y4m() -> bytes:
    content = b"YUV4MPEG2 W16 H12 F30000:1001 It A10:11 C420mpeg2 XCOLORRANGE=FULL XGOLDEN=1\n"
    for number, planes in enumerate(as_planes(moving(3, 12, 16), 2, 2)):
        content += b"FRAME XTAKE=%d\n" % number + b"".join(plane.tobytes() for plane in planes)
    return encode_file(content)


def animation() -> bytes:
    """Alpha, unequal durations and three plays."""
    first, *others = map(Image.fromarray, moving(4, 14, 18, 4))
    file = io.BytesIO()
    first.save(file, "PNG", save_all=True, append_images=others, duration=[40, 100, 40, 250], loop=3)
    return encode_file(file.getvalue(), "--basis", "video-1")


def movie_with_audio() -> bytes:
    """Frames at uneven times, and a tone in AAC."""
    file = io.BytesIO()
    with av.open(file, "w", format="mov") as movie:
        video = movie.add_stream("mpeg4", rate=25, width=32, height=16)
        audio = movie.add_stream("aac", rate=8000, layout="mono", bit_rate=8000)
        for time, pixels in zip([0, 1, 2, 5, 6], moving(5, 16, 32), strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, format="rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 25)
            movie.mux(video.encode(frame))
        tone = av.AudioFrame.from_ndarray(np.sin(np.arange(2240, dtype="f4") / 3)[None] / 2, "fltp", "mono")
        tone.sample_rate, tone.pts = 8000, 0
        movie.mux([*audio.encode(tone), *audio.encode(), *video.encode()])
    return encode_file(file.getvalue())


def every_field() -> bytes:
    """A lossless clip with every optional field, and with what a later version may add and this one skips."""

    def change(method: int, top: int, left: int, values: np.ndarray) -> bytes:
        payload = dict(split_chunks(encode(values, lossless=True)))[4]
        return sized(varints(method, top, left, *values.shape[:2]) + payload)

    def record(flags: int, fields: bytes, body: bytes) -> bytes:
        return varints(2 * len(body) + 1, flags) + fields + body

    tags = varints(4, 3) + varints(2, 3, 1) + sized(b"XGOLDEN=1") + varints(1, 1000) + varints(0) + signed(-7)
    quarter_turn = signed(0, 65536, 0, -65536, 0, 0, 0, 0, 2**30)
    header = varints(6, 5, 2, 8, 30000, 1001, 2**11 - 1) + tags + varints(9, 16, 9) + quarter_turn + b"later"
    tracks = b"".join(sized(codec) + varints(1, 8000) + sized(b"parameters") for codec in (b"aac", b"opus"))
    packets = varints(0, 1) + signed(-100) + varints(160, 100, 5) + sized(b"trimmed")
    packets += varints(1, 2) + signed(3) + varints(80) + sized(b"second track")
    packets += varints(1, 0) + signed(2) + varints(160) + sized(b"after a gap")
    key = record(2, change(0, 1, 1, photograph(3, 4, 1)), change(0, 0, 0, photograph(5, 6, 1)))
    drifting = varints(3) + signed(5, -900) + sized(b"XTAKE=3")
    return join_chunks(
        [
            (12, header),
            (99, b"skip"),
            (1, compressed(varints(6) + sized(bytes([9, 16, 0, 1])))),
            (13, compressed(tracks)),
            (15, packets),
            (14, varints(0) + key),
            (16, varints(0) + record(1 + 4 + 8, drifting, change(1, 2, 1, photograph(2, 5, 1)))),
            (101, b"skip"),
            (18, varints(0, 3) + record(2, change(1, 0, 0, photograph(2, 2, 1)), b"") + varints(0)),
        ]
    )


def annotated_clip(source_layout: bytes = b"411", length: int | None = None) -> bytes:
    """A blank 4:2:2 frame with its provenance, tags and chapters. `length` cuts the annotations short."""

    def tag_list(*texts: bytes) -> bytes:
        return varints(len(texts) // 2) + b"".join(map(sized, texts))

    provenance = varints(1 + 2 + 8, 14, 40, 42, 46, 96 + 2) + b"90" + varints(57, 0)
    data = (
        sized(source_layout) + tag_list(b"title", "Été".encode(), b"comment", b"\xff") + tag_list(b"a", b"")
    )
    data += varints(2) + signed(-5, 20_000) + tag_list(b"title", b"One") + signed(20_000, 40_000) + tag_list()
    header, annotations = varints(4, 1, 4 * 2, 8, 25, 1, 0), compressed((data + b"later")[:length])
    return join_chunks([(12, header), (3, provenance), (21, annotations), (14, varints(0, 0))])
