"""The compiled kernels. Arrays are C-contiguous. The headers in `kernels/src` say what each computes.

A wrong shape raises ValueError. Arrays that a kernel writes to must already have the right type.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from csccodec.kernels._native import model2 as model2
from csccodec.kernels._native import still as still

_Real = TypeVar("_Real", np.float32, np.float64)

# Instruction sets: 0 is the baseline, 1 AVX2 and 2 AVX-512.

def target_count() -> int: ...
def use_target(index: int) -> None: ...

# Range-coded streams, and grids of (planes, rows, columns) integers. A reader returns False for damaged data.

class StreamWriter:
    def __init__(self) -> None: ...
    def raw(self, value: int, count: int) -> None: ...
    def bits(self) -> int: ...
    def finish(self) -> bytes: ...

class StreamReader:
    def __init__(self, data: bytes) -> None: ...
    def raw(self, count: int) -> int: ...
    def at_end(self) -> bool: ...

def write_grid(stream: StreamWriter, grid: NDArray[np.int32], smooth: bool) -> None: ...
def read_grid(stream: StreamReader, grid: NDArray[np.int32], smooth: bool) -> bool: ...
def encode_grid(grid: NDArray[np.int32]) -> bytes: ...
def decode_grid(data: bytes, grid: NDArray[np.int32]) -> bool: ...

# Graphic and lossless strips of (rows, width, channels) samples.

def encode_graphic_strip(
    samples: NDArray[np.uint8],
    holes: NDArray[np.uint8],
    tolerance: NDArray[np.float32],
    costs: NDArray[np.float32],
    out: NDArray[np.uint8],
) -> int: ...
def decode_graphic_strip(
    stream: NDArray[np.uint8], samples: NDArray[np.uint8], holes: NDArray[np.uint8]
) -> bool: ...
def encode_lossless_strip(
    samples: NDArray[np.uint16],
    peak: int,
    graphic: bool,
    out: NDArray[np.uint8],
    guide: NDArray[np.uint16] | None = None,
) -> int: ...
def decode_lossless_strip(
    stream: NDArray[np.uint8],
    peak: int,
    graphic: bool,
    samples: NDArray[np.uint16],
    guide: NDArray[np.uint16] | None = None,
) -> bool: ...

# A level's codes.

class Level:
    """(planes, rows, columns, atoms) codes under the first context model. A strip is a range of rows."""

    def __init__(
        self,
        codes: NDArray[np.int16],
        coarse: NDArray[np.int32],
        offsets: NDArray[np.uint8],
        steps: NDArray[np.int32],
        first_network: NDArray[np.int16],
        other_network: NDArray[np.int16],
    ) -> None: ...
    def encode(self, top: int, bottom: int) -> bytes: ...
    def decode(self, top: int, bottom: int, data: bytes) -> bool: ...
    def write(self, top: int, bottom: int, stream: StreamWriter) -> None: ...
    def read(self, top: int, bottom: int, stream: StreamReader) -> None: ...
    def guide(
        self,
        first: NDArray[np.int16],
        first_sizes: NDArray[np.int16],
        second: NDArray[np.int16],
        second_sizes: NDArray[np.int16],
        stride: int,
        density: int,
    ) -> None: ...
    def descend(
        self,
        top: int,
        bottom: int,
        field: NDArray[np.float32],
        stride: int,
        atoms: NDArray[np.float32],
        down: NDArray[np.float32],
        across: NDArray[np.float32],
        grams: NDArray[np.float32],
        row_kinds: NDArray[np.int32],
        column_kinds: NDArray[np.int32],
        rate_weight: float,
    ) -> None: ...

def summarise_blocks(
    samples: NDArray[np.int16], stride: int, means: NDArray[np.int16], sizes: NDArray[np.int16]
) -> None: ...

# From codes to samples.

class AtomTable:
    """Direct synthesis of one plane. `out` takes the canvas from (top, left)."""

    def __init__(self, atoms: NDArray[np.int16], stride: int) -> None: ...
    def draw(
        self,
        lowpass: NDArray[np.int16],
        codes: NDArray[np.int16],
        offsets: NDArray[np.uint8],
        steps: NDArray[np.int32],
        coarse: NDArray[np.int32],
        top: int,
        left: int,
        out: NDArray[np.int32],
    ) -> None: ...

class AtomSpectra:
    """The same integers by FFT convolution. Amplitudes above `exact_up_to` take four passes."""

    def __init__(self, atoms: NDArray[np.int16], stride: int) -> None: ...
    @property
    def exact_up_to(self) -> int: ...
    def draw(
        self,
        lowpass: NDArray[np.int16],
        codes: NDArray[np.int16],
        offsets: NDArray[np.uint8],
        steps: NDArray[np.int32],
        coarse: NDArray[np.int32],
        top: int,
        left: int,
        out: NDArray[np.int32],
    ) -> None: ...

def fft_is_quicker(stride: int, span: int, codes: NDArray[np.int16], top: int, rows: int) -> bool:
    """For these rows of one plane's canvas."""

def regions_drawn() -> tuple[int, int]:
    """By direct synthesis and by the FFT, since the process began."""

def position_count(side: int, block: int) -> int: ...
def signal_corner(stride: int, size: int, is_finest: bool) -> int: ...
def strip_starts(rows: int, columns: int) -> list[int]:
    """And where the last strip ends."""

def level_steps(step: int, ratios: NDArray[np.int64], spacing: int, out: NDArray[np.int32]) -> None: ...
def position_offsets(map: NDArray[np.uint8], block: int, out: NDArray[np.uint8]) -> None: ...
def base_signal(base: NDArray[np.int32], steps: NDArray[np.int32], out: NDArray[np.int32]) -> None: ...
def curve_table(knots: Sequence[int], low: int, high: int, out: NDArray[np.uint16]) -> None: ...
def read_atom_changes(stream: StreamReader, atoms: NDArray[np.int16]) -> bool: ...
def mixing_matrix(axes: NDArray[np.int8], black: int, white: int, out: NDArray[np.int32]) -> int:
    """Returns each channel's offset."""

