"""Checks this checkout against an install of release 1, both ways, on files that each writes afresh."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageCms

from csccodec.container.chunks import MAGIC
from csccodec.core.picture import Picture
from csccodec.media import write_picture
from csccodec.media.clips.reading import open_clip
from tools.golden.manifest import FOLDER, ROOT, names_in
from tools.golden.sources import as_planes, moving, photograph, screenshot

LAYOUTS = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "mono": (1, 1), "420p10": (2, 2)}  # chroma's strides
# Each is a source with its options, and must decode alike in both releases.
PICTURES = (
    *(
        f"{kind}{depth}.png {mode}"
        for kind in ("grey", "grey-alpha", "rgb", "rgba")
        for depth in (8, 16)
        for mode in ("-e 1", "--lossless")
    ),
    *(f"rgb8.png -e {effort} --tune psnr" for effort in (3, 5, 7, 9)),
    *(f"rgb8.png --basis {pack}" for pack in ("photo", "text", "gabor", "video", "adapt", "own.cscb")),
    "rgb8.png --basis own.cscb --embed-basis",
    "rgb8.png --size 900",
    "screen.png",
    "screen.png --lossless",
    "palette.gif --lossless",
    "tagged.jpg",
)
CLIPS = (
    *(f"{layout}.y4m {mode}" for layout in LAYOUTS for mode in ("", "--lossless")),
    "420.y4m -e 9 --keyint 3",
    "420.y4m --basis own-video.cscb --embed-basis",
    "animation.png",
    "animation.png --lossless",
    "movie.mov",
)
PACKS_AND_BANKS = {
    "own.cscb": "pictures --from scratch --strides 4,4 --atoms 16 --atom-size 4 --steps 1",
    "own-video.cscb": "420.y4m 444.y4m --steps 1",
    "filters.bank": "pictures --kind filters --count 2 --steps 1",
    "patches.bank": "pictures --kind patches --count 2 --steps 1",
    "upscale.bank": "pictures --kind upscale --steps 1",
}
# This release writes these so that release 1 reads them.
FOR_RELEASE_1 = (
    "rgba16.png --lossless",
    "tagged.jpg --basis photo-1",
    "rgb8.png --basis own.cscb",
    "420.y4m --lossless",
    "420.y4m --basis video-1",
)
NEW = ("rgb8.png", "rgb8.png --embed-basis", "screen.png -q 30", "420.y4m")

# One process takes many command lines. For each it prints the exit code and the messages.
_DRIVER = """
import contextlib, io, sys
from csccodec.cli.main import main
for line in sys.stdin:
    with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.redirect_stdout(io.StringIO()):
        code = main(line.split())
    print(code, *said.getvalue().split(), flush=True)
