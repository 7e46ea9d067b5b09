import numpy as np
import pytest

from csccodec.basis.lookup import load_pack
from csccodec.coding.model.entropy import CodedLevel, decode_grid, encode_grid, strip_bounds
from csccodec.core.errors import FormatError
from csccodec.kernels.network_layout import ACTIVITIES, network_size
from tests.spec import grids
from tests.spec.lossy import whole_stream
from tests.spec.packs import read_network
from tests.spec.strips import Strip


def random_level(planes, shape, atoms, weight_limit, seed=0):
    """Empty areas, small codes and extreme ones, under a network that may overflow its sums."""
    random = np.random.default_rng(seed)
    sizes = np.exp(random.uniform(0, 10.3, (planes, *shape, atoms)) * random.random((planes, *shape, 1)) ** 3)
    used = (random.random(sizes.shape) < 0.3) & (random.random((planes, *shape, 1)) < 0.4)
    codes = (sizes * used * random.choice([-1, 1], sizes.shape)).astype(np.int16)
    networks = random.integers(-weight_limit, weight_limit, (2, network_size(atoms))).astype(np.int16)
    networks[:, -1 - ACTIVITIES : -1] = random.integers(-5, 60, (2, ACTIVITIES))  # both runs and flags
    coarse = (random.normal(0, 1, (planes, *shape)) ** 5 * 3000).clip(-(2**21), 2**21 - 1).astype(np.int32)
    steps = np.exp(random.uniform(0, 13.8, (planes, 16))).astype(np.int32)
    return codes, coarse, random.integers(0, 16, shape).astype(np.uint8), steps, networks


@pytest.mark.usefixtures("each_target")
@pytest.mark.parametrize(
    ("planes", "atoms", "weight_limit"), [(3, 15, 900), (3, 3, 32768), (1, 24, 900), (3, 40, 32768)]
)
def test_strips_decode_as_the_plain_reference_does(planes, atoms, weight_limit):
    codes, coarse, offsets, steps, networks = random_level(planes, (6, 7), atoms, weight_limit)
    kernel = CodedLevel(codes, coarse, offsets, steps, networks).kernel
    stream = kernel.encode(1, 5)

    plain_networks = [read_network(network.astype(int), atoms) for network in networks]
    context = plain_networks, slice(1, 5), coarse.tolist(), steps[:, offsets].tolist()
    plain = whole_stream(stream, lambda decoder: Strip(decoder, *context).decode())
    np.testing.assert_array_equal(plain, codes[:, 1:5])
    decoded = np.zeros_like(codes)
    assert CodedLevel(decoded, coarse, offsets, steps, networks).kernel.decode(1, 5, stream)
    np.testing.assert_array_equal(decoded[:, 1:5], codes[:, 1:5])


def test_long_runs_of_empty_positions_cost_a_few_bytes():
    networks = load_pack("photo-1").levels[0].networks
    codes = np.zeros((3, 300, 300, 15), np.int16)
    codes[0, 200, 17, 4] = -3
    context = (
        np.zeros(codes.shape[:3], np.int32),
        np.zeros((300, 300), np.uint8),
        np.full((3, 16), 5000, np.int32),
    )
    streams = CodedLevel(codes, *context, networks).encode(threads=2)
    decoded = CodedLevel(np.zeros_like(codes), *context, networks)
    decoded.decode(streams, threads=1)

    assert len(streams) == len(strip_bounds(300, 300)) == 2
    assert sum(map(len, streams)) < 50
    np.testing.assert_array_equal(decoded.codes, codes)


@pytest.mark.parametrize("change", [lambda s: s[: len(s) // 2], lambda s: s + b"\0"])
def test_a_stream_of_the_wrong_length_is_refused(change):
    codes, *context = random_level(1, (6, 7), 15, 900)
    (stream,) = CodedLevel(codes, *context).encode(threads=1)
    with pytest.raises(FormatError):
        CodedLevel(np.zeros_like(codes), *context).decode([change(stream)], threads=1)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 9, 1), (3, 11, 13)])
@pytest.mark.parametrize("spread", [0.4, 30, 2e6])
def test_grids_decode_as_the_plain_reference_does(shape, spread):
    grid = np.random.default_rng(1).normal(0, spread, shape).round().astype(np.int32)
    stream = encode_grid(grid)
    np.testing.assert_array_equal(whole_stream(stream, grids.decode_grid, *shape), grid)
    np.testing.assert_array_equal(decode_grid(stream, shape), grid)
