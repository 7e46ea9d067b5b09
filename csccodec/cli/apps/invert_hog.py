"""csc apps invert-hog"""

from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.core.extras import import_extra
from csccodec.core.notices import about_file
from csccodec.media.files.output import output_name
from csccodec.media.files.source import input_name


@click.command("invert-hog", short_help="Rebuild a picture from its HOG features.")
@click.argument("source", type=options.FILE, metavar="IN")
@options.output_file_option
@click.option("--signed", is_flag=True, help="18 orientations round the circle, which tell light from dark.")
@click.option("--basis", type=options.FILE, metavar="FILE", help="Another bank of paired dictionaries.")
@options.max_pixels_option
@options.force_option
@options.quiet_option
def command(
    source: str, output: str, signed: bool, basis: str | None, max_pixels: int, force: bool, quiet: bool
) -> None:
    """Show what HOG features keep of a picture.

    IN is a picture, or an NPY file of what skimage.feature.hog(grey, feature_vector=False) returns.
    With --signed, such a file has 18 orientations over 360°.
    """
    from csccodec.apps import exports, hog, hog_signed, inputs
    from csccodec.apps.grey import read_grey
    from csccodec.core.picture import Picture
    from csccodec.media.files.finding import head_of
    from csccodec.media.pictures.writing import output_format, write_picture

    output_format(output, None)
    exports.check_outputs([output], [source, basis], force)
    variant = hog_signed if signed else hog
    pair = variant.load_pair(basis)
    if head_of(source).startswith(inputs.NPY_MAGIC):
        with about_file(source):
            histograms = variant.histograms_of(
                inputs.check_finite(inputs.parse_npy(Path(source).read_bytes()))
            )
    else:
        if not signed:
            import_extra("skimage.feature", "finding a picture's HOG features", "hog")
        histograms = variant.histograms_of(variant.features_of(read_grey(source, hog.LEAST_SIDE, max_pixels)))
    plane = variant.invert(histograms, pair.translate)
    write_picture(Picture(hog.to_pixels(plane)), output, overwrite=force)
    if not quiet:
        say(f"{input_name(source)} -> {output_name(output)}: {plane.shape[1]}×{plane.shape[0]}, grey")
