"""Untrained packs, with shapes and weights that the shipped ones do not have."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import idct

from tests.spec.packs import network_shapes
from tests.spec.sections import FILTER, LEVELS, MODEL, RESIDUAL, layer_shapes
from tools.golden.assembly import checksummed, compressed, join_sections, sized, varints

LevelShape = tuple[int, int, int]  # stride, span, atoms
FilterShape = tuple[int, Sequence[tuple[int, int]]]  # planes, and each layer's outputs and size
Widths = tuple[int, int, int, int, int]  # E, T, D, H and G of a network of model 2

NOTES = b"Untrained, for tests"
FILTERS: list[FilterShape] = [
    (1, [(8, 3), (20, 1), (4, 3)]),
    (3, [(64, 1), (12, 3)]),
    (1, [(4, 1)]),
    (3, [(12, 1)] * 12),
]
GUIDED_FILTERS: list[FilterShape] = [
    (3, [(8, 3), (4, 3)]),
    (5, [(12, 3), (8, 1)]),
    (5, [(8, 1)]),
    (3, [(4, 1)]),
]


class OddTables:
    """The parts of a pack, in bytes.

    Networks and filters are noise, so large weights make every sum wrap or saturate. Atoms are cosines,
    which an encoder can work with, unless they are to be wild too.
    """

    def __init__(
        self, levels: Sequence[LevelShape], largest_weight: int, seed: int, wild_atoms: bool = False
    ):
        self.shapes, self.largest_weight, self.wild_atoms = levels, largest_weight, wild_atoms
        self.random = np.random.default_rng(seed)

    def noise(self, count: int) -> np.ndarray:
        return noise(count, self.largest_weight, self.random)

    def level(self, stride: int, span: int, count: int, with_networks: bool) -> bytes:
        size = stride * span
        if self.wild_atoms:
            tables = [self.noise(count * size**2), self.noise(size)]
        else:
            tables = list(cosines(stride, span, count))
        tables.append(np.zeros((4 * count + 1) * count))  # rate weights
        if with_networks:
            networks, length = [], sum(map(math.prod, network_shapes(count).values()))
            for _ in range(2):
                activity = activity_weights(self.random)
                networks += [self.noise(length - 9), activity, self.noise(1)]
            tables.append(np.concatenate(networks))
        return varints(stride, span, count) + b"".join(map(table, tables))

    def levels(self, with_networks: bool) -> bytes:
        return varints(len(self.shapes)) + b"".join(self.level(*each, with_networks) for each in self.shapes)

    def filter(self, planes: int, layers: Sequence[tuple[int, int]]) -> bytes:
        data, inputs = varints(planes, len(layers)), 4 * planes
        for outputs, size in layers:
            weights = self.noise(outputs * size**2 * inputs)
            data += varints(outputs, size) + table(weights) + table(self.noise(outputs) >> 4)
            inputs = outputs
        return data

    def of_format_1(self) -> bytes:
        levels = self.levels(with_networks=True)
        return levels + varints(len(FILTERS)) + b"".join(self.filter(*shape) for shape in FILTERS)

    def guided(self, models: Sequence[tuple[Widths, int]]) -> bytes:
        """Residual tables of format 2."""
        parts = [self.levels(with_networks=False), varints(len(models))]
        parts += [self.model(*model, guided=True) for model in models]
        return b"".join(
            [*parts, varints(len(GUIDED_FILTERS)), *(self.filter(*each) for each in GUIDED_FILTERS)]
        )

    def model(self, widths: Widths, largest_weight: int, guided: bool = False) -> bytes:
        counts = [count for *_, count in self.shapes for _ in range(2)]
        networks = (noise_network(count, widths, largest_weight, self.random, guided) for count in counts)
        return b"".join(write_network(widths, *network) for network in networks)


def odd_pack(levels: Sequence[LevelShape], largest_weight: int, seed: int, wild_atoms: bool = False) -> bytes:
    """A `.cscb` file of format 1, for pictures and clips."""
    tables = OddTables(levels, largest_weight, seed, wild_atoms)
    content = sized(NOTES) + tables.of_format_1() + tables.of_format_1()
    return checksummed(b"\x89CSB\x01" + compressed(content))


def odd_pack_2(tables: OddTables, models: Sequence[tuple[Widths, int]]) -> bytes:
    """One of format 2. Each model is its widths and its largest weight. Sections are in an unusual order."""
    sections = [(FILTER, tables.filter(*FILTERS[0])), (99, b"of a later version")]  # nor is tag 4 in use
    sections += [(MODEL, tables.model(*model)) for model in models]
    sections += [(4, tables.of_format_1()), (LEVELS, tables.levels(with_networks=False))]
    return join_sections([*sections, (FILTER, tables.filter(*FILTERS[1])), (0, NOTES)])


def odd_pack_for_clips(tables: OddTables, residual: OddTables, models: Sequence[tuple[Widths, int]]) -> bytes:
    sections = [(RESIDUAL, residual.guided(models)), (LEVELS, tables.levels(with_networks=False))]
    sections += [(MODEL, tables.model(*model)) for model in models]
    return join_sections([*sections, *((FILTER, tables.filter(*shape)) for shape in FILTERS)])


def noise(count: int, largest: int, random: np.random.Generator) -> np.ndarray:
    # A period that is prime to every array's shape keeps the file small and the rows distinct.
    period = random.integers(-largest, largest, 251) >> random.integers(0, 6, 251)
    period[:2] = -largest, largest - 1
    return np.resize(period, count)


def activity_weights(random: np.random.Generator) -> np.ndarray:
    """Such that there are both runs and flags."""
    return np.append(900, random.integers(-40, 100, 7))


def noise_network(
    count: int, widths: Widths, largest_weight: int, random: np.random.Generator, guided: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and biases of a network of model 2 for so many atoms."""
    shapes = layer_shapes(count, *widths, guided).values()
    weights = noise(sum(map(math.prod, shapes)), largest_weight, random)
    biases = noise(sum(math.prod(shape[:-1]) for shape in shapes), 2 * largest_weight**2, random)
    activity = [*activity_weights(random), *(random.integers(-4, 12, 4) if guided else ())]
    return weights.astype(np.int8), np.append(biases, activity).astype(np.int16)


def write_network(widths: Widths, weights: np.ndarray, biases: np.ndarray) -> bytes:
    return varints(*widths) + weights.tobytes() + table(biases)


def table(numbers: np.ndarray) -> bytes:
    return numbers.astype("<i2").reshape(-1, 1).view(np.uint8).T.tobytes()


def cosines(stride: int, span: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A block's DCT in the middle of the window: its waves as atoms, and its constant as the low-pass."""
    waves = np.pad(idct(np.eye(stride), norm="ortho"), [(0, 0), (stride * (span // 2),) * 2])
    orders = sorted(np.ndindex(stride, stride), key=sum)[1:]
    atoms = np.array([np.outer(waves[down], waves[across]) for down, across in orders])
    return np.rint(4096 * np.resize(atoms, (count, *atoms.shape[1:]))), 1024 * (waves[0] > 0)
