"""Installs csc in each way that a user might, outside the checkout, and uses it there."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from PIL import Image

from tools.golden.manifest import FOLDER, ROOT
from tools.golden.sources import moving

Words = Sequence[str | Path]

DIST, TOOLCHAIN = ROOT / "dist", ROOT / "build" / "wheel"
LEAST_PSNR = 30

_GOLDEN = """
import os, sys, csccodec
from tools.golden.manifest import FOLDER, names_in, read_manifest
from tools.golden.summary import summarise
assert csccodec.__file__.startswith(os.getcwd()), csccodec.__file__
os.environ["CSC_BASIS_PATH"] = str(FOLDER / "packs")
manifest, names = read_manifest(), names_in("pictures", "clips")
wrong = [name for name in names if summarise((FOLDER / name).read_bytes()) != manifest[name]["decoded"]]
assert names and not wrong, wrong
print(f"{len(names)} golden files, Python {sys.version.split()[0]}, {os.confstr('CS_GNU_LIBC_VERSION')}")
"""


class Install(NamedTuple):
    python: Words
    csc: Words
    has_web_module: bool = True  # a plain build from source has none


def run(*words: str | Path, compiler: bool = False, **variables: str | Path) -> str:
    """With an empty path, unless it needs a `compiler`."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "CSC_"))
    }
    environment |= {} if compiler else {"PATH": os.path.abspath("nothing")}
    environment |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(
            f"{' '.join(map(str, words))} gave {done.returncode}:\n{done.stdout}{done.stderr}"
        )
    return done.stdout


def built(pattern: str) -> Path:
    found = sorted(DIST.glob(f"csccodec-{pattern}"))
    if not found:
        raise click.ClickException(
            f"dist/ has no csccodec-{pattern}: run make wheel, with micromamba installed"
        )
    return found[-1]


def own_wheel() -> Path:
    return built("*-cp311-*.whl" if sys.version_info < (3, 12) else "*-abi3-*.whl")


def in_venv(*requirement: str | Path, python: str | Path = sys.executable, compiler: bool = False) -> Install:
    folder = Path("venv").absolute()
    run(python, "-m", "venv", "--without-pip", folder)
    pip = (sys.executable, "-m", "pip", "--python", folder / "bin" / "python")
    run(*pip, "install", "--no-compile", *requirement, compiler=compiler)
    return Install([folder / "bin" / "python"], [folder / "bin" / "csc"], has_web_module=not compiler)


def wheel() -> Install:
    return in_venv("--only-binary", ":all:", own_wheel())


def stable_abi() -> Install:
    """Under a later Python than it was built with, if one is on the path."""
    later = filter(None, (shutil.which(f"python3.{minor}") for minor in range(20, 12, -1)))
    working = (each for each in later if not subprocess.run([each, "-V"], capture_output=True).returncode)
    python = next(working, TOOLCHAIN / "python3.12" / "bin" / "python")
    real = run(python, "-c", "import sys; print(sys.executable)", compiler=True).strip()  # it may be a shim
    return in_venv("--only-binary", ":all:", built("*-abi3-*.whl"), python=real)


def old_glibc() -> Install:
    """The compiler's sysroot holds a whole glibc 2.17, on which conda-forge's Python can run."""
    platform = f"manylinux2014_{os.uname().machine}"
    choice = ("--only-binary", ":all:", "--python-version", "3.11", "--platform", platform)
    pip = sys.executable, "-m", "pip", "install", "--no-compile", "--target", "."
    run(*pip, *choice, built("*-cp311-*.whl"))
    (libraries,) = TOOLCHAIN.glob("compiler/*/sysroot/lib64")
    prefix, patchelf = TOOLCHAIN / "python3.11", TOOLCHAIN / "tools" / "bin" / "patchelf"
    python = shutil.copy(prefix / "bin" / "python", prefix / "bin" / "python-old-glibc")
    run(patchelf, "--set-interpreter", next(libraries.glob("ld-linux-*")), python)
    run(
        patchelf, "--force-rpath", "--set-rpath", f"{libraries}:{prefix}/lib:{TOOLCHAIN}/compiler/lib", python
    )
    return Install([python], [python, "-m", "csccodec"])


def source_archive() -> Install:
    return in_venv(built("*.tar.gz"), compiler=True)


def git_url() -> Install:
    """Of the last commit."""
    return in_venv(f"git+{ROOT.as_uri()}", compiler=True)


def pipx() -> Install:
    here, program = Path.cwd(), in_venv("pipx").python
    places = {"PIPX_HOME": here / "pipx", "PIPX_BIN_DIR": here / "bin", "PIPX_MAN_DIR": here / "man"}
    run(*program, "-m", "pipx", "install", own_wheel(), compiler=False, **places)
    return Install([here / "pipx/venvs/csccodec/bin/python"], [here / "bin" / "csc"])


def uv_tool() -> Install:
    here, program = Path.cwd(), in_venv("uv").python
    places = {"UV_TOOL_DIR": here / "uv", "UV_TOOL_BIN_DIR": here / "bin"}
    install = "-m", "uv", "tool", "install", "--python", sys.executable
    run(*program, *install, own_wheel(), compiler=False, **places)
    return Install([here / "uv/csccodec/bin/python"], [here / "bin" / "csc"])


WAYS: dict[str, Callable[[], Install]] = {
    each.__name__.replace("_", "-"): each
    for each in (wheel, stable_abi, old_glibc, source_archive, git_url, pipx, uv_tool)
}


def use(install: Install) -> str:
    """Code a picture and a clip, and decode the golden files. Returns what was found, in words."""

    def csc(line: str) -> None:
        run(*install.csc, *line.split())

    def psnr(original: np.ndarray, name: str) -> float:
        error = np.mean((np.asarray(Image.open(name), float) - original) ** 2)
        if (found := 10 * np.log10(255**2 / max(error, 1e-9))) < LEAST_PSNR:
            raise click.ClickException(f"{name} has a PSNR of only {found:.1f} dB")
        return found

    shutil.copy(ROOT / "samples" / "astronaut.png", "photo.png")
    csc("encode photo.png")
    csc("decode photo.csc -o copy.png")
    quality = psnr(np.asarray(Image.open("photo.png")), "copy.png")
    if install.has_web_module:
        csc("decode photo.csc -o photo.html")
    frames = moving(3, 48, 64)
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(f"frame{number}.png")
    csc("encode frame%d.png -o clip.csc -q 90")
    csc("decode clip.csc --frames 2 -o last.png")
    psnr(frames[2], "last.png")
    csc("apps invert-hog last.png --signed -o seen.png")  # the banks are shipped too

    shutil.copytree(FOLDER, FOLDER.relative_to(ROOT))
    shutil.copytree(ROOT / "tools", "tools")
    return f"{quality:.2f} dB, {run(*install.python, '-c', _GOLDEN).strip()}"


@click.command()
@click.argument("ways", nargs=-1, type=click.Choice(list(WAYS)))
def main(ways: tuple[str, ...]) -> None:
    """Try the named ways of installing, or all of them."""
    for name in ways or WAYS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            click.echo(f"{name}: {use(WAYS[name]())}")
            os.chdir(ROOT)


if __name__ == "__main__":
    main()
