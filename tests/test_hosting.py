"""Inside another program: its images, buffers, files, threads and settings."""

import array
import gc
import io
import mmap
import os
import subprocess
import sys
import tarfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from threadpoolctl import threadpool_info, threadpool_limits

import csccodec
from csccodec import sparse
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.coding.search import cascade
from csccodec.core.notices import with_file_name
from tests.media.makers import assert_same, noise

# Calls every public function of the codec, with threads.
WORK = """
import io, os, sys, threading
import numpy as np

def work():
    import csccodec
    y, x = np.mgrid[:64, :96]
    pixels = np.dstack([x * y, 3 * x, 2 * y]).astype(np.uint8)
    large = np.tile(pixels[..., 0], (5, 4))
    for data in (csccodec.encode(large, effort=4, threads=2), csccodec.encode(pixels, lossless=True)):
        csccodec.decode(data, threads=2)
    for lossless in (False, True):
        file = io.BytesIO()
        with csccodec.ClipWriter(file, lossless=lossless, threads=2) as writer:
            for shift in range(3):
                writer.write(np.roll(pixels, 3 * shift, axis=1))
        for threads in (1, 2):
            assert len(list(csccodec.ClipReader(io.BytesIO(file.getvalue()), threads=threads))) == 3
    print("done", flush=True)
"""


