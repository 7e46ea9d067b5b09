"""Tone curves that take a template to a picture's exposure and colour.

They are fitted to differences between nearby pixels, since those are what cost bits, and light that varies
across the picture does not bias them.
"""

import numpy as np

from csccodec.coding.payloads.placement import KNOT_ONE, MAX_BEND
from csccodec.coding.payloads.prediction import straight_knots

_PAIRS, _BUSY_SHARE = 6000, 0.25
_LAGS = np.array([(0, 1), (1, 0), (2, 2), (2, -2), (0, 4), (4, 0), (7, 7), (12, -12)])
_SEGMENTS, _REFITS = (1, 4), 3
_BITS_A_KNOT = 11
_CODED_SHARE = 0.06  # about how many of a picture's pixels cost what one of the busy pairs does


def fit_bends(warped: np.ndarray, pixels: np.ndarray, gain: float, step: float) -> np.ndarray | None:
    """None if a straight line does as well. Both pictures have one type, and `step` is in its samples."""
    (height, width, channels), peak = pixels.shape, np.iinfo(pixels.dtype).max
    count = np.arange(min(_PAIRS, height * width))
    first = np.array([count * 0.7548777 % 1 * height, count * 0.5698403 % 1 * width], int)
    second = (first + _LAGS[count % len(_LAGS)].T).clip(0, [[height - 1], [width - 1]])
    places = np.array([first[0] * width + first[1], second[0] * width + second[1]])
    given = warped.reshape(-1, channels).take(places, axis=0).astype(np.float32)
    busy = np.argsort(np.abs(given[0] - given[1]).sum(axis=1), kind="stable")[
        -int(_BUSY_SHARE * len(count)) :
    ]
    given = given[:, busy].transpose(2, 0, 1)  # (channels, 2, pairs)
    wanted = pixels.reshape(-1, channels).take(places[:, busy], axis=0).transpose(2, 0, 1).astype(np.float32)
    unclipped = ((wanted > 0) & (wanted < peak)).all(axis=1)

    def misses(toned: np.ndarray) -> np.ndarray:
        errors = wanted - toned.clip(0, peak)
        return np.square(errors[:, 0] - errors[:, 1]).mean(axis=0)

    def bits(toned: np.ndarray) -> float:
        return _CODED_SHARE * height * width * float(np.log2(1 + misses(toned) / (step / 4) ** 2).mean()) / 2

    best, least = None, bits(given)
    toned = gain * given + np.median(wanted - gain * given, axis=(1, 2), keepdims=True)
    for segments in _SEGMENTS:
        straight = straight_knots(segments + 1, pixels.dtype) / KNOT_ONE
        hats = np.maximum(1 - np.abs(given[..., None] / straight[1] - np.arange(segments + 1)), 0)
        for _ in range(_REFITS):
            missed = misses(toned)
            scale = 8 * np.quantile(missed, 0.4) + (step / 16) ** 2
            knots = _fitted(hats, wanted, unclipped / (1 + missed / scale) ** 2, gain * straight)
            toned = (hats @ knots[:, None, :, None])[..., 0]
        if (cost := bits(toned) + _BITS_A_KNOT * knots.size) < least:
            best, least = np.rint(KNOT_ONE * (knots - straight)).clip(-MAX_BEND, MAX_BEND).astype(int), cost
    return best


def straight_bends(template: np.ndarray, pixels: np.ndarray, gain: float) -> np.ndarray:
    """Lines of this slope, through each channel's mean."""
    given, wanted = (each[::16, ::16].mean(axis=(0, 1)) for each in (template, pixels))
    straight, scale = straight_knots(2, pixels.dtype), 256.0 ** (pixels.itemsize - template.itemsize)
    knots = gain * straight + KNOT_ONE * (wanted - gain * scale * given)[:, None]
    return np.rint(knots - straight).clip(-MAX_BEND, MAX_BEND).astype(int)


def _fitted(hats: np.ndarray, wanted: np.ndarray, weights: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """(channels, knots). The samples count a little too, to fix the offset, and so does staying straight."""
    terms = np.concatenate([hats[:, 0] - hats[:, 1], 0.03 * hats[:, 0]], axis=1)
    targets = np.concatenate([wanted[:, 0] - wanted[:, 1], 0.03 * wanted[:, 0]], axis=1) - terms @ plain
    weighted = (terms * np.tile(weights, 2)[..., None]).swapaxes(1, 2)
    curvature = np.diff(np.eye(len(plain)), 2, axis=0)
    normal = weighted @ terms + 0.01 * curvature.T @ curvature + 1e-6 * np.eye(len(plain))
    return plain + np.linalg.solve(normal, weighted @ targets[..., None])[..., 0]
