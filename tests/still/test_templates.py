"""Coding pictures with a pack that holds their scene."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.payloads import prediction
from csccodec.coding.search.templates.alignment import Reference, warp_for
from csccodec.coding.search.templates.fitting import fit_templates
from csccodec.coding.search.templates.thumbnails import GreyLevels, Match
from csccodec.container.chunks import Kind
from csccodec.container.still_file import read_still
from csccodec.core.errors import BasisError, CscWarning, LimitError
from csccodec.still.describe import describe
from csccodec.still.rate_control import psnr
from csccodec.training.templates.storing import TemplateStore
from tools.golden.sources import screenshot
from tools.series import Faults, at_night, with_faults

pytestmark = pytest.mark.filterwarnings("error")


def pack_of(*scenes, noise=2) -> Pack:
    store = TemplateStore(photo := load_pack("photo"))
    for scene in scenes:
        store.add(store.coded(scene, noise))
    return read_pack(write_pack(replace(store.pack, start_id=photo.id)))


@pytest.fixture(scope="module")
def scene(astronaut):
    return np.ascontiguousarray(astronaut[200:360, 40:264])


@pytest.fixture(scope="module")
def site(astronaut, scene):
    return pack_of(astronaut[:160, 150:374], scene, at_night(scene), scene[..., 1:2])


def seen(scene, seed=0, **faults):
    return with_faults(scene, Faults(**{"noise": 1} | faults), np.random.default_rng(seed))


def coded(pixels, basis, **options):
    """The file, and what it decodes to."""
    data = csccodec.encode(pixels, basis=basis, **options)
    return data, np.atleast_3d(csccodec.decode(data, basis=basis))


@pytest.mark.parametrize("tune", ["psnr", "perceptual"])
@pytest.mark.parametrize(
    "faults", [{}, {"exposure": 1, "colour": 0.4}, {"shake": 9}, {"turn": 5, "shake": 3, "noise": 3}], ids=str
)
def test_the_scene_takes_a_third_of_the_bytes_and_is_closer(scene, site, faults, tune):
    pixels = seen(scene, **faults)
    (data, decoded), (alone, plain) = (coded(pixels, basis, tune=tune) for basis in (site, "photo"))
    assert describe(data)["template"] == 1
    assert len(data) < len(alone) / 3
    assert psnr(pixels, decoded) > psnr(pixels, plain)


def test_each_picture_takes_its_own_template_whatever_its_size_depth_or_alpha(astronaut, scene, site):
    alpha = np.full((*scene.shape[:2], 1), 200, np.uint8)
    pictures = [
        (0, astronaut[4:160, 145:380]),
        (2, seen(at_night(scene))),
        (3, seen(scene)[..., 1]),
        (1, np.dstack([seen(scene), alpha])),
        (1, seen(scene).astype(np.uint16) * 11 + 900),
        (1, seen(scene).clip(30, 200)),
    ]
    for number, pixels in pictures:
        (data, decoded), (alone, plain) = (coded(pixels, basis) for basis in (site, "photo"))
        assert (describe(data)["template"], len(data) < 0.6 * len(alone)) == (number, True)
        assert psnr(np.atleast_3d(pixels), decoded) > psnr(np.atleast_3d(pixels), plain)


def test_alignment_finds_a_planted_warp_behind_an_object_and_in_other_light(scene):
    angle, shift = np.radians(1.5), (2.3, -1.6)
    matrix = np.array(
        [[np.cos(angle), -np.sin(angle), shift[0]], [np.sin(angle), np.cos(angle), shift[1]], [0, 0, 1]]
    )
    placement = prediction.Placement(0, warp_for(matrix, scene.shape))
    pixels = prediction.predict(scene, placement, scene.shape, np.uint8) // 2
    pixels[40:140, 30:110] = scene[:100, -80:]
    found = Reference(scene).align(GreyLevels(pixels), Match(1, 0, 0))
    corners = np.array([[0, 223, 0, 223], [0, 0, 159, 159], [1, 1, 1, 1]])
    assert np.abs(found.matrix @ matrix @ corners - corners).max() < 0.1
    assert found.gain == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("quality", [30, 75])
@pytest.mark.parametrize("contrast", [6, 80])
def test_nothing_that_has_gone_shows_through(scene, quality, contrast):
    empty = scene.copy()
    empty[30:130, 60:180] = 120
    mark = np.zeros(scene.shape[:2])
    mark[60:100, 90:150] = np.random.default_rng(0).choice([-1, 1], (10, 15)).repeat(4, 0).repeat(4, 1)
    site, pixels = pack_of((empty + contrast * mark[..., None]).astype(np.uint8)), seen(empty)
    data, decoded = coded(pixels, site, quality=quality)
    trace = np.sum((decoded.mean(axis=2) - 120) * mark) / np.sum(mark * mark)
    assert "template" in describe(data)
    assert abs(trace) < 0.1  # of a level


@pytest.mark.parametrize("quality", [30, 75])
def test_small_new_objects_are_as_close_as_without_the_pack(astronaut, scene, site, quality):
    pixels, changed = seen(scene), np.zeros(scene.shape[:2], bool)
    for number in range(8):
        place = np.s_[13 + 17 * number : 25 + 17 * number, 9 + 25 * number : 21 + 25 * number]
        pixels[place], changed[place] = astronaut[90:102, 160 + 14 * number :][:, :12], True
    own, plain = (
        psnr(pixels, coded(pixels, basis, quality=quality)[1], changed) for basis in (site, "photo")
    )
    assert own > plain - 0.1


def test_lossless_gains_and_is_exact(scene, site):
    pixels = seen(scene, shake=2, exposure=0.2)
    data, decoded = coded(pixels, site, lossless=True)
    assert np.array_equal(decoded, pixels)
    assert len(data) < 0.9 * len(csccodec.encode(pixels, lossless=True))
    assert describe(data)["lossless"]
    with pytest.raises(BasisError, match=site.id.hex()):
        csccodec.decode(data)


@pytest.mark.parametrize("is_grey", [False, True])
def test_a_series_without_noise_pays_only_for_what_changed(scene, is_grey):
    scene = at_night(scene) if is_grey else scene  # which has few enough colours for a palette
    pixels = scene.copy()
    pixels[50:60, 50:70] = 7
    data, decoded = coded(pixels, pack_of(scene, noise=0), lossless=True)
    assert np.array_equal(decoded, pixels)
    assert len(data) < 0.06 * len(csccodec.encode(pixels, lossless=True))


def test_an_unlike_picture_is_coded_as_if_there_were_no_pack(astronaut, site):
    pixels = astronaut[340:500, 280:504]
    with pytest.warns(CscWarning, match="unlike what the pack was trained on"):
        assert csccodec.encode(pixels, basis=site) == csccodec.encode(pixels)
    assert csccodec.encode(pixels, basis=site, lossless=True) == csccodec.encode(pixels, lossless=True)
    assert csccodec.encode(screenshot(160, 224), basis=site) == csccodec.encode(screenshot(160, 224))


@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 500, 3), (160, 224, 3), (160, 224)])
@pytest.mark.parametrize("value", [0, 255])
def test_blank_and_tiny_pictures_are_no_trouble(site, shape, value):
    with warnings.catch_warnings(action="ignore", category=CscWarning):
        assert (coded(np.full(shape, value, np.uint8), site)[1] == value).all()


def test_targets_are_met_with_the_template_counted(scene, site):
    pixels = seen(scene, noise=3)
    assert 0.97 * 900 <= len(csccodec.encode(pixels, basis=site, size=900)) <= 900
    assert psnr(pixels, coded(pixels, site, psnr=40)[1]) == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize("lossless", [False, True])
def test_an_embedded_pack_has_only_the_template_in_use_and_says_so(scene, site, lossless):
    with pytest.warns(CscWarning, match="shows the pictures that it was trained on"):
        data = csccodec.encode(seen(scene), basis=site, embed_basis=True, lossless=lossless)
    assert np.array_equal(csccodec.decode(data), coded(seen(scene), site, lossless=lossless)[1])
    embedded = read_still(data).bodies[Kind.PACK]
    assert [bool(section.stored) for section in read_pack(embedded).templates.sections] == [0, 1, 0, 0]
    assert len(embedded) < len(write_pack(site)) / 2


def test_previews_and_codes_take_the_prediction(scene, site):
    data, decoded = coded(seen(scene, exposure=0.5), site)
    for scale in 2, 4, 16:
        reduced = np.asarray(Image.fromarray(decoded).reduce(scale), float)
        assert np.abs(csccodec.decode(data, basis=site, scale=scale) - reduced).mean() < 1.5
    codes = csccodec.read_codes(data, basis=site)
    assert (codes.grey, np.abs(codes.prediction - decoded.astype(float)).mean() < 2) == (0, True)


def test_the_pixel_limit_holds_for_a_template(scene, site):
    data = csccodec.encode(scene[:150, :210], basis=site)
    with pytest.raises(LimitError, match="224×160"):
        csccodec.decode(data, basis=site, max_pixels=150 * 210)


def test_a_batch_decodes_only_the_templates_in_use_and_each_once(scene, site, monkeypatch):
    fresh, decoded, decode = read_pack(write_pack(site)), [], prediction.decode_template
    monkeypatch.setattr(
        prediction, "decode_template", lambda *given: decoded.append(given[0]) or decode(*given)
    )
    for seed in range(3):
        assert fit_templates(seen(scene, seed), fresh, 20, 1)[0].placement.template == 1
    assert decoded.count(fresh.templates[1]) == 1
    assert fresh.templates[3] not in decoded
