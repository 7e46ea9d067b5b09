"""Untrained packs, with shapes and weights that the shipped ones do not have."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import idct

from tests.spec.packs import network_shapes
from tools.golden.assembly import checksummed, compressed, sized, varints

LevelShape = tuple[int, int, int]  # stride, span, atoms
FilterShape = tuple[int, Sequence[tuple[int, int]]]  # planes, and each layer's outputs and size

FILTERS: list[FilterShape] = [
    (1, [(8, 3), (20, 1), (4, 3)]),
    (3, [(64, 1), (12, 3)]),
    (1, [(4, 1)]),
    (3, [(12, 1)] * 12),
]


def odd_pack(levels: Sequence[LevelShape], largest_weight: int, seed: int, wild_atoms: bool = False) -> bytes:
    """A `.cscb` file for pictures and clips.

    Its networks and filters are noise, so large weights make every sum wrap or saturate. Its atoms are
    cosines, which an encoder can work with, unless they are to be wild too.
    """
    random = np.random.default_rng(seed)

    def noise(count: int) -> np.ndarray:
        # A period that is prime to every array's shape keeps the file small and the rows distinct.
        period = random.integers(-largest_weight, largest_weight, 251) >> random.integers(0, 6, 251)
        period[:2] = -largest_weight, largest_weight - 1
        return np.resize(period, count)

    def level(stride: int, span: int, count: int) -> bytes:
        size = stride * span
        atoms, low_pass = (
            (noise(count * size**2), noise(size)) if wild_atoms else cosines(stride, span, count)
        )
        networks, length = [], sum(map(math.prod, network_shapes(count).values()))
        for _ in range(2):
            activity = np.append(900, random.integers(-40, 100, 7))  # so that there are both runs and flags
            networks += [noise(length - 9), activity, noise(1)]
        rate_weights = np.zeros((4 * count + 1) * count)
        tables = [atoms, low_pass, rate_weights, np.concatenate(networks)]
        return varints(stride, span, count) + b"".join(map(table, tables))

    def restoration(planes: int, layers: Sequence[tuple[int, int]]) -> bytes:
        data, inputs = varints(planes, len(layers)), 4 * planes
        for outputs, size in layers:
            data += (
                varints(outputs, size) + table(noise(outputs * size**2 * inputs)) + table(noise(outputs) >> 4)
            )
            inputs = outputs
        return data

    content = sized(b"Untrained, for tests")
    for _ in "main", "residual":
        content += varints(len(levels)) + b"".join(level(*shape) for shape in levels)
        content += varints(len(FILTERS)) + b"".join(restoration(*shape) for shape in FILTERS)
    return checksummed(b"\x89CSB\x01" + compressed(content))


def table(numbers: np.ndarray) -> bytes:
    return numbers.astype("<i2").reshape(-1, 1).view(np.uint8).T.tobytes()


def cosines(stride: int, span: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A block's DCT in the middle of the window: its waves as atoms, and its constant as the low-pass."""
    waves = np.pad(idct(np.eye(stride), norm="ortho"), [(0, 0), (stride * (span // 2),) * 2])
    orders = sorted(np.ndindex(stride, stride), key=sum)[1:]
    atoms = np.array([np.outer(waves[down], waves[across]) for down, across in orders])
    return np.rint(4096 * np.resize(atoms, (count, *atoms.shape[1:]))), 1024 * (waves[0] > 0)
