"""Quality holds for the data that is there: in dim pictures, beside outliers, and in linear light."""

import struct
from itertools import product

import numpy as np
import pytest

import csccodec
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.mapping_fit import fit_picture
from csccodec.coding.search.transfer import from_srgb, linear_gamma, to_srgb
from csccodec.container.chunks import Kind
from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized, pack_varints
from csccodec.container.still_file import read_still, write_still
from csccodec.core.errors import CscWarning, FormatError
from csccodec.core.picture import Metadata, Picture
from csccodec.still.describe import describe
from csccodec.still.encoder import encode_picture
from tests.box_means import box_means

LINEAR = Metadata(gamma=(100_000).to_bytes(4, "big"))


@pytest.fixture
def scene(astronaut):
    """From 0 to 1, with the fine noise of a deep sensor."""
    crop = astronaut[100:196, 150:278]
    return (crop + np.random.default_rng(0).random(crop.shape)) / 256


def dim(scene, span=400, black=0):
    return np.rint(black + span * scene).astype(np.uint16)


def error(original, decoded, where=...):
    return np.sqrt(np.mean((original.astype(float) - decoded)[where] ** 2))


def hot_pixel(pixels):
    pixels[40, 50] = 65535


def warm_pixel(pixels):
    pixels[40, 50] += 1000


def dead_pixels(pixels):
    pixels[::31, ::17] = 0


def scale_bar(pixels):
    pixels[80:88, 10:100] = 65535


def banner(pixels):
    pixels[70:] = 0
    pixels[78:84, 10:100:3] = 65535


def cosmic_rays(pixels):
    random = np.random.default_rng(1)
    hit = random.random(pixels.shape) < 0.03
    pixels[hit] = random.integers(21_500, 65536, hit.sum())


@pytest.mark.parametrize("mark", [hot_pixel, warm_pixel, dead_pixels, scale_bar, banner, cosmic_rays])
@pytest.mark.parametrize("channels", [1, 3])
def test_outliers_are_exact_and_the_rest_is_as_good_as_without_them(scene, mark, channels):
    clean = dim(scene, black=20_000)[..., :channels].squeeze()
    mark(marked := clean.copy())
    rest, decoded = marked == clean, csccodec.decode(csccodec.encode(marked))
    np.testing.assert_array_equal(decoded[~rest], marked[~rest])
    assert error(clean, decoded, rest) < 1.15 * error(clean, csccodec.decode(csccodec.encode(clean)), rest)


@pytest.mark.parametrize("spans", [(60, 60, 60), (400, 400, 400), (300, 50_000, 4000)])
def test_each_channel_is_coded_over_its_own_range(scene, spans):
    pixels = dim(scene, np.array(spans))
    errors = np.sqrt(np.mean((pixels - csccodec.decode(csccodec.encode(pixels)).astype(float)) ** 2, (0, 1)))
    assert (errors / spans).max() < 0.025


@pytest.mark.parametrize(("dtype", "low", "high"), [(np.uint16, 64, 4095), (np.uint8, 16, 235)])
def test_samples_stay_within_the_source_s_range(scene, dtype, low, high):
    pixels = np.clip((2 * scene - 0.4) * high, low, high).astype(dtype)
    decoded = csccodec.decode(csccodec.encode(pixels))
    assert (decoded.min(), decoded.max(), decoded.dtype) == (low, high, dtype)


def test_ordinary_photographs_have_no_outliers(astronaut, scene):
    assert fit_picture(astronaut, None, None) is None
    assert fit_picture(astronaut.astype(np.uint16) * 257, None, None) is None
    for pixels, gamma in ((dim(scene, 4095), None), (dim(from_srgb(scene), 65535), 1)):
        assert not any(len(channel.outliers.values) for channel in fit_picture(pixels, None, gamma)[0])


@pytest.mark.parametrize(("dtype", "white"), [(np.uint16, 65535), (np.uint16, 4000), (np.uint8, 255)])
def test_shadows_in_linear_light_are_coded_as_they_are_shown(scene, dtype, white):
    pixels = np.rint(from_srgb(scene) * white).astype(dtype)
    shown = to_srgb(pixels / white)
    tagged = encode_picture(Picture(pixels, LINEAR), Settings())
    in_srgb = csccodec.decode(csccodec.encode(dim(shown, 65535), size=len(tagged))) / 65535
    untagged = to_srgb(csccodec.decode(csccodec.encode(pixels, size=len(tagged))) / white)
    found = error(shown, to_srgb(csccodec.decode(tagged) / white), shown < 0.25)
    assert found < 1.2 * error(shown, in_srgb, shown < 0.25)
    assert found < 0.75 * error(shown, untagged, shown < 0.25)


def profile(curve):
    return Metadata(icc=bytes(128) + struct.pack(">I4sII", 1, b"gTRC", 144, len(curve)) + curve)


@pytest.mark.parametrize(
    ("metadata", "gamma"),
    [
        (LINEAR, 1),
        (Metadata(gamma=(45_455).to_bytes(4, "big")), None),
        (Metadata(gamma=LINEAR.gamma, srgb_intent=b"\0"), None),
        (Metadata(gamma=bytes(4)), None),
        (Metadata(cicp=bytes([1, 8, 0, 1])), 1),
        (Metadata(cicp=bytes([1, 13, 0, 1]), gamma=LINEAR.gamma), None),
        (profile(b"curv" + bytes(8)), 1),
        (profile(struct.pack(">4s4xIH", b"curv", 1, 320)), 1.25),
        (profile(struct.pack(">4s4xIHH", b"curv", 2, 0, 65535)), 1),
        (profile(struct.pack(">4s4xHxxi", b"para", 0, 65536)), 1),
        (profile(struct.pack(">4s4xHxx5i", b"para", 3, 157286, 62119, 3417, 5072, 2651)), None),
        (profile(struct.pack(">4s4xI", b"curv", 1000)), None),
        (Metadata(icc=b"short"), None),
    ],
)
def test_linear_light_is_recognised_by_each_kind_of_tag(metadata, gamma):
    assert linear_gamma(metadata) == pytest.approx(gamma)


