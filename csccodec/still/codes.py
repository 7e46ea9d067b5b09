"""A lossy picture's sparse code, and a pack's atoms, as plain arrays."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from csccodec.basis.lookup import Basis
from csccodec.basis.pack import ATOM_ONE, LOWPASS_ONE, Level, Pack
from csccodec.coding.memory import Estimate
from csccodec.coding.model.geometry import Shape, grids
from csccodec.coding.model.mapping import Mapping
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.payloads.graphics import Window
from csccodec.coding.payloads.lossy import Payload, read_payload
from csccodec.container.chunks import Kind, is_clip
from csccodec.container.limits import DEFAULT_MAX_PIXELS, check_memory
from csccodec.container.still_file import StillFile, read_still
from csccodec.core.errors import InputError
from csccodec.kernels import _native
from csccodec.runtime import thread_count
from csccodec.still.decoder import decoder_for
from csccodec.still.layers import mapping_of, pack_of


@dataclass(frozen=True, eq=False)
class LevelAtoms:
    """One level's filters."""

    stride: int  # samples of the level's signal from one position to the next
    atoms: np.ndarray = field(repr=False)  # float64 (atoms, size, size)
    lowpass: np.ndarray = field(repr=False)  # float64 (size,): enlarges the coarser signal along both axes


@dataclass(frozen=True, eq=False)
class LevelCodes(LevelAtoms):
    """The level's signal is  Σₖ atomsₖ ∗ ↑(mapsₖ · steps) + lowpass ∗ ↑coarser,  cut to `shape`."""

    maps: np.ndarray = field(repr=False)  # int16 (planes, atoms, rows, columns)
    steps: np.ndarray = field(repr=False)  # float64 (planes, rows, columns), in 8-bit levels
    offset: int  # where the signal starts in the full convolution, along both axes
    shape: tuple[int, int]  # the picture's for the first level, and then that of the finer level's maps


@dataclass(frozen=True, eq=False)
class Codes:
    """Level 1 draws the planes. Before its restoration filter, the picture is  mixing @ planes + grey."""

    levels: tuple[LevelCodes, ...]  # fine to coarse
    base: np.ndarray = field(repr=False)  # int32 (planes, rows, columns), on the last level's positions
    base_steps: np.ndarray = field(repr=False)  # float64 (planes,)
    mixing: np.ndarray = field(repr=False)  # float64 (channels, planes)
    grey: float
    step: float  # the quantiser step from which all the others are derived
    # Only in a file with a sample mapping, where the picture above holds 16-bit indices of the curves:
    curves: np.ndarray | None = field(default=None, repr=False)  # uint16 (channels, 65536)
    outliers: np.ndarray | None = field(default=None, repr=False)  # (n, 4): row, column, channel, sample
    # Only in a file with a template, where `grey` is 0 and this is added in its place:
    prediction: np.ndarray | None = field(default=None, repr=False)  # (H, W, channels)


class Coefficients(NamedTuple):
    """A file's integers, as the decoder holds them."""

    file: StillFile
    payload: Payload
    pyramid: Pyramid
    window: Window  # what they cover: under graphic regions, only a part of the picture
    decoder: "_native.still.Decoder"


def atoms_of(pack: Pack) -> tuple[LevelAtoms, ...]:
    return tuple(LevelAtoms(*_filters(level)) for level in pack.levels)


def read_coefficients(
    data: bytes, basis: Basis = None, threads: int | None = None, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Coefficients:
    if is_clip(data):
        raise InputError("is a clip; only a still picture's coefficients can be read")
    file = read_still(data, max_pixels)
    if Kind.LOSSY not in file.bodies:
        raise InputError(
            f"is {'lossless' if file.is_lossless else 'all graphics'}, so it has no coefficients"
        )
    header, pack = file.header, pack_of(file, basis)
    decoder = decoder_for(_native.still.File(data), basis, max_pixels)
    window = Window(*decoder.window())
    shape = (*window.shape, header.colour_channels)
    # A position has its codes, its step and its coarse sample.
    plane = sum(np.prod(grid.positions) * (2 * len(grid.level.atoms) + 20) for grid in grids(pack, shape[:2]))
    check_memory(int(plane) * shape[2], f"reading the coefficients of {header.width}×{header.height}")
    payload = read_payload(file.bodies[Kind.LOSSY], pack, shape)
    pyramid = _decoded_pyramid(payload, pack, window.shape, thread_count(threads))
    return Coefficients(file, payload, pyramid, window, decoder)


def _decoded_pyramid(payload: Payload, pack: Pack, shape: Shape, threads: int) -> Pyramid:
    pyramid = Pyramid(pack, shape, payload.quantiser, model=payload.model)
    pyramid.base = payload.base
    coarse = pyramid.base_signal()
    for level in reversed(range(len(pyramid.grids))):
        pyramid.coded(level, coarse).decode(payload.streams[level], threads)
        if level:
            coarse = pyramid.signal(level, coarse, threads)
    return pyramid


def codes_of(found: Coefficients) -> Codes:
    file, payload, pyramid, _, decoder = found
    levels = tuple(
        LevelCodes(
            *_filters(grid.level),
            np.moveaxis(codes, -1, 1),
            (steps / STEP_ONE)[:, offsets],
            grid.corner,
            grid.signal,
        )
        for grid, codes, steps, offsets in zip(
            pyramid.grids, pyramid.codes, pyramid.steps, pyramid.offsets, strict=True
        )
    )
    matrix, offsets = payload.colour.mixing()
    codes = Codes(
        levels,
        np.pad(pyramid.base, ((0, 0), (1, 1), (1, 1)), "edge"),
        pyramid.base_steps / STEP_ONE,
        matrix / (1 << 12),
        int(offsets[0]) / (1 << 22),
        payload.quantiser.step / STEP_ONE,
    )
    if Kind.TEMPLATE in file.bodies:
        Estimate(*decoder.estimate()).threads_within_limit(1, "decoding its template")
        codes = replace(codes, grey=0.0, prediction=decoder.prediction(1))
    if (mapping := mapping_of(file)) is None:
        return codes
    curves = np.stack([channel.curve.table() for channel in mapping])
    return replace(codes, curves=curves, outliers=_outliers(mapping, pyramid.grids[0].signal))


def _outliers(mapping: Mapping, shape: Shape) -> np.ndarray:
    count = sum(int((each.outliers.stops - each.outliers.starts).sum()) for each in mapping)
    check_memory(100 * count, f"listing {count:,} outliers")
    found = [np.zeros((0, 4), np.int64)]
    for index, channel in enumerate(mapping):
        if (samples := channel.outliers.between(0, shape[0] * shape[1])) is not None:
            places = np.flatnonzero(samples >= 0)
            found.append(
                np.column_stack([*np.divmod(places, shape[1]), np.full(len(places), index), samples[places]])
            )
    return np.concatenate(found)


def named_arrays(codes: Codes) -> dict[str, Any]:
    """For an .npz file, which has no nesting: a level's fields are named as in level1_maps."""
    arrays = vars(codes) | {"levels": len(codes.levels)}
    for number, level in enumerate(codes.levels, 1):
        arrays |= {f"level{number}_{name}": value for name, value in vars(level).items()}
    return {name: value for name, value in arrays.items() if value is not None}


def _filters(level: Level) -> tuple[int, np.ndarray, np.ndarray]:
    return level.stride, level.atoms / ATOM_ONE, level.lowpass / LOWPASS_ONE