"""


class Release:
    def __init__(self, name: str, python: str | Path, path: str = "") -> None:
        self.name = name
        own = {"PYTHONPATH": path, "XDG_DATA_HOME": os.path.abspath("data"), "OPENBLAS_NUM_THREADS": "1"}
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [python, "-c", _DRIVER], stdin=pipe, stdout=pipe, text=True, env=os.environ | own
        )

    def attempt(self, line: str) -> str:
        """The exit code, and then what it said."""
        assert self._process.stdin
        assert self._process.stdout
        print(line, file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise click.ClickException(f"{self.name} crashed on: csc {line}")
        return answer.strip()

    def run(self, line: str) -> None:
        if not (answer := self.attempt(line)).startswith("0"):
            raise click.ClickException(f"{self.name} failed on: csc {line}\n{answer}")


def make_sources() -> None:
    for channels, kind in enumerate(("grey", "grey-alpha", "rgb", "rgba"), 1):
        for depth in (8, 16):
            write_picture(Picture(photograph(56, 72, channels, depth)), f"{kind}{depth}.png")
    Image.fromarray(screenshot(96, 128)).save("screen.png")
    photo, exif = Image.fromarray(photograph(56, 72)), Image.Exif()
    photo.quantize(16).save("palette.gif")
    exif[315] = "An artist"
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    photo.save("tagged.jpg", exif=exif, icc_profile=profile, dpi=(300, 300))
    os.mkdir("pictures")
    for number in range(3):
        Image.fromarray(np.rot90(photograph(96, 96, shift=40 * number), number)).save(
            f"pictures/{number}.png"
        )
    first, *others = (Image.fromarray(each) for each in moving(3, 32, 48, channels=4))
    first.save("animation.png", save_all=True, append_images=others, duration=[40, 200, 80])
    for layout, strides in LAYOUTS.items():
        with open(f"{layout}.y4m", "wb") as file:
            file.write(f"YUV4MPEG2 W64 H48 F25:1 Ip A1:1 C{layout}\n".encode())
            for planes in as_planes(moving(6, 48, 64), *strides):
                samples = np.concatenate(planes[: 1 if layout == "mono" else 3], axis=None)
                file.write(b"FRAME\n" + (samples.astype("<u2") << 2 if "10" in layout else samples).tobytes())


def samples_of(release: Release, source: str) -> bytes:
    """In formats that hold little but the samples."""
    if source.endswith(".y4m"):
        release.run("decode coded.csc -f -o out.y4m --basis own.cscb")
        return Path("out.y4m").read_bytes().partition(b"\n")[2]
    frame = "--frames 2" if source in CLIPS else ""
    release.run(f"decode coded.csc -f -o out.pam --basis own.cscb {frame}")
    return Path("out.pam").read_bytes()


def differences(writer: Release, reader: Release, cases: tuple[str, ...]) -> Iterator[str]:
    for case in cases:
        writer.run(f"encode {case} -f -o coded.csc")
        source = case.split()[0]
        if len({samples_of(each, source) for each in (writer, reader)}) > 1:
            yield f"{reader.name} decodes differently what {writer.name} writes of: {case}"
        reader.run("info coded.csc")


def lost_metadata(old: Release, new: Release) -> Iterator[str]:
    old.run("encode tagged.jpg -f -o coded.csc")
    new.run("decode coded.csc -f -o out.jpg")
    with Image.open("tagged.jpg") as before, Image.open("out.jpg") as after:
        yield from (
            f"{key} is lost"
            for key in ("exif", "icc_profile", "dpi")
            if before.info[key] != after.info.get(key)
        )
    old.run("encode movie.mov -f -o coded.csc")
    new.run("decode coded.csc -f -o out.mov")
    if not audio_of("movie.mov") or audio_of("out.mov") != audio_of("movie.mov"):
        yield "the audio is lost"


def audio_of(path: str) -> list[bytes]:
    with open_clip(path) as source:
        return [packet.data for frame in source.frames() for packet in frame.audio]


def unexplained_refusals(old: Release, new: Release) -> Iterator[str]:
    """Of fresh files, of every golden file of a later version, and of the later packs."""
    for number, case in enumerate(NEW):
        new.run(f"encode {case} -o new{number}.csc")
    os.symlink(ROOT / "bases", "bases")
    files = [*Path().glob("new*.csc"), *(Path("golden", name) for name in names_in("pictures", "clips"))]
    lines = [f"decode {each} -f -o out.png" for each in files if each.read_bytes()[len(MAGIC)] > 1]
    lines += [f"basis show {each}" for each in Path("bases").glob("*.cscb") if not each.stem.endswith("-1")]
    for line in lines:
        if not (answer := old.attempt(line)).startswith("1") or "upgrade" not in answer.lower():
            yield f"release 1 gives no advice to upgrade on: csc {line}\n{answer}"
    click.echo(f"{len(lines)} new files and packs were given to release 1")


@click.command()
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
def main(python: str) -> None:
    """PYTHON is that of an environment that has release 1, with its extra video."""
    python = os.path.abspath(python)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        old, new = Release("release 1", python), Release("this release", sys.executable, str(ROOT))
        if old.attempt("basis show photo-1").startswith("0"):
            raise click.ClickException(f"{python} has a later release than 1")
        make_sources()
        os.symlink(FOLDER, "golden")
        new.run("decode golden/clips/movie-with-sound.csc -o movie.mov")
        for name, training in PACKS_AND_BANKS.items():
            old.run(f"learn-basis {training} -o {name} -j 1")
            new.run(f"basis show {name} -o {name}.png")
        new.run("upscale rgb8.png --basis upscale.bank -o large.png")
        problems = [
            *differences(old, new, PICTURES + CLIPS),
            *lost_metadata(old, new),
            *differences(new, old, FOR_RELEASE_1),
            *unexplained_refusals(old, new),
        ]
    if problems:
        raise click.ClickException("\n".join(problems))
    click.echo(f"{len(PICTURES + CLIPS)} files and {len(PACKS_AND_BANKS)} packs and banks open as before")


if __name__ == "__main__":
    main()