@pytest.fixture
def marked(scene):
    pixels = dim(scene[:93, :123, 1])
    hot_pixel(pixels)
    scale_bar(pixels)
    return pixels


@pytest.mark.parametrize("scale", [4, 16])
def test_previews_show_the_outliers(marked, scale):
    preview = csccodec.decode(csccodec.encode(marked), scale=scale)
    assert error(box_means(marked[..., None], scale)[..., 0], preview) < 40


def test_targets_count_the_outliers(marked):
    assert 1450 < len(csccodec.encode(marked, size=1500)) <= 1500
    decoded = csccodec.decode(csccodec.encode(marked, psnr=82))
    assert 20 * np.log10(65535 / error(marked, decoded)) == pytest.approx(82, abs=0.1)


@pytest.mark.filterwarnings("ignore:the nearest size")
def test_a_size_too_small_for_the_outliers_is_still_met(scene):
    cosmic_rays(pixels := dim(scene[..., 1]))
    with pytest.warns(CscWarning, match="outliers need"):
        assert len(csccodec.encode(pixels, size=600)) <= 600


def test_hidden_samples_neither_widen_the_range_nor_are_kept(scene):
    alpha = np.full(scene.shape[:2], 65535, np.uint16)
    alpha[:, :60] = 0
    hot_pixel((grey := dim(scene[..., 1]))[:, 30:])
    noisy = np.where(alpha, grey, np.random.default_rng(0).integers(65536, size=grey.shape, dtype=np.uint16))
    data = csccodec.encode(np.dstack([noisy, alpha]))
    assert data == csccodec.encode(np.dstack([grey, alpha]))
    assert error(grey, csccodec.decode(data)[..., 0], alpha > 0) < 10


def test_tiny_and_flat_pictures_are_mapped_too(monkeypatch):
    monkeypatch.setattr("csccodec.still.encoder.looks_drawn", lambda _: False)
    random = np.random.default_rng(0)
    for height, width, values in product((1, 9), (1, 2, 20), ([7], [0, 65535], [65534, 65535], range(99))):
        pixels = random.choice(values, (height, width, 3)).astype(np.uint16)
        for metadata in (Metadata(), LINEAR):
            decoded = csccodec.decode(encode_picture(Picture(pixels, metadata), Settings()))
            assert pixels.min() <= decoded.min() <= decoded.max() <= pixels.max()


@pytest.mark.parametrize(("channels", "tune"), [(1, "perceptual"), (3, "perceptual"), (3, "psnr")])
def test_a_pack_of_format_1_keeps_the_format_and_does_what_it_can(scene, channels, tune):
    scale_bar(pixels := dim(scene[..., :channels].squeeze()))
    with pytest.warns(CscWarning, match="format 1, its dim detail"):
        data = csccodec.encode(pixels, basis="photo-1", tune=tune)
    assert describe(data)["version"] == 1
    assert error(pixels, csccodec.decode(data)) < 20


def test_a_pack_of_format_1_gives_linear_shadows_finer_steps(scene):
    pixels = dim(from_srgb(scene), 65535)
    with pytest.warns(CscWarning, match="format 1, its shadows"):
        tagged = encode_picture(Picture(pixels, LINEAR), Settings(), basis="photo-1")
    untagged = csccodec.encode(pixels, size=len(tagged), basis="photo-1")
    errors = [
        error(scene, to_srgb(csccodec.decode(data) / 65535), scene < 0.25) for data in (tagged, untagged)
    ]
    assert describe(tagged)["version"] == 1
    assert errors[0] < errors[1]


def channel(curve, *run):
    return pack_sized(pack_varints(*curve)) + pack_sized(compress(struct.pack("<IIH", *run)) if run else b"")


@pytest.mark.parametrize(
    "body",
    [
        b"",
        channel([]),
        channel([65535, 1]),
        channel([0, 9, 5]),
        channel([0, 9, 65535, 1]),
        channel([0, 9, *[1] * 258]),
        channel([0, 9], 0, 0, 5),
        channel([0, 9], 93 * 123, 1, 5),
        channel([0, 9]) + b"\0",
        pack_sized(pack_varints(0, 9)) + pack_sized(pack_varints(10 << 40)),
    ],
)
def test_an_invalid_mapping_is_refused(marked, body):
    file = read_still(csccodec.encode(marked, effort=1))
    assert (
        csccodec.decode(write_still(file.with_bodies({Kind.MAPPING: channel([0, 9], 0, 1, 77)})))[0, 0] == 77
    )
    with pytest.raises(FormatError, match="damaged"):
        csccodec.decode(write_still(file.with_bodies({Kind.MAPPING: body})))


def test_the_example_in_the_format_document():
    pixels = np.tile(np.arange(100, 501, 4, dtype=np.uint16), (40, 1))
    pixels.flat[1000] = 65535
    body = read_still(csccodec.encode(pixels, embed_basis=True, effort=1)).bodies[Kind.MAPPING]
    assert body == bytes.fromhex("03 649003 0b 0a e8030000 01000000 ffff")
