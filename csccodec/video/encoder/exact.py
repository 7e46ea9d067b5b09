"""Exact samples as a change to an earlier frame's. What has not changed takes no bytes."""

import numpy as np

from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.container.fields import pack_sized, pack_varints
from csccodec.core.sampling import Planes, Sampling
from csccodec.video.exact_decoder import Change, coded_together, half_range


def encode_exact_frame(planes: Planes, past: Planes, sampling: Sampling, effort: int) -> bytes:
    pairs = zip(coded_together(planes, sampling), coded_together(past, sampling), strict=True)
    changes = [encode_change(np.dstack(samples), np.dstack(earlier), effort) for samples, earlier in pairs]
    return b"".join(map(pack_sized, changes)) if any(changes) else b""


def encode_change(samples: np.ndarray, past: np.ndarray, effort: int) -> bytes:
    """Both are (H, W, C). Only the rectangle around the changes is coded."""
    changed = (samples != past).any(axis=2)
    rows, columns = np.flatnonzero(changed.any(axis=1)), np.flatnonzero(changed.any(axis=0))
    if len(rows) == 0:
        return b""
    area = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    new, old = samples[area], past[area]
    candidates = {Change.REPLACE: new}
    if (old != old[0, 0]).any():
        candidates[Change.ADD] = new - old + half_range(samples.dtype)
    place = pack_varints(rows[0], columns[0], *new.shape[:2])
    return min(
        (
            pack_varints(method) + place + encode_lossless(values, effort=effort, threads=1)
            for method, values in candidates.items()
        ),
        key=len,
    )
