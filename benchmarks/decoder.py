"""The figures of docs/decoder.md. It needs `make decoder web`, Node, Chromium and the extra 'browser'."""

import compileall
import gzip
import json
import shutil
import subprocess
import threading
from collections.abc import Callable
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from PIL import Image

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from benchmarks.timing import CSC_COMMAND, best_seconds, run_process, runs_option
from csccodec.compare.codecs.peers import avif, single_threaded
from csccodec.kernels import _native
from tools.web_browser import chromium

BUILD = Path(__file__).parents[1] / "build"
_AVIF_DEFAULT_QUALITY = 75
_TIME_IN_JAVASCRIPT = """async ([names, runs, site]) => {
    const { decode } = await import(`${site}csc.js`);
    const { fetchBytes } = await import(`${site}decoder.js`);
    const files = await Promise.all(names.map((name) => fetchBytes(site + name)));
    const best = files.map(() => Infinity);
    for (let run = 0; run <= runs; run++) {
        for (const [index, file] of files.entries()) {
            const started = performance.now();
            await decode(file);
            best[index] = Math.min(best[index], (performance.now() - started) / 1000);
        }
    }
    return best;
}"""


def native_seconds(files: list[bytes], runs: int) -> dict[str, float]:
    """From the widest instruction set that this processor has to the narrowest."""
    found = {}
    for index in reversed(range(_native.target_count())):
        _native.use_target(index)
        calls = [partial(csccodec.decode, data, threads=1) for data in files]
        found[("SSE2 or NEON", "AVX2", "AVX-512")[index]] = fmean(best_seconds(calls, runs, process_time))
    _native.use_target(_native.target_count() - 1)
    return found


def web_seconds(site: Path, names: list[str], runs: int) -> tuple[dict[str, float], set[str]]:
    """Also the files that a browser fetched."""
    fetched = set()

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_: object, **__: object) -> None:
            fetched.add(self.path[1:])

    arguments = json.dumps([names, runs, f"{site.as_uri()}/"])
    script = f"console.log(JSON.stringify(await ({_TIME_IN_JAVASCRIPT})({arguments})))"
    found = {
        "Node": fmean(json.loads(subprocess.check_output(["node", "--input-type=module", "-e", script])))
    }
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=site)) as server,
        chromium() as browser,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, page = f"http://127.0.0.1:{server.server_port}/", browser.new_page()
        page.goto(url)
        found["Chromium"] = fmean(page.evaluate(_TIME_IN_JAVASCRIPT, [names, runs, url]))
        server.shutdown()
    return found, fetched


def print_downloads(site: Path, fetched: set[str]) -> None:
    parts = {
        "`csc.wasm`": ["csc.wasm"],
        "JavaScript": ["csc.js", "decoder.js", "worker.js"],
        "what the pictures need of their pack": [name for name in fetched if name.startswith("packs/")],
    }
    sizes = {
        label: sum(len(gzip.compress((site / name).read_bytes())) for name in names)
        for label, names in parts.items()
    }
    print_heading("download", "gzipped")
    for label, size in (sizes | {"in all": sum(sizes.values())}).items():
        print_row(label, f"{size / 1000:.0f} kB")


def print_processes(paths: list[Path], runs: int) -> None:
    compileall.compile_dir(Path(csccodec.__file__).parent, quiet=1)  # as pip does
    programs = (BUILD / "decoder" / "cscdec",), (*CSC_COMMAND, "decode", "-f")
    ours, python = (
        fmean(
            min(run_process(*program, path, path.with_suffix(".ppm")).seconds for _ in range(runs))
            for path in paths
        )
        for program in programs
    )
    print_heading("whole process", "`cscdec`", "`csc decode`", "ratio")
    print_row("to PPM", f"{1000 * ours:.0f} ms", f"{1000 * python:.0f} ms", f"{ours / python:.2f}×")


def print_small_pictures(pictures: Pictures, runs: int) -> None:
    """Each picture shrunk, and a crop of its middle. Each codec, with its defaults, decodes them in turn."""
    small = [np.asarray(Image.fromarray(pixels).resize((64, 64))) for pixels in pictures.values()]
    small += [pixels[len(pixels) // 2 :, pixels.shape[1] // 2 :][:64, :64] for pixels in pictures.values()]
    peer = avif()
    files = (
        [peer.encode(pixels, _AVIF_DEFAULT_QUALITY) for pixels in small],
        [csccodec.encode(pixels) for pixels in small],
        [csccodec.encode(pixels, fast_decode=True) for pixels in small],
    )

    def decode_all(decode: Callable[[bytes], object], each: list[bytes]) -> None:
        for data in each:
            decode(data)

    decoders = peer.decode, csccodec.decode, csccodec.decode
    with single_threaded():
        passes = [partial(decode_all, *pair) for pair in zip(decoders, files, strict=True)]
        means = [seconds / len(small) for seconds in best_seconds(passes, 10 * runs, process_time)]
    print_heading("64 × 64", "time", "to AVIF")
    for label, seconds in zip(
        ("AVIF", "`csccodec.decode`", "the same of `--fast-decode`"), means, strict=True
    ):
        print_row(label, f"{1000 * seconds:.2f} ms", f"{seconds / means[0]:.1f}×")


@kodak_command
@runs_option(5)
def main(pictures: Pictures, runs: int) -> None:
    """Files of the default settings. Times in process are on one thread, and warm."""
    files = {f"{number}.csc": csccodec.encode(pixels) for number, pixels in enumerate(pictures.values())}
    with TemporaryDirectory() as folder:
        site = shutil.copytree(BUILD / "web", Path(folder, "site"))
        for name, data in files.items():
            (site / name).write_bytes(data)
        native = native_seconds(list(files.values()), runs)
        web, fetched = web_seconds(site, list(files), runs)
        print_heading(f"{len(files)} pictures", "time", *(f"to {target}" for target in native))
        for label, seconds in (native | web).items():
            print_row(
                label, f"{1000 * seconds:.1f} ms", *(f"{seconds / each:.1f}×" for each in native.values())
            )
        print_downloads(site, fetched)
        print_processes([site / name for name in files], runs)
    print_small_pictures(pictures, runs)


if __name__ == "__main__":
    main()
