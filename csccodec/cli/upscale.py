"""csc upscale"""

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.core.errors import LimitError
from csccodec.core.notices import about_file
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import check_output, output_name
from csccodec.media.files.source import input_name


@click.command("upscale", short_help="Enlarge a picture by super-resolution.")
@click.argument("source", type=options.PATH, metavar="IN")
@options.output_file_option
@click.option("--scale", type=click.Choice([2, 3, 4]), default=2, show_default=True, help="The factor.")
@click.option("--basis", type=options.FILE, metavar="FILE", help="A bank from learn-basis --kind upscale.")
@options.strip_option
@options.max_pixels_option
@options.max_memory_option
@options.threads_option
@options.force_option
@options.quiet_option
def command(
    source: str,
    output: str,
    scale: int,
    basis: str | None,
    strip: bool,
    max_pixels: int,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Enlarge a picture with paired low- and high-resolution filters.

    Its channels, depth and metadata are kept. --max-pixels limits the result.
    """
    from csccodec.apps.upscale import load_pair, upscale
    from csccodec.core.picture import Picture
    from csccodec.media.metadata.resizing import resized_metadata
    from csccodec.media.metadata.stripping import stripped
    from csccodec.media.pictures.reading import read_picture
    from csccodec.media.pictures.writing import output_format, write_picture
    from csccodec.runtime.host import own_numerics

    output_format(output, None)
    refuse_overwriting_inputs([output], [source, basis])
    check_output(output, force)
    pair = load_pair(scale, basis)
    picture = read_picture(source, max_pixels=max_pixels)
    height, width = (side * scale for side in picture.pixels.shape[:2])
    if height * width > max_pixels:
        raise LimitError(
            f"{input_name(source)}: the result of {width}×{height} is above the limit of {max_pixels:,} "
            "pixels; raise it with --max-pixels"
        )
    with about_file(input_name(source)), own_numerics():
        pixels = upscale(picture.pixels, scale, pair, threads=threads)
        picture = Picture(pixels, resized_metadata(picture.metadata, scale))  # a palette lacks the colours
    write_picture(stripped(picture) if strip else picture, output, overwrite=force)
    if not quiet:
        say(f"{input_name(source)} -> {output_name(output)}: {width}×{height}")
