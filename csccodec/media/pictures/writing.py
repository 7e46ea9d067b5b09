"""Writes a picture in another program's format, and says what that format cannot hold."""

from collections.abc import Collection
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file, notify
from csccodec.core.picture import Metadata, Picture
from csccodec.media.files.output import atomic_output, is_stream, output_name
from csccodec.media.formats import FORMAT_BY_EXTENSION, OutputFormat
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.samples import channel_count, has_alpha, is_colour, rescale, without_unit_axis

_METADATA_NAMES = {
    "icc": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "gamma": "the gamma",
    "chromaticities": "the chromaticities",
    "srgb_intent": "the sRGB intent",
    "cicp": "the cICP colour space",
    "dpi": "the resolution",
    "pixel_aspect": "the pixels' aspect ratio",
    "iptc": "IPTC",
    "png_text": "the PNG text",
}


def write_picture(
    picture: Picture, path: FilePath, *, format: str | None = None, overwrite: bool = False
) -> None:
    """`format` is an extension, such as "png". By default it is that of `path`, or PNG if there is none."""
    target = output_format(path, format)
    with about_file(output_name(path)):
        picture = fit_picture(picture, target)
    with atomic_output(path, overwrite) as file:
        target.write(picture, file)


def fit_picture(picture: Picture, target: OutputFormat) -> Picture:
    pixels = _fit_pixels(without_unit_axis(picture.pixels), target)
    return without_misfit_profile(
        Picture(pixels, fit_metadata(picture.metadata, target.name, target.metadata))
    )


def output_format(path: FilePath, format: str | None) -> OutputFormat:
    return FORMAT_BY_EXTENSION[output_extension(path, format, FORMAT_BY_EXTENSION) or "png"]


def output_extension(path: FilePath, format: str | None, known: Collection[str]) -> str | None:
    """One of `known`, or None if the choice is ours."""
    extension = (format or Path(path).suffix[1:]).lower()
    if extension in known:
        return extension
    if not extension or (format is None and is_stream(path)):
        return None
    with about_file(output_name(path)):
        raise InputError(f"cannot write the format '{extension}'; choose from {', '.join(known)}")


def _fit_pixels(pixels: np.ndarray, target: OutputFormat) -> np.ndarray:
    is_picture = pixels.ndim in (2, 3) and pixels.size and channel_count(pixels) <= 4
    if not is_picture or pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"an array of {pixels.dtype} with the shape {pixels.shape} is not a picture")
    target.check_sides(*pixels.shape[:2])
    if is_colour(pixels) and not target.colour:
        raise InputError(f"{target.name} cannot hold colour; use PPM or PNG")
    if has_alpha(pixels) and not target.alpha:
        if pixels[..., -1].min() < np.iinfo(pixels.dtype).max:
            raise InputError(
                f"{target.name} cannot hold the picture's transparency; use PNG, WebP, TIFF or PAM"
            )
        notify(f"the alpha channel, which is opaque everywhere, was dropped: {target.name} has none")
        pixels = without_unit_axis(pixels[..., :-1])
    if pixels.dtype == np.uint16 and not target.sixteen_bits:
        notify(f"16 bits were rounded to 8, which is all that csc writes to {target.name}")
        pixels = rescale(pixels, 0xFFFF, np.uint8)
    if channel_count(pixels) in target.channels_stored_as_colour:
        notify(f"grey was stored as RGB in {target.name}")
        pixels = np.atleast_3d(pixels)[..., [0, 0, 0, 1][: channel_count(pixels) + 2]]
    return pixels


def fit_metadata(metadata: Metadata, format_name: str, held: tuple[str, ...]) -> Metadata:
    unheld = [field.name for field in fields(metadata) if field.name not in held]
    # Where nothing is stated, viewers assume sRGB and square pixels, so those statements are no loss.
    implied = ["srgb_intent", "gamma", "chromaticities"] if metadata.srgb_intent else []
    implied += ["pixel_aspect"] if len(set(metadata.pixel_aspect or ())) == 1 else []
    lost = [_METADATA_NAMES[name] for name in unheld if getattr(metadata, name) and name not in implied]
    if lost:
        notify(f"not kept in {format_name}: {', '.join(lost)}")
    return replace(metadata, **dict.fromkeys(unheld))
