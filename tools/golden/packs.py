"""The golden packs, and the files that use them or the released ones."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from csccodec import encode
from csccodec.basis.lookup import load_pack
from csccodec.coding.payloads.lossy import Restoration, read_payload, write_payload
from tools.golden.assembly import join_chunks, split_chunks
from tools.golden.encoding import Read, Recipes, encode_clip, with_pack
from tools.golden.manifest import ROOT, names_in
from tools.golden.noise import noise_clip, noise_picture
from tools.golden.odd_packs import odd_pack
from tools.golden.sources import as_planes, moving, photograph, screenshot

# Between them: every stride and count of lanes, and the least and the most of spans and atoms.
PACKS: Recipes = {
    "packs/mild.cscb": partial(odd_pack, [(8, 1, 63), (4, 3, 17), (2, 5, 3)], 512, seed=1),
    "packs/deep.cscb": partial(odd_pack, [(2, 3, 3)] * 4 + [(4, 1, 1), (4, 1, 16)], 256, seed=2),
    "packs/wild.cscb": partial(odd_pack, [(2, 9, 5), (8, 3, 64), (4, 1, 32)], 32768, seed=3, wild_atoms=True),
}


def released_pack_recipes() -> Recipes:
    recipes: Recipes = {}
    for path in (ROOT / entry for entry in names_in("bases")):
        name, pack = path.stem.removesuffix("-1"), load_pack(path)
        picture = partial(encode, basis=path)
        recipes |= {
            f"pictures/{name}-pack-effort-5.csc": partial(picture, photograph(37, 45), effort=5),
            f"pictures/{name}-pack-effort-9.csc": partial(picture, photograph(37, 45), effort=9),
        }
        for index in range(len(pack.filters)):
            recipes[f"pictures/{name}-pack-filter-{index}.csc"] = partial(filtered_screenshot, path, index)
        if pack.residual:
            frames = as_planes(moving(4, 24, 32), 2, 2)
            recipes[f"clips/{name}-pack.csc"] = partial(encode_clip, frames, basis=path)
    return recipes


def filtered_screenshot(pack: Path, index: int) -> bytes:
    """With this filter of the pack, whether or not the encoder finds that it helps."""
    pixels = screenshot(17, 26)
    header, (kind, body) = split_chunks(encode(pixels, basis=pack, quality=60))
    payload = read_payload(body, load_pack(pack), (17, 26, 3))
    payload = replace(payload, restoration=Restoration(index, bytes([64, 90, 40])))
    return join_chunks([header, (kind, write_payload(payload))])


def golden_pack_recipes(read: Read) -> Recipes:
    """`read` gives a golden file, so that these use the packs as they were first written."""
    mild, deep, wild = (partial(read, name) for name in PACKS)
    return {
        "pictures/embedded-pack.csc": lambda: with_pack(deep(), encode, photograph(21, 27), embed_basis=True),
        "pictures/mild-pack.csc": lambda: with_pack(mild(), encode, photograph(21, 27), effort=9),
        "pictures/noise-mild-rgb.csc": lambda: noise_picture(mild(), planes=3, step=700, seed=1),
        "pictures/noise-deep-atom-changes.csc": lambda: noise_picture(
            deep(), planes=1, step=3000, seed=4, change_atoms=True
        ),
        "pictures/noise-wild-least-step.csc": lambda: noise_picture(wild(), planes=3, step=1, seed=2),
        "pictures/noise-wild-greatest-step.csc": lambda: noise_picture(wild(), planes=3, step=2**20, seed=5),
        "clips/embedded-pack.csc": lambda: with_pack(
            deep(), encode_clip, moving(3, 17, 21), embed_basis=True
        ),
        "clips/noise-mild-420.csc": lambda: noise_clip(mild(), layout=1, seed=1),
        "clips/noise-deep-rgb.csc": lambda: noise_clip(deep(), layout=4, seed=2),
        "clips/noise-wild-422.csc": lambda: noise_clip(wild(), layout=2, seed=3),
    }
