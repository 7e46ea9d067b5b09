"""format-lossy.md, "Synthesis" and "Filter"."""

import numpy as np

from .arithmetic import ceil_div, clamp, sat, window, wrap32


def draw_signal(geometry, number, amplitudes, coarse):
    """One plane of a level's signal, from code·step (rows, columns, atoms) and its coarse signal."""
    level = geometry.levels[number]
    s, size = level.stride, len(level.low_pass)
    wide = wrap32(spread_out(coarse.T, level).T + 512) >> 10
    canvas = spread_out(wide, level)
    for r, c in np.argwhere(amplitudes.any(axis=2)):
        canvas[r * s : r * s + size, c * s : c * s + size] += np.tensordot(amplitudes[r, c], level.atoms, 1)
    start = (size + s) // 2 - (number > 0)
    height, width = geometry.signal_shape(number)
    return wrap32(canvas[start : start + height, start : start + width] + 512) >> 10


def spread_out(x, level):
    """Σ_r x[r]·g[Y − r·s] for every row Y of the canvas."""
    s, g = level.stride, level.low_pass
    y = np.arange((len(x) - 1) * s + len(g))
    total = 0
    for behind in range(len(g) // s):
        r = y // s - behind
        total = total + x[clamp(r, 0, len(x) - 1)] * g[y - r * s, None]
    return total


def apply_filter(network, signal, steps, strengths):
    """Returns the signal (planes, height, width) with what the filter adds to it."""
    _, height, width = signal.shape
    filtered = range(min(network.planes, len(signal)))
    margin = sum(weights.shape[1] // 2 for weights, _ in network.layers)
    rows, columns = ceil_div(height, 2) + 2 * margin, ceil_div(width, 2) + 2 * margin

    blocks = np.zeros((rows, columns, 4 * network.planes), np.int64)
    for p in filtered:
        pixels = sat(wrap32((signal[p] >> 4) * (2**22 // steps[p])) >> 12)
        pixels = window(pixels, -2 * margin, -2 * margin, 2 * rows, 2 * columns)
        for dy, dx in np.ndindex(2, 2):
            blocks[..., 4 * p + 2 * dy + dx] = pixels[dy::2, dx::2]

    for number, (weights, biases) in enumerate(network.layers, 1):
        size = weights.shape[1]
        rows, columns = rows - size + 1, columns - size + 1
        total = sum(
            blocks[dy : dy + rows, dx : dx + columns] @ weights[:, dy, dx].T
            for dy, dx in np.ndindex(size, size)
        )
        lowest = -1024 if number == len(network.layers) else 0
        blocks = clamp(wrap32(total + 4096 * biases + 2048) >> 12, lowest, 1024)

    y, x = np.mgrid[:height, :width]
    result = signal[: len(strengths)].copy()  # any further planes are guides
    for p in filtered[: len(strengths)]:
        out = blocks[y // 2, x // 2, 4 * p + 2 * (y % 2) + x % 2]
        result[p] += (out * (steps[p] * strengths[p] >> 8) + 8) >> 4
    return result
