"""libcsc, through its C interface."""

import ctypes
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from ctypes import POINTER, byref, c_size_t, c_uint8, c_uint32, c_uint64, c_void_p

import numpy as np
import pytest

import csccodec
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from tests.decoder.expected import NAMES, assert_as_recorded, file_of
from tools.golden.manifest import FOLDER, ROOT, digest, digest_samples, names_in

CODES = "ok", "damaged", "later-version", "is-clip", "needs-pack", "over-limit", "no-memory", "bad-argument"


def structure(words, **others):
    fields = [*((name, c_uint32) for name in words.split()), *others.items()]
    return type("Structure", (ctypes.Structure,), {"_fields_": fields})


Info = structure(
    "width height channels bit_depth is_lossless has_quick_preview needs_pack", pack_id=c_uint8 * 8
)
Options = structure("scale threads", max_pixels=c_uint64, max_memory=c_uint64)
Picture = structure(
    "width height channels bit_depth orientation",
    samples=c_void_p,
    palette_size=c_uint32,
    palette=c_void_p,
    indices=c_void_p,
)


class Refusal(Exception):
    pass


class Library:
    def __init__(self, path):
        self.api = ctypes.CDLL(path)
        self.api.csc_metadata.restype = c_void_p

    def call(self, name, *arguments):
        """Bytes stand for a pointer and a size."""
        message = ctypes.create_string_buffer(256)
        spread = [(each, c_size_t(len(each))) if isinstance(each, bytes) else (each,) for each in arguments]
        if status := getattr(self.api, f"csc_{name}")(*sum(spread, ()), message):
            raise Refusal(CODES[status], message.value.decode())

    def info(self, data):
        self.call("read_info", data, byref(info := Info()))
        return info

    def pack(self, data):
        self.call("pack_open", data, byref(pack := c_void_p()))
        return pack

    def summary(self, data, pack, **options):
        self.call("decode", data, pack, byref(Options(**options)), byref(pointer := POINTER(Picture)()))
        picture, size = pointer.contents, c_size_t()
        area, entries = picture.height * picture.width, picture.palette_size

        def samples(start, count, depth=picture.bit_depth):
            return np.frombuffer(ctypes.string_at(start, count * depth // 8), f"uint{depth}")

        summary = {
            "shape": [picture.height, picture.width, picture.channels],
            "depth": picture.bit_depth,
            "samples": digest_samples([samples(picture.samples, area * picture.channels)]),
            "metadata": {
                str(field): digest(ctypes.string_at(value, size.value))
                for field in range(18)
                if (value := self.api.csc_metadata(pointer, field, byref(size)))
            },
        }
        if entries:
            indices = samples(picture.indices, area, 16 if entries > 256 else 8)
            summary["palette"] = digest_samples(
                [samples(picture.palette, entries * picture.channels), indices]
            )
        self.api.csc_picture_free(pointer)
        return summary


@pytest.fixture(scope="module")
def library(build):
    return Library(build / "decoder" / "libcsc.so")


@pytest.fixture(scope="module")
def photograph(astronaut):
    return csccodec.encode(astronaut[:90, 200:330], basis="photo")


@pytest.mark.parametrize("threads", [1, 3])
def test_golden_files(library, threads):
    """From several callers at once, who share the packs."""
    packs = {}
    for path in [
        *(ROOT / name for name in names_in("bases")),
        *(FOLDER / name for name in names_in("packs")),
    ]:
        library.call("read_pack_id", path.read_bytes(), pack_id := (c_uint8 * 8)())
        packs[bytes(pack_id)] = library.pack(path.read_bytes())

    def result(name):
        data = (FOLDER / name).read_bytes()
        try:
            return library.summary(data, packs.get(bytes(library.info(data).pack_id)), threads=threads)
        except Refusal as refusal:
            return dict(zip(("code", "message"), refusal.args, strict=True))

    with ThreadPoolExecutor(threads) as callers:
        assert_as_recorded(dict(zip(NAMES, callers.map(result, NAMES), strict=True)))
    for pack in packs.values():
        library.api.csc_pack_free(pack)


def test_a_header_is_read_without_the_pack(library, photograph):
    info = library.info(photograph)
    assert (info.width, info.height, info.channels, info.bit_depth) == (130, 90, 3, 8)
    assert (info.is_lossless, info.has_quick_preview, info.needs_pack) == (0, 1, 1)
    assert bytes(info.pack_id) == load_pack("photo").id
    assert not library.info((FOLDER / "pictures/embedded-pack.csc").read_bytes()).needs_pack
    for pack in None, library.pack((FOLDER / "packs/mild.cscb").read_bytes()):
        with pytest.raises(Refusal, match=f"needs-pack.*{bytes(info.pack_id).hex()}"):
            library.summary(photograph, pack)


def test_a_copy_of_a_pack_that_lacks_a_needed_section_is_refused(library, photograph):
    pack = library.pack(write_pack(load_pack("photo"), used=()))
    with pytest.raises(Refusal, match=r"needs-pack.*leaves out"):
        library.summary(photograph, pack)


@pytest.mark.parametrize("scale", [2, 4, 16])
def test_a_preview_has_python_s_samples(library, photograph, scale):
    summary = library.summary(photograph, library.pack(write_pack(load_pack("photo"))), scale=scale)
    assert summary["samples"] == digest_samples([csccodec.decode(photograph, scale=scale)])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_pixels": 99}, "over-limit.*10×10 is more than the limit of 99 pixels"),
        ({"max_memory": 1000}, "no-memory.*more than the limit of 1,000"),
        ({"scale": 3}, "bad-argument"),
    ],
)
def test_options_are_checked(library, options, words):
    with pytest.raises(Refusal, match=words):
        library.summary(file_of(np.zeros((10, 10), np.uint8)), None, **options)


