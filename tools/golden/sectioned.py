"""Golden packs of format 2, and the files that use them. None depends on a shipped pack."""

from collections.abc import Callable
from functools import partial
from typing import Any

from csccodec import encode
from tests.spec.sections import FILTER, LEVELS, MODEL
from tools.golden.assembly import (
    Section,
    checksummed,
    compressed,
    id_of_sections,
    join_chunks,
    join_sections,
    split_chunks,
    split_sections,
)
from tools.golden.encoding import Read, Recipes, with_pack
from tools.golden.noise import noise_picture
from tools.golden.odd_packs import OddTables, odd_pack_2
from tools.golden.sources import nearly_flat, photograph


def gated_pack() -> bytes:
    models = [
        ((4, 8, 0, 4, 4), 32),
        ((16, 20, 1, 8, 8), 24),
        ((8, 16, 4, 12, 12), 32),
        ((4, 4, 2, 4, 4), 128),
    ]
    return odd_pack_2(OddTables([(4, 3, 15), (2, 1, 3)], 256, seed=4), models)


def wide_pack() -> bytes:
    return odd_pack_2(OddTables([(8, 1, 33), (4, 1, 17)], 256, seed=5), [((12, 8, 1, 4, 4), 16)])


SECTIONED_PACKS: Recipes = {"packs/gated.cscb": gated_pack, "packs/gated-wide.cscb": wide_pack}


def sectioned_recipes(read: Read) -> Recipes:
    gated, wide = (read(name) for name in SECTIONED_PACKS)

    def picture(pack: bytes, pixels: Any, **options: Any) -> Callable[[], bytes]:
        return partial(with_pack, pack, encode, pixels, **options)

    pictures: Recipes = {
        "model-2-default": picture(gated, photograph(37, 45)),
        "model-2-fast-decode": picture(gated, photograph(21, 27, 4), fast_decode=True),
        "model-2-effort-9": picture(gated, photograph(21, 27, 1, 16), effort=9),
        "model-2-wide": picture(wide, photograph(21, 27)),
        "model-2-strips": picture(gated, nearly_flat(260, 3910), effort=1, quality=30),
        "model-2-embedded": picture(gated, photograph(13, 11), embed_basis=True),
        "noise-model-2-rgb": partial(noise_picture, gated, planes=3, step=700, seed=1, model=1),
        "noise-model-2-least-step": partial(noise_picture, gated, planes=3, step=1, seed=2, model=3),
        "noise-model-2-greatest-step": partial(noise_picture, gated, planes=3, step=2**20, seed=3, model=2),
        "noise-model-2-atom-changes": partial(noise_picture, gated, 1, step=3000, seed=4, change_atoms=True),
    }
    return {f"pictures/{name}.csc": recipe for name, recipe in pictures.items()}


def damaged_sections(read: Read) -> dict[str, tuple[bytes, str]]:
    (kind, header), payload = split_chunks(data := read("pictures/model-2-wide.csc"))
    sections = split_sections(read("packs/gated-wide.cscb"))
    contents, tags = dict(sections), [tag for tag, _ in sections]

    def embedding(own: list[Section], pack: bytes = b"") -> bytes:
        chunks = [(kind, header[:-8] + id_of_sections(own)), (8, pack or join_sections(own)), payload]
        return join_chunks(chunks, version=2)

    def with_model(content: bytes) -> list[Section]:
        return [(tag, content if tag == MODEL else old) for tag, old in sections]

    # The model's last bias changes, and the directory keeps the old hash.
    model = contents[MODEL]
    forged = join_sections(
        sections, store=lambda content: compressed(model[:-1] + b"\x55" if content == model else content)
    )
    damaged = {
        "pack-of-format-2-in-version-1": join_chunks(split_chunks(data)),
        "clip-pack-of-format-2-in-version-1": join_chunks(split_chunks(read("clips/version-2-420.csc"))),
        "no-such-model": join_chunks([(kind, header), (2, bytes([payload[1][0] | 16]) + payload[1][1:])], 2),
        "section-with-another-hash": embedding(sections, forged),
        "section-too-long": embedding(with_model(model + b"\0")),
        "section-too-short": embedding(with_model(model[:-1])),
        "network-of-an-odd-width": embedding(with_model(b"\x0d" + model[1:])),
        "bytes-after-the-sections": embedding(sections, checksummed(join_sections(sections)[:-4] + b"\0")),
    }
    miscounted = {
        "pack-without-a-model": embedding([each for each in sections if each[0] != MODEL]),
        "pack-with-five-filters": embedding(sections + [(FILTER, contents[FILTER])] * 3),
        "pack-with-levels-twice": embedding([*sections, (LEVELS, contents[LEVELS])]),
    }
    partial_copy = embedding(sections, join_sections(sections, [tags.index(LEVELS)]))
    return {
        **{name: (file, "damaged") for name, file in damaged.items()},
        **{name: (file, "the limits are") for name, file in miscounted.items()},
        "copy-without-its-levels": (partial_copy, "leaves out"),
    }
