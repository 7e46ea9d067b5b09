"""Build the C library with libFuzzer, AddressSanitizer and UBSan, and fuzz it from the golden files.

The arguments are passed on to libFuzzer. This needs Clang and its runtime libraries.
"""

import os
import shutil
import subprocess
import sys

from tests.spec.fields import decompress
from tests.spec.packs import read_pack
from tests.spec.still import PACK
from tools.golden.assembly import (
    checksummed,
    join_chunks,
    join_sections,
    split_chunks,
    split_sections,
    stored,
)
from tools.golden.manifest import FOLDER, ROOT, names_in

BUILD = ROOT / "build" / "fuzz-library"
METADATA, MOST_BYTES = 1, 1 << 17


def expanded(pack):
    """Without compression, at which a mutation would stop."""
    if pack[4] == 2:
        return join_sections(split_sections(pack), store=stored)
    return checksummed(pack[:5] + stored(decompress(pack[5:-4], 1 << 24)))


def seeds():
    packs = {name: (FOLDER / name).read_bytes() for name in names_in("packs")}
    yield from map(expanded, packs.values())
    yield from ((FOLDER / name).read_bytes() for name in names_in("pictures", "damaged", "later", "packs"))
    for name in names_in("pictures"):
        data = (FOLDER / name).read_bytes()
        chunks = dict(split_chunks(data))
        if METADATA in chunks:
            yield join_chunks(
                (chunks | {METADATA: stored(decompress(chunks[METADATA], 1 << 24))}).items(), data[4]
            )
        for pack in packs.values():
            if read_pack(pack).id in chunks[0]:
                yield join_chunks((chunks | {PACK: expanded(pack)}).items(), data[4])


def main():
    options = ["-DCSC_PYTHON=OFF", "-DCSC_SANITIZE=ON", "-DCSC_FUZZ=ON", "-DCMAKE_BUILD_TYPE=Debug"]
    environment = os.environ | {"CXX": "clang++", "CSC_BASIS_PATH": str(BUILD / "packs")}
    environment["PATH"] = f"{os.path.dirname(sys.executable)}{os.pathsep}{environment['PATH']}"
    building = ["cmake", "--build", BUILD, "--target", "fuzz_decoder", "--parallel", str(os.cpu_count())]
    for command in ["cmake", "-S", ROOT, "-B", BUILD, *options], building:
        subprocess.run(command, check=True, env=environment)
    for folder in "corpus", "packs":
        (BUILD / folder).mkdir(exist_ok=True)
    for path in [
        *(ROOT / name for name in names_in("bases")),
        *(FOLDER / name for name in names_in("packs")),
    ]:
        shutil.copy(path, BUILD / "packs")
    for number, seed in enumerate(seeds()):
        (BUILD / "corpus" / f"seed-{number}").write_bytes(bytes([number % 2 * 4]) + seed)
    limits = [f"-max_len={MOST_BYTES}", "-timeout=30", "-malloc_limit_mb=128", "-max_total_time=600"]
    return subprocess.run(
        [BUILD / "fuzz_decoder", "corpus", *limits, *sys.argv[1:]], cwd=BUILD, env=environment
    ).returncode


if __name__ == "__main__":
    sys.exit(main())
