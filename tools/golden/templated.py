"""A golden pack with templates, and the files that use it (docs/format-templates.md)."""

from functools import partial

import numpy as np

from csccodec import encode
from csccodec.basis.file import read_pack
from csccodec.coding.payloads.lossless_layout import Method, coding_order, strip_guide
from csccodec.coding.payloads.placement import UNMOVED, Placement, Warp, cell_counts, write_placement
from csccodec.coding.payloads.prediction import predict, template_samples
from csccodec.kernels import _native
from tests.spec.sections import TEMPLATE as SECTION
from tests.spec.still import ATOM_CHANGES, LOSSLESS, LOSSY, MAPPING, PACK, TEMPLATE
from tools.golden.assembly import (
    id_of_sections,
    join_chunks,
    join_sections,
    signed,
    sized,
    split_chunks,
    split_sections,
    varints,
)
from tools.golden.encoding import Read, Recipes, with_pack
from tools.golden.mapped import mapping
from tools.golden.sources import photograph

NAME = "packs/templates.cscb"
TURNED = Warp(-45, 70, 900, -3000, 2800, -500)


def scene(form: int, height: int = 21, width: int = 27) -> np.ndarray:
    return photograph(height, width, 3 if form & 1 else 1, 16 if form & 2 else 8).reshape(height, width, -1)


def template_pack(read: Read) -> bytes:
    """Template n has form n."""
    tables = read("packs/gated-wide.cscb")

    def section(form: int) -> tuple[int, bytes]:
        pixels = scene(form)
        data = encode(pixels, lossless=True) if form & 4 else with_pack(tables, encode, pixels, quality=90)
        return SECTION, varints(27, 21, form) + dict(split_chunks(data))[LOSSLESS if form & 4 else LOSSY]

    return join_sections(split_sections(tables) + [section(form) for form in range(8)])


