"""csc apps. Each command imports its application when it runs, so that the help is quick."""

import math
from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.cli.progress import progress_bar
from csccodec.errors import InputError
from csccodec.media.naming import about_file
from csccodec.media.output import check_output, output_name
from csccodec.media.source import input_name

_FILE = click.Path(readable=False)
_MARKS = {"point": ".", "comma": ","}

_decimal_option = click.option(
    "--decimal",
    type=click.Choice(list(_MARKS)),
    callback=lambda _context, _option, name: _MARKS.get(name),
    help="The decimal mark of a CSV file that could be read either way.",
)
_folder_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, path_type=Path),
    metavar="FOLDER",
    help="Where the results go.  [default: the command's name]",
)
_file_option = click.option(
    "-o", "--output", required=True, type=options.PATH, metavar="OUT", help="The file, or - for stdout."
)


@click.group("apps")
def command() -> None:
    """Other uses of convolutional sparse coding."""


def _need(module: str, feature: str, extra: str) -> None:
    from csccodec.compare.extras import import_extra

    import_extra(module, feature, extra)


@command.command(short_help="Find recurring shapes in a signal.")
@click.argument("source", type=options.PATH, metavar="SIGNAL")
@_folder_option
@click.option("--count", type=click.IntRange(1, 10), default=3, show_default=True, help="The most motifs.")
@click.option(
    "--length", type=click.IntRange(4, 8192), default=128, show_default=True, help="A motif's samples."
)
@click.option(
    "--column", "columns", multiple=True, metavar="NAME|N", help="Use this column. May be repeated."
)
@click.option("--rate", type=float, metavar="HZ", help="Samples a second.  [default: a WAV file's own]")
@_decimal_option
@click.option("--no-plot", is_flag=True, help="Write no plot, and need no extra.")
@options.threads_option
@options.force_option
@options.quiet_option
def motifs(
    source: str,
    output: Path | None,
    count: int,
    length: int,
    columns: tuple[str, ...],
    rate: float | None,
    decimal: str | None,
    no_plot: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Find recurring shapes in a WAV, CSV or NPY signal.

    Writes motifs.csv, occurrences.csv and motifs.png.
    """
    from dataclasses import replace

    from csccodec.apps import exports
    from csccodec.apps.inputs import read_signal
    from csccodec.apps.motifs import find_motifs

    if rate is not None and not 0 < rate < math.inf:
        raise click.UsageError(f"--rate must be above 0, not {rate:g}")
    if not no_plot:
        _need("matplotlib.figure", "the plot, which --no-plot leaves out,", "plot")
    output = output or Path("motifs")
    exports.check_folder(
        output, ["motifs.csv", "occurrences.csv", *([] if no_plot else ["motifs.png"])], force
    )
    signal = read_signal(source, columns, decimal)
    signal = replace(signal, rate=rate or signal.rate)
    with about_file(input_name(source)):
        found = find_motifs(signal.samples, count, length, threads)
        if not found:
            raise InputError(f"no shape of {length} samples recurs; try another --length")
    files = {
        "motifs.csv": exports.motifs_csv(signal, found),
        "occurrences.csv": exports.occurrences_csv(signal, found),
    }
    if not no_plot:
        from csccodec.apps.plots import plot_motifs

        files["motifs.png"] = plot_motifs(signal, found)
    exports.write_folder(output, files, force)
    if not quiet:
        counts = (
            f"motif {number} occurs {len(motif.positions):,} times" for number, motif in enumerate(found, 1)
        )
        say(f"{input_name(source)} -> {output}: {', '.join(counts)}")


@command.group(short_help="Recover 3-D motion from 2-D tracks.")
def trajectories() -> None:
    """Learn a trajectory basis from motion capture, or recover 3-D motion with one."""


@trajectories.command(short_help="Learn a basis from motion capture.")
@click.argument("sources", nargs=-1, required=True, type=options.PATH, metavar="MOTION...")
@_file_option
@click.option("--notes", default="", metavar="TEXT", help="Kept in the bank: say what it was trained on.")
@_decimal_option
@options.force_option
@options.quiet_option
def learn(
    sources: tuple[str, ...], output: str, notes: str, decimal: str | None, force: bool, quiet: bool
) -> None:
    """Learn a basis from NPY arrays of (frames, points, 3), or CSV files with a row for each frame."""
    from csccodec.apps.inputs import read_motion
    from csccodec.apps.trajectories import KIND, check_motion, learn_filters
    from csccodec.basis.bank import Bank, save_bank

    check_output(output, force)
    motions = []
    for source in sources:
        with about_file(input_name(source)):
            motions.append(check_motion(read_motion(source, decimal)))
    filters = learn_filters(motions)
    record = {"kind": KIND, "motions": len(motions), "text": notes}
    save_bank(Bank({"filters": filters}, record), output, overwrite=force)
    if not quiet:
        say(f"{output_name(output)}: {len(filters)} filters of {filters.shape[1]} frames")


@trajectories.command(short_help="Recover 3-D motion from tracks and cameras.")
@click.argument("tracks_path", type=options.PATH, metavar="TRACKS")
@click.argument("cameras_path", type=options.PATH, metavar="CAMERAS")
@_file_option
@click.option("--basis", type=_FILE, metavar="FILE", help="A bank from 'learn'.  [default: human motion]")
@click.option("--plot", type=_FILE, metavar="FILE.png", help="Also draw the motion.")
@_decimal_option
@options.force_option
@options.quiet_option
def recover(
    tracks_path: str,
    cameras_path: str,
    output: str,
    basis: str | None,
    plot: str | None,
    decimal: str | None,
    force: bool,
    quiet: bool,
) -> None:
    """Recover (frames, points, 3) motion, and write it as NPY or CSV.

    TRACKS is (frames, points, 2), with NaN where a point was not seen. CAMERAS holds a 2×3, 2×4 or 3×4 matrix
    for each frame. Each is NPY, or CSV with a row for each frame.
    """
    from csccodec.apps import exports, inputs
    from csccodec.apps import trajectories as app
    from csccodec.apps.packs import AppPack

    suffix = Path(output).suffix.lower()
    if suffix not in ("", ".npy", ".csv"):
        raise click.UsageError(f"{output}: motion is written as .npy or .csv")
    check_output(output, force)
    if plot:
        if Path(plot).suffix.lower() != ".png":
            raise click.UsageError(f"{plot}: the plot is written as .png")
        _need("matplotlib.figure", "--plot", "plot")
        check_output(plot, force)
    filters = AppPack(app.KIND, basis).array("filters", None, None)
    tracks = inputs.read_tracks(tracks_path, decimal)
    cameras = inputs.read_cameras(cameras_path, len(tracks), decimal)
    with about_file(input_name(tracks_path)):
        motion = app.recover(tracks, cameras, filters)
    files = {output: exports.motion_csv(motion) if suffix == ".csv" else exports.npy_bytes(motion)}
    if plot:
        from csccodec.apps.plots import plot_motion

        files[plot] = plot_motion(motion)
    exports.write_files(files, force)
    if not quiet:
        unseen = sum(map(math.isnan, tracks[..., 0].flat))
        facts = f"{motion.shape[1]} points in {len(motion)} frames, {unseen:,} observations missing"
        say(f"{input_name(tracks_path)} -> {output_name(output)}: {facts}")


@command.command(short_help="Learn edges, contours and parts from pictures.")
@click.argument("sources", nargs=-1, type=_FILE, metavar="[FOLDER]...")
@_folder_option
@click.option(
    "--features",
    "pictures",
    multiple=True,
    type=_FILE,
    metavar="PICTURE",
    help="Export this picture's codes.",
)
@click.option("--basis", type=_FILE, metavar="FILE", help="Use an earlier parts.bank, and learn nothing.")
@click.option(
    "--side",
    type=click.IntRange(48),
    default=128,
    show_default=True,
    help="Shrink pictures until their shorter side is this.",
)
@options.force_option
@options.quiet_option
def parts(
    sources: tuple[str, ...],
    output: Path | None,
    pictures: tuple[str, ...],
    basis: str | None,
    side: int,
    force: bool,
    quiet: bool,
) -> None:
    """Learn three layers of filters from the pictures in FOLDER.

    Writes parts.png, parts.bank, and NAME.npz for each --features picture.
    """
    from csccodec.apps import exports
    from csccodec.apps import parts as app
    from csccodec.basis.bank import pack_bank
    from csccodec.media import find_pictures

    if bool(sources) == bool(basis):
        raise click.UsageError("give either a FOLDER to learn from, or --basis")
    names = [f"{Path(picture).stem}.npz" for picture in pictures]
    if len({name.casefold() for name in names}) < len(names):
        raise click.UsageError("two --features pictures have the same name")
    output = output or Path("parts")
    exports.check_folder(output, [*names, *([] if basis and names else ["parts.png"])], force)
    exports.check_folder(output, [] if basis else ["parts.bank"], force)
    planes, files = [app.read_small(picture, side) for picture in pictures], {}
    if basis:
        layers = app.load_layers(basis)
    else:
        paths = find_pictures(sources)
        with (
            about_file(sources[0]),
            progress_bar(len(app.COUNTS), "learning", unit="layer", quiet=quiet) as step,
        ):
            layers = app.learn_layers([app.read_small(path, side) for path in paths], advance=step)
        files["parts.bank"] = pack_bank(app.layers_bank(layers, pictures=len(paths), side=side))
    if not (basis and names):
        files["parts.png"] = exports.png_bytes(app.draw_layers(layers))
    for name, plane in zip(names, planes, strict=True):
        files[name] = exports.features_npz(app.features(plane, layers))
    exports.write_folder(output, files, force)
    if not quiet:
        say(f"{output}: {', '.join(files)}")


@command.command("invert-hog", short_help="Rebuild a picture from its HOG features.")
@click.argument("source", type=_FILE, metavar="IN")
@_file_option
@click.option("--basis", type=_FILE, metavar="FILE", help="Another bank of paired dictionaries.")
@options.force_option
@options.quiet_option
def invert_hog(source: str, output: str, basis: str | None, force: bool, quiet: bool) -> None:
    """Show what HOG features keep of a picture.

    IN is a picture, or an NPY file of what skimage.feature.hog(grey, feature_vector=False) returns.
    """
    from csccodec.apps import hog, inputs
    from csccodec.apps.grey import read_grey
    from csccodec.media.finding import head_of
    from csccodec.media.writing import output_format, write_picture
    from csccodec.picture import Picture

    output_format(output, None)
    check_output(output, force)
    pair = hog.load_pair(basis)
    if head_of(source).startswith(inputs.NPY_MAGIC):
        with about_file(source):
            plane = hog.invert(inputs.check_finite(inputs.parse_npy(Path(source).read_bytes())), pair)
    else:
        _need("skimage.feature", "finding a picture's HOG features", "hog")
        plane = hog.invert(hog.features_of(read_grey(source, hog.LEAST_SIDE)), pair)
    write_picture(Picture(hog.to_pixels(plane)), output, overwrite=force)
    if not quiet:
        say(f"{input_name(source)} -> {output_name(output)}: {plane.shape[1]}×{plane.shape[0]}, grey")
