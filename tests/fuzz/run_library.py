"""Build the C library with libFuzzer, AddressSanitizer and UBSan, and fuzz it from the golden files.

The arguments are passed on to libFuzzer. This needs Clang and its runtime libraries.
"""

import os
import shutil
import subprocess
import sys

import csccodec
from csccodec.container.chunks import Kind
from tests.spec.fields import decompress
from tests.spec.sections import FILTER, LEVELS, MODEL, TEMPLATE
from tests.spec.still import PACK
from tools.golden.assembly import (
    checksummed,
    join_chunks,
    join_sections,
    sized,
    split_chunks,
    stored,
    varints,
)
from tools.golden.manifest import FOLDER, ROOT, names_in
from tools.golden.odd_packs import OddTables
from tools.golden.sources import photograph

BUILD = ROOT / "build" / "fuzz-library"
METADATA, MOST_BYTES = 1, 1 << 17


def small_packs():
    """Without compression, at which a mutation would stop. The golden packs would then take megabytes."""
    tables = OddTables([(2, 3, 1)], 256, 0)
    one_filter = tables.filter(3, [(4, 3), (12, 1)])
    yield checksummed(b"\x89CSB\x01" + stored(sized(b"") + tables.levels(True) + varints(1) + one_filter))
    flat_template = varints(3, 2, 5, 2) + sized(varints(5) + b"RGB")
    sections = [
        (LEVELS, tables.levels(False)),
        (MODEL, tables.model((4, 4, 1, 4, 4), 32)),
        (FILTER, one_filter),
    ]
    yield join_sections([*sections, (TEMPLATE, flat_template)], store=stored)


def seeds():
    yield from ((FOLDER / name).read_bytes() for name in names_in("pictures", "damaged", "later", "packs"))
    for name in names_in("pictures"):
        data = (FOLDER / name).read_bytes()
        if METADATA in (chunks := dict(split_chunks(data))):
            chunks[METADATA] = stored(decompress(chunks[METADATA], 1 << 24))
            yield join_chunks(chunks.items(), data[4])
    for pack in small_packs():
        chunks = [*split_chunks(csccodec.encode(photograph(5, 6), basis=pack)), (PACK, pack)]
        yield from (pack, join_chunks(chunks, 2), join_chunks([*chunks, (Kind.TEMPLATE, varints(0, 0))], 2))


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
