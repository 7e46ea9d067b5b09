"""Memory is estimated before it is allocated, and a job within the limit stays within it."""

import io
import os
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import csccodec
from csccodec.coding.memory import search_estimate
from csccodec.coding.payloads import lossless_encoder
from csccodec.container.chunks import Kind
from csccodec.container.clip_writer import write_clip
from csccodec.container.fields import pack_sized, pack_varints
from csccodec.container.frame_chunks import StoredFrame
from csccodec.container.header import Header
from csccodec.container.limits import memory_limit
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import MemoryLimitError
from csccodec.core.sampling import Sampling
from csccodec.still.decoder import decode_picture
from csccodec.still.describe import describe
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings
from tests.box_means import box_means


@contextmanager
def allocating_under(size):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < size
    finally:
        tracemalloc.stop()


def decodes_within(size, data, scale):
    """Tracing sees nothing that C++ allocates, so a fresh process may grow by only `size` bytes."""
    if sys.platform != "linux":
        pytest.skip("only Linux limits a process's data")
    program = f"""if True:
        import re, resource, sys, csccodec
        data = sys.stdin.buffer.read()
        csccodec.decode(data, scale=16, threads=1)  # modules and the pack are not counted
        taken = 1024 * int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
        resource.setrlimit(resource.RLIMIT_DATA, (taken + {size}, -1))
        try:
            csccodec.decode(data, scale={scale}, threads=1, max_memory=1 << 40)
        except MemoryError:
            print("too little")"""
    variables = os.environ | {
        "PYTHONPATH": str(Path(csccodec.__file__).parents[1]),
        "MALLOC_MMAP_THRESHOLD_": "65536",
    }
    return not subprocess.check_output([sys.executable, "-c", program], input=data, env=variables)


def least_limit(job):
    """Raised to what each refusal asks for, until the job runs."""
    limit = 1
    while True:
        try:
            with memory_limit(limit):
                job()
        except MemoryLimitError as error:
            limit = error.needed
        else:
            return limit


def flat_picture(side, rows=64):
    strips = pack_sized(pack_varints(5) + bytes(8)) * (side // rows)
    return write_still(StillFile(Header(side, side, 4, 16), {Kind.LOSSLESS: pack_varints(rows) + strips}))


def panning(astronaut, count):
    frames = [Frame((astronaut[:192, n : n + 256, 1].copy(),), n, 1) for n in range(count)]
    return ClipSource(Clip(Sampling(256, 192, "mono")), lambda: iter(frames))


def test_a_tiny_file_that_needs_gigabytes_is_refused_before_allocating():
    huge = Clip(Sampling(16384, 16384, "rgb", 16), alpha=True)
    clip = b"".join(write_clip(huge, b"", [StoredFrame(0, None, None, b"")]))
    for decode in (lambda: decode_picture(flat_picture(16384)), lambda: ClipDecoder(io.BytesIO(clip))):
        refused = pytest.raises(MemoryLimitError, match=r"16384×16384 needs about .* GB.*max.memory")
        with memory_limit(10**9), allocating_under(10**6), refused:
            decode()


def test_encoding_is_refused_too(astronaut):
    with memory_limit(10**6):
        for lossless in (False, True):
            with pytest.raises(MemoryLimitError, match="encoding 512×512"):
                csccodec.encode(astronaut, lossless=lossless)
        with pytest.raises(MemoryLimitError, match="encoding frames"):
            next(encode_clip(panning(astronaut, 1), ClipSettings()))


@pytest.mark.parametrize("scale", [1, 4])
@pytest.mark.parametrize("kind", ["plain", "mapped with alpha", "lossless"])
def test_a_picture_s_estimate_covers_what_decoding_takes(astronaut, kind, scale):
    pixels = (
        np.dstack([astronaut, astronaut[..., 0] // 200 + 1]).astype(np.uint16)
        if "alpha" in kind
        else astronaut
    )
    data = flat_picture(2048) if kind == "lossless" else csccodec.encode(pixels, effort=4)
    limit = least_limit(lambda: decode_picture(data, threads=8, scale=scale))
    assert decodes_within(limit, data, scale)
    assert limit < 80e6


def test_the_estimate_covers_a_file_of_format_1_that_is_full_of_codes():
    noise = np.random.default_rng(0).integers(0, 256, (640, 640, 3), np.uint8)
    data = csccodec.encode(noise, basis="photo-1", quality=95, effort=1)
    assert describe(data)["basis"]
    assert decodes_within(least_limit(lambda: decode_picture(data, threads=1)), data, 1)


def test_the_limit_on_a_process_does_bind():
    assert not decodes_within(2048 * 2048 * 8 // 2, flat_picture(2048), 1)


def test_a_clip_is_decoded_with_fewer_threads_to_fit_the_limit(astronaut):
    data = b"".join(encode_clip(panning(astronaut, 18), ClipSettings()))

    def checksums():
        return [int(frame.planes[0].sum()) for _, frame in ClipDecoder(io.BytesIO(data), threads=8).frames()]

    expected, limit = checksums(), least_limit(checksums)
    with memory_limit(limit), allocating_under(limit):
        assert checksums() == expected
    assert limit < 8e6


def test_a_lossless_preview_is_reduced_strip_by_strip(astronaut, monkeypatch):
    assert decodes_within(4096 * 4096 * 8 // 8, flat_picture(4096), 16)
    monkeypatch.setattr(lossless_encoder, "STRIP_PIXELS", 5000)
    for rows in (64, 75):
        pixels = astronaut[:rows, :450]
        data = csccodec.encode(pixels, lossless=True)
        for scale in (2, 16):
            np.testing.assert_array_equal(decode_picture(data, scale=scale).pixels, box_means(pixels, scale))


def test_the_estimate_covers_what_the_highest_effort_takes(astronaut):
    csccodec.encode(astronaut[:16, :16], effort=9, basis="photo")  # modules and the pack are not counted
    estimate = search_estimate((300, 300), 3)
    with allocating_under(estimate.shared + estimate.per_thread):
        csccodec.encode(astronaut[:300, :300], effort=9, basis="photo", threads=1)
