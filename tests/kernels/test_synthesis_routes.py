"""Whole decodes take the route that was asked for, and give the same samples."""

import io
from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.cli.main import main
from csccodec.coding.model.geometry import Grid
from csccodec.coding.model.synthesis import draw_rows
from tests.routes import routes_taken


@pytest.fixture(scope="module")
def picture(astronaut):
    return csccodec.encode(astronaut[:150, 100:301], effort=1)


@pytest.fixture(scope="module")
def clip(astronaut):
    file = io.BytesIO()
    with csccodec.ClipWriter(file, effort=1, threads=1) as writer:
        for shift in range(3):
            writer.write(astronaut[shift : shift + 48, 200:264] >> shift)
    return file.getvalue()


def assert_each_route_runs_alone(decode):
    expected = decode("auto")
    for route in "fft", "direct":
        with routes_taken() as taken:
            np.testing.assert_array_equal(decode(route), expected)
        assert taken == {route}


@pytest.mark.parametrize("scale", [1, 4])
def test_a_picture(picture, scale):
    assert_each_route_runs_alone(lambda route: csccodec.decode(picture, scale=scale, synthesis=route))


def test_a_clip(clip):
    def decode(route):
        with csccodec.ClipReader(io.BytesIO(clip), synthesis=route) as reader:
            return list(reader)

    assert_each_route_runs_alone(decode)


@pytest.mark.parametrize(("kind", "output"), [("picture", "out.ppm"), ("clip", "out.y4m")])
def test_the_command(kind, output, request, tmp_path):
    (source := tmp_path / "in.csc").write_bytes(request.getfixturevalue(kind))

    def decode(route):
        assert not main(["decode", str(source), str(tmp_path / output), "--force", "--synthesis", route])
        return np.fromfile(tmp_path / output, np.uint8)

    assert_each_route_runs_alone(decode)


@pytest.mark.parametrize("route", ["FFT", None, np.zeros(2)])
def test_an_unknown_route_is_refused(picture, route):
    with pytest.raises(csccodec.CscError, match="must be 'auto', 'fft' or 'direct'"):
        csccodec.decode(picture, synthesis=route)


@pytest.mark.parametrize(
    ("size", "density", "route"), [(36, 0.6, "fft"), (36, 0.05, "direct"), (4, 1, "direct")]
)
def test_auto_takes_the_fft_for_dense_codes_of_large_atoms(photo_pack, size, density, route):
    atoms = np.ones((15, size, size), np.int16)
    level = replace(photo_pack.levels[0], atoms=atoms, lowpass=atoms[0, 0])
    codes = (np.random.default_rng(0).random((1, 26, 66, 15)) < density).astype(np.int16)
    zeros = np.zeros(codes.shape[:3], np.int32)
    grid = Grid(level, (96, 256), (26, 66), size // 2 + 2, 1)
    with routes_taken() as taken:
        draw_rows(grid, codes, zeros[0].astype(np.uint8), np.ones((1, 16), np.int32), zeros, 0, 96)
    assert taken == {route}
