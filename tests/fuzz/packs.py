"""Valid packs that no training would give."""

from dataclasses import replace
from functools import lru_cache
from random import Random

import numpy as np

from csccodec.basis import tables
from csccodec.basis.file import read_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Layer, Level, Pack
from csccodec.kernels.network_layout import network_size
from tests.spec.sections import FILTER, LEVELS, MODEL
from tools.golden.assembly import join_sections, stored
from tools.golden.odd_packs import FILTERS, OddTables

PACK = "photo-1"


def hostile_table(rng, shape):
    low, high = rng.choice([(0, 0), (-300, 300), (-32768, 32767), (32767, 32767), (-32768, -32768)])
    return np.random.default_rng(rng.getrandbits(32)).integers(low, high, shape, np.int16, endpoint=True)


def hostile_level(rng):
    stride, count = rng.choice(tables.STRIDES), rng.choice([1, 2, 3, 3, 15, 16, 17, 33, 64])
    size = stride * rng.randrange(1, tables.MAX_SPAN + 1, 2)
    shapes = [(count, size, size), (size,), (4 * count + 1, count), (2, network_size(count))]
    return Level(stride, *(hostile_table(rng, shape) for shape in shapes))


def hostile_filter(rng):
    ends = rng.choice([4, 12])
    widths = [ends, *rng.choices([4, 8, 20, tables.MAX_CHANNELS], k=rng.randrange(3)), ends]
    sizes = rng.choices([1, 3], k=len(widths) - 1)
    return tuple(
        Layer(hostile_table(rng, (outputs, size, size, inputs)), hostile_table(rng, (outputs,)))
        for inputs, outputs, size in zip(widths, widths[1:], sizes, strict=False)
    )


def hostile_pack_1(rng, pack):
    """With one part of `pack` replaced, or all of them."""
    levels = list(pack.levels)
    index = rng.randrange(len(levels))
    match rng.randrange(4):
        case 0:
            return replace(pack, filters=(hostile_filter(rng), hostile_filter(rng)))
        case 1:
            return Pack(tuple(hostile_level(rng) for _ in range(rng.randint(1, 2))))
        case _:
            name = rng.choice(["atoms", "lowpass", "rate_weights", "networks"])
            table = hostile_table(rng, getattr(levels[index], name).shape)
            levels[index] = replace(levels[index], **{name: table})
            return replace(pack, levels=tuple(levels))


def hostile_tables(rng):
    counts = rng.choices([1, 3, 15, 16, 17, 33, 64], k=rng.randint(1, 2))
    levels = [(rng.choice([2, 4, 8]), rng.choice([1, 3, 5]), count) for count in counts]
    return OddTables(levels, rng.choice([256, 32768]), rng.getrandbits(32), wild_atoms=rng.random() < 0.5)


def hostile_widths(rng):
    trunk, head = rng.choice([4, 12, 16, 20, 68, 256]), rng.choice([4, 12, 16, 64])
    return rng.choice([4, 20, 256]), trunk, rng.randint(0, 4), head, rng.choice([4, 8, 12])


def hostile_sections(rng):
    """Of format 2, with random shapes and untrained networks."""
    parts = hostile_tables(rng)
    model = parts.model(hostile_widths(rng), rng.choice([8, 32, 128]))
    filters = [(FILTER, parts.filter(*shape)) for shape in FILTERS]
    return [(LEVELS, parts.levels(with_networks=False)), (MODEL, model), *filters]


@lru_cache(maxsize=4)
def pack_for_pictures(seed):
    rng = Random(seed)
    if rng.randrange(2):
        return hostile_pack_1(rng, load_pack(PACK))
    return read_pack(join_sections(hostile_sections(rng), store=stored))
