"""What needs a real process: pipes, terminals, signals and start-up."""

import io
import os
import pty
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from tests.media.makers import assert_same, noise


def finish(process, stdin=None):
    out, err = process.communicate(stdin, timeout=120)
    return process.returncode, out, err.decode()


def test_stdin_to_stdout(start_csc):
    _, coded, _ = finish(start_csc("encode - --lossless"), Path("a.png").read_bytes())
    code, decoded, err = finish(start_csc("decode - - --format ppm"), coded)
    assert (code, err) == (0, "standard input -> standard output: 21×13\n")
    assert_same(np.asarray(Image.open(io.BytesIO(decoded), formats=["PPM"])), noise())


def test_named_pipes_both_ways(csc):
    source, target = Path("in").absolute(), Path("out.csc").absolute()
    os.mkfifo(source)
    os.mkfifo(target)
    data, received = Path("a.png").read_bytes(), []
    threading.Thread(target=source.write_bytes, args=[data], daemon=True).start()
    reader = threading.Thread(target=lambda: received.append(target.read_bytes()), daemon=True)
    reader.start()
    assert csc("encode in out.csc --lossless").code == 0
    reader.join()
    assert_same(csccodec.decode(*received), noise())
    assert target.is_fifo()


def test_no_binary_goes_to_a_terminal(start_csc):
    controller, terminal = pty.openpty()
    code, _, err = finish(start_csc("encode a.png -o - --lossless", stdout=terminal))
    os.close(terminal)
    os.close(controller)
    assert code == 1
    assert err.startswith("csc: standard output: is a terminal")


def test_a_reader_that_goes_away_causes_no_traceback(start_csc):
    reading, writing = os.pipe()
    os.close(reading)
    code, _, err = finish(start_csc("encode a.png -o - --lossless", stdout=writing))
    os.close(writing)
    assert (code, err) == (1, "csc: standard output: Broken pipe\n")


def test_a_full_disk_leaves_no_partial_file(start_csc):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    process = start_csc("encode a.png --lossless", limit, {"PYTHONDONTWRITEBYTECODE": "1"})
    assert finish(process) == (1, b"", "csc: a.csc: File too large\n")
    assert os.listdir() == ["a.png"]


@pytest.mark.parametrize(("threads", "number"), [(1, signal.SIGINT), (2, signal.SIGTERM)])
def test_a_signal_leaves_no_partial_file(start_csc, threads, number):
    stall_before_publishing = (
        "import os, signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "os.link = lambda *_: (os.write(1, b'.'), [time.sleep(0.05) for _ in range(9999)])"
    )
    os.link("a.png", "b.png")
    process = start_csc(f"encode a.png b.png --lossless -j {threads}", stall_before_publishing)
    process.stdout.read(1)
    assert len(os.listdir()) > 2
    process.send_signal(number)
    code, _, err = finish(process)
    assert (code, err) == (128 + number, "csc: interrupted\n")
    assert sorted(os.listdir()) == ["a.png", "b.png"]


def test_a_killed_run_is_resumed_and_leaves_nothing(csc, start_csc):
    os.link("a.png", "b.png")
    die_at_the_second = (
        "import os; link = os.link\n"
        "os.link = lambda old, new: os.kill(os.getpid(), 9) if new.endswith('b.csc') else link(old, new)"
    )
    assert finish(start_csc("encode -r . -o out --lossless -j 1", die_at_the_second))[0] == -9
    assert len(os.listdir("out")) == 2
    assert csc("verify -r out") == (0, "", "out/a.csc: ok\n")
    assert "1 file up to date; 1 file coded" in csc("encode -r . -o out --lossless --update").err
    assert sorted(os.listdir("out")) == ["a.csc", "b.csc"]


def test_a_full_temporary_folder_is_named(start_csc):
    os.mkdir("scratch")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    process = start_csc("encode - -o a.csc", limit, {"PYTHONDONTWRITEBYTECODE": "1", "TMPDIR": "scratch"})
    code, _, err = finish(process, Path("a.png").read_bytes())
    assert (code, err.count("\n")) == (1, 1)
    assert err.startswith(f"csc: {os.path.abspath('scratch')}: a temporary file cannot be written")


def test_decoding_imports_only_what_it_needs(csc, start_csc):
    csc("encode a.png")
    list_modules = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    code, out, _ = finish(start_csc("decode a.csc b.ppm", list_modules))
    assert code == 0
    heavy = {"scipy", "tqdm", "tifffile", "imageio", "PIL", "csccodec.still.encoder"}
    assert not heavy & set(out.decode().split())


@pytest.mark.parametrize(
    ("words", "offer"),
    [("csc ver", "plain,verify"), ("csc encode --tune ps", "plain,psnr"), ("csc decode a", "file,a")],
)
def test_shell_completion(csc, monkeypatch, capsys, words, offer):
    monkeypatch.setenv("_CSC_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", words)
    monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
    with pytest.raises(SystemExit):
        csc("")
    assert capsys.readouterr().out.split() == [offer]


def test_help_lists_the_commands(csc):
    code, out, _ = csc("--help")
    assert code == 0
    assert {"encode", "decode", "info", "verify"} <= set(out.split())


def test_version(csc):
    code, out, _ = csc("--version")
    assert (code, out.split()[0]) == (0, "csc")
