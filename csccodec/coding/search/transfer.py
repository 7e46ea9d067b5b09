"""Whether samples are tagged as linear light, in which even steps are coarse in the shadows."""

import math
import struct

import numpy as np

from csccodec.core.picture import Metadata

LINEAR_TRANSFER = 8  # among the codes of ITU-T H.273
_MOST_LINEAR_GAMMA = 1.5  # a higher one is near enough to a display's
_PROBE = 0.25  # the sample at which a curve's exponent is measured
_MOST_TAGS = 256


def linear_gamma(metadata: Metadata) -> float | None:
    """The exponent from samples to light, if it is near 1. The tags rank as they do in PNG."""
    gamma = math.inf
    if metadata.cicp:
        gamma = 1 if metadata.cicp[1:2] == bytes([LINEAR_TRANSFER]) else gamma
    elif metadata.icc:
        light = _profile_light(metadata.icc)
        gamma = math.log(light, _PROBE) if 0 < light < 1 else gamma
    elif metadata.gamma and not metadata.srgb_intent:
        gamma = 100_000 / max(int.from_bytes(metadata.gamma[:4], "big"), 1)
    return gamma if 0.5 <= gamma <= _MOST_LINEAR_GAMMA else None


def to_srgb(light: np.ndarray) -> np.ndarray:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def from_srgb(signal: np.ndarray) -> np.ndarray:
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def _profile_light(profile: bytes) -> float:
    """What an ICC profile's green or grey curve makes of the probe. 0 if it has none that can be read."""
    try:
        (count,) = struct.unpack_from(">I", profile, 128)
        for index in range(min(count, _MOST_TAGS)):
            name, start, size = struct.unpack_from(">4sII", profile, 132 + 12 * index)
            if name in (b"gTRC", b"kTRC"):
                return _curve_light(profile[start : start + size])
    except (struct.error, ValueError, ArithmeticError):
        pass
    return 0


def _curve_light(tag: bytes) -> float:
    if tag[:4] == b"curv":
        entries = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
        if len(entries) < 2:
            return math.pow(_PROBE, entries[0] / 256 if len(entries) else 1)
        return float(np.interp(_PROBE, np.linspace(0, 1, len(entries)), entries)) / 65535
    if tag[:4] != b"para":
        return 0
    (form,) = struct.unpack_from(">H", tag, 8)
    given = [
        number / 65536 for number in np.frombuffer(tag, ">i4", min((len(tag) - 12) // 4, 5), 12).tolist()
    ]
    gamma, gain, offset, slope, knee = given + [1, 1, 0, 0, 0][len(given) :]
    return slope * _PROBE if form >= 3 and knee > _PROBE else math.pow(gain * _PROBE + offset, gamma)
