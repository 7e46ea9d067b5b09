import io
import pickle

import numpy as np
import pytest
from PIL import Image, ImageSequence

import csccodec.pillow
from csccodec.core.errors import CscWarning
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from csccodec.still.decoder import decode_picture
from tests.media.makers import RGB_PROFILE, XMP, assert_same, exif, noise


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "CSC", lossless=True, **options)
    return file


@pytest.mark.parametrize("pixels", [*map(noise, (1, 2, 3, 4)), noise(1, np.uint16)], ids=range(5))
def test_save_and_open(tmp_path, pixels):
    original = Image.fromarray(pixels)
    original.save(tmp_path / "a.csc", lossless=True)
    with Image.open(tmp_path / "a.csc") as image:
        assert (image.format, image.mode, image.size) == ("CSC", original.mode, original.size)
        assert_same(np.asarray(image), pixels)


def test_an_opened_image_can_be_edited_and_saved_over_its_file(tmp_path):
    Image.fromarray(noise()).save(tmp_path / "a.csc", lossless=True)
    image = Image.open(tmp_path / "a.csc")
    image.putpixel((0, 0), (1, 2, 3))
    image.save(tmp_path / "a.csc", lossless=True)
    assert csccodec.decode((tmp_path / "a.csc").read_bytes())[0, 0].tolist() == [1, 2, 3]


def test_a_palette_keeps_its_transparency():
    image = Image.fromarray(noise()).quantize(4)
    image.info["transparency"] = 2
    assert_same(np.asarray(Image.open(saved(image)).convert("RGBA")), np.asarray(image.convert("RGBA")))


