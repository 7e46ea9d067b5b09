"""A cascade of sparse coders. Each layer codes the pooled codes of the one below."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from csccodec import sparse
from csccodec.apps.banks import AppBank
from csccodec.apps.grey import read_grey, resize
from csccodec.basis.bank import Bank
from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.training.banks import high_pass

KIND = "parts"
COUNTS = (8, 16, 24)
LEAST_SIDE = 48
_STEPS = 15

_SIZE = 7
_PENALTY_SHARES = (0.25, 0.3, 0.3)  # of a strong window's norm
_CODING_STEPS = 25
_SPREAD = np.array([1, 3, 3, 1], np.float32) / 4  # overlapping pools forgive a shift of one sample


@dataclass(frozen=True)
class Layer:
    filters: np.ndarray  # (K, size, size, maps of the layer below)
    beta: float

    def codes(self, below: np.ndarray) -> np.ndarray:
        """(H, W, K), non-negative."""
        codes = sparse.infer(
            below,
            self.filters,
            self.beta,
            method="fista",
            boundary="zero",
            channel_axis=-1,
            prior="nonnegative",
            iterations=_CODING_STEPS,
        ).codes
        return np.moveaxis(codes, 0, -1)


def read_small(path: FilePath, side: int, max_pixels: int = DEFAULT_MAX_PIXELS) -> np.ndarray:
    """A grey plane whose shorter side is `side` at most. A part must fit in the top layer's filters."""
    plane = read_grey(path, LEAST_SIDE, max_pixels)
    factor = min(side / min(plane.shape), 1)
    return resize(plane, *(round(size * factor) for size in plane.shape))


def learn_layers(
    pictures: Sequence[np.ndarray],
    counts: Sequence[int] = COUNTS,
    *,
    advance: Callable[[], object] = lambda: None,
) -> list[Layer]:
    """`pictures` are grey planes. `advance` is called after each layer."""
    if not pictures:
        raise InputError("there are no pictures to learn from")
    random, layers = np.random.default_rng(0), list[Layer]()
    signals = [_first_signal(picture) for picture in pictures]
    for count, share in zip(counts, _PENALTY_SHARES, strict=False):
        if layers:
            signals = [_pool(layers[-1].codes(signal)) for signal in signals]
        windows = _strong_windows(signals, random)
        beta = share * float(np.median(np.linalg.norm(windows.reshape(len(windows), -1), axis=1)))
        filters = sparse.learn(
            signals,
            count,
            _SIZE,
            beta,
            method="accelerated",
            boundary="zero",
            channel_axis=-1,
            prior="nonnegative",
            initial=_varied(windows, count),
            iterations=_STEPS,
        ).filters
        layers.append(Layer(filters, beta))
        advance()
    return layers


def features(picture: np.ndarray, layers: Sequence[Layer]) -> list[np.ndarray]:
    """Each layer's codes, (H, W, K). Each grid has half the side of the one before."""
    codes = [layers[0].codes(_first_signal(picture))]
    for layer in layers[1:]:
        codes.append(layer.codes(_pool(codes[-1])))
    return codes


def in_pixels(layers: Sequence[Layer]) -> np.ndarray:
    """(K, side, side): what each filter of the last layer stands for, carried down through the others."""
    shapes = layers[-1].filters
    for layer in layers[-2::-1]:
        reach = layer.filters.shape[1] // 2
        shapes = np.stack(
            [sparse.reconstruct(_unpool(shape, reach), layer.filters, channel_axis=-1) for shape in shapes]
        )
    return shapes[..., 0]


def draw_layers(layers: Sequence[Layer]) -> np.ndarray:
    return stack_sheets([draw_sheet(in_pixels(layers[: depth + 1])) for depth in range(len(layers))])


def layers_bank(layers: Sequence[Layer], **notes: object) -> Bank:
    arrays = {f"layer {number}": layer.filters for number, layer in enumerate(layers, 1)}
    return Bank({**arrays, "betas": np.array([layer.beta for layer in layers])}, {"kind": KIND, **notes})


def load_layers(path: FilePath) -> list[Layer]:
    bank, layers = AppBank(KIND, path), list[Layer]()
    for number, beta in enumerate(bank.array("betas", None).tolist(), 1):
        below = len(layers[-1].filters) if layers else 1
        layers.append(Layer(bank.array(f"layer {number}", None, _SIZE, _SIZE, below), beta))
    return layers


def _first_signal(picture: np.ndarray) -> np.ndarray:
    """Detail at nearly even contrast, so that a faint outline counts as much as a bold one."""
    detail = high_pass(picture - picture[0, 0])
    power = ndimage.gaussian_filter(detail**2, 4.0)
    return (detail / np.sqrt(power + 2 * power.mean() + 1e-6))[..., None]


def _pool(codes: np.ndarray) -> np.ndarray:
    for axis in (0, 1):
        codes = ndimage.correlate1d(codes, _SPREAD, axis, mode="constant", origin=-1)
        codes = codes.take(range(0, codes.shape[axis], 2), axis)
    return codes


def _unpool(pooled: np.ndarray, margin: int) -> np.ndarray:
    """(K, 2H, 2W) amid a margin of zeros: each value goes to the four codes in the middle of its pool."""
    codes = np.moveaxis(pooled, -1, 0).repeat(2, axis=1).repeat(2, axis=2)
    return np.pad(codes, [(0, 0), (margin, margin), (margin, margin)])


def _strong_windows(signals: Sequence[np.ndarray], random: np.random.Generator) -> np.ndarray:
    """Filter-sized pieces, each centred on a peak of energy."""
    windows, reach = [], _SIZE // 2
    for signal in signals:
        energy = ndimage.gaussian_filter((signal**2).sum(axis=-1), _SIZE / 4, mode="constant")
        peaks = (energy == ndimage.maximum_filter(energy, 3)) & (energy > energy.mean())
        padded = np.pad(signal, [(reach, reach), (reach, reach), (0, 0)])
        for top, left in random.permutation(np.argwhere(peaks))[: -(-600 // len(signals))]:
            windows.append(padded[top : top + _SIZE, left : left + _SIZE])
    if not windows:
        raise InputError("the pictures are too flat to learn parts from")
    return np.stack(windows)


def _varied(windows: np.ndarray, count: int) -> np.ndarray:
    """Typical windows that differ from each other. From random filters, upper layers learn single codes."""
    units = windows.reshape(len(windows), -1)
    units = units / np.linalg.norm(units, axis=1, keepdims=True)
    likeness = np.maximum(units @ units.T, 0) ** 2
    chosen, covered = [], np.zeros(len(units), np.float32)
    for _ in range(count):
        chosen.append(np.maximum(likeness, covered).sum(axis=1).argmax())
        covered = np.maximum(covered, likeness[chosen[-1]])
    return units[chosen].reshape(count, *windows.shape[1:])
