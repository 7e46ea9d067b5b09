"""csc info"""

import json
from typing import Any

import click
import numpy as np

from csccodec.basis.lookup import load_pack, named_pack, pack_name
from csccodec.basis.pack import LARGE, LIGHT, STANDARD
from csccodec.cli import options
from csccodec.cli.batch import run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import show_result
from csccodec.cli.planning import Job, find_jobs
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.core.errors import BasisError, FormatError, InputError, LimitError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.files.identity import Inputs, refuse_overwriting_inputs
from csccodec.media.files.output import STANDARD_STREAM, atomic_output, check_output
from csccodec.media.files.source import input_name
from csccodec.still.codes import codes_of, named_arrays, read_coefficients
from csccodec.still.describe import describe
from csccodec.video.describe import describe_clip

_MODELS = {LIGHT: "light", STANDARD: "standard", LARGE: "large"}
_COUNTS = ("entropy_model", "step", "coefficients", "nonzero_coefficients", "nonzero_share")
_MOST_PIXELS_COUNTED = 1 << 26  # unasked, for a tiny file can describe a huge picture


@click.command("info", short_help="Show what .csc files hold.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILES...")
@click.option("--plot", type=click.Path(), metavar="OUT.png", help="Draw where one file's bits are.")
@click.option(
    "--codes", type=click.Path(), metavar="OUT.npz", help="Save one picture's sparse code for NumPy."
)
@options.needed_basis_option
@options.max_memory_option
@options.force_option
@options.recursive_option
@options.json_option
def command(
    paths: tuple[str, ...],
    plot: str | None,
    codes: str | None,
    basis: str | None,
    force: bool,
    recursive: bool,
    as_json: bool,
) -> None:
    """Show what .csc files hold. A lossy picture's coefficients are counted if its basis pack is found."""

    def examine(job: Job, _threads: int) -> dict[str, Any]:
        with open_csc(job.source) as coded:
            facts = _with_pack_name(describe(coded) if isinstance(coded, bytes) else describe_clip(coded))
            if isinstance(coded, bytes):
                return facts | _examine_codes(coded, facts, basis, plot, codes, force)
            if codes is not None:
                raise InputError("is a clip; only a still picture's coefficients can be read")
            if plot is not None:
                from csccodec.cli.info_plot import plot_clip  # slow to import

                _write_plot(plot_clip(facts["frames"]), plot, force)
            return facts

    def show(job: Job, facts: dict[str, Any]) -> None:
        if as_json:
            show_result(json.dumps({"file": job.source} | facts))
            return
        show_result(str(input_name(job.source)))
        frames = facts.pop("frames", [])
        width = max(map(len, facts))
        for name, value in facts.items():
            show_result(f"  {name.replace('_', ' '):{width}}  {_line(name, value)}")
        if frames:
            show_result("     frame  type       bytes     seconds")
        for frame in frames:
            show_result("  {number:8}  {type:4}  {bytes:10}  {time:10.3f}".format(**frame))

    jobs = find_jobs(paths, recursive, looks_like_csc, quiet=True)
    outputs = {flag: path for flag, path in (("--plot", plot), ("--codes", codes)) if path is not None}
    for flag, path in outputs.items():
        if len(jobs) != 1 or path == STANDARD_STREAM:
            raise click.UsageError(f"{flag} takes one .csc file, and writes into a named file")
        refuse_overwriting_inputs([path], [jobs[0].source, basis and (named_pack(basis) or basis)])
        check_output(path, force)
    if plot and codes and plot in Inputs([codes]):
        raise click.UsageError("--plot and --codes name the same file")
    run_jobs(jobs, examine, show, label="reading", threads=1, quiet=True)


def _with_pack_name(facts: dict[str, Any]) -> dict[str, Any]:
    items = list(facts.items())
    name = pack_name(bytes.fromhex(facts["basis"])) if facts["basis"] else None
    items.insert(list(facts).index("basis") + 1, ("basis_name", name))
    return dict(items)


def _examine_codes(
    data: bytes, facts: dict[str, Any], basis: str | None, plot: str | None, codes: str | None, force: bool
) -> dict[str, Any]:
    """Write what was asked for, and give the counts. Counts alone are worth no failure."""
    if plot is None and codes is None:
        if not facts["basis"] or facts["lossless"]:
            return {}
        try:
            return _counts(read_coefficients(data, basis, max_pixels=_MOST_PIXELS_COUNTED).pyramid)
        except BasisError:
            if basis is not None:
                load_pack(basis)  # a pack that cannot be read is an error; another file's pack is not
        except LimitError:
            pass
        except FormatError as error:
            notify(f"its coefficients cannot be counted: {error}")
        return dict.fromkeys(_COUNTS)
    found = read_coefficients(data, basis)
    if plot is not None:
        from csccodec.cli.info_plot import plot_picture

        _write_plot(plot_picture(data, basis, found), plot, force)
    if codes is not None:
        with atomic_output(codes, force) as output:
            np.savez_compressed(output, **named_arrays(codes_of(found)))
    return _counts(found.pyramid)


def _counts(pyramid: Pyramid) -> dict[str, Any]:
    model = _MODELS.get(pyramid.model) if len(pyramid.pack.models) > 1 else "standard"
    total = sum(codes.size for codes in pyramid.codes)
    nonzeros = sum(int(np.count_nonzero(codes)) for codes in pyramid.codes)
    return dict(
        zip(
            _COUNTS,
            (model, pyramid.quantiser.step / STEP_ONE, total, nonzeros, nonzeros / total),
            strict=True,
        )
    )


def _write_plot(sheet: np.ndarray, path: str, force: bool) -> None:
    from csccodec.media import write_picture

    write_picture(Picture(sheet), path, overwrite=force)


def _line(name: str, value: Any) -> str:
    if value is None and name in _COUNTS:
        return "unknown"
    return f"{100 * value:.3g}%" if name == "nonzero_share" else _readable(value)


def _readable(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_readable(item)}" for name, item in value.items()) or "none"
    if isinstance(value, list):
        return "×".join(map(_readable, value))
    if isinstance(value, float):
        return f"{round(value, 3):g}"
    return "none" if value is None else str(value)
