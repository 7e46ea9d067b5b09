"""What a frame's luma and chroma are made of: graphic regions, guided residuals and their filters."""

from dataclasses import replace

import numpy as np
import pytest

from csccodec.basis.lookup import load_pack
from csccodec.coding.payloads.graphics import Window
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.planes import PLANE_EFFORTS, PlaneEncoder
from csccodec.video.encoder.task import FrameTask
from csccodec.video.graphics import write_overlay
from csccodec.video.planes import read_planes
from csccodec.video.samples import PLANE_ONE, to_planes
from tools.golden.sources import screenshot


def coded(samples, sampling, pack=None, effort=5, **fields):
    """A key frame's bytes, and its mean squared error in each plane. The decoder must agree on the planes."""
    pack, stream = pack or load_pack("video"), _native.StreamWriter()
    task = FrameTask(0, to_planes(samples, sampling), 12, 1, **fields)
    planes = PlaneEncoder(sampling, pack, PLANE_EFFORTS[effort]).write(stream, task, None)
    body = stream.finish()
    decoded = read_planes(_native.StreamReader(body), sampling, pack, None, "auto")
    for ours, theirs in zip(planes, decoded, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    pairs = zip(planes, task.planes, strict=True)
    return len(body), [np.square((plane - source) / PLANE_ONE).mean() for plane, source in pairs]


@pytest.mark.parametrize("layout", ["mono", "420", "422", "rgb"])
def test_text_takes_under_half_the_bytes_as_graphics_and_has_less_error(layout):
    sampling, pixels = Sampling(125, 91, layout), screenshot(91, 125)
    samples = [pixels[:: 1 << down, :: 1 << across, n] for n, (down, across) in enumerate(sampling.halvings)]
    (plain, errors), (drawn, fewer) = (coded(samples, sampling, is_screen=each) for each in (False, True))
    assert drawn < plain / 2
    assert fewer[0] < errors[0]


def test_a_photograph_on_a_screen_is_left_to_the_cascade(astronaut):
    sampling, text, photo = (
        Sampling(256, 128, "mono"),
        screenshot(128, 128)[..., 1],
        astronaut[40:168, 160:288, 1],
    )
    apart = (
        coded([text], Sampling(128, 128, "mono"), is_screen=True)[0]
        + coded([photo], Sampling(128, 128, "mono"))[0]
    )
    assert coded([np.hstack([text, photo])], sampling, is_screen=True)[0] < 1.15 * apart


def test_chroma_that_follows_luma_costs_less_than_chroma_that_does_not(astronaut):
    luma = astronaut[40:168, 160:288, 1]
    chroma = (luma // 2 + 64).astype(np.uint8)
    alone = coded([luma], Sampling(128, 128, "mono"))[0]
    alike, unlike = (
        coded([luma, each, np.full_like(luma, 128)], Sampling(128, 128, "444"))[0] - alone
        for each in (chroma, chroma[::-1, ::-1])
    )
    assert alike < 0.97 * unlike


def test_the_filters_lower_the_error(astronaut):
    sampling, pack, pixels = Sampling(128, 128, "rgb"), load_pack("video"), astronaut[40:168, 160:288]
    without = replace(pack, filters=(), residual=replace(pack.residual, filters=()))
    filtered, plain = (coded(pixels.transpose(2, 0, 1), sampling, each)[1] for each in (pack, without))
    assert np.less(filtered, plain).all()


@pytest.mark.parametrize(
    ("area", "rows", "strips"),
    [
        (Window(0, 0, 0, 0), 0, []),
        (Window(4, 0, 8, 8), 8, [b"ab"]),
        (Window(0, 4, 8, 8), 8, [b"ab"]),
        (Window(0, 0, 8, 8), 0, []),
        (Window(0, 0, 8, 8), 1, [b"ab"] * 8),
        (Window(0, 0, 8, 8), 8, [bytes(81)]),
        (Window(0, 0, 8, 8), 8, [b"\xff" * 60]),
    ],
    ids=["empty", "too low", "too far right", "no rows", "thin strips", "too long", "noise"],
)
def test_damaged_graphic_regions_are_refused(area, rows, strips):
    stream = _native.StreamWriter()
    stream.raw(0, 1)
    stream.raw(1, 1)
    write_overlay(stream, (8, 8), area, rows, strips)
    with pytest.raises(FormatError, match="graphic regions"):
        read_planes(
            _native.StreamReader(stream.finish()), Sampling(8, 8, "mono"), load_pack("video"), None, "auto"
        )