def test_the_images_own_metadata_is_kept(tmp_path):
    metadata = Metadata(
        icc=RGB_PROFILE,
        exif=exif(),
        xmp=XMP,
        gamma=(45455).to_bytes(4),
        chromaticities=bytes([0, 0, 1, 2] * 8),
        dpi=(254, 127),
    )
    write_picture(Picture(noise(), metadata), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as original:
        image = Image.open(saved(original))
    assert (image.info["icc_profile"], image.info["xmp"], image.getexif()[271]) == (RGB_PROFILE, XMP, "Acme")
    assert decode_picture(saved(image).getvalue()).metadata == metadata


def test_options_replace_the_images_metadata():
    original = Image.fromarray(noise())
    original.info.update(icc_profile=RGB_PROFILE, xmp=XMP)
    tags = Image.Exif()
    tags[315] = "Me"
    image = Image.open(saved(original, icc_profile=None, exif=tags, dpi=(72, 72)))
    assert image.info == {"xmp": XMP, "exif": tags.tobytes(), "dpi": (72, 72)}


def test_an_orientation_is_stored_and_then_applied_by_the_command(tmp_path):
    from csccodec.cli.main import main

    (tmp_path / "a.csc").write_bytes(saved(Image.fromarray(noise()), exif=exif(6)).getvalue())
    with Image.open(tmp_path / "a.csc") as image:
        assert (image.size, image.getexif()[274]) == ((21, 13), 6)
    main(["decode", str(tmp_path / "a.csc"), "--strip"])
    assert_same(read_picture(tmp_path / "a.png").pixels, np.rot90(noise(), -1))


def test_16_bit_colour_is_not_cut_in_silence():
    image = Image.open(io.BytesIO(csccodec.encode(noise().astype(np.uint16) * 257, lossless=True)))
    with pytest.warns(CscWarning, match="16 bits"):
        assert_same(np.asarray(image), noise())


def test_a_damaged_file_raises_what_pillows_users_catch():
    with pytest.raises(csccodec.CscError) as caught:
        Image.open(io.BytesIO(saved(Image.fromarray(noise())).getvalue()[:-1]))
    assert isinstance(caught.value, OSError)


def test_floats_are_refused_and_leave_no_file(tmp_path):
    with pytest.raises(csccodec.CscError, match="floating-point"):
        Image.new("F", (2, 2)).save(tmp_path / "a.csc")
    assert not list(tmp_path.iterdir())


def animation(file_format, **options):
    frames = [Image.fromarray(np.roll(noise(), shift, axis=1)).quantize(8) for shift in range(3)]
    file = io.BytesIO()
    frames[0].save(file, file_format, append_images=frames[1:], duration=[30, 50, 70], **options)
    return Image.open(file)


def showings(image):
    return [
        (frame.convert("RGBA").tobytes(), frame.info["duration"]) for frame in ImageSequence.Iterator(image)
    ]


@pytest.mark.parametrize(("file_format", "plays"), [("GIF", 3), ("PNG", 2), ("WEBP", 2)])
def test_save_all_writes_a_clip_with_the_animations_frames_and_times(file_format, plays):
    original = animation(file_format, loop=2, lossless=True)
    original.seek(2)
    original.load()
    clip = Image.open(saved(original, save_all=True))
    assert (original.tell(), clip.n_frames, clip.is_animated, clip.info["loop"]) == (2, 3, True, plays)
    assert showings(clip) == showings(original)


def test_appended_images_of_any_mode_become_frames_that_can_be_sought_in_any_order():
    frames = [Image.fromarray(noise(channels)) for channels in (1, 3, 2)]
    clip = Image.open(saved(frames[0], append_images=iter(frames[1:]), duration=12.5))
    for number in (2, 0, 1):
        clip.seek(number)
        assert (clip.tell(), clip.info["duration"]) == (number, 12.5)
        assert_same(np.asarray(clip), np.asarray(frames[number].convert("RGBA")))
        clip.thumbnail((4, 4))
    with pytest.raises(EOFError):
        clip.seek(3)
    assert pickle.loads(pickle.dumps(clip)).tobytes() == clip.tobytes()
    with pytest.raises(csccodec.CscError, match="frame 1 differs"):
        saved(frames[0], append_images=[frames[0].resize((5, 5))])


def test_a_picture_is_one_frame():
    image = Image.open(saved(Image.fromarray(noise()), save_all=True))
    assert (image.n_frames, image.is_animated, len(list(ImageSequence.Iterator(image)))) == (1, False, 1)


@pytest.mark.parametrize(("wanted", "scale"), [((8, 6), 16), ((9, 6), 4), ((40, 10), 1)])
def test_draft_takes_the_smallest_preview_that_is_large_enough(astronaut, wanted, scale):
    data = csccodec.encode(astronaut[:99, :130], effort=1)
    image = Image.open(io.BytesIO(data))
    assert image.draft("RGB", wanted) == ("RGB", (0, 0, 130 / scale, 99 / scale))
    assert image.draft("RGB", (1, 1)) is None
    assert_same(np.asarray(image), csccodec.decode(data, scale=scale))


def test_a_thumbnail_comes_from_the_preview(astronaut):
    data = csccodec.encode(astronaut[:128, :128], effort=1)
    image = Image.open(io.BytesIO(data))
    image.thumbnail((16, 16))
    preview = Image.fromarray(csccodec.decode(data, scale=4))
    assert_same(np.asarray(image), np.asarray(preview.resize((16, 16))))


@pytest.mark.parametrize("transparency", [None, 2, b"\x00\x80\xff\xff"])
def test_class_labels_keep_their_indices_and_their_palette(transparency):
    labels = Image.fromarray(noise(1) % 3)
    labels.putpalette([9, 9, 9, 9, 9, 9, 200, 0, 0, 1, 2, 3])  # one colour twice, and one unused
    labels.info |= {} if transparency is None else {"transparency": transparency}
    image = Image.open(saved(labels))
    assert (image.mode, image.tobytes(), image.getpalette()) == ("P", labels.tobytes(), labels.getpalette())
    assert image.info.get("transparency") == transparency