def placed(
    form: int, shape: tuple[int, int], depth: int, warp: Warp, segments: int, cell_bits: int
) -> Placement:
    """With random curves and weights, unless they have no `segments` or `cell_bits`."""
    random = np.random.default_rng([form, depth])
    bends = random.integers(-(1 << depth), 1 << depth, (3 if form & 1 else 1, segments + 1)) // 2
    weights = random.choice(
        np.array([0] * 7 + [4] * 7 + [*range(8)], np.uint8), cell_counts(shape, cell_bits)
    )
    weights[: len(weights) // 2, : weights.shape[1] // 2] = 0
    return Placement(form, warp, bends if segments else None, cell_bits, weights if cell_bits else None)


def predicted(
    read: Read,
    form: int,
    shape: tuple[int, int] = (21, 27),
    depth: int = 8,
    warp: Warp = UNMOVED,
    segments: int = 0,
    cell_bits: int = 0,
    chunk: bytes | None = None,
) -> bytes:
    """Its residual is a faint photograph."""
    faint = scene(form & 1 | 2 * (depth > 8), *shape) // 4 + (3 << depth - 3)
    chunks = dict(split_chunks(with_pack(read("packs/gated-wide.cscb"), encode, faint, effort=1)))
    header = chunks[0][:-8] + id_of_sections(split_sections(read(NAME)))
    chunk = chunk or write_placement(placed(form, shape, depth, warp, segments, cell_bits))
    return join_chunks([(0, header), (LOSSY, chunks[LOSSY]), (TEMPLATE, chunk)], version=2)


def mapped(read: Read) -> bytes:
    (kind, header), *rest = split_chunks(predicted(read, 0, depth=16, segments=1))
    curve = mapping(varints(0, 255), b"")
    return join_chunks([(kind, header[:3] + varints(8) + header[4:]), *rest, (MAPPING, curve)], version=2)


def guided(read: Read, placement: Placement, pixels: np.ndarray, rows: int | None = None) -> bytes:
    (height, width, channels), pack = pixels.shape, read_pack(read(NAME))
    chunk, template = write_placement(placement), template_samples(pack, placement.template, 1)
    prediction = predict(template, placement, (height, width, template.shape[2]), pixels.dtype)
    samples = np.ascontiguousarray(pixels[..., coding_order(channels)], np.uint16)
    payload, out, rows = b"", np.empty(4 * pixels.nbytes, np.uint8), rows or height
    for top in range(0, height, rows):
        guide, peak = strip_guide(prediction[top : top + rows], channels), np.iinfo(pixels.dtype).max
        size = _native.encode_lossless_strip(samples[top : top + rows], peak, False, out, guide)
        payload += sized(varints(Method.GUIDED) + out[:size].tobytes())
    header = varints(width, height, channels, 8 * pixels.itemsize) + pack.id
    return join_chunks([(0, header), (LOSSLESS, varints(rows) + payload), (TEMPLATE, chunk)], version=2)


def embedding(read: Read, data: bytes, kept: int) -> bytes:
    sections = split_sections(read(NAME))
    others = [place for place in range(len(sections) - 8, len(sections)) if place != len(sections) - 8 + kept]
    return join_chunks([*split_chunks(data), (PACK, join_sections(sections, others))], version=2)


def template_recipes(read: Read) -> Recipes:
    noise = np.random.default_rng(0).integers(0, 1 << 16, (21, 27, 1)).astype(np.uint16)
    alpha = photograph(21, 27, 2)[..., 1]
    extremes = Warp(-300, 250, 8192, -8192, -8192, 8192)
    recipes: Recipes = {
        "as-it-is": partial(predicted, read, 1),
        "shifted": partial(predicted, read, 0, warp=Warp(37, -70)),
        "placed": partial(predicted, read, 5, (25, 22), 8, TURNED, 4, 2),
        "deep": partial(predicted, read, 3, (21, 27), 16, TURNED, 16, 3),
        "deep-for-8-bits": partial(predicted, read, 2, (21, 27), 8, Warp(1 << 25, -(1 << 25)), 2, 4),
        "steepest": partial(predicted, read, 4, (70, 260), 8, extremes, 8, 6),
        "all-masked": partial(
            predicted,
            read,
            5,
            (3, 4),
            chunk=write_placement(Placement(5, cell_bits=2, weights=np.zeros((1, 1), np.uint8))),
        ),
        "mapped": partial(mapped, read),
        "embedded": lambda: embedding(read, predicted(read, 1), 1),
        "lossless-rgba": partial(guided, read, Placement(1), np.dstack([scene(1), alpha])),
        "lossless-exact": partial(guided, read, Placement(7), scene(7)),
        "lossless-noise": partial(guided, read, placed(6, (21, 27), 16, TURNED, 16, 2), noise),
        "lossless-strips": partial(guided, read, Placement(4, Warp(3, -200)), scene(4, 40, 128), 32),
    }
    pictures = {f"pictures/template-{name}.csc": recipe for name, recipe in recipes.items()}
    return {NAME: partial(template_pack, read), **pictures}


def damaged_templates(read: Read) -> dict[str, tuple[bytes, str]]:
    header, payload, chunk = plain = split_chunks(read("pictures/template-as-it-is.csc"))
    exact = split_chunks(read("pictures/template-lossless-exact.csc"))
    weighted = write_placement(placed(1, (21, 27), 8, Warp(), 0, 2))
    chunks = {
        "no-such-template": varints(0, 8),
        "template-of-other-channels": varints(0, 0),
        "template-shifted-too-far": varints(1, 1) + signed(0, -(2**25) - 1),
        "template-too-steep": varints(2, 1) + signed(0, 0, 2**13 + 1, 0),
        "template-curve-too-high": varints(4, 1, 0) + signed(2**19, 1, 0, 0, 0, 0),
        "template-curve-too-fine": varints(4, 1, 5) + bytes(99),
        "template-cells-too-small": varints(8, 1, 1) + weighted[3:],
        "template-weights-too-long": weighted + bytes(1),
        "bytes-after-the-template": varints(0, 1, 0),
    }
    files = {name: [header, payload, (TEMPLATE, body)] for name, body in chunks.items()} | {
        "template-with-atom-changes": [*plain, (ATOM_CHANGES, b"\xff")],
        "template-without-a-pack": [(0, exact[0][1][:-8]), *exact[1:]],
        "template-with-both-payloads": [*exact, payload],
        "guided-strip-without-a-template": [(0, exact[0][1][:-8]), exact[1]],
    }
    sections = split_sections(read(NAME))
    odd = [*sections[:-7], (SECTION, varints(27, 21, 8))]
    odd_form = [(0, header[1][:-8] + id_of_sections(odd)), payload, chunk, (PACK, join_sections(odd))]
    return {name: (join_chunks(file, version=2), "damaged") for name, file in files.items()} | {
        "template-in-version-1": (join_chunks(plain), "damaged"),
        "template-of-an-unknown-form": (join_chunks(odd_form, version=2), "the limits are"),
    }
