"""Quality measures of a decoded picture against its original. Both are uint8, and higher is better."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np
from PIL import Image

from csccodec.core.extras import import_extra
from csccodec.media.pictures.pillow_bridge import without_pillows_limit

_SSIM_RADIUS = 5
_SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # of MS-SSIM, from fine to coarse


def decibels(error: float) -> float:
    return -10 * math.log10(error) if error > 0 else math.inf


def psnr(original: np.ndarray, decoded: np.ndarray) -> float:
    """In dB, over the samples of all channels together. Infinite for equal pictures."""
    difference = original.astype(np.int32) - decoded
    return decibels(float(np.mean(difference * difference)) / 255**2)


def ssim(original: np.ndarray, decoded: np.ndarray) -> float:
    """−10·log₁₀(1 − SSIM), with an 11×11 Gaussian window and SSIM averaged over the channels.

    SSIM itself crowds towards 1, where a curve through a few points would be poorly interpolated.
    """
    return decibels(1 - fmean(_ssim_terms(x, y)[0] for x, y in _channel_pairs(original, decoded)))


def ms_ssim(original: np.ndarray, decoded: np.ndarray) -> float:
    """−10·log₁₀(1 − MS-SSIM), over the five scales of Wang, Simoncelli and Bovik, averaged over the channels.

    Odd sides and negative terms are treated as in the package pytorch-msssim.
    """

    def of_channel(x: np.ndarray, y: np.ndarray) -> float:
        terms = []
        for _ in _SCALE_WEIGHTS[:-1]:
            terms.append(_ssim_terms(x, y)[1])
            x, y = _halved(x), _halved(y)
        terms.append(_ssim_terms(x, y)[0])
        return math.prod(max(term, 0) ** weight for term, weight in zip(terms, _SCALE_WEIGHTS, strict=True))

    return decibels(1 - fmean(of_channel(x, y) for x, y in _channel_pairs(original, decoded)))


def _channel_pairs(original: np.ndarray, decoded: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    original, decoded = np.atleast_3d(original, decoded)
    return ((original[..., c] / 255, decoded[..., c] / 255) for c in range(original.shape[2]))


def _ssim_terms(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The mean SSIM of two planes from 0 to 1, and the mean of its contrast and structure factor alone."""
    from scipy.ndimage import gaussian_filter

    def local_mean(plane: np.ndarray) -> np.ndarray:
        inside = slice(_SSIM_RADIUS, -_SSIM_RADIUS)
        return gaussian_filter(plane, 1.5, radius=_SSIM_RADIUS)[inside, inside]

    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = local_mean(x * y) - product, local_mean(x * x + y * y) - squares
    brightness = (2 * product + 0.01**2) / (squares + 0.01**2)
    structure = (2 * covariance + 0.03**2) / (variances + 0.03**2)
    return float(np.mean(brightness * structure)), float(np.mean(structure))


def _halved(plane: np.ndarray) -> np.ndarray:
    """The means of 2×2 blocks. An odd side gets a zero in front."""
    plane = np.pad(plane, [(side % 2, 0) for side in plane.shape])
    return plane.reshape(plane.shape[0] // 2, 2, -1, 2).mean(axis=(1, 3))


def _ssimulacra2_of_files() -> Callable[[io.BytesIO, io.BytesIO], float]:
    return import_extra("ssimulacra2", "SSIMULACRA2", "compare").compute_ssimulacra2


def ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float:
    """The score of the `ssimulacra2` package: 100 for equal pictures, about 70 for high quality."""
    files = io.BytesIO(), io.BytesIO()
    for pixels, file in zip((original, decoded), files, strict=True):
        Image.fromarray(pixels).save(file, "PPM")
    with without_pillows_limit:
        return float(_ssimulacra2_of_files()(*files))


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    axis_label: str
    score: Callable[[Any, Any], float]  # of the original and the decode
    tune: str  # what the codecs that can be tuned are tuned for, unless the user chooses
    shortest_side: int  # of a picture that it can score
    bytes_per_pixel: int  # the peak memory of scoring an RGB picture
    is_index: bool = False  # whether the score is an index from 0 to 1, turned into decibels
    check_installed: Callable[[], object] = lambda: None

    def can_score(self, pixels: np.ndarray) -> bool:
        return min(pixels.shape[:2]) >= self.shortest_side


PSNR = Metric("psnr", "PSNR", "PSNR (dB)", psnr, tune="psnr", shortest_side=1, bytes_per_pixel=30)
SSIM = Metric(
    "ssim",
    "SSIM",
    "SSIM (dB)",
    ssim,
    tune="perceptual",
    shortest_side=2 * _SSIM_RADIUS + 1,
    bytes_per_pixel=95,
    is_index=True,
)
MS_SSIM = replace(
    SSIM,
    name="ms-ssim",
    label="MS-SSIM",
    axis_label="MS-SSIM (dB)",
    score=ms_ssim,
    shortest_side=2 * _SSIM_RADIUS * 2 ** (len(_SCALE_WEIGHTS) - 1) + 1,  # the window must fit the last scale
)
SSIMULACRA2 = Metric(
    "ssimulacra2",
    "SSIMULACRA2",
    "SSIMULACRA2",
    ssimulacra2,
    tune="perceptual",
    shortest_side=8,  # below it the package answers 100, whatever the pictures
    bytes_per_pixel=520,
    check_installed=_ssimulacra2_of_files,
)
METRICS = {metric.name: metric for metric in (PSNR, SSIM, MS_SSIM, SSIMULACRA2)}
