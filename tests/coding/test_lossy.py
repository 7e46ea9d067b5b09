import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search import windows
from csccodec.coding.search.cascade_admm import Schedule
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import Effort, search
from csccodec.coding.search.source import analyse
from csccodec.core.errors import CscWarning, InputError
from csccodec.kernels import _native
from tests.box_means import box_means


def psnr(a, b):
    return 10 * np.log10(np.iinfo(a.dtype).max ** 2 / np.mean((a.astype(float) - b) ** 2))


@pytest.fixture(scope="module")
def face(astronaut):
    return astronaut[40:201, 130:333]


def test_a_photograph_is_better_than_a_jpeg_of_twice_the_size(astronaut):
    jpeg = io.BytesIO()
    Image.fromarray(astronaut).save(jpeg, "JPEG", quality=60, optimize=True)
    data = csccodec.encode(astronaut, tune="psnr", size=jpeg.tell() // 2)
    assert psnr(astronaut, csccodec.decode(data)) > psnr(astronaut, np.asarray(Image.open(jpeg)))


@pytest.mark.parametrize("tune", ["psnr", "perceptual"])
@pytest.mark.parametrize("effort", [1, 5])
def test_size_and_fidelity_rise_with_quality(face, tune, effort):
    files = [
        csccodec.encode(face, quality=quality, tune=tune, effort=effort) for quality in range(0, 101, 20)
    ]
    scores = [psnr(face, csccodec.decode(data)) for data in files]
    assert (np.diff([len(data) for data in files]) > 0).all()
    assert (np.diff(scores) > 1.5).all()
    assert scores[-1] > 48


def test_higher_effort_is_smaller_at_one_psnr(face):
    sizes = [len(csccodec.encode(face, psnr=36, tune="psnr", effort=effort)) for effort in (1, 5, 9)]
    assert sizes[0] > sizes[1] > sizes[2]


def test_beta_trades_fidelity_for_size(face):
    dense, sparse = (csccodec.encode(face, beta=beta, effort=3) for beta in (0.3, 3))
    assert len(sparse) < 0.9 * len(dense)
    assert psnr(face, csccodec.decode(sparse)) < psnr(face, csccodec.decode(dense))


@pytest.mark.parametrize("size", [700, 4000, 20000])
def test_a_size_lands_within_two_percent_and_never_over(face, size):
    assert 0.98 * size <= len(csccodec.encode(face, size=size, effort=2)) <= size


def test_bits_per_pixel_count_the_whole_file(face):
    assert 0.49 <= 8 * len(csccodec.encode(face, bpp=0.5, effort=2)) / face[..., 0].size <= 0.5


@pytest.mark.parametrize(("target", "unit"), [(28, 1), (41, 1), (58, 257)])
def test_a_psnr_lands_within_a_tenth_of_a_decibel(face, target, unit):
    pixels = face if unit == 1 else face.astype(np.uint16) * unit
    decoded = csccodec.decode(csccodec.encode(pixels, psnr=target, effort=3, basis="photo"))
    assert psnr(pixels, decoded) == pytest.approx(target, abs=0.1)


def test_targets_out_of_reach_are_named(face):
    with pytest.raises(InputError, match="20 bytes cannot hold"):
        csccodec.encode(face, size=20, effort=1)
    with pytest.raises(InputError, match="use lossless"):
        csccodec.encode(face[:40, :40].astype(np.uint16) * 251, psnr=120, effort=1)
    with pytest.warns(CscWarning, match="nearest size"):
        csccodec.encode(face[:40, :40], size=10**6, effort=1, basis="photo")


def test_sixteen_bits_that_fill_only_part_of_their_range_keep_their_detail(face):
    pixels = face[..., 1].astype(np.uint16) * 16 + 900
    errors = csccodec.decode(csccodec.encode(pixels)).astype(float) - pixels
    assert errors.std() < 0.02 * 4096


@pytest.mark.parametrize("effort", [1, 5])
def test_edges_are_as_good_as_the_middle_and_do_not_bleed_into_each_other(face, effort):
    ramp = np.linspace(0, 200, face.shape[1])[:, None]
    pixels = (face // 5 + ramp).astype(np.uint8)
    errors = np.square(
        csccodec.decode(csccodec.encode(pixels, quality=100, tune="psnr", effort=effort))
        - pixels.astype(float)
    )
    for edge in (errors[:3], errors[-3:], errors[:, :3], errors[:, -3:]):
        assert edge.mean() < 1.5 * errors[20:-20, 20:-20].mean()


def test_windows_leave_no_seams(astronaut, monkeypatch):
    grey = astronaut[:384, :384, 1]
    whole = csccodec.encode(grey, quality=90, tune="psnr", effort=2)
    monkeypatch.setattr(windows, "WHOLE_PIXELS", 0)
    monkeypatch.setattr(windows, "CORE_SIDE", 192)
    parts = csccodec.encode(grey, quality=90, tune="psnr", effort=2)
    seams = [
        np.square(csccodec.decode(data) - grey.astype(float))[:, 184:200].mean() for data in (whole, parts)
    ]
    assert parts != whole
    assert len(parts) < 1.01 * len(whole)
    assert seams[1] < 1.1 * seams[0]


def test_neither_threads_nor_instructions_change_a_result(astronaut):
    tall = np.tile(astronaut[:, :, 0], (5, 1))[:2200]  # several windows, strips and bands
    data = csccodec.encode(tall, effort=3, quality=40, threads=1)
    assert csccodec.encode(tall, effort=3, quality=40, threads=3) == data
    pixels = csccodec.decode(data, threads=1)
    for target in range(_native.target_count()):
        _native.use_target(target)
        np.testing.assert_array_equal(csccodec.decode(data, threads=2), pixels)


@pytest.mark.parametrize("scale", [4, 16])
def test_a_preview_is_the_picture_made_smaller(astronaut, scale):
    pixels = astronaut[:500, :470]
    preview = csccodec.decode(csccodec.encode(pixels, effort=2), scale=scale)
    assert preview.shape == box_means(pixels, scale).shape
    assert psnr(preview, box_means(pixels, scale)) > 20


@pytest.mark.usefixtures("each_target")
def test_descent_passes_keep_the_exact_residual_and_lower_the_true_cost(face, photo_pack):
    source = analyse(face, "perceptual")
    quantiser = replace(
        Tuning(source, 3, "psnr").quantiser(20), offsets=np.full((6, 7), 8) + np.eye(6, 7, dtype=int)
    )
    descent = search(source, photo_pack, quantiser, Effort(Schedule(0, 0), 1, None), 1, 1)
    costs = []
    for _ in range(2):
        streams = [
            descent.pyramid.coded(level, coarse).encode(1)[0] for level, coarse in enumerate(descent.coarse)
        ]
        costs.append(
            np.square(descent.residual / 20).sum() / 2 + descent.rate_weight * 8 * sum(map(len, streams))
        )
        descent.run_pass()
    assert costs[1] < costs[0]
    np.testing.assert_allclose(
        descent.residual, CoordinateDescent(source, descent.pyramid, 0, 1).residual, atol=0.02
    )
