import os
import shutil
import signal
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.sampling import Sampling
from csccodec.desktop import programs
from csccodec.media.clips import streaming
from tests.desktop.conftest import AWKWARD_NAMES, needs
from tests.media.clip_makers import SMALL, drifting, encoded, read_all, same_planes, source_of, write_movie

KEEPS_STREAM = "open(seen + '/stream', 'wb').write(sys.stdin.buffer.read())"


@pytest.fixture(autouse=True)
def _nothing_is_left(csc, photo):
    Path("a.csc").write_bytes(photo)
    yield
    assert os.listdir("TMPDIR") == []


@pytest.fixture
def only_ours(monkeypatch):
    """A display, and no programs but those that the test makes."""
    monkeypatch.setenv("WAYLAND_DISPLAY", "none")
    monkeypatch.setenv("PATH", os.path.abspath("bin"))


@pytest.fixture(params=["mkv", "y4m"])
def played(request, csc, program, only_ours, monkeypatch):
    """Gives the outcome, and the clip and the frames that the player was sent."""
    if request.param == "y4m":
        monkeypatch.setattr(streaming, "find_spec", lambda _: None)
    program("mpv", KEEPS_STREAM)

    def play(data):
        Path("clip.csc").write_bytes(data)
        return csc("view clip.csc"), *read_all("seen/stream")

    play.format = request.param
    return play


def make_default(mime_type, command):
    Path("XDG_DATA_DIRS/applications/some").mkdir(parents=True)
    entry = f"[Desktop Entry]\nType=Application\nName=x\nExec={command}\n[Desktop Action a]\nExec=false\n"
    Path("XDG_DATA_DIRS/applications/some/one.desktop").write_text(entry)
    Path("XDG_CONFIG_HOME/mimeapps.list").write_text(
        f"[Default Applications]\n{mime_type}=some-one.desktop\n"
    )


def test_pictures_open_together_whatever_their_names(csc, photo, program):
    os.mkdir("other")
    names = [*AWKWARD_NAMES, "a.csc", "other/a.csc", "é" * 125 + ".csc"]
    for name in names:
        Path(name).write_bytes(photo)
    program(
        "viewer",
        "assert not os.stat(os.path.dirname(words[0])).st_mode & 0o77\n"
        "for n, each in enumerate(words): shutil.copy(each, f'{seen}/{n} {os.path.basename(each)}')",
    )
    assert csc("view --viewer viewer --", *names) == (0, "", "")
    seen = sorted(os.listdir("seen"))
    assert (len(seen), seen[0], seen[2], seen[5]) == (7, "0 my photo.png", "2 -f.png", "5 a (2).png")
    for name in seen:
        with Image.open(f"seen/{name}") as image:
            assert np.array_equal(image, csccodec.decode(photo))


@needs("gio")
@pytest.mark.parametrize(("code", "calls"), [("%U", "5\n"), ("%f", "4\n4\n")])
def test_the_desktops_default_viewer_is_run(csc, program, monkeypatch, code, calls):
    os.symlink(shutil.which("gio"), "bin/gio")
    monkeypatch.setenv("PATH", os.path.abspath("bin"))
    monkeypatch.setenv("DISPLAY", "none")
    program("feh", "sys.exit(3)")
    check = "assert words[:3] == ['a b', '$5%', '-x'] and all(map(os.path.isfile, words[3:]))"
    program("chosen", f"{check}\nprint(len(words), file=open('calls', 'a'))")
    make_default("image/png", rf'chosen "a b" %i "\\$5%%" -x {code}')
    assert csc("view a.csc a.csc") == (0, "", "")
    assert Path("calls").read_text() == calls


def test_files_stay_for_a_viewer_that_goes_to_the_background(csc, program, monkeypatch):
    monkeypatch.setattr(programs, "_SOON", 1.0)
    program("detaches", "if not os.fork(): time.sleep(1.5); shutil.copy(words[0], seen)")
    assert csc("view a.csc --viewer detaches").code == 0
    assert os.listdir("seen") == ["a.png"]


def test_a_signal_closes_the_viewer_and_removes_the_files(start_csc, program):
    program("viewer", "os.mkdir(f'{seen}/{os.getpid()}'); time.sleep(100)")
    process = start_csc("view a.csc --viewer viewer")
    while not os.listdir("seen"):
        time.sleep(0.02)
    process.send_signal(signal.SIGTERM)
    assert process.communicate(timeout=50)[1] == b"csc: interrupted\n"  # the viewer shares that pipe


