"""The README's side-by-side crop."""

from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.demo import SAMPLE
from csccodec.compare.codecs.codec import csc_codec
from csccodec.compare.codecs.peers import avif, jpeg
from csccodec.compare.measuring.equal_size import file_nearest_size
from csccodec.compare.measuring.normalisation import read_pixels

BYTES = 12_000
WINDOW = np.s_[64:176, 168:280]
ZOOM, CAPTION, GAP = 2, 24, 4


@click.command()
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def main(output: Path) -> None:
    """The sample photograph from each codec at about the same size, enlarged."""
    pixels, _ = read_pixels(SAMPLE)
    views = {"original": pixels}
    for name, codec in {"csc": csc_codec("perceptual"), "AVIF": avif("perceptual"), "JPEG": jpeg()}.items():
        _, file = file_nearest_size(pixels, codec, BYTES)
        views[f"{name}, {len(file):,} bytes"] = codec.decode(file)
    side = ZOOM * len(pixels[WINDOW])
    sheet = Image.new("RGB", (len(views) * (side + GAP) - GAP, side + CAPTION), "white")
    for place, (label, view) in enumerate(views.items()):
        left = place * (side + GAP)
        sheet.paste(Image.fromarray(view[WINDOW]).resize((side, side), Image.Resampling.NEAREST), (left, 0))
        ImageDraw.Draw(sheet).text((left + 2, side + 4), label, "black", ImageFont.load_default(14))
    sheet.save(output, optimize=True)


if __name__ == "__main__":
    main()