def run(program):
    environment = os.environ | {"PYTHONPATH": str(Path(csccodec.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def _two_blas_threads():
    import scipy.linalg  # noqa: F401

    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no threads")
        yield


@pytest.mark.parametrize("mode", ["1", "P", "PA", "CMYK", "YCbCr", "HSV", "RGBX", "RGBa", "L", "RGBA"])
@pytest.mark.filterwarnings("ignore:.*CMYK")
def test_a_pillow_image_is_coded_as_it_is_shown(mode):
    image = Image.fromarray(noise(4 if mode in ("RGBa", "RGBA") else 3)).convert(mode)
    file = io.BytesIO()
    with csccodec.ClipWriter(file, lossless=True) as writer:
        writer.write(image)
    file.seek(0)
    for pixels in (csccodec.decode(csccodec.encode(image, lossless=True)), *csccodec.ClipReader(file)):
        assert Image.fromarray(pixels).convert("RGBA").tobytes() == image.convert("RGBA").tobytes()


def test_any_buffer_is_decoded_and_let_go():
    data = csccodec.encode(noise(), lossless=True)
    strided = np.frombuffer(data, np.uint8).repeat(2)[::2]
    with mmap.mmap(-1, len(data)) as mapped:
        mapped.write(data)
        for buffer in (mapped, array.array("B", data), strided, io.BytesIO(data).getbuffer()):
            assert_same(csccodec.decode(buffer), noise())


def test_a_pack_is_passed_as_bytes_and_errors_name_pythons_arguments():
    pack = write_pack(replace(load_pack("photo-1"), notes="another"))
    data = csccodec.encode(noise(), basis=pack, effort=1)
    assert csccodec.decode(data, basis=bytearray(pack)).shape == noise().shape
    for name, options in (("basis", {}), ("max_pixels", {"basis": pack, "max_pixels": 9})):
        with pytest.raises(csccodec.CscError, match=f" {name}=") as caught:
            csccodec.decode(data, **options)
        assert "--" not in str(caught.value)


class Trickle(io.RawIOBase):
    """Like a socket's file, it moves a few bytes at a time."""

    def __init__(self, most):
        self.most, self.content = most, io.BytesIO()

    def write(self, data):
        return self.content.write(data[: self.most]) or None

    def readinto(self, buffer):
        return self.content.readinto(memoryview(buffer)[: self.most])


def test_files_that_move_a_few_bytes_at_a_time_lose_none():
    import csccodec.pillow

    file = Trickle(7)
    with csccodec.ClipWriter(file, lossless=True) as writer:
        writer.write(noise())
    file.content.seek(0)
    assert_same(*csccodec.ClipReader(file), noise())
    Image.fromarray(noise()).save(file := Trickle(7), "CSC", lossless=True)
    assert_same(csccodec.decode(file.content.getvalue()), noise())
    with pytest.raises(BlockingIOError), csccodec.ClipWriter(Trickle(0), lossless=True) as writer:
        writer.write(noise())


def test_all_works_on_a_thread_that_outlives_the_main_one():
    program = "threading.Thread(target=lambda: (threading.main_thread().join(), work())).start()"
    assert run(WORK + program) == (0, "done\n", "")


def test_all_works_on_small_stacks_while_numpy_raises_every_error():
    program = """
import csccodec.video.writer  # Python itself needs more to import SciPy
threading.stack_size(128 << 10)
threading.Thread(target=np.errstate(all="raise")(work)).start()
"""
    assert run(WORK + program) == (0, "done\n", "")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize(
    "place",
    ["coding.search.cascade._factor_level", "still.rate_control.Tuning", "still.rate_control.make_payload"],
)
def test_a_child_that_is_forked_during_an_encode_can_encode(place):
    program = f"""
import os, signal, threading, warnings
import numpy as np, scipy.linalg, threadpoolctl, csccodec, csccodec.{place.rpartition(".")[0]}
warnings.simplefilter("ignore", DeprecationWarning)
threadpoolctl.threadpool_limits(2)
before = threadpoolctl.threadpool_info()
pixels, inside, forked = np.eye(40, dtype=np.uint8) * 99, threading.Event(), threading.Event()
original = csccodec.{place}
csccodec.{place} = lambda *a, **k: (inside.set(), forked.wait(), original(*a, **k))[2]
threading.Thread(target=lambda: csccodec.encode(pixels, basis="photo")).start()
inside.wait()
child = os.fork()
forked.set()
if not child:
    signal.alarm(30)
    csccodec.encode(pixels, basis="photo")
    os._exit(threadpoolctl.threadpool_info() != before)
print(os.waitpid(child, 0)[1])
"""
    assert run(program) == (0, "0\n", "")


@pytest.mark.usefixtures("_two_blas_threads")
def test_blas_has_one_thread_while_we_work_and_the_hosts_number_otherwise(monkeypatch):
    seen, solve = set(), cascade.Cascade.solve
    monkeypatch.setattr(cascade.Cascade, "solve", lambda *given: seen.update(blas_threads()) or solve(*given))
    csccodec.encode(noise(), effort=1, threads=1)
    assert (seen, blas_threads()) == ({1}, {2})
    with csccodec.ClipWriter(io.BytesIO(), effort=1, threads=2) as writer:
        for _ in range(2):
            writer.write(noise())
        wait_until(lambda: blas_threads() == {2})
    assert (seen, blas_threads()) == ({1}, {2})


@pytest.mark.usefixtures("_two_blas_threads")
def test_solvers_that_overlap_give_blas_its_threads_back():
    both_inside, first_left = threading.Barrier(2), threading.Event()

    def solve(callback):
        sparse.infer(np.eye(8), np.ones((1, 3, 3)), 0.1, iterations=1, callback=callback)

    first_inside = threading.Event()
    first = threading.Thread(
        target=lambda: (solve(lambda _: (first_inside.set(), both_inside.wait(20))), first_left.set())
    )
    first.start()
    first_inside.wait(20)
    seen = []
    solve(lambda _: (both_inside.wait(20), first_left.wait(20), seen.append(blas_threads())))
    assert (seen, blas_threads()) == ([{1}], {2})


def test_numpys_error_settings_are_neither_obeyed_nor_changed():
    signal = np.eye(16, dtype=np.float32)
    signal[0, 1] = 1e-30  # its square underflows
    with np.errstate(all="raise"):
        filters = sparse.learn([signal], 2, 3, 0.01, iterations=2).filters
        sparse.reconstruct(sparse.infer(signal, filters, 0.01, iterations=2).codes, filters)
        assert set(np.geterr().values()) == {"raise"}


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_writers_that_are_dropped_warn_and_leave_no_thread_and_no_file(tmp_path):
    before = set(threading.enumerate())
    writers = [csccodec.ClipWriter(tmp_path / f"{number}.csc", effort=1) for number in range(4)]
    for number in range(3):
        writers[number].write(noise())
    with pytest.warns(ResourceWarning, match="never closed") as caught:  # noqa: PT031
        del writers
        gc.collect()
    wait_until(lambda: set(threading.enumerate()) <= before)
    assert (len(caught), os.listdir(tmp_path)) == (4, [])


def test_a_writer_leaves_no_state_in_its_caller_and_closes_on_any_thread(tmp_path):
    writer = csccodec.ClipWriter(tmp_path / "a.csc", lossless=True)
    writer.write(noise())
    assert with_file_name("of something else") == "of something else"
    closer = threading.Thread(target=writer.close)
    closer.start()
    closer.join()
    with csccodec.ClipReader(tmp_path / "a.csc") as reader:
        assert_same(*reader, noise())


def test_the_manuals_workers_read_a_tar_file_with_its_pack(tmp_path):
    pack = write_pack(replace(load_pack("photo-1"), notes="the data set's"))
    pictures = [noise() // (number + 1) for number in range(3)]
    files = {f"coded/{n}.csc": csccodec.encode(each, basis=pack, effort=1) for n, each in enumerate(pictures)}
    with tarfile.open(tmp_path / "data.tar", "w") as tar:
        for name, data in (files | {"scans.cscb": pack}).items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    page = (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
    script = next(block for block in page.split("```") if "import tarfile" in block).removeprefix("python")
    (tmp_path / "read.py").write_text(script)
    environment = os.environ | {"PYTHONPATH": str(Path(csccodec.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "read.py"], cwd=tmp_path, env=environment, text=True)
    means = [f"{name} {csccodec.decode(data, basis=pack).mean():.1f}" for name, data in files.items()]
    assert printed.splitlines() == means
