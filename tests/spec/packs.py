"""format-packs.md."""

import hashlib
import math
import zlib
from dataclasses import dataclass, replace
from functools import cache, partial
from types import SimpleNamespace

import numpy as np

from .arithmetic import sat
from .container import MIB
from .fields import Fields, decompress
from .grids import decode_grid
from .range_decoder import RangeDecoder
from .refusals import MissingPack, require, require_known
from .sections import FILTER, LEVELS, MODEL, RESIDUAL, TEMPLATE, lanes_for, read_model, read_sections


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
    """Filters and models are functions that return them, since format 2 reads only the sections in use."""

    levels: list
    filters: list
    models: list | None = None  # in format 1, each level has its own networks

    def with_model(self, index):
        require(index < len(self.models), "no such model")
        pairs = zip(self.levels, self.models[index](), strict=True)
        return replace(self, levels=[replace(level, networks=networks) for level, networks in pairs])


@dataclass(frozen=True)
class Pack:
    format: int
    id: bytes
    main: Tables
    residual: Tables | None
    templates: list | tuple = ()  # of sections


def read_pack(data):
    require(data[:4] == b"\x89CSB" and len(data) >= 9, "not a pack")
    require(data[4] > 0, "version 0")
    require_known(data[4] <= 2, "version of pack")
    require(zlib.crc32(data[:-4]) == Fields(data[-4:]).u32(), "a pack's checksum fails")
    return (read_format_1 if data[4] == 1 else read_format_2)(data[5:-4])


def read_format_1(data):
    content = decompress(data, 16 * MIB)
    fields = Fields(content)
    fields.sized()  # notes
    main = read_tables(fields)
    residual = read_tables(fields) if fields.remain() else None
    fields.finish()
    return Pack(1, hashlib.sha256(content).digest()[:8], main, residual)


def read_format_2(data):
    pack_id, sections = read_sections(data)
    levels = sections[LEVELS][0].read(partial(read_levels, with_networks=False))
    filters = [cache(partial(section.read, read_filter)) for section in sections[FILTER]]
    models = [cache(partial(section.read, read_model, levels)) for section in sections[MODEL]]
    residual = sections[RESIDUAL][0].read(read_guided_tables) if sections[RESIDUAL] else None
    return Pack(2, pack_id, Tables(levels, filters, models), residual, sections[TEMPLATE])


def read_tables(fields):
    levels = read_levels(fields, with_networks=True)
    filters = [read_filter(fields) for _ in range(fields.varint(0, 4))]
    return Tables(levels, [lambda each=each: each for each in filters])


def read_guided_tables(fields):
    levels = read_levels(fields, with_networks=False)
    models = [read_model(fields, levels, guided=True) for _ in range(fields.varint(1, 4))]
    filters = [read_filter(fields, {3: 1, 5: 2}) for _ in range(fields.varint(0, 4))]
    return Tables(levels, *([lambda each=each: each for each in parts] for parts in (filters, models)))


def read_levels(fields, with_networks):
    levels = [read_level(fields, with_networks) for _ in range(fields.varint(1, 6))]
    require(math.prod(level.stride for level in levels) <= 256, "the strides' product")
    return levels


def read_level(fields, with_networks):
    stride, span, count = fields.varint(), fields.varint(1, 9), fields.varint(1, 64)
    require(stride in (2, 4, 8) and span % 2, "a level's stride or span")
    size = stride * span
    atoms, low_pass = fields.table(count, size, size), fields.table(size)
    fields.table(4 * count + 1, count)  # rate weights
    length = sum(map(math.prod, network_shapes(count).values()))
    networks = [read_network(numbers, count) for numbers in fields.table(2, length)] if with_networks else []
    return Level(stride, atoms, low_pass, networks)


def network_shapes(count):
    lanes = lanes_for(count)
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


def read_filter(fields, corrected=None):
    """`corrected` maps the planes that a filter may take to those that it gives back."""
    planes, corrected = fields.varint(), corrected or {1: 1, 3: 3}
    require(planes in corrected, "a filter's planes")
    layers, inputs = [], 4 * planes
    for _ in range(fields.varint(1, 12)):
        outputs, size = fields.varint(4, 64), fields.varint()
        require(outputs % 4 == 0 and size in (1, 3), "a layer's outputs or size")
        layers.append((fields.table(outputs, size, size, inputs), fields.table(outputs)))
        inputs = outputs
    require(inputs == 4 * corrected[planes], "the last layer's outputs")
    return Filter(planes, layers)


def find_pack(version, pack_id, embedded, packs, seen):
    """`version` is the file's, and `embedded` the body of its pack chunk, or None."""
    if embedded is not None:
        pack = read_pack(embedded)
        require(pack.id == pack_id, "the embedded pack has another id")
        seen.add(f"embedded pack of format {pack.format}")
    elif not (pack := next((pack for pack in packs if pack.id == pack_id), None)):
        raise MissingPack(pack_id.hex())
    require(pack.format <= version, "a pack of a higher version than the file")
    seen.add(f"pack {pack_id.hex()}")
    return pack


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
