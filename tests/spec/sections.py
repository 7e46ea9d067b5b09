"""format-packs.md, "Format 2": the directory, the sections and model 2's networks."""

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .container import MIB
from .fields import Fields, decompress
from .refusals import MissingPack, require

NOTES, LEVELS, MODEL, FILTER, TEMPLATE, RESIDUAL = 0, 1, 2, 3, 5, 6
HOW_MANY = {NOTES: (0, 1), LEVELS: (1, 1), MODEL: (1, 4), FILTER: (0, 4), RESIDUAL: (0, 1), TEMPLATE: (0, 64)}


class Section(NamedTuple):
    length: int
    digest: bytes
    stored: bytes

    def read(self, parse, *arguments):
        if not self.stored:
            raise MissingPack("this copy of the pack leaves out a section")
        content = decompress(self.stored, self.length)
        require(len(content) == self.length, "a section's length")
        require(hashlib.sha256(content).digest()[:16] == self.digest, "a section's hash")
        fields = Fields(content)
        result = parse(fields, *arguments)
        fields.finish()
        return result


def read_sections(data):
    """From the bytes between the version and the checksum: the id, and each known tag's Sections."""
    fields = Fields(data)
    directory, entries = Fields(fields.sized()), []
    while directory.remain():
        entries.append((directory.varint(), directory.varint(), directory.take(16)))
    require(len(entries) <= 256, "too many sections")
    stored_lengths, sections = [fields.varint() for _ in entries], {tag: [] for tag in HOW_MANY}
    for (tag, length, digest), stored_length in zip(entries, stored_lengths, strict=True):
        stored = fields.take(stored_length)
        if tag in sections:
            require(stored or tag in (MODEL, FILTER, TEMPLATE), "a copy leaves out what it may not")
            sections[tag].append(Section(length, digest, stored))
    fields.finish()
    for tag, (least, most) in HOW_MANY.items():
        require(least <= len(sections[tag]) <= most, f"the number of sections of tag {tag}")
    sizes = {tag: sum(each.length for each in found) for tag, found in sections.items()}
    require(sizes.pop(TEMPLATE) <= 256 * MIB and sum(sizes.values()) <= 16 * MIB, "a pack's size")
    return hashlib.sha256(directory.data).digest()[:8], sections


@dataclass(frozen=True)
class Network:
    atoms: int
    lanes: int
    depth: int
    weights: dict  # by layer
    biases: dict
    activity: np.ndarray


def lanes_for(count):
    return min(lanes for lanes in (16, 32, 64) if lanes >= count)


def layer_shapes(count, e, t, d, h, g, guided=False):
    lanes = lanes_for(count)
    signed = (8 if guided else 6) * lanes + 32
    return {
        "energies": (e, signed),
        "trunk0": (t, e + (6 * lanes + 24 if guided else 4 * lanes + 16)),
        **{f"trunk{n}": (t, t) for n in range(1, d + 1)},
        "occupancy": (1, t),
        "predictors": (count, g, signed + count),
        "head": (count, h, g + (8 if guided else 4) + t + count),
        "outputs": (count, 16 + g, h),
    }


def read_model(fields, levels, guided=False):
    return [[read_network(fields, len(level.atoms), guided) for _ in range(2)] for level in levels]


def read_network(fields, count, guided=False):
    e, t, d, h, g = (fields.varint(*limits) for limits in [(4, 256), (4, 256), (0, 4), (4, 64), (4, 12)])
    require(e % 4 == t % 4 == h % 4 == g % 4 == 0, "a network's widths")
    shapes = layer_shapes(count, e, t, d, h, g, guided)
    weights = {name: fields.array("i1", *shape) for name, shape in shapes.items()}
    ends = np.cumsum([math.prod(shape[:-1]) for shape in shapes.values()])
    *rows, activity = np.split(fields.table(ends[-1] + (12 if guided else 8)), ends)
    biases = {name: row.reshape(shapes[name][:-1]) for name, row in zip(shapes, rows, strict=True)}
    return Network(count, lanes_for(count), d, weights, biases, activity)