def test_null_is_refused(library, photograph):
    for call in (
        ("read_info", photograph, None),
        ("read_info", None, c_size_t(5), byref(Info())),
        ("pack_open", b"", None),
    ):
        with pytest.raises(Refusal, match="bad-argument"):
            library.call(*call)


def test_it_exports_its_header_and_has_no_python(build):
    path = build / "decoder" / "libcsc.so"
    exported = subprocess.check_output(
        ["nm", "-D", "--defined-only", "--format=just-symbols", path], text=True
    )
    declared = re.findall(r"^CSC_API .*?(\w+)\(", (ROOT / "decoder/include/csc.h").read_text(), re.MULTILINE)
    assert sorted(exported.split()) == sorted(declared)
    assert b"python" not in subprocess.check_output(["ldd", path, path.with_name("cscdec")])


def test_the_manual_s_program_builds_against_an_install(build, photograph, tmp_path):
    cmake = re.search(r"CMAKE_COMMAND:INTERNAL=(.*)", (build / "decoder/CMakeCache.txt").read_text())[1]
    subprocess.run([cmake, "--install", build / "decoder", "--prefix", tmp_path], check=True)
    manual = (ROOT / "docs/decoder.md").read_text(encoding="utf-8")
    (tmp_path / "example.c").write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "photo.csc").write_bytes(photograph)
    folder = next(tmp_path.rglob("libcsc.so")).parent
    script = """
        cc -std=c99 -Wall -Wextra -Werror example.c $(pkg-config --cflags --libs csc) -o example
        ./example photo.csc "$(ls share/csccodec/bases/photo-*.cscb | tail -1)"
        env -i bin/cscdec photo.csc photo.ppm"""
    variables = os.environ | {"PKG_CONFIG_PATH": f"{folder}/pkgconfig", "LD_LIBRARY_PATH": str(folder)}
    said = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=variables, text=True)
    assert said == f"130 x 90, starting with {csccodec.decode(photograph)[0, 0, 0]}\n"
    assert (tmp_path / "photo.ppm").read_bytes().endswith(csccodec.decode(photograph).tobytes())
