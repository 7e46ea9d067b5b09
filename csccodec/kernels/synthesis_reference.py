"""The plain versions of synthesis, the filter and the colour mix, as docs/format-lossy.md defines them."""

from collections.abc import Sequence

import numpy as np

from csccodec.kernels.context_reference import sat, wrap


def canvas(
    amplitudes: np.ndarray, atoms: np.ndarray, lowpass: np.ndarray, stride: int, coarse: np.ndarray
) -> np.ndarray:
    """One plane's whole canvas, from (rows, columns, atoms) codes times their steps."""
    size = len(lowpass)

    def lift(count: int) -> np.ndarray:
        matrix = np.zeros(((count - 1) * stride + size, count), int)
        for position in range(-size, count + size):
            for tap in range(size):
                if 0 <= position * stride + tap < len(matrix):
                    matrix[position * stride + tap, min(max(position, 0), count - 1)] += lowpass[tap]
        return matrix

    sums = lift(coarse.shape[0]) @ (wrap(coarse @ lift(coarse.shape[1]).T + 512, 32) >> 10)
    for r, c, k in np.argwhere(amplitudes):
        sums[r * stride :, c * stride :][:size, :size] += int(amplitudes[r, c, k]) * atoms[k].astype(int)
    return wrap(sums + 512, 32) >> 10


def restored(
    signals: np.ndarray, steps: np.ndarray, strengths: bytes, layers: Sequence[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    signals, steps = signals.astype(int), steps.astype(int)[:, None, None]
    planes, (_, height, width) = layers[0][0].shape[-1] // 4, signals.shape
    margin = sum(weights.shape[1] - 1 for weights, _ in layers)
    scaled = sat(wrap((signals >> 4) * ((1 << 22) // steps), 32) >> 12)
    scaled = np.pad(
        scaled, ((0, 0), (margin, margin + height % 2), (margin, margin + width % 2)), mode="edge"
    )
    scaled = np.concatenate([scaled, 0 * scaled, 0 * scaled])[:planes]
    maps = np.dstack([plane[y::2, x::2] for plane in scaled for y, x in np.ndindex(2, 2)])
    for index, (weights, biases) in enumerate(layers):
        windows = np.lib.stride_tricks.sliding_window_view(maps, weights.shape[1:3], axis=(0, 1))
        sums = np.einsum("rciyx,oyxi->rco", windows, weights.astype(int)) + 4096 * biases.astype(int) + 2048
        maps = (wrap(sums, 32) >> 12).clip(-1024 if index + 1 == len(layers) else 0, 1024)
    changes = (
        maps.reshape(*maps.shape[:2], planes, 2, 2)
        .transpose(2, 0, 3, 1, 4)
        .reshape(planes, 2 * len(maps), -1)
    )
    for signal, change, step, strength in zip(signals, changes, steps, strengths, strict=False):
        signal += change[:height, :width] * (step * strength >> 8) + 8 >> 4
    return signals


def samples(signals: np.ndarray, axes: np.ndarray, black: int, white: int, peak: int) -> np.ndarray:
    matrix = (4096 * axes.astype(int) * (white - black) + 16192) // 32385
    offset = (black << 22) + (white - black << 29) // 255 + (1 << 21)
    return (np.einsum("cp,pyx->yxc", matrix, signals.astype(int)) + offset >> 22).clip(0, peak)
