import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

from csccodec.core.errors import CscWarning, InputError, MissingExtraError
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import RGB_PROFILE, XMP, assert_close, assert_same, exif, gradient, noise


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_layout_is_written_and_read_exactly(path, channels, dtype):
    pixels = noise(channels, dtype)
    write_picture(Picture(pixels, Metadata(exif=exif())), path)
    assert_same(tifffile.imread(path), pixels)
    assert_same(read_picture(path).pixels, pixels)


@pytest.mark.parametrize("has_imagecodecs", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw"},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 5, "byteorder": ">"},
        {"compression": "lzw", "predictor": True, "tile": (16, 16), "planarconfig": "separate"},
        {"compression": "packbits", "bigtiff": True},
        {"compression": "zlib", "predictor": True, "planarconfig": "separate"},
    ],
    ids=str,
)
def test_compressed_16_bit_colour_is_exact(path, request, options, has_imagecodecs):
    pixels = noise(3, np.uint16, size=(19, 37))
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
    tifffile.imwrite(path, stored, photometric="rgb", **options)
    if not has_imagecodecs:
        request.getfixturevalue("without_imagecodecs")
    assert_same(read_picture(path).pixels, pixels)


def test_a_rare_compression_names_the_extra(path, request):
    tifffile.imwrite(path, noise(1, np.uint16), compression="png")
    request.getfixturevalue("without_imagecodecs")
    with pytest.raises(MissingExtraError, match=r"a\.tif: TIFF of 16 bits with compression PNG .* 'codecs'"):
        read_picture(path)


@pytest.mark.parametrize(("mode", "compression"), [("1", "group4"), ("P", "tiff_lzw"), ("YCbCr", "jpeg")])
def test_faxes_palettes_and_jpeg_keep_their_appearance(path, without_imagecodecs, mode, compression):
    image = Image.fromarray(gradient()).convert(mode)
    image.save(path, compression=compression)
    assert_close(read_picture(path).pixels, image.convert("L" if mode == "1" else "RGB"))


def test_white_is_zero_does_not_give_a_negative(path):
    tifffile.imwrite(path, noise(1, np.uint16), photometric="miniswhite")
    assert_same(read_picture(path).pixels, ~noise(1, np.uint16))


def test_premultiplied_alpha_becomes_straight(path):
    tifffile.imwrite(path, np.uint8([[[51, 20, 0, 51], [0, 0, 0, 0]]]), photometric="rgb", extrasamples=[1])
    with pytest.warns(CscWarning, match="premultiplied"):
        assert read_picture(path).pixels.tolist() == [[[255, 100, 0, 51], [0, 0, 0, 0]]]


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.zeros((4, 4), np.float32), {}, "floating-point pixels"),
        (np.zeros((4, 4), np.int16), {}, "signed pixels"),
        (np.zeros((4, 4), np.uint32), {}, "32-bit pixels"),
        (np.zeros((5, 6, 6), np.uint8), {}, "5 pages"),
        (np.zeros((5, 6, 6), np.uint8), {"imagej": True, "truncate": True}, "5 pages"),
        (np.zeros((4, 4, 6), np.uint8), {"planarconfig": "contig"}, "6 channels"),
        (np.zeros((4, 4), np.uint8), {"subfiletype": 1}, "raw file"),
    ],
)
def test_what_a_picture_cannot_hold_is_refused_by_name(path, array, options, cause):
    tifffile.imwrite(path, array, photometric="minisblack", **options)
    with pytest.raises(InputError, match=cause):
        read_picture(path)


def test_a_thumbnail_is_not_a_page(path):
    with tifffile.TiffWriter(path) as writer:
        writer.write(noise())
        writer.write(noise()[::2, ::2], subfiletype=1)
    assert_same(read_picture(path).pixels, noise())


def test_metadata_keeps_its_text_and_its_nested_tags(path):
    tags = exif().replace(b"Acme", "Zoë".encode())
    write_picture(Picture(noise(), Metadata(icc=RGB_PROFILE, exif=tags, xmp=XMP, dpi=(300, 72.5))), path)
    with Image.open(path) as image:
        assert (image.info["icc_profile"], image.info["xmp"], image.info["dpi"]) == (
            RGB_PROFILE,
            XMP,
            (300, 72.5),
        )
        assert image.getexif().get_ifd(ExifTags.IFD.GPSInfo) == {ExifTags.GPS.GPSLatitudeRef: "N"}
    metadata = read_picture(path).metadata
    assert (metadata.icc, metadata.xmp, metadata.dpi) == (RGB_PROFILE, XMP, (300, 72.5))
    assert "Zoë".encode() in metadata.exif
    parsed = Image.Exif()
    parsed.load(metadata.exif)
    assert parsed.get_ifd(ExifTags.IFD.Exif) == {ExifTags.Base.DateTimeOriginal: "2020:02:02 20:20:20"}
    assert ExifTags.Base.StripOffsets not in parsed


@pytest.mark.parametrize(("mode", "compression"), [("1", "group4"), ("RGB", "tiff_lzw")])
def test_damaged_pixels_give_an_error_and_no_other_noise(path, without_imagecodecs, capfd, mode, compression):
    Image.fromarray(noise()).convert(mode).save(path, compression=compression)
    data = path.read_bytes()
    path.write_bytes(data[:20] + b"\x02\xff\xff\x02" + data[24:])
    with pytest.raises(InputError, match="cannot be decompressed"):
        read_picture(path)
    assert capfd.readouterr().err == ""
