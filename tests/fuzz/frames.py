"""Frames of random bytes, under packs that no training would give.

A mutated frame seldom ends where its data does, so it is refused before another can be predicted from it.
Whoever forges a file can make each end there, and so these are spared that check. Nor do they have graphic
regions, which random bytes never describe validly: mutated clips try those.
"""

from contextlib import suppress
from functools import lru_cache
from random import Random
from unittest.mock import patch

import numpy as np

from csccodec.basis.file import read_pack
from csccodec.basis.lookup import load_pack
from csccodec.core.errors import FormatError
from csccodec.core.sampling import LAYOUTS, Sampling
from csccodec.kernels import _native
from csccodec.video.frame_decoder import decode_frame
from csccodec.video.reference import Reference
from csccodec.video.samples import PLANE_LIMIT
from tests.fuzz.mutation import ROUTES
from tests.fuzz.packs import hostile_sections, hostile_tables, hostile_widths
from tests.spec.sections import RESIDUAL
from tools.golden.assembly import join_sections, stored

FRAMES = 6


@lru_cache(maxsize=4)
def pack_for_frames(seed):
    rng = Random(seed)
    if rng.random() < 0.25:
        return load_pack(rng.choice(["video-1", "video"]))
    models = [(hostile_widths(rng), rng.choice([8, 32, 128])) for _ in range(4)]
    sections = [*hostile_sections(rng), (RESIDUAL, hostile_tables(rng).guided(models))]
    return read_pack(join_sections(sections, store=stored))


def hostile_reference(rng, sampling):
    numbers = np.random.default_rng(rng.getrandbits(32))
    values = np.int16(rng.choice([[0, PLANE_LIMIT], [PLANE_LIMIT], [8000, 8100, 8400]]))
    return Reference(0, sampling, tuple(numbers.choice(values, shape) for shape in sampling.shapes))


def decode_noise(rng, pack):
    """The frames that decode. Each may be a reference for the later ones."""
    sides = (rng.randint(1, rng.choice([20, 20, 140])) for _ in range(2))
    sampling = Sampling(*sides, rng.choice(list(LAYOUTS)), rng.choice([8, 10, 16]))
    frames = {0: hostile_reference(rng, sampling)}
    with (
        patch.object(_native.StreamReader, "at_end", lambda _: True),
        patch("csccodec.video.planes.read_overlay", lambda *_: None),
    ):
        for number in rng.sample(range(1, rng.choice([12, 300])), FRAMES):
            past = frames[max(each for each in frames if each < number)]
            future = frames.get(min((each for each in frames if each > number), default=None))
            references = (None, None) if rng.random() < 0.1 else (past, future)
            with suppress(FormatError):
                first = rng.randrange(rng.choice([0, 128, 128]), 256)  # lower ones mostly repeat a reference
                body = bytes([first]) + rng.randbytes(rng.choice([20, 1000, 20_000]))
                frames[number] = decode_frame(body, sampling, pack, number, *references, rng.choice(ROUTES))
                assert max(plane.max() for plane in frames[number].samples()) >> sampling.bit_depth == 0
    return list(frames.values())
