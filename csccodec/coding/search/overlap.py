"""How much a cascade's atoms overlap, as the pixels see them."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft, linalg

from csccodec.coding.search.cascade import Stage, from_phases, to_phases


def pixel_metrics(stages: Sequence[Stage], sizes: Sequence[int]) -> Iterator[np.ndarray]:
    """For each level, along one axis: the inner products of what `size` of its samples draw in the pixels."""
    overlap = np.ones(1)
    for stage, size in zip(stages, sizes, strict=True):
        yield linalg.toeplitz(np.pad(overlap[len(overlap) // 2 :], (0, size))[:size])
        overlap = np.convolve(overlap, np.correlate(stage.lowpass, stage.lowpass, "full"))
        overlap = overlap[len(overlap) // 2 % stage.stride :: stage.stride]


def overlap_gradients(stages: Sequence[Stage], weights: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each level, the gradient in its atoms of  ½ Σ weights[k, j]·cos²(atom k, shifted atom j).

    The sum takes each pair once, at every shift of whole strides. The low-pass is the last j.
    """
    sides = [2 * len(stage.lowpass) + stage.stride for stage in stages]
    found = []
    for stage, pairs, metric in zip(stages, weights, pixel_metrics(stages, sides), strict=True):
        size, margin = len(stage.lowpass), (len(metric) - len(stage.lowpass)) // 2
        filters = np.concatenate([stage.atoms, np.outer(stage.lowpass, stage.lowpass)[None]])
        filters = np.pad(filters, [(0, 0), (margin, margin), (margin, margin)])
        seen = metric @ filters @ metric
        norms = np.sqrt((filters * seen).sum(axis=(1, 2), keepdims=True)) + 1e-9
        filters, seen = filters / norms, seen / norms
        own, other = (
            np.moveaxis(fft.fft2(to_phases(f, stage.stride), axes=(1, 2)), 0, 2) for f in (filters, seen)
        )
        pulls = (own @ other.conj().swapaxes(-1, -2) * pairs) @ other
        pulls = from_phases(fft.ifft2(np.moveaxis(pulls, 2, 0), axes=(1, 2)).real, stage.stride)
        pulls -= seen * (pulls * filters).sum(axis=(1, 2), keepdims=True)  # a cosine ignores lengths
        found.append((pulls / norms)[:-1, margin : margin + size, margin : margin + size])
    return found
