"""One point of a curve: encode, decode, score."""

from collections.abc import Sequence
from time import thread_time

import numpy as np
from PIL import Image

from csccodec.compare.codecs.codec import Codec
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.results import Point

# What the peers' libraries raise for a picture that their format cannot hold.
PEER_FAILURES = (OSError, ValueError, RuntimeError, Image.DecompressionBombError)


def in_channels_of(original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """WebP has no grey mode, and returns a grey picture as RGB."""
    if decoded.ndim > original.ndim:
        decoded = np.asarray(Image.fromarray(decoded).convert("L"))
    if decoded.shape != original.shape:
        raise ValueError(f"it decodes to the shape {decoded.shape}, not {original.shape}")
    return decoded


def measure(pixels: np.ndarray, codec: Codec, level: float, metrics: Sequence[Metric]) -> Point:
    # This thread's processor time, so that points measured side by side do not slow each other's clocks.
    started = thread_time()
    data = codec.encode(pixels, level)
    encoded = thread_time()
    decoded = codec.decode(data)
    finished = thread_time()
    decoded = in_channels_of(pixels, decoded)
    return Point(
        codec=codec.name,
        tune=codec.tune,
        level=level,
        bytes=len(data),
        bpp=8 * len(data) / (pixels.shape[0] * pixels.shape[1]),
        scores={metric.name: metric.score(pixels, decoded) for metric in metrics},
        encode_seconds=encoded - started,
        decode_seconds=finished - encoded,
    )
