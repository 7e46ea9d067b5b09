"""What a pack with templates saves on a fixed camera and on forms, what it does to changes, and its speed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import click
import numpy as np
from PIL import Image

import csccodec
from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import CSC_COMMAND, best_seconds, run_process
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.compare.codecs.clip_peers import import_av
from csccodec.compare.codecs.peers import avif
from csccodec.compare.measuring.bdrate import Curve, bd_rate
from csccodec.compare.measuring.metrics import SSIMULACRA2
from csccodec.core.errors import CscWarning
from csccodec.core.notices import collected_warnings
from csccodec.still.rate_control import psnr
from csccodec.training.data.crops import spread
from tools.series import Faults, at_night, scanned_form, with_faults

Series = list[np.ndarray]
Change = Callable[[np.ndarray, int], np.ndarray]  # of a frame, given its number

QUALITIES = (20, 50, 75, 88, 95)
X265_CRFS = (12, 20, 28, 36)
LETTERHEADS, TRAINING_FORMS = 3, 36
OBJECT_SIDE, OBJECTS = 12, 8


def _faulty(faults: Faults, nights: bool = False) -> Change:
    def change(pixels: np.ndarray, number: int) -> np.ndarray:
        is_night = nights and number // 4 % 3 == 2
        return with_faults(at_night(pixels) if is_night else pixels, faults, np.random.default_rng(number))

    return change


def _several_cameras(pixels: np.ndarray, number: int) -> np.ndarray:
    """As it is, mirrored, and turned and cut."""
    return np.ascontiguousarray((pixels, pixels[:, ::-1], np.rot90(pixels)[:300])[number % 3])


CAMERAS: dict[str, Change] = {
    "room": lambda pixels, _: pixels,
    "drift": _faulty(Faults(exposure=0.6, colour=0.2)),
    "shake": _faulty(Faults(shake=4, turn=0.3)),
    "noise": _faulty(Faults(noise=3)),
    "nights": _faulty(Faults(), nights=True),
    "cameras": _several_cameras,
    "all": _faulty(Faults(0.5, 0.15, 3, 0.2, 2), nights=True),
}


def _read(folder: Path) -> Series:
    return [np.asarray(Image.open(path).convert("RGB")) for path in files_in(folder, "*.png")]


def _series(name: str, data: Path, count: int) -> tuple[Series, Series]:
    """To train on, and to measure."""
    if name == "forms":
        forms = [scanned_form(n % LETTERHEADS, n) for n in range(TRAINING_FORMS + min(count, LETTERHEADS))]
        return forms[:TRAINING_FORMS], forms[TRAINING_FORMS:]
    training, unseen = (_read(data / "fixed-camera" / part) for part in ("train", "test"))
    frames = [CAMERAS[name](pixels, number) for number, pixels in enumerate(training + unseen)]
    return frames[: len(training)], frames[len(training) :][:count] if name == "cameras" else spread(
        frames[len(training) :], count
    )


def _trained(pictures: Series, steps: int | None) -> tuple[Pack, int]:
    with TemporaryDirectory() as folder:
        for number, pixels in enumerate(pictures):
            Image.fromarray(pixels.squeeze()).save(Path(folder, f"{number}.png"), compress_level=1)
        pack, budget = Path(folder, "site.cscb"), ("--steps", str(steps), "-j1") if steps else ()
        run_process(*CSC_COMMAND, "learn-basis", folder, "-o", pack, *budget)
        return load_pack(pack.read_bytes()), pack.stat().st_size


def _coded(pixels: np.ndarray, pack: Pack | None, **options: Any) -> tuple[int, np.ndarray]:
    with collected_warnings(CscWarning):
        data = csccodec.encode(pixels, basis=pack, threads=1, **options)
    return len(data), np.atleast_3d(csccodec.decode(data, basis=pack, threads=1))


def _curve(pixels: np.ndarray, pack: Pack | None, tune: str = "psnr") -> Curve:
    score = psnr if tune == "psnr" else SSIMULACRA2.score
    points = (_coded(pixels, pack, quality=quality, tune=tune) for quality in QUALITIES)
    return [(size, score(pixels, decoded)) for size, decoded in points]


def _avif_curve(pixels: np.ndarray) -> Curve:
    codec = avif("psnr")
    files = (codec.encode(pixels.squeeze(), level) for level in codec.ladder_levels)
    return [(len(file), psnr(pixels, np.atleast_3d(codec.decode(file)))) for file in files]


def _x265_curve(frames: Series) -> Curve:
    """Bytes a frame and mean PSNR in RGB, of the series as one clip at 4:4:4 and in full range."""
    av, (height, width, _) = import_av(), frames[0].shape
    mixing = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
    centre, curve = np.array([0, 128, 128]), []
    for crf in X265_CRFS:
        encoder, decoder = av.CodecContext.create("libx265", "w"), av.CodecContext.create("hevc", "r")
        encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = (
            width,
            height,
            "yuv444p",
            Fraction(1, 25),
        )
        settings = "pools=none:frame-threads=1:info=0:log-level=none"
        encoder.options = {"preset": "medium", "tune": "psnr", "crf": str(crf), "x265-params": settings}
        packets = []
        for number, pixels in enumerate(frames):
            planes = np.moveaxis(np.rint(pixels @ mixing.T + centre).clip(0, 255).astype(np.uint8), 2, 0)
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(planes), "yuv444p")
            frame.pts = number
            packets += encoder.encode(frame)
        packets += encoder.encode(None)
        planes = (frame.to_ndarray() for packet in [*packets, None] for frame in decoder.decode(packet))
        decoded = (
            np.rint((np.moveaxis(each, 0, 2) - centre) @ np.linalg.inv(mixing).T).clip(0, 255)
            for each in planes
        )
        scores = [psnr(*pair) for pair in zip(frames, decoded, strict=True)]
        curve.append((sum(packet.size for packet in packets) / len(frames), fmean(scores)))
    return curve


def _change(tested: Sequence[Curve], reference: Sequence[Curve]) -> str:
    rates = [
        rate for pair in zip(tested, reference, strict=True) if (rate := bd_rate(*pair).percent) is not None
    ]
    left_out = f", {len(rates)} of {len(tested)} pictures" * (len(rates) < len(tested))
    return f"{fmean(rates):+.1f}%{left_out}" if rates else "not comparable"


def _print_savings(name: str, unseen: Series, pack: Pack, size: int) -> None:
    own, plain = ([_curve(pixels, each) for pixels in unseen] for each in (pack, None))
    exact, exact_plain = (
        sum(_coded(pixels, each, lossless=True)[0] for pixels in unseen) for each in (pack, None)
    )
    print_row(
        name,
        len(pack.templates),
        f"{size / 1000:,.0f} kB",
        _change(own, plain),
        f"{exact / exact_plain - 1:+.1%}",
    )


def _print_rivals(unseen: Series, whole: Series, pack: Pack, photographs: Series) -> None:
    own = [_curve(pixels, pack) for pixels in unseen]
    series = [[(size, score) for size, score in np.mean(own, axis=0)]]
    print_heading("the room, with its pack", "size")
    print_row("against AVIF", _change(own, [_avif_curve(pixels) for pixels in unseen]))
    print_row("against x265 on the same frames", _change(series, [_x265_curve(unseen)]))
    print_row("against x265's mean on all frames", _change(series, [_x265_curve(whole)]))
    perceptual = (
        [_curve(pixels, each, "perceptual") for pixels in spread(unseen, 5)] for each in (pack, None)
    )
    print_row("against none, at equal SSIMULACRA2", _change(*perceptual))
    unlike = ([_curve(pixels, each) for pixels in photographs] for each in (pack, None))
    print_row("Kodak crops, against none", _change(*unlike))


def _print_changes(frame: np.ndarray, pack: Pack, source: np.ndarray) -> None:
    """Squares cut from `source` are put into the room. What has gone is a piece of its floor."""
    random, (height, width, _) = np.random.default_rng(0), frame.shape
    print_heading(
        "PSNR in the changed area, with the pack / without", *(f"quality {each}" for each in (30, 75, 90))
    )

    def row(label: str, pixels: np.ndarray, changed: np.ndarray) -> None:
        def closeness(each: Pack | None, quality: int) -> str:
            return f"{psnr(pixels, _coded(pixels, each, quality=quality)[1], changed):.1f}"

        print_row(
            label,
            *(f"{closeness(pack, quality)} / {closeness(None, quality)} dB" for quality in (30, 75, 90)),
        )

    for label, opacity in ("new objects", 1), ("faint new objects", 0.15):
        pixels, changed = frame.copy(), np.zeros((height, width), bool)
        for _ in range(OBJECTS):
            corners = (random.integers(np.array(each.shape[:2]) - OBJECT_SIDE) for each in (frame, source))
            here, there = (np.s_[y : y + OBJECT_SIDE, x : x + OBJECT_SIDE] for y, x in corners)
            pixels[here], changed[here] = opacity * source[there] + (1 - opacity) * frame[here], True
        row(label, pixels, changed)
    pixels, changed = frame.copy(), np.zeros((height, width), bool)
    changed[-height // 4 : -height // 16, width // 8 : width // 3] = True
    pixels[changed] = frame[changed].mean(axis=0)
    row("something gone", pixels, changed)


def _print_times(name: str, pixels: np.ndarray, pack: Pack) -> None:
    cells = []
    for lossless in False, True:
        encodes = [
            partial(csccodec.encode, pixels, basis=each, threads=1, lossless=lossless)
            for each in (pack, None)
        ]
        decodes = [partial(csccodec.decode, encode(), basis=pack, threads=1) for encode in encodes]
        cells += [
            f"{own / plain:.2f}×"
            for own, plain in (best_seconds(calls, 4, process_time) for calls in (encodes, decodes))
        ]
    data = csccodec.encode(pixels, basis=pack), csccodec.encode(pixels)
    first = [
        lambda: csccodec.decode(data[0], basis=replace(pack), threads=1),
        lambda: csccodec.decode(data[1], basis=replace(load_pack(None)), threads=1),
    ]
    own, plain = best_seconds(first, 3, process_time)
    print_row(name, *cells, f"{own / plain:.2f}×")


@data_command
@click.option(
    "--only",
    type=click.Choice([*CAMERAS, "forms"]),
    multiple=True,
    default=("room", "forms"),
    help="Measure this series.",
)
@click.option("--steps", type=click.IntRange(1), help="Train each pack for so many steps, not five minutes.")
@click.option(
    "--count", type=click.IntRange(1), default=15, help="Measure at most this many pictures of each."
)
def main(data: Path, only: tuple[str, ...], steps: int | None, count: int) -> None:
    """BD-rates at equal PSNR against no pack, with --tune psnr and the default effort."""
    print_heading("series", "templates", "pack", "lossy", "lossless")
    found = {}
    for name in only:
        training, unseen = _series(name, data, count)
        pack, size = _trained(training, steps)
        found[name] = training, unseen, pack
        _print_savings(name, unseen, pack, size)
    if "room" in found:
        training, unseen, pack = found["room"]
        photographs = [
            np.asarray(Image.open(path))[:256, :384] for path in spread(files_in(data / "kodak", "*.png"), 4)
        ]
        _print_rivals(unseen, training + unseen, pack, photographs)
        _print_changes(unseen[0], pack, photographs[0])
    print_heading(
        "time with the pack", "encode", "decode", "lossless encode", "lossless decode", "a first decode"
    )
    for name, (_, unseen, pack) in found.items():
        _print_times(name, unseen[len(unseen) // 2], pack)


if __name__ == "__main__":
    main()
