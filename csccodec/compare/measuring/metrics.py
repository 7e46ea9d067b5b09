"""Quality measures of a decoded picture against its original. Both are uint8, and higher is better."""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from csccodec.compare.extras import import_extra

_SSIM_RADIUS = 5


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
    from scipy.ndimage import gaussian_filter

    def local_mean(plane: np.ndarray) -> np.ndarray:
        inside = slice(_SSIM_RADIUS, -_SSIM_RADIUS)
        return gaussian_filter(plane, 1.5, radius=_SSIM_RADIUS)[inside, inside]

    def plane_ssim(x: np.ndarray, y: np.ndarray) -> float:
        mean_x, mean_y = local_mean(x), local_mean(y)
        product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
        covariance, variances = local_mean(x * y) - product, local_mean(x * x + y * y) - squares
        brightness = (2 * product + 0.01**2) / (squares + 0.01**2)
        return float(np.mean(brightness * (2 * covariance + 0.03**2) / (variances + 0.03**2)))

    original, decoded = np.atleast_3d(original, decoded)
    scores = [plane_ssim(original[..., c] / 255, decoded[..., c] / 255) for c in range(original.shape[2])]
    return decibels(1 - sum(scores) / len(scores))


def _ssimulacra2_of_files() -> Callable[[io.BytesIO, io.BytesIO], float]:
    return import_extra("ssimulacra2", "SSIMULACRA2", "compare").compute_ssimulacra2


def ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float:
    """The score of the `ssimulacra2` package: 100 for equal pictures, about 70 for high quality."""
    files = io.BytesIO(), io.BytesIO()
    for pixels, file in zip((original, decoded), files, strict=True):
        Image.fromarray(pixels).save(file, "PPM")
    return float(_ssimulacra2_of_files()(*files))


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    axis_label: str
    tune: str  # what the codecs that can be tuned are tuned for
    shortest_side: int  # of a picture that it can judge
    score: Callable[[Any, Any], float]  # of the original and the decode
    check_installed: Callable[[], object] = lambda: None

    def can_judge(self, pixels: np.ndarray) -> bool:
        return min(pixels.shape[:2]) >= self.shortest_side


PSNR = Metric("psnr", "PSNR", "PSNR (dB)", "psnr", 1, psnr)
SSIM = Metric("ssim", "SSIM", "SSIM (dB)", "perceptual", 2 * _SSIM_RADIUS + 1, ssim)
# Below 8 pixels the package answers 100, whatever the pictures.
SSIMULACRA2 = Metric(
    "ssimulacra2", "SSIMULACRA2", "SSIMULACRA2", "perceptual", 8, ssimulacra2, _ssimulacra2_of_files
)
METRICS = {metric.name: metric for metric in (PSNR, SSIM, SSIMULACRA2)}
