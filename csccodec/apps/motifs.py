"""Recurring shapes in a signal of one axis: learned filters, and the peaks of their codes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy import signal as processing

from csccodec import sparse
from csccodec.core.errors import InputError

_STEPS = 25
_PENALTY_SHARE = 0.3  # of a strong window's norm
_NOISE_MULTIPLE = 3.0
_SAME_SHAPE = 0.85  # a cosine
_LEAST_STRENGTH = 0.4  # as a share of the motif's usual amplitude
_MOST_TRAINING_SAMPLES, _TRAINING_PIECES = 1 << 17, 8


@dataclass(frozen=True)
class Motif:
    shape: np.ndarray  # (length, channels), in the signal's units, at its usual amplitude
    positions: np.ndarray  # the samples on which the shape's largest value falls
    amplitudes: np.ndarray  # as multiples of the shape

    @property
    def peak(self) -> int:
        return _peak(self.shape)


def find_motifs(samples: np.ndarray, count: int, length: int, threads: int | None = None) -> list[Motif]:
    """Up to `count` motifs of a (samples, channels) signal. The first explains the most energy."""
    if len(samples) < 4 * length:
        raise InputError(f"{len(samples)} samples are too few for motifs of {length}: lower --length")
    drift = [ndimage.median_filter(channel, 2 * length + 1, mode="reflect") for channel in samples.T]
    detail = samples - np.stack(drift, axis=1)
    if not detail.any():
        raise InputError("the signal is flat or only drifts, so it has no motifs")
    units = np.sqrt(np.mean(detail**2, axis=0))
    detail = (detail / np.where(units > 0, units, 1)).astype(np.float32)
    energies = np.maximum(ndimage.uniform_filter1d((detail**2).sum(axis=1), length) * length, 0)
    noise = np.median(np.abs(np.diff(detail, axis=0))) / 0.954  # the deviation, if it is white and normal
    strong = np.quantile(energies[energies > 1e-6 * energies.max()], 0.9)
    beta = float(max(_PENALTY_SHARE * np.sqrt(strong), min(_NOISE_MULTIPLE * noise, 0.7 * np.sqrt(strong))))

    def learn(initial: np.ndarray) -> np.ndarray:
        return sparse.learn(
            _training_pieces(detail, length),
            len(initial),
            length,
            beta,
            boundary="valid",
            channel_axis=-1,
            prior="nonnegative",
            initial=initial,
            iterations=_STEPS,
            threads=threads,
        ).filters

    filters = learn(_first_shapes(detail, energies, count, length))
    if len(distinct := _distinct(filters)) < len(filters):
        filters = learn(distinct)
    codes = sparse.infer(
        detail, filters, beta, boundary="valid", channel_axis=-1, prior="nonnegative", threads=threads
    ).codes
    found = [_occurrences(*each, beta, units, len(samples)) for each in zip(filters, codes, strict=True)]
    ranked = sorted(found, key=lambda each: -each[0])
    return [motif for _, motif in ranked if len(motif.positions) > 1]


def _peak(shape: np.ndarray) -> int:
    return int(np.abs(shape).max(axis=1).argmax())


def _training_pieces(detail: np.ndarray, length: int) -> list[np.ndarray]:
    """All of a short signal. Of a long one, the loudest piece of each stretch."""
    size = max(_MOST_TRAINING_SAMPLES // _TRAINING_PIECES, 4 * length)
    if len(detail) <= size * _TRAINING_PIECES:
        return [detail]
    pieces = np.array_split(detail, len(detail) // size)
    norms = np.array([np.linalg.norm(piece) for piece in pieces])
    groups = np.array_split(np.arange(len(pieces)), _TRAINING_PIECES)
    return [pieces[group[norms[group].argmax()]] for group in groups]


def _likeness(shapes: np.ndarray) -> np.ndarray:
    """The cosine of each pair of unit shapes, at their best shift."""
    lags = 2 * shapes.shape[1]
    spectra = np.fft.rfft(shapes, lags, axis=1)
    return np.stack([np.fft.irfft((spectra * each.conj()).sum(axis=-1)).max(axis=1) for each in spectra])


def _first_shapes(detail: np.ndarray, energies: np.ndarray, count: int, length: int) -> np.ndarray:
    """Strong windows of the signal, each standing for as many of the others as it can."""
    smooth = ndimage.uniform_filter1d(energies, length)  # its peaks are in the middle of a short shape
    centres = processing.find_peaks(np.pad(smooth, 1), distance=length)[0] - 1
    centres = centres[np.argsort(-smooth[centres])[:200]]
    windows = detail[np.clip(centres - length // 2, 0, len(detail) - length)[:, None] + np.arange(length)]
    norms = np.linalg.norm(windows, axis=(1, 2))
    shapes, norms = windows[norms > 0] / norms[norms > 0, None, None], norms[norms > 0]
    explained = (_likeness(shapes) * norms) ** 2
    np.fill_diagonal(explained, 0)  # a lone spike explains only itself
    chosen, covered = [], np.zeros(len(shapes))
    for _ in range(count):
        chosen.append(int(np.maximum(explained, covered).sum(axis=1).argmax()))
        covered = np.maximum(covered, explained[chosen[-1]])
    return _distinct(shapes[chosen])


def _distinct(shapes: np.ndarray) -> np.ndarray:
    """Near copies would share one motif's occurrences between them."""
    likeness = _likeness(shapes)
    kept: list[int] = []
    for index in range(len(shapes)):
        if (likeness[index, kept] < _SAME_SHAPE).all():
            kept.append(index)
    return shapes[kept]


def _occurrences(
    shape: np.ndarray, codes: np.ndarray, beta: float, units: np.ndarray, total: int
) -> tuple[float, Motif]:
    """The energy that a filter explains, and its motif. One occurrence may be spread over nearby codes."""
    length = len(shape)
    reach = length // 16
    gathered = np.convolve(codes, np.ones(2 * reach + 1), "same")
    sharpened = np.convolve(codes, np.bartlett(2 * reach + 3), "same")
    peaks = processing.find_peaks(sharpened, distance=max(length // 2, 1))[0]
    positions = peaks - (length - 1) + _peak(shape * units)
    inside = (positions >= 0) & (positions < total)
    positions, heights = positions[inside], gathered[peaks[inside]]
    if not len(heights):
        return 0.0, Motif(shape * units, positions, heights)
    usual = float(np.quantile(heights, 0.5, weights=heights, method="inverted_cdf"))
    kept = heights >= _LEAST_STRENGTH * (usual + beta) - beta  # the penalty takes β from each amplitude
    amplitudes = (heights[kept] + beta) / (usual + beta)
    motif = Motif(shape * units * (usual + beta), positions[kept], amplitudes)
    return float(np.sum(heights[kept] ** 2)), motif