def test_without_a_display_or_a_program_it_says_what_to_do(csc, monkeypatch):
    Path("clip.csc").write_bytes(encoded(source_of(drifting(count=1))))
    code, _, errors = csc("view a.csc clip.csc")
    assert (code, errors.count("no display"), errors.count("csc decode --format")) == (1, 2, 2)
    monkeypatch.setenv("DISPLAY", "none")
    monkeypatch.setenv("PATH", "bin")
    code, _, errors = csc("view a.csc clip.csc")
    assert code == 1
    assert "name it with --viewer" in errors
    assert "install mpv" in errors
    assert csc("view a.csc --viewer absent").code == 2


def test_a_bad_file_is_named_and_the_rest_are_shown(csc, program):
    program("viewer")
    program("notify-send", "open('notified', 'a').write(words[-1])")
    code, _, errors = csc("view --viewer viewer --notify a.png <b>.csc a.csc")
    assert (code, errors.count("\n"), os.listdir("seen")) == (1, 2, ["a.png"])
    assert "&lt;b&gt;.csc: No such file" in Path("notified").read_text()
    program("viewer", "sys.exit(3)")
    assert csc("view --viewer viewer a.csc") == (1, "", "csc: viewer failed with exit code 3\n")


@pytest.mark.parametrize("sampling", [SMALL, Sampling(15, 9), Sampling(32, 32, "422", 10)], ids=str)
def test_a_player_gets_the_very_frames(played, sampling):
    frames = drifting(sampling, count=3)
    outcome, _, shown = played(encoded(source_of(frames, sampling), lossless=True))
    assert outcome == (0, "", "")
    assert same_planes([each.planes for each in shown], frames)


def test_a_player_learns_the_shape_of_the_pixels(played):
    sampling = Sampling(32, 32)
    source = replace(source_of(drifting(sampling, 1), sampling), clip=Clip(sampling, aspect=(4, 3)))
    assert played(encoded(source, lossless=True))[1].aspect == (4, 3)


def test_an_animation_keeps_its_pace_and_is_shown_over_grey(played):
    sampling, alpha = Sampling(8, 8, "mono"), np.repeat(np.uint8([0, 255]), 32).reshape(8, 8)
    frames = [Frame((np.zeros_like(alpha),), *timing, alpha) for timing in ((0, 4), (4, 40), (44, 4))]
    source = ClipSource(Clip(sampling, time_base=Fraction(1, 100), alpha=True), lambda: iter(frames))
    _, clip, shown = played(encoded(source, lossless=True))
    assert shown[-1].time * clip.tick == Fraction(44, 100)
    assert shown[0].planes[0][::4, 0].tolist() == [128, 0]


def test_audio_plays_or_the_extra_is_named(played, csc):
    write_movie("in.mp4", "mpeg4", audio="aac", rotation=90)
    assert csc("encode in.mp4 -e 1").code == 0
    outcome, clip, shown = played(Path("in.csc").read_bytes())
    assert (outcome.code, clip.sampling.width) == (0, SMALL.height)
    assert any(each.audio for each in shown) == (played.format == "mkv") == ("'video'" not in outcome.err)


def test_a_damaged_clip_plays_up_to_the_damage(played):
    outcome, _, shown = played(encoded(source_of(drifting()), lossless=True)[:-200])
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert f"clip.csc: frame {len(shown)} is the first" in outcome.err


def test_closing_the_player_early_is_no_error(played, csc, program):
    large = Sampling(256, 256)
    Path("clip.csc").write_bytes(encoded(source_of(drifting(large, 3, 0.2), large), lossless=True))
    program("mpv", "sys.stdin.buffer.read(10)")
    assert csc("view clip.csc") == (0, "", "")


def test_another_player_gets_a_file(csc, program):
    Path("clip.csc").write_bytes(encoded(source_of(drifting()), lossless=True))
    assert csc("view clip.csc --player", str(program("showtime"))).code == 0
    assert same_planes([each.planes for each in read_all("seen/clip.mkv")[1]], drifting())


@needs("ffplay")
def test_ffplay_takes_the_stream(start_csc):
    Path("-a_'b'.csc").write_bytes(encoded(source_of(drifting())))
    process = start_csc(
        "view --player ffplay -- -a_'b'.csc",
        env=dict.fromkeys(("SDL_VIDEODRIVER", "SDL_AUDIODRIVER"), "dummy"),
    )
    assert (process.communicate(timeout=100)[1], process.returncode) == (b"", 0)
