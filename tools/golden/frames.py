"""Golden clips whose frames are of version 2, and their pack."""

from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from csccodec import encode
from csccodec.coding.payloads.lossy import Restoration
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.core.sampling import Planes
from csccodec.video.encoder import planes
from tools.golden.encoding import Read, Recipes, encode_clip, with_pack
from tools.golden.noise import noise_clip
from tools.golden.odd_packs import OddTables, odd_pack_for_clips
from tools.golden.sources import as_planes, moving, photograph, screenshot, scrolling


def guided_pack() -> bytes:
    models = [((4, 8, 0, 4, 4), 32), ((8, 12, 1, 8, 8), 24), ((4, 4, 0, 4, 12), 32), ((4, 4, 2, 4, 4), 128)]
    tables = OddTables([(4, 1, 15), (2, 1, 3)], 256, seed=6), OddTables([(4, 5, 15), (2, 1, 3)], 256, seed=7)
    return odd_pack_for_clips(*tables, models)


FRAME_PACKS: Recipes = {"packs/guided.cscb": guided_pack}


def recording() -> list[tuple[np.ndarray, ...]]:
    """A screen with a photograph on it. Then coloured text appears in a corner."""
    first = screenshot(48, 64).copy()
    first[24:, 32:] = photograph(24, 32)
    second = first.copy()
    second[:24, :40] = screenshot(48, 64)[:23:-1, :23:-1, ::-1] * np.array([1, 1, 0], np.uint8)
    return as_planes([first, second], 1, 1)


def filtered_clip(pack: bytes) -> bytes:
    """With a filter on every residual, whether or not the encoder finds that it helps."""

    def restored(encoder: Any, found: CoordinateDescent) -> tuple[Planes, Restoration]:
        part = encoder.part
        index = next(n for n, layers in enumerate(part.tables.filters) if part.suits(layers))
        restoration = Restoration(index, bytes([48, 112][: len(part.predictions)]))
        return part.rebuilt(found.pyramid, found.coarse[0], restoration), restoration

    with patch.object(planes._ResidualEncoder, "_restored", restored):
        return with_pack(pack, encode_clip, as_planes(moving(2, 17, 21), 2, 2), quality=90)


def frame_recipes(read: Read) -> Recipes:
    (pack,) = map(read, FRAME_PACKS)
    clip, colour = partial(with_pack, pack, encode_clip), moving(3, 17, 21)
    clips: Recipes = {
        "420": partial(clip, as_planes(colour, 2, 2)),
        "422": partial(clip, as_planes(colour, 1, 2), tune="psnr"),
        "embedded": partial(clip, moving(3, 13, 11, 1), embed_basis=True),
        "screen": partial(
            clip, as_planes(scrolling([0, 0, 5, 9] + [13] * 30 + [14], 40, 40), 2, 2), quality=30
        ),
        "graphics": partial(clip, recording()),
        "filters": partial(filtered_clip, pack),
        "noise-420": partial(noise_clip, pack, layout=1, seed=1),
        "noise-rgb": partial(noise_clip, pack, layout=4, seed=2),
    }
    return {f"clips/version-2-{name}.csc": recipe for name, recipe in clips.items()} | {
        "pictures/pack-for-clips.csc": partial(with_pack, pack, encode, photograph(13, 11))
    }
