"""What the encoder achieves on the project's own samples. `python -m tools.pins` records it anew.

tests/guards/test_pins.py holds the encoder to the record. After a change that is meant to move it, run this
and read the diff: a row whose size rose while its PSNR fell has got worse.
"""

import csv
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import csccodec
from tools.golden.encoding import encode_clip
from tools.golden.manifest import ROOT
from tools.golden.sources import as_planes, astronaut, moving, photograph, screenshot

TABLE = ROOT / "tests" / "guards" / "pins.csv"


class Result(NamedTuple):
    size: int  # bytes
    psnr: float  # dB over all samples, and infinite if none changed


def psnr(sources: Sequence[np.ndarray], decoded: Sequence[np.ndarray]) -> float:
    pairs = zip(sources, decoded, strict=True)
    errors = np.concatenate([(source.astype(float) - other).ravel() for source, other in pairs])
    peak = np.iinfo(sources[0].dtype).max
    return float(10 * np.log10(peak**2 / np.mean(errors**2))) if errors.any() else np.inf


def code_picture(pixels: np.ndarray, **options: Any) -> Result:
    data = csccodec.encode(pixels, threads=1, **options)
    return Result(len(data), psnr([pixels], [csccodec.decode(data, threads=1)]))


def code_clip(frames: Sequence[tuple[np.ndarray, ...]], **options: Any) -> Result:
    data = encode_clip(frames, threads=1, **options)
    with csccodec.ClipReader(io.BytesIO(data), planes=True, threads=1) as reader:
        decoded = [plane for frame in reader for plane in frame]
    return Result(len(data), psnr([plane for frame in frames for plane in frame], decoded))


def cases() -> dict[str, Callable[[], Result]]:
    portrait = partial(code_picture, astronaut()[32:288, 96:352])
    page = partial(code_picture, screenshot(128, 192))
    clip = partial(code_clip, as_planes(moving(9, 96, 128), 2, 2))
    table: dict[str, Callable[[], Result]] = {}
    for pack, options in ("default pack", {}), ("photo-1", {"basis": "photo-1"}):
        table |= {
            f"{pack}: tune perceptual": partial(portrait, tune="perceptual", **options),
            f"{pack}: tune psnr": partial(portrait, tune="psnr", **options),
            f"{pack}: effort 1": partial(portrait, tune="psnr", effort=1, **options),
            f"{pack}: effort 9": partial(portrait, tune="psnr", effort=9, **options),
            f"{pack}: quality 30": partial(portrait, quality=30, **options),
        }
    return table | {
        "gabor-1: tune psnr": partial(portrait, tune="psnr", basis="gabor-1"),
        "text-1: screenshot": partial(page, basis="text-1"),
        "lossless: photograph": partial(portrait, lossless=True),
        "lossless: 16 bits": partial(code_picture, photograph(96, 96, depth=16), lossless=True),
        "lossless: screenshot": partial(page, lossless=True),
        "clip: tune perceptual": partial(clip, tune="perceptual"),
        "clip: tune psnr": partial(clip, tune="psnr"),
        "clip: effort 1": partial(clip, tune="psnr", effort=1),
        "clip: effort 9": partial(clip, tune="psnr", effort=9),
        "clip: video-1": partial(clip, tune="psnr", basis="video-1"),
        "clip: lossless": partial(clip, lossless=True),
    }


def read_pins() -> dict[str, Result]:
    with TABLE.open(newline="") as file:
        return {row["case"]: Result(int(row["bytes"]), float(row["psnr"])) for row in csv.DictReader(file)}


def main() -> None:
    results = {name: code() for name, code in cases().items()}
    with TABLE.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["case", "bytes", "psnr"])
        table.writerows([name, size, f"{quality:.3f}"] for name, (size, quality) in results.items())


if __name__ == "__main__":
    main()
