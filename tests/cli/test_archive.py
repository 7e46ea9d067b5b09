"""The life of an archive: coding a folder, updating it, checking it and restoring it."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

import csccodec
from csccodec.cli import encode_job
from csccodec.core.notices import report_loss
from csccodec.media.formats import recognise
from tests.cli.test_batches import files_under
from tests.media.clip_makers import drifting, read_all, write_movie, y4m
from tests.media.makers import exif, gradient, noise

LONG_AGO = 1_241_568_000


def save(name, seed=0, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(gradient((48, 64)) // 2 + noise(size=(48, 64), seed=seed) // 8).save(name, **options)


def save_with_trailer(name):
    save(name)
    with open(name, "ab") as file:
        file.write(b"\0\0\0\x18ftypmp42" + bytes(range(200)))


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in files_under(folder)}


@pytest.fixture
def archive(csc):
    save("card/a.JPG")
    save("card/deep/b.png", 1)
    Path("card/a.y4m").write_bytes(y4m(drifting(count=2)))
    assert csc("encode -r card -o archive -e 1").code == 0


def update(csc, options="-e 1"):
    """The exit code, the sources that were coded, and the messages."""
    code, out, err = csc(f"encode -r card -o archive --update --json {options}")
    return code, [json.loads(line)["input"] for line in out.splitlines()], err


@pytest.mark.usefixtures("archive")
class TestNames:
    def test_sources_that_share_a_stem_each_get_an_output_and_come_back_under_it(self, csc):
        assert files_under("archive") == ["a.csc", "a.y4m.csc", "deep/b.csc"]
        assert csc("decode -r archive -o back").code == 0
        assert files_under("back") == ["a.png", "a.y4m", "deep/b.png"]

    def test_an_output_stays_with_its_source_whatever_comes_and_goes(self, csc):
        before = contents("archive")
        os.unlink("card/a.JPG")
        save("card/a.bmp", 2)
        assert update(csc)[:2] == (0, ["card/a.bmp"])
        assert contents("archive") == before | {"a.bmp.csc": Path("archive/a.bmp.csc").read_bytes()}
        assert csc("decode -r archive -o back").code == 0
        assert files_under("back") == ["a.bmp.png", "a.png", "a.y4m", "deep/b.png"]

    @pytest.mark.parametrize(
        ("name", "data"), [("c.CR3", b"\0\0\0\x18ftypcrx " + bytes(40)), ("c.ARW", b"?"), ("c.MTS", b"?")]
    )
    def test_a_refused_file_is_named_fails_the_run_and_claims_no_name(self, csc, name, data):
        Path("card", name).write_bytes(data)
        save("card/c.png")
        code, coded, err = update(csc, "-e 1 --quiet")
        assert (code, coded) == (1, ["card/c.png"])
        assert f"csc: card/{name}: " in err
        assert Path("archive/c.csc").exists()
        shutil.copy(Path("card", name), "archive")
        assert update(csc)[:2] == (0, [])


@pytest.mark.usefixtures("archive")
class TestUpdate:
    def test_only_what_is_new_or_changed_is_coded(self, csc):
        os.utime("card/a.JPG")
        assert update(csc) == (0, [], "3 files up to date\n")
        save("card/c.png")
        status = os.stat("card/a.y4m")
        Path("card/a.y4m").write_bytes(Path("card/a.y4m").read_bytes()[:-1] + b"\0")
        os.utime("card/a.y4m", ns=(status.st_atime_ns, status.st_mtime_ns))
        assert update(csc)[:2] == (0, ["card/a.y4m", "card/c.png"])

    @pytest.mark.parametrize("kept", [0, 30, -1])
    @pytest.mark.parametrize("name", ["a.csc", "a.y4m.csc"])
    def test_a_damaged_output_is_made_again(self, csc, name, kept):
        before = contents("archive")
        Path("archive", name).write_bytes(before[name][:kept])
        assert update(csc)[0] == 0
        assert contents("archive") == before

    def test_other_settings_replace_nothing_unless_forced(self, csc):
        code, coded, err = update(csc, "--lossless")
        assert (code, coded) == (0, [])
        assert "3 files coded with other or unknown settings" in err
        assert len(update(csc, "--lossless -f")[1]) == 3
        assert update(csc, "--lossless -f")[1] == []

    def test_fast_decode_leaves_a_folders_clips_alone(self, csc):
        assert update(csc, "-e 1 --fast-decode -f")[:2] == (0, ["card/a.JPG", "card/deep/b.png"])
        before = contents("archive")
        os.remove("archive/a.y4m.csc")
        assert update(csc, "-e 1 --fast-decode")[:2] == (0, ["card/a.y4m"])
        assert contents("archive") == before

    def test_a_file_that_is_not_ours_is_not_replaced(self, csc):
        Path("archive/deep/b.csc").write_text("somebody's notes")
        assert update(csc)[0] == 1
        assert Path("archive/deep/b.csc").read_text() == "somebody's notes"

    def test_another_shot_under_a_reused_name_does_not_replace_the_first(self, csc):
        save("card/a.JPG", exif=b"Exif\0\0" + exif())
        assert update(csc)[0] == 0
        before, tags = contents("archive"), Image.Exif()
        tags[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: "2024:01:01 10:00:00"}
        save("card/a.JPG", 3, exif=tags)
        code, _, err = update(csc)
        assert (code, contents("archive")) == (1, before)
        assert "holds a shot of 2020:02:02" in err

    def test_another_recording_under_a_reused_name_does_not_replace_the_first(self, csc):
        av = pytest.importorskip("av")
        write_movie("plain.mp4")
        for year, code in ((2020, 0), (2024, 1)):
            with av.open("plain.mp4") as plain, av.open("card/m.mp4", "w") as dated:
                dated.metadata["creation_time"] = f"{year}-01-01T10:00:00Z"
                stream = dated.add_stream_from_template(plain.streams[0])
                for packet in filter(lambda each: each.size, plain.demux()):
                    packet.stream = stream
                    dated.mux(packet)
            assert update(csc)[0] == code
        assert "holds a shot of 2020" in update(csc)[2]

    def test_a_source_that_was_damaged_does_not_replace_its_good_copy(self, csc):
        before = contents("archive")
        Path("card/a.JPG").write_bytes(Path("card/a.JPG").read_bytes()[:-2])
        assert update(csc)[0] == 1
        assert contents("archive") == before

    def test_a_file_without_a_record_is_judged_by_its_date(self, csc):
        Path("archive/deep/b.csc").write_bytes(csccodec.encode(gradient(), lossless=True))
        assert update(csc)[:2] == (0, [])
        os.utime("archive/deep/b.csc", (LONG_AGO, LONG_AGO))
        assert update(csc)[:2] == (0, ["card/deep/b.png"])


class TestStrict:
    @pytest.mark.parametrize("threads", [1, 2])
    def test_only_the_source_with_a_loss_is_refused(self, csc, threads):
        save_with_trailer("card/motion.jpg")
        save("card/plain.jpg")
        code, _, err = csc(f"encode -r card -o archive --strict -e 1 -j {threads}")
        assert (code, files_under("archive")) == (1, ["plain.csc"])
        assert "csc: card/motion.jpg: not kept" in err

    def test_a_loss_is_found_even_if_the_output_is_up_to_date(self, csc):
        save_with_trailer("card/motion.jpg")
        assert update(csc)[0] == 0
        assert update(csc, "-e 1 --strict")[0] == 1

    def test_a_loss_at_the_end_of_a_clip_writes_nothing(self, csc, monkeypatch):
        def frames_then_loss(frames, *_):
            yield from frames
            report_loss("the end is missing")

        monkeypatch.setattr(encode_job, "frames_at_rate", frames_then_loss)
        Path("a.y4m").write_bytes(y4m(drifting()))
        with open("piped", "wb") as pipe:
            for output in ("a.csc", f"/dev/fd/{pipe.fileno()}"):
                assert csc(f"encode a.y4m -o {output} --lossless --fps 25 --keyint 1 --strict").code == 1
        assert (files_under("."), os.path.getsize("piped")) == (["a.png", "a.y4m", "piped"], 0)

    def test_what_was_asked_for_is_no_loss(self, csc):
        save("a.jpg", exif=b"Exif\0\0" + exif())
        assert csc("encode a.jpg --strip --strict -e 1").code == 0


@pytest.mark.usefixtures("archive")
class TestVerify:
    def test_the_quality_is_the_real_one(self, csc):
        code, out, _ = csc("verify -r archive --against card --strict --json")
        found = {line["original"]: line for line in map(json.loads, out.splitlines())}
        error = np.asarray(Image.open("card/a.JPG"), float) - csccodec.decode(
            Path("archive/a.csc").read_bytes()
        )
        assert (code, len(found)) == (0, 3)
        assert found["card/a.JPG"]["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(error**2)))

    def test_exact_files_are_called_so(self, csc):
        update(csc, "--lossless -f")
        code, _, err = csc("verify -r archive --against card")
        assert (code, err.count(": exact\n")) == (0, 3)
        assert err.endswith("every original is in the archive, exactly\n")

    @pytest.mark.parametrize(
        ("mishap", "named"),
        [
            (lambda: os.unlink("archive/a.y4m.csc"), "card/a.y4m: has no output"),
            (lambda: os.unlink("archive/a.csc"), "card/a.JPG: has no output"),
            (lambda: Path("card/a.xmp").write_text("edits"), "card/a.xmp: has no output"),
            (lambda: save("card/deep/b.png", 2), "does not match card/deep/b.png"),
            (lambda: save("card/a.JPG", comment="only this is new"), "does not match card/a.JPG"),
            (lambda: Path("card/a.y4m").write_bytes(y4m(drifting(count=3))), "does not match card/a.y4m"),
            (lambda: os.truncate("archive/a.csc", 40), "archive/a.csc: the file is cut short"),
            (lambda: Path("archive/old.csc").write_text("?"), "archive/old.csc: not a .csc file"),
            (lambda: [shutil.rmtree("card"), os.mkdir("card")], "card: holds no files"),
        ],
    )
    def test_the_answer_is_no(self, csc, mishap, named):
        mishap()
        code, _, err = csc("verify -r archive --against card --quiet")
        assert code == 1
        assert named in err
        assert "do not delete the originals" in err

    def test_a_copy_stands_for_a_file_that_cannot_be_coded_but_a_link_does_not(self, csc):
        Path("card/notes.txt").write_text("notes")
        Path("card/.DS_Store").write_text("litter")
        os.symlink("../card/notes.txt", "archive/notes.txt")
        assert csc("verify -r archive --against card").code == 1
        os.unlink("archive/notes.txt")
        shutil.copy("card/notes.txt", "archive")
        assert csc("verify -r archive --against card --strict").code == 0

    def test_what_was_not_kept_is_named_and_fails_a_strict_check(self, csc):
        save_with_trailer("card/motion.jpg")
        save("card/private.jpg", exif=b"Exif\0\0" + exif())
        update(csc, "-e 1 --strip")
        code, _, err = csc("verify -r archive --against card --quiet")
        assert code == 0
        assert "card/motion.jpg: not kept" in err
        assert "card/private.jpg: not kept: EXIF" in err
        assert "keep the originals that are named above" in err
        assert csc("verify -r archive --against card --strict").code == 1


def test_an_archive_beside_its_sources_can_be_checked(csc):
    csc("encode -r . --lossless")
    assert csc("verify -r . --against . --strict").code == 0
    os.unlink("a.csc")
    assert csc("verify -r . --against .").code == 1


@pytest.mark.parametrize(
    ("lossless", "edit", "code"), [(True, 0, 0), (True, 1, 1), (False, 0, 0), (False, 90, 1)]
)
def test_a_file_without_a_record_is_judged_by_its_pixels(csc, astronaut, lossless, edit, code):
    pixels = astronaut[64:192, 160:288] // 2
    Path("a.csc").write_bytes(csccodec.encode(pixels, lossless=lossless, effort=1))
    pixels[16:32, 16:32] += edit
    Image.fromarray(pixels).save("a.png")
    assert csc("verify a.csc --against a.png").code == code
    assert csc("verify a.csc --against a.png --strict").code == (code if lossless else 1)


class TestRestore:
    @pytest.mark.parametrize(
        ("name", "kind"),
        [
            *[("x.JPEG", "JPEG"), ("x.tif", "TIFF"), ("x.bmp", "BMP"), ("x.ppm", "PNM"), ("x.webp", "WebP")],
            *[("x.jpg", "PNG"), ("x", "PNG"), ("x.png.png", "PNG")],
        ],
    )
    def test_a_picture_comes_back_as_its_kind_under_its_name(self, csc, name, kind):
        save(f"card/{name}", format=kind.replace("PNM", "PPM"))
        csc("encode -r card -o archive --lossless")
        code, _, err = csc("decode -r archive -o back --format original")
        assert (code, files_under("back")) == (0, [name])
        assert recognise(Path("back", name).read_bytes()) == kind
        assert ("is lossy" in err) == (kind in ("JPEG", "WebP"))
        assert os.path.getsize(f"back/{name}") == pytest.approx(os.path.getsize(f"card/{name}"), rel=0.15)

    @pytest.mark.parametrize("name", ["x.MOV", "x.m4v", "x.mkv"])
    def test_a_movie_comes_back_with_its_audio_near_its_size(self, csc, name):
        write_movie(name, times=range(0, 1000, 40), audio="aac")
        csc(f"encode {name} --lossless -e 1")
        code, _, err = csc("decode x.csc -o back/ --format original")
        assert (code, files_under("back")) == (0, [name])
        assert "compressed again" in err
        assert os.path.getsize(f"back/{name}") < 1.2 * os.path.getsize(name)
        before, after = (
            [packet.data for frame in read_all(path)[1] for packet in frame.audio]
            for path in (name, f"back/{name}")
        )
        assert before == after != []

    def test_a_file_without_a_record_comes_back_as_png_with_a_word(self, csc):
        Path("old.csc").write_bytes(csccodec.encode(gradient(), lossless=True))
        assert "does not record its source's format" in csc("decode old.csc --format original").err
        assert Path("old.png").exists()

    @pytest.mark.parametrize(("source", "output"), [("x.png", "y.jpg"), ("x.y4m", "y.mp4")])
    def test_quality_and_size_steer_a_lossy_output(self, csc, source, output):
        pytest.importorskip("av")
        save("x.png")
        Path("x.y4m").write_bytes(y4m(drifting(count=12, grain=8)))
        csc(f"encode {source} --lossless -e 1")

        def size_with(options):
            assert csc(f"decode x.csc {output} -f {options}").code == 0
            return os.path.getsize(output)

        small, large = size_with("-q 10"), size_with("-q 95")
        assert small < large
        assert small < size_with(f"--size {(small + large) // 2}") <= (small + large) // 2
        assert csc(f"decode x.csc tiny-{output} --size 100").code == 1
        assert not Path(f"tiny-{output}").exists()

    def test_half_scale(self, csc):
        csc("encode a.png --lossless")
        csc("decode a.csc half.png --scale 1/2")
        assert Image.open("half.png").size == (11, 7)


def test_the_date_and_the_permissions_go_all_the_way(csc):
    Path("b.y4m").write_bytes(y4m(drifting(count=2)))
    for name in ("a.png", "b.y4m"):
        os.chmod(name, 0o640)
        os.utime(name, (LONG_AGO, LONG_AGO))
    csc("encode a.png b.y4m -o out --lossless")
    csc("decode -r out")
    csc("decode out/b.csc out/%d.png")
    statuses = [os.stat(Path("out", name)) for name in files_under("out")]
    assert [(each.st_mtime, each.st_mode & 0o777) for each in statuses] == [(LONG_AGO, 0o640)] * 6


def test_an_output_that_did_not_pay_is_named_and_a_batch_ends_with_its_bytes(csc):
    save("card/a.jpg")
    save("card/b.bmp")
    lines = csc("encode -r card -o archive --lossless").err.splitlines()
    (warning,) = (line for line in lines if "larger than the source" in line)
    assert warning.startswith("csc: card/a.jpg: ")
    assert "leave out --lossless" in warning
    read, written = (sum(map(len, contents(folder).values())) for folder in ("card", "archive"))
    assert lines[-1].startswith(f"2 files coded: {read:,} bytes in, {written:,} bytes out")


def test_a_source_that_changes_meanwhile_is_refused(csc, monkeypatch):
    monkeypatch.setattr(encode_job, "encode_picture", lambda *_, **__: save("a.png") or b"coded")
    assert "changed while it was being read" in csc("encode a.png").err
    assert not Path("a.csc").exists()


def test_another_formats_name_for_the_output_gets_a_warning(csc):
    assert (
        "csc: b.jpg: is a .csc file despite its name" in csc("encode a.png -o b.jpg --lossless --quiet").err
    )


def test_info_names_the_source_and_the_settings(csc):
    save("x.jpg")
    csc("encode x.jpg -q 60.5 -e 1")
    facts = json.loads(csc("info x.csc --json").out)
    assert facts["source"] == {"format": "JPEG", "suffix": ".jpg", "bytes": os.path.getsize("x.jpg")}
    assert facts["settings"] == {"quality": 60.5, "effort": 1, "tune": "perceptual"}


def save_with_data_channel(name):
    """Where its last channel is 0, the others are as much data as anywhere."""
    pixels = np.dstack([noise(size=(24, 32)), np.tri(24, 32, dtype=np.uint8) * 99])
    if name.endswith(".pam"):
        Path(name).write_bytes(b"P7\nWIDTH 32\nHEIGHT 24\nDEPTH 4\nMAXVAL 255\nENDHDR\n" + pixels.tobytes())
    elif name.endswith((".bmp", ".j2k", ".png")):
        Image.fromarray(pixels).save(name)
    else:
        pages = np.stack([pixels, pixels]) if "stack" in name else pixels
        tifffile.imwrite(name, pages, photometric="rgb", extrasamples=["unspecified"])


def save_label_stack(name):
    labels = np.stack([noise(size=(24, 32), seed=seed)[..., 0] for seed in range(2)])
    table = np.random.default_rng(0).integers(0, 256, (3, 256)).astype(np.uint16) * 257
    tifffile.imwrite(name, labels, photometric="palette", colormap=table)


@pytest.mark.parametrize("name", ["b.tif", "b.pam", "b.bmp", "b.j2k", "stack.tif", "labels.tif"])
def test_data_that_only_lossless_coding_keeps_is_a_loss_in_a_lossy_file(csc, name):
    is_labels = name == "labels.tif"
    (save_label_stack if is_labels else save_with_data_channel)(name)
    loss = "not kept: " + ("the palette's indices" if is_labels else "the other channels where")
    code, _, err = csc(f"encode {name} -o x.csc -e 1 -q 0 --strict")
    assert (code, loss in err, "use --lossless" in err, os.path.exists("x.csc")) == (1, True, True, False)
    assert csc(f"encode {name} -o x.csc -e 1 -q 0").code == 0
    code, _, err = csc(f"verify x.csc --against {name} --strict")
    assert (code, loss in err) == (1, True)
    assert csc(f"encode {name} -o x.csc -f --lossless --strict").code == 0
    assert csc(f"verify x.csc --against {name} --strict").code == 0


def test_a_tiff_s_data_channel_does_not_come_back_as_transparency(csc):
    save_with_data_channel("b.tif")
    assert csc("encode b.tif --lossless --strip").code == csc("decode b.csc -o c.tif").code == 0
    with tifffile.TiffFile("c.tif") as tiff:
        assert tiff.pages[0].extrasamples == (0,)
    assert "not kept" not in csc("decode b.csc -o c.png").err


@pytest.mark.parametrize(("name", "mode"), [("fax.tif", "1"), ("labels.tif", "P"), ("grey.png", "L")])
def test_pages_of_flat_colours_are_stored_exactly_when_that_is_smaller(csc, name, mode):
    first, second = (Image.fromarray(np.tri(48, 64, k, np.uint8) * 255).convert(mode) for k in (0, 9))
    first.save(name, save_all=True, append_images=[second])
    assert csc(f"encode {name} -o x.csc -e 1 --strict").code == 0
    assert json.loads(csc(f"verify x.csc --against {name} --strict --json").out)["exact"]


def test_a_thumbnail_that_is_named_after_its_clip_does_not_take_the_clips_name(csc):
    save("card/a.jpg")
    save("card/a.y4m.jpg")
    Path("card/a.y4m").write_bytes(y4m(drifting(count=2)))
    assert csc("encode -r card -o archive --lossless").code == 0
    assert csc("verify -r archive --against card --strict").code == 0
    assert csc("decode -r archive -o back --format original").code == 0
    assert files_under("back") == files_under("card")


def test_a_raw_file_is_to_be_copied_and_not_coded(csc):
    save("card/a.CR2", format="TIFF")
    os.mkdir("archive")
    assert "csc cannot code it, so copy it there" in csc("verify -r archive --against card").err


@pytest.mark.parametrize("extension", ["tif", "pam", "bmp", "jp2"])
def test_a_channel_that_is_called_alpha_hides_no_data(csc, extension):
    save_with_data_channel("b.png")
    assert csc("encode b.png --lossless").code == csc(f"decode b.csc -o c.{extension}").code == 0
    assert csc(f"encode c.{extension} -e 1 -q 0 --strict").code == 0
