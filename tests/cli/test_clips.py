import json
import os
import signal
import subprocess
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.media.clip_makers import drifting, drifting_pixels, psnr, read_all, same_planes, write_movie, y4m

FRAMES = drifting(count=10)


@pytest.fixture
def _clip(csc):
    Path("clip.y4m").write_bytes(y4m(FRAMES))


@pytest.fixture
def _exact(csc, _clip):
    assert csc("encode clip.y4m exact.csc --lossless --keyint 4").code == 0


def planes_in(path):
    return [frame.planes for frame in read_all(path)[1]]


def save_pictures(names):
    pictures = drifting_pixels(len(names))
    for name, pixels in zip(names, pictures, strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        Image.fromarray(pixels).save(name)
    return pictures


@pytest.mark.usefixtures("_clip")
def test_a_clip_goes_in_and_comes_back(csc):
    facts = json.loads(csc("encode clip.y4m -e 1 --json").out)
    assert (facts["output"], facts["frames"], facts["bytes"]) == ("clip.csc", 10, os.path.getsize("clip.csc"))
    assert csc("verify clip.csc") == (0, "", "clip.csc: ok\n")
    os.remove("clip.y4m")
    assert csc("decode clip.csc") == (0, "", "clip.csc -> clip.y4m: 32×24, 10 frames\n")
    assert psnr(planes_in("clip.y4m"), FRAMES) > 30


@pytest.mark.usefixtures("_clip")
def test_info_lists_frames_types_and_sizes(csc):
    csc("encode clip.y4m -e 1 --keyint 6")
    facts = json.loads(csc("info clip.csc --json").out)
    types = "".join(frame["type"] for frame in facts["frames"])
    assert ([n for n, kind in enumerate(types) if kind == "I"], "B" in types) == ([0, 6], True)
    assert (facts["frame_count"], facts["fps"], facts["seconds"]) == (10, "25", 0.4)
    last = facts["frames"][-1]
    assert csc("info clip.csc").out.splitlines()[-1].split() == ["9", "P", str(last["bytes"]), "0.360"]


def test_pipes_stream_both_ways(start_csc):
    encoder = start_csc("encode - --lossless --quiet")
    decoder = start_csc("decode - --quiet -j 1", stdin=encoder.stdout)
    data = y4m(FRAMES)
    encoder.stdin.write(data)
    encoder.stdin.flush()
    first = decoder.stdout.read(len(y4m(FRAMES[:1])))  # while the input is still open
    encoder.stdin.close()
    assert first + decoder.stdout.read() == data
    assert (encoder.wait(), decoder.wait()) == (0, 0)


def test_a_bitrate_is_met_from_a_pipe(start_csc):
    data = y4m(drifting(count=5, grain=0.05))
    out, _ = start_csc("encode - --bitrate 40k -e 1").communicate(data)
    assert 8 * len(out) / 0.2 == pytest.approx(40_000, rel=0.05)


def test_ctrl_c_leaves_no_file(start_csc):
    encoder = start_csc("encode - out.csc -e 1", stdout=subprocess.DEVNULL)
    encoder.stdin.write(y4m(FRAMES))
    encoder.stdin.flush()
    while len(os.listdir()) == 1 and encoder.poll() is None:
        time.sleep(0.02)
    encoder.send_signal(signal.SIGINT)
    assert (encoder.wait(), os.listdir()) == (130, ["a.png"])


@pytest.mark.usefixtures("_exact")
@pytest.mark.parametrize(("text", "wanted"), [("5:7", [5, 6]), ("8:", [8, 9]), (":1", [0]), ("9:99", [9])])
def test_frames_are_chosen_as_by_a_slice(csc, text, wanted):
    assert csc("decode exact.csc out.y4m --frames", text).code == 0
    assert same_planes(planes_in("out.y4m"), [FRAMES[number] for number in wanted])


@pytest.mark.usefixtures("_exact")
def test_one_frame_makes_a_still_picture(csc):
    assert csc("decode exact.csc out.jpg --frames 3").code == 0
    assert Image.open("out.jpg").size == (32, 24)


@pytest.mark.usefixtures("_exact")
@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("decode exact.csc out.y4m --frames 10:", 1, "exact.csc: there is no frame 10: the last is 9"),
        ("decode exact.csc out.y4m --frames 5:5", 2, "not a frame"),
        ("decode exact.csc out.y4m -q 50", 1, "out.y4m: Y4M has no quality"),
        ("decode exact.csc out.y4m --max-pixels 700", 1, "exact.csc: 32×24 is more than"),
        ("decode exact.csc out.jpg", 1, "out.jpg: JPEG holds one picture"),
        ("decode exact.csc out.xyz", 2, "cannot write the format 'xyz'"),
        ("decode exact.csc clip.y4m", 1, "clip.y4m: already exists"),
        ("encode clip.y4m --max-pixels 700", 1, "clip.y4m: 32×24 is more than"),
        ("encode clip.y4m --basis photo", 1, "is for still pictures"),
        ("encode clip.y4m --size 20 -e 1", 1, "clip.y4m: 20 bytes cannot hold this clip"),
        ("encode clip.y4m --bitrate 1M -q 50", 2, "exclude each other"),
        ("encode clip.y4m --keyint 0", 2, "keyint must be"),
        ("encode clip.y4m --fps 1/0", 2, "fps must be"),
        ("encode a.png --bitrate 1M", 1, "a.png: is a still picture"),
        ("encode a.png --fps 10", 1, "a.png: is a still picture"),
        ("encode none%d.png -o out.csc", 1, "none%d.png: there are no such pictures"),
        ("encode a%d.png", 2, "-o clip.csc"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(csc, line, code, message):
    before = sorted(os.listdir())
    outcome = csc(line)
    assert (outcome.code, outcome.err.count("\n"), sorted(os.listdir())) == (code, 1, before)
    assert message in outcome.err


def test_a_folder_does_not_pass_over_video_that_cannot_be_read(csc):
    Path("old.avi").write_bytes(b"RIFF\0\0\0\0AVI LIST")
    outcome = csc("encode -r . --lossless")
    assert (outcome.code, "old.avi: the AVI file is damaged" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("grain", "options", "is_exact"), [(1, "", True), (1, "--basis video", False), (64, "", False)]
)
def test_an_animation_is_lossless_where_that_is_smaller(csc, grain, options, is_exact):
    frames = np.random.default_rng(0).integers(0, grain, (6, 24, 32, 3), np.uint8)
    for number, frame in enumerate(frames):
        frame[4:9, 3 * number : 3 * number + 5] = (255, 40, 0)
    first, *others = map(Image.fromarray, frames)
    first.save("b.png", save_all=True, append_images=others, duration=50)
    assert json.loads(csc(f"encode b.png -e 1 --json {options}").out)["frames"] == 6
    assert json.loads(csc("info b.csc --json").out)["lossless"] == is_exact


def test_info_gives_the_bitrate_that_was_asked_for_whatever_the_audio(csc):
    write_movie("b.mp4", audio="aac")
    assert csc("encode b.mp4 --bitrate 20k -e 1 --quiet") == (0, "", "")
    assert json.loads(csc("info b.csc --json").out)["bitrate"] == pytest.approx(20_000, rel=0.05)


def test_a_y4m_that_ends_inside_a_frame_is_reported(csc):
    Path("cut.y4m").write_bytes(y4m(FRAMES[:3])[:-9])
    assert csc("encode cut.y4m -e 1") == (
        1,
        "",
        "csc: cut.y4m: the Y4M file is cut short: it ends inside frame 2\n",
    )
    assert sorted(os.listdir()) == ["a.png", "cut.y4m"]


@pytest.mark.usefixtures("_exact")
def test_damage_names_the_first_bad_frame_and_salvage_writes_the_rest(csc):
    sizes = [frame["bytes"] for frame in json.loads(csc("info exact.csc --json").out)["frames"]]
    data = bytearray(Path("exact.csc").read_bytes())
    data[sum(sizes[:3]) + 20] ^= 1
    Path("bad.csc").write_bytes(data)
    for line in (
        "decode bad.csc out.y4m",
        "decode bad.csc out/%d.png --quiet",
        "verify bad.csc",
        "info bad.csc",
    ):
        outcome = csc(line)
        assert outcome.code == 1
        assert "csc: bad.csc: frame 2 is the first that cannot be decoded" in outcome.err
    assert sorted(os.listdir()) == ["a.png", "bad.csc", "clip.y4m", "exact.csc"]
    outcome = csc("decode bad.csc out.y4m --salvage")
    assert (outcome.code, "Frames lost: 2 to 3" in outcome.err) == (0, True)
    assert same_planes(planes_in("out.y4m"), FRAMES[:2] + FRAMES[4:])


@pytest.mark.parametrize(
    "line", ["in/f%d.png -o in.csc", "in", "in/f10.png in/f9.png in/f11.png in.csc", "-r in/ -o in.csc"]
)
def test_pictures_make_a_clip_in_natural_order(csc, line):
    pictures = save_pictures(["in/f9.png", "in/f10.png", "in/f11.png"])
    assert csc(f"encode {line} --fps 30000/1001 --lossless").code == 0
    assert json.loads(csc("info in.csc --json").out)["fps"] == "30000/1001"
    assert csc("decode in.csc -o out/%03d.png").code == 0
    assert sorted(os.listdir("out")) == ["000.png", "001.png", "002.png"]
    for number, pixels in enumerate(pictures):
        np.testing.assert_array_equal(Image.open(f"out/{number:03}.png"), pixels)


def test_a_sequence_is_refused_if_its_sizes_differ_or_its_output_is_one_of_it(csc):
    save_pictures(["1.png", "2.png"])
    assert "a.png: is 21×13 RGB of 8 bits, but the first" in csc("encode 1.png a.png --fps 5 -o b.csc").err
    assert "is an input" in csc("encode %d.png -f -o 2.png").err


@pytest.mark.usefixtures("_clip")
def test_fps_with_an_output_folder_is_still_a_batch(csc):
    Path("other.y4m").write_bytes(y4m(FRAMES))
    assert csc("encode clip.y4m other.y4m --fps 5 --lossless -o out").code == 0
    assert sorted(os.listdir("out")) == ["clip.csc", "other.csc"]


@pytest.mark.usefixtures("_exact")
@pytest.mark.parametrize(
    ("fps", "wanted"), [("12.5", [0, 2, 4, 6, 8]), ("50", sorted([*range(10)] * 2)), ("1", [9])]
)
def test_fps_drops_or_repeats_frames_on_the_way_in_and_out(csc, fps, wanted):
    csc("decode exact.csc late.y4m --fps", fps)
    csc("encode clip.y4m --lossless --fps", fps)
    csc("decode clip.csc early.y4m")
    assert Path("early.y4m").read_bytes() == Path("late.y4m").read_bytes()
    assert read_all("late.y4m")[0].rate == Fraction(fps)
    assert same_planes(planes_in("late.y4m"), [FRAMES[number] for number in wanted])


def test_a_batch_mixes_pictures_and_clips(csc):
    first, *others = map(Image.fromarray, save_pictures(["in/still.png"]) + drifting_pixels(2))
    first.save("in/moving.gif", save_all=True, append_images=others, duration=50)
    Path("in/clip.y4m").write_bytes(y4m(FRAMES))
    Path("in/cut.y4m").write_bytes(y4m(FRAMES)[:-1])
    assert csc("encode -r in -o packed --lossless").code == 1
    assert csc("decode -r packed -o out").code == 0
    assert sorted(os.listdir("out")) == ["clip.y4m", "moving.png", "still.png"]
    assert Path("out/clip.y4m").read_bytes() == y4m(FRAMES)
    assert Image.open("out/moving.png").is_animated


def test_decoding_a_still_picture_loads_nothing_for_clips(csc, start_csc):
    csc("encode a.png --lossless")
    prelude = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    modules = start_csc("decode a.csc b.png", prelude).communicate()[0].decode().split()
    assert "csccodec.still.decoder" in modules
    of_clips = {name for name in modules if "clip" in name or name.startswith("csccodec.video")}
    assert of_clips <= {"csccodec.media.clips", "csccodec.media.clips.containers"}  # the table of signatures


@pytest.mark.usefixtures("_clip")
def test_the_progress_bar_knows_how_many_frames_to_expect(csc, monkeypatch):
    write_movie(Path("clip.mkv"))
    count = len(planes_in("clip.mkv"))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "0/10 [" in csc("encode clip.y4m -e 1").err
    assert "0/20 [" in csc(f"encode clip.y4m -e 1 -f --fps {2 * read_all('clip.y4m')[0].rate}").err
    assert f"0/{count} [" in csc("encode clip.mkv -e 1 -f").err


def test_a_stack_keeps_its_physical_size_when_it_is_scaled(csc):
    pages = np.zeros((3, 32, 32), np.uint16)
    tifffile.imwrite("stack.tif", pages, imagej=True, resolution=(10, 10), metadata={"unit": "um"})
    csc("encode stack.tif --lossless")
    assert csc("decode stack.csc half.tif --scale 1/2").code == 0
    assert csc("decode stack.csc half%d.tif --scale 1/2").code == 0
    for name, count in (("half.tif", 3), ("half2.tif", 1)):
        with tifffile.TiffFile(name) as tiff:
            assert [(page.shape, page.resolution) for page in tiff.pages] == [((16, 16), (5, 5))] * count
