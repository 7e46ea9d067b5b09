"""format-lossy.md, "Basis packs"."""

import hashlib
import math
import zlib
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from .arithmetic import sat
from .container import MIB
from .fields import Fields, decompress
from .grids import decode_grid
from .range_decoder import RangeDecoder
from .refusals import MissingPack, require, require_known


@dataclass(frozen=True)
class Level:
    stride: int
    atoms: np.ndarray
    low_pass: np.ndarray
    networks: list


@dataclass(frozen=True)
class Filter:
    planes: int
    layers: list  # of (weights, biases)


@dataclass(frozen=True)
class Tables:
    levels: list
    filters: list


@dataclass(frozen=True)
class Pack:
    id: bytes
    main: Tables
    residual: Tables | None


def read_pack(data):
    require(data[:4] == b"\x89CSB" and len(data) >= 9, "not a pack")
    require(data[4] > 0, "version 0")
    require_known(data[4] == 1, "version of pack")
    require(zlib.crc32(data[:-4]) == Fields(data[-4:]).u32(), "a pack's checksum fails")
    content = decompress(data[5:-4], 16 * MIB)
    fields = Fields(content)
    fields.sized()  # notes
    main = read_tables(fields)
    residual = read_tables(fields) if fields.remain() else None
    fields.finish()
    return Pack(hashlib.sha256(content).digest()[:8], main, residual)


def read_tables(fields):
    levels = [read_level(fields) for _ in range(fields.varint(1, 6))]
    require(math.prod(level.stride for level in levels) <= 256, "the strides' product")
    return Tables(levels, [read_filter(fields) for _ in range(fields.varint(0, 4))])


def read_level(fields):
    stride, span, count = fields.varint(), fields.varint(1, 9), fields.varint(1, 64)
    require(stride in (2, 4, 8) and span % 2, "a level's stride or span")
    size = stride * span
    atoms, low_pass = fields.table(count, size, size), fields.table(size)
    fields.table(4 * count + 1, count)  # rate weights
    length = sum(map(math.prod, network_shapes(count).values()))
    networks = [read_network(numbers, count) for numbers in fields.table(2, length)]
    return Level(stride, atoms, low_pass, networks)


def network_shapes(count):
    lanes = min(lanes for lanes in (16, 32, 64) if lanes >= count)
    return {
        "neighbours": (8, count, 2, 64 + lanes),
        "summaries": (22, 64 + lanes),
        "trunk_bias": (64,),
        "occupancy": (64,),
        "head": (64, 12, lanes),
        "head_bias": (12, lanes),
        "lane_features": (3, 12, lanes),
        "earlier": (count, 2, 13, lanes),
        "zero": (13, lanes),
        "value": (count, 13, 16),
        "activity": (8,),
        "occupancy_bias": (1,),
    }


def read_network(numbers, count):
    return split_arrays(numbers, network_shapes(count))


def split_arrays(numbers, shapes):
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    arrays = zip(shapes.items(), np.split(numbers, ends[:-1]), strict=True)
    return SimpleNamespace(**{name: array.reshape(shape) for (name, shape), array in arrays})


def read_filter(fields):
    planes = fields.varint()
    require(planes in (1, 3), "a filter's planes")
    layers, inputs = [], 4 * planes
    for _ in range(fields.varint(1, 12)):
        outputs, size = fields.varint(4, 64), fields.varint()
        require(outputs % 4 == 0 and size in (1, 3), "a layer's outputs or size")
        layers.append((fields.table(outputs, size, size, inputs), fields.table(outputs)))
        inputs = outputs
    require(inputs == 4 * planes, "the last layer's outputs")
    return Filter(planes, layers)


def find_pack(pack_id, embedded, packs, seen):
    """`embedded` is the body of the file's pack chunk, or None."""
    seen.add(f"pack {pack_id.hex()}")
    if embedded is not None:
        seen.add("embedded pack")
        pack = read_pack(embedded)
        require(pack.id == pack_id, "the embedded pack has another id")
        return pack
    for pack in packs:
        if pack.id == pack_id:
            return pack
    raise MissingPack(pack_id.hex())


def change_atoms(tables, body):
    stream = RangeDecoder(body, overrun=3)
    levels = []
    for level in tables.levels:
        atoms = level.atoms.copy()
        shifts = np.array([stream.raw(4) for _ in atoms])
        moved = shifts > 0
        if moved.any():
            moves = decode_grid(stream, *atoms[moved].shape, predicted=False)
            atoms[moved] = sat(atoms[moved] + (moves << shifts[moved, None, None]))
        levels.append(replace(level, atoms=atoms))
    stream.finish()
    return replace(tables, levels=levels)