def restore(
    signals: NDArray[np.int32],
    top: int,
    steps: NDArray[np.int32],
    strengths: NDArray[np.uint8],
    weights: list[NDArray[np.int16]],
    biases: list[NDArray[np.int16]],
    out: NDArray[np.int32],
) -> None: ...
def mix_planes(
    signals: NDArray[np.int32],
    matrix: NDArray[np.int32],
    offsets: NDArray[np.int64],
    out: NDArray[np.uint8] | NDArray[np.uint16],
    onto: bool = False,
) -> None: ...

# Templates.

def place_template(
    samples: NDArray[np.uint8] | NDArray[np.uint16],
    warp: NDArray[np.int32],
    knots: NDArray[np.int32],
    top: int,
    bottom: int,
    out: NDArray[np.uint8] | NDArray[np.uint16],
) -> None: ...
def apply_weights(
    weights: NDArray[np.uint8], cell_bits: int, samples: NDArray[np.uint8] | NDArray[np.uint16]
) -> None: ...
def write_weights(stream: StreamWriter, weights: NDArray[np.uint8]) -> None: ...

# Motion.

class MotionField:
    def __init__(
        self,
        cells: NDArray[np.int16],
        forward: int,
        backward: int,
        precedent: NDArray[np.int16] | None,
        side: int,
        first_ratio: int,
        second_ratio: int,
    ) -> None: ...
    def carry_back(self, side: bool, values: NDArray[np.float32], sums: NDArray[np.float32]) -> None: ...
    def write(self, stream: StreamWriter) -> None: ...
    def read(self, stream: StreamReader) -> None: ...

class Compensator:
    def __init__(
        self,
        past: NDArray[np.int16],
        future: NDArray[np.int16],
        taps: NDArray[np.int16],
        ramps: NDArray[np.int16],
        lines_down: NDArray[np.int32],
        lines_across: NDArray[np.int32],
        halvings_down: int,
        halvings_across: int,
    ) -> None: ...
    def predict(
        self,
        field: MotionField,
        plane: int,
        prediction: NDArray[np.int16],
        disagreement: NDArray[np.int16] | None,
    ) -> None: ...
    def carry_back(
        self, field: MotionField, side: bool, errors: NDArray[np.int16], sums: NDArray[np.int16]
    ) -> None: ...
    def descend(
        self,
        field: MotionField,
        error: NDArray[np.int16],
        seeds: NDArray[np.int16],
        flats: NDArray[np.int16],
        steps: NDArray[np.float32],
        learn_prices: bool,
        bit: float,
        knee: float,
        thresholds: NDArray[np.float32],
        first_stride: int,
        turns: int,
    ) -> None: ...

def match_blocks(
    image: NDArray[np.int16], reference: NDArray[np.int16], vectors: NDArray[np.int16], radius: int
) -> None: ...
def round_to_bytes(plane: NDArray[np.int16], out: NDArray[np.uint8]) -> None: ...
def cell_energies(samples: NDArray[np.int16], columns: int, out: NDArray[np.float32]) -> None: ...
def blend(
    plane: NDArray[np.int16],
    change: NDArray[np.int16],
    shares: NDArray[np.float32],
    halvings_down: int,
    halvings_across: int,
    out: NDArray[np.int16],
) -> None: ...
def add_residual(
    prediction: NDArray[np.int16],
    residual: NDArray[np.int32] | None,
    out: NDArray[np.int16],
    kept: NDArray[np.int16] | None,
) -> None: ...

# Complex matrices at each frequency, as interleaved floats. `kernels/spectral.py` wraps them.

def spectral_product(
    vectors: NDArray[np.float32], matrices: NDArray[np.float32], out: NDArray[np.float32]
) -> None: ...
def solve_hermitian(
    matrices: NDArray[np.float32], sides: NDArray[np.float32], out: NDArray[np.float32]
) -> None: ...

# Stride-1 convolution with sparse codes. `sparse/convolution.py` wraps them.

def add_correlations(
    padded: NDArray[_Real],
    filters: NDArray[_Real],
    rows: NDArray[np.int64],
    offsets: NDArray[np.int64],
    maps: NDArray[_Real],
) -> None: ...
def advance_l1(
    padded: NDArray[_Real],
    filters: NDArray[_Real],
    rows: NDArray[np.int64],
    offsets: NDArray[np.int64],
    duals: NDArray[_Real],
    indices: NDArray[np.int64],
    values: NDArray[_Real],
    thresholds: NDArray[_Real],
    new_indices: NDArray[np.int64],
    new_values: NDArray[_Real],
    energies: NDArray[np.float64],
    relaxation: float,
    dual_scale: float,
    nonnegative: bool,
) -> int: ...
def scatter_filters(
    indices: NDArray[np.int64],
    values: NDArray[_Real],
    filters: NDArray[_Real],
    rows: NDArray[np.int64],
    offsets: NDArray[np.int64],
    width: int,
    padded: NDArray[_Real],
) -> None: ...
def gather_windows(
    indices: NDArray[np.int64],
    values: NDArray[_Real],
    padded: NDArray[_Real],
    rows: NDArray[np.int64],
    offsets: NDArray[np.int64],
    width: int,
    filters: NDArray[_Real],
) -> None: ...
def add_code_products(
    indices: NDArray[np.int64],
    values: NDArray[np.float64],
    neighbours: NDArray[np.int64],
    width: int,
    sums: NDArray[np.float64],
) -> None: ...
