"""The parts of a pack, each to bytes and back. Sizes are checked before anything is allocated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from csccodec.basis.networks import Model, Network, NetworkShape
from csccodec.container.fields import Reader, pack_varint, pack_varints
from csccodec.core.errors import FormatError, LimitError
from csccodec.kernels.network_layout import MOST_ATOMS, network_size

MAX_LEVELS, MAX_TOTAL_STRIDE, MAX_SPAN = 6, 256, 9
STRIDES = (2, 4, 8)
MAX_FILTERS, MAX_LAYERS, MAX_CHANNELS = 4, 12, 64
# The planes that a filter may take, and how many of them it corrects. The rest are its guides.
PICTURE_FILTERS, RESIDUAL_FILTERS = {1: 1, 3: 3}, {3: 1, 5: 2}


@dataclass(frozen=True, eq=False)
class Level:
    stride: int
    atoms: np.ndarray  # int16 (atoms, size, size)
    lowpass: np.ndarray  # int16 (size,)
    rate_weights: np.ndarray  # int16 (4·atoms + 1, atoms); only the encoder uses them
    # int16 (2, n): model 1's context networks of the first plane and of the others. Empty in format 2.
    networks: np.ndarray

    @property
    def size(self) -> int:
        return len(self.lowpass)

    @property
    def span(self) -> int:
        return self.size // self.stride


@dataclass(frozen=True, eq=False)
class Layer:
    """One convolution of a restoration filter."""

    weights: np.ndarray  # int16 (outputs, size, size, inputs)
    biases: np.ndarray  # int16 (outputs,)


Filter = tuple[Layer, ...]
NO_NETWORKS = np.zeros((2, 0), np.int16)


def write_levels(levels: Sequence[Level]) -> bytes:
    parts = [pack_varint(len(levels))]
    for level in levels:
        parts.append(pack_varints(level.stride, level.span, len(level.atoms)))
        parts += map(_table_bytes, (level.atoms, level.lowpass, level.rate_weights, level.networks))
    return b"".join(parts)


def read_levels(reader: Reader, *, with_networks: bool) -> tuple[Level, ...]:
    count = within("levels", reader.varint(), 1, MAX_LEVELS)
    levels = tuple(_read_level(reader, with_networks) for _ in range(count))
    within("pixels between base samples", math.prod(level.stride for level in levels), 2, MAX_TOTAL_STRIDE)
    return levels


def _read_level(reader: Reader, with_networks: bool) -> Level:
    stride, span = reader.varint(), within("strides across an atom", reader.varint(), 1, MAX_SPAN)
    count = within("atoms", reader.varint(), 1, MOST_ATOMS)
    if stride not in STRIDES or span % 2 == 0:
        raise FormatError(f"the basis pack is damaged: no level has stride {stride} and span {span}")
    size = stride * span
    shapes = [(count, size, size), (size,), (4 * count + 1, count), (2, with_networks * network_size(count))]
    return Level(stride, *(_read_table(reader, shape) for shape in shapes))


def write_filter(layers: Filter) -> bytes:
    parts = [pack_varints(layers[0].weights.shape[-1] // 4, len(layers))]
    for layer in layers:
        parts += [pack_varints(*layer.weights.shape[:2]), *map(_table_bytes, (layer.weights, layer.biases))]
    return b"".join(parts)


def read_filter(reader: Reader, kinds: Mapping[int, int] = PICTURE_FILTERS) -> Filter:
    planes, layers = reader.varint(), []
    channels = 4 * planes
    for _ in range(within("filter layers", reader.varint(), 1, MAX_LAYERS)):
        outputs, size = within("filter channels", reader.varint(), 4, MAX_CHANNELS), reader.varint()
        if planes not in kinds or outputs % 4 or size not in (1, 3):
            raise FormatError("the basis pack is damaged: a filter layer has an impossible shape")
        layers.append(
            Layer(_read_table(reader, (outputs, size, size, channels)), _read_table(reader, (outputs,)))
        )
        channels = outputs
    if channels != 4 * kinds[planes]:
        raise FormatError("the basis pack is damaged: a filter does not give back its planes")
    return tuple(layers)


def write_model(model: Model) -> bytes:
    return b"".join(
        pack_varints(*network.shape[1:-1]) + network.weights.tobytes() + _table_bytes(network.biases)
        for pair in model
        for network in pair
    )


def read_model(reader: Reader, atom_counts: Sequence[int], is_guided: bool = False) -> Model:
    return tuple(
        (_read_network(reader, atoms, is_guided), _read_network(reader, atoms, is_guided))
        for atoms in atom_counts
    )


def _read_network(reader: Reader, atoms: int, is_guided: bool) -> Network:
    energies, trunk, depth, head, predictors = (reader.varint() for _ in range(5))
    shape = NetworkShape(atoms, energies, trunk, depth, head, predictors, is_guided)
    if not shape.is_valid():
        raise FormatError("the basis pack is damaged: a context network has an impossible shape")
    weights = np.frombuffer(reader.take(shape.weight_count), np.int8)
    return Network(shape, weights, _read_table(reader, (shape.bias_count,)))


def within(what: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise LimitError(f"the basis pack has {value:,} {what}, and the limits are {least} to {most:,}")
    return value


def _table_bytes(table: np.ndarray) -> bytes:
    """All low bytes, then all high bytes: apart, they compress better."""
    return table.astype("<i2").ravel().view(np.uint8).reshape(-1, 2).T.tobytes()


def _read_table(reader: Reader, shape: tuple[int, ...]) -> np.ndarray:
    count = math.prod(shape)
    low, high = np.frombuffer(reader.take(2 * count), np.uint8).reshape(2, count)
    return (high.astype(np.int16) << 8 | low).reshape(shape)
