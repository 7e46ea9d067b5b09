"""csc apps trajectories"""

import math
from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.core.extras import import_extra
from csccodec.core.notices import about_file
from csccodec.media.files.output import output_name
from csccodec.media.files.source import input_name


@click.group("trajectories", short_help="Recover 3-D motion from 2-D tracks.")
def command() -> None:
    """Learn a trajectory basis from motion capture, or recover 3-D motion with one."""


@command.command(short_help="Learn a basis from motion capture.")
@click.argument("sources", nargs=-1, required=True, type=options.PATH, metavar="MOTION...")
@options.output_file_option
@click.option("--notes", default="", metavar="TEXT", help="Kept in the bank: say what it was trained on.")
@options.decimal_option
@options.force_option
@options.quiet_option
def learn(
    sources: tuple[str, ...], output: str, notes: str, decimal: str | None, force: bool, quiet: bool
) -> None:
    """Learn a basis from NPY arrays of (frames, points, 3), or CSV files with a row for each frame."""
    from csccodec.apps.exports import check_outputs
    from csccodec.apps.inputs import read_motion
    from csccodec.apps.trajectories import KIND, check_motion, learn_filters
    from csccodec.basis.bank import Bank, save_bank

    check_outputs([output], sources, force)
    motions = []
    for source in sources:
        with about_file(input_name(source)):
            motions.append(check_motion(read_motion(source, decimal)))
    filters = learn_filters(motions)
    record = {"kind": KIND, "motions": len(motions), "text": notes}
    save_bank(Bank({"filters": filters}, record), output, overwrite=force)
    if not quiet:
        say(f"{output_name(output)}: {len(filters)} filters of {filters.shape[1]} frames")


@command.command(short_help="Recover 3-D motion from tracks and cameras.")
@click.argument("tracks_path", type=options.PATH, metavar="TRACKS")
@click.argument("cameras_path", type=options.PATH, metavar="CAMERAS")
@options.output_file_option
@click.option(
    "--basis", type=options.FILE, metavar="FILE", help="A bank from 'learn'.  [default: human motion]"
)
@click.option("--plot", type=options.FILE, metavar="FILE.png", help="Also draw the motion.")
@options.decimal_option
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
    from csccodec.apps.banks import AppBank

    suffix = Path(output).suffix.lower()
    if suffix not in ("", ".npy", ".csv"):
        raise click.UsageError(f"{output}: motion is written as .npy or .csv")
    if plot:
        if Path(plot).suffix.lower() != ".png":
            raise click.UsageError(f"{plot}: the plot is written as .png")
        import_extra("matplotlib.figure", "--plot", "plot")
    exports.check_outputs([output, plot], [tracks_path, cameras_path, basis], force)
    filters = AppBank(app.KIND, basis).array("filters", None, None)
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
