"""Writes a picture in another program's format, and says what that format cannot hold."""

import io
from collections.abc import Collection
from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import numpy as np

from csccodec.container.limits import check_memory
from csccodec.container.metadata import unpack_pages
from csccodec.core.errors import CscError, InputError
from csccodec.core.notices import FilePath, about_file, notify, report_loss, without_repeats
from csccodec.core.picture import METADATA_NAMES, Metadata, Palette, Picture
from csccodec.media.files.output import atomic_output, is_stream, output_name
from csccodec.media.formats import FORMAT_BY_EXTENSION, OUTPUT_FORMATS, OutputFormat
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.metadata.tiff_tags import described
from csccodec.media.pictures.samples import channel_count, has_alpha, is_colour, rescale, without_unit_axis

_COPIES_WHILE_WRITING = 3


def write_picture(
    picture: Picture,
    path: FilePath,
    *,
    format: str | None = None,
    overwrite: bool = False,
    quality: float | None = None,
    size: int | None = None,
    like_source: bool = False,
) -> None:
    """`format` is an extension, such as "png". By default it is that of `path`, or PNG if there is none.

    A lossy format takes a `quality` from 0 to 100, or a `size` in bytes for the best quality that fits.
    With `like_source`, samples that were stretched on reading go back to their own depth where they can.
    """
    target = output_format(path, format)
    with about_file(output_name(path)):
        _check_request(target, quality, size)
        picture = fit_picture(picture, target, like_source)
        check_memory(_COPIES_WHILE_WRITING * picture.pixels.nbytes, f"writing {target.name}")
    with atomic_output(path, overwrite) as file, without_repeats(set()):
        if size is None:
            write_fitted(picture, target, file, quality)
        else:
            file.write(_best_within(picture, target, size))


def _check_request(target: OutputFormat, quality: float | None, size: int | None) -> None:
    if (quality is not None or size is not None) and not target.lossy:
        lossy = ", ".join(each.extensions[0] for each in OUTPUT_FORMATS if each.lossy)
        raise InputError(f"{target.name} is exact, so it takes no quality or size; those are for {lossy}")
    if quality is not None and not 0 <= quality <= 100:
        raise InputError(f"the quality must be from 0 to 100, not {quality}")


def write_fitted(picture: Picture, target: OutputFormat, file: BinaryIO, quality: float | None) -> None:
    """`picture` is one that `fit_picture` gave. Without a `quality`, the format's writer chooses."""
    try:
        target.write(picture, file, *([] if quality is None else [quality]))
    except CscError:
        raise
    except (ValueError, OverflowError, RuntimeError, EOFError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"cannot be written as {target.name} ({cause}); use PNG") from error


def _best_within(picture: Picture, target: OutputFormat, size: int) -> bytes:
    """By bisection, since a file grows with its quality."""
    low, high, best, data = 0, 100, None, b""
    while low <= high:
        quality, file = (low + high) // 2, io.BytesIO()
        write_fitted(picture, target, file, quality)
        if len(data := file.getvalue()) <= size:
            best, low = data, quality + 1
        else:
            high = quality - 1
    if best is None:
        raise InputError(
            f"cannot be made as small as {size:,} bytes: the smallest {target.name} has {len(data):,}"
        )
    return best


def fit_picture(picture: Picture, target: OutputFormat, like_source: bool = False) -> Picture:
    """As `target` can hold it, with a warning of each thing that is changed or lost."""
    stated = picture.metadata
    deep_peak = _deep_peak(stated, target, like_source)
    pixels = _fit_pixels(without_unit_axis(picture.pixels), target, is_deep=deep_peak is not None)
    if deep_peak and deep_peak != stated.source_peak and pixels.itemsize > 1:
        report_loss(f"16 bits were rounded to {deep_peak.bit_length()} for {target.name}")
    metadata = fit_metadata(stated, target.name, target.metadata)
    peak = deep_peak or (stated.source_peak if like_source else None)
    palette = picture.palette
    if palette and not (
        _holds_palette(target, palette) and channel_count(pixels) == palette.colours.shape[1]
    ):
        report_loss(f"not kept in {target.name}: the palette and its indices")
        palette = None
    return without_misfit_profile(Picture(pixels, replace(metadata, source_peak=peak), palette))


def _deep_peak(metadata: Metadata, target: OutputFormat, like_source: bool) -> int | None:
    """The peak that 16-bit pixels get in a format of 10 or 12 bits. None if they are rounded to 8."""
    if not target.deep_peaks or (target.name != "HEIC" and not find_spec("imagecodecs")):
        return None
    is_usual = target.name != "JPEG"  # few programs open a JPEG of 12 bits
    if metadata.source_peak in target.deep_peaks and (is_usual or like_source):
        return metadata.source_peak
    return target.deep_peaks[0] if is_usual and metadata.cicp else None  # HDR shows bands at 8 bits


def _holds_palette(target: OutputFormat, palette: Palette) -> bool:
    colours = palette.colours
    alphas = colours[:, -1] if colours.shape[1] % 2 == 0 else None
    if target.name == "TIFF":
        return alphas is None
    if len(colours) > 256 or colours.itemsize > 1:
        return False
    if target.name == "GIF" and alphas is not None:
        return alphas[alphas < 255].tolist() in ([], [0])
    return target.name == "PNG" or (target.name in ("GIF", "BMP") and alphas is None)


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


def _fit_pixels(pixels: np.ndarray, target: OutputFormat, is_deep: bool) -> np.ndarray:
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
    if pixels.dtype == np.uint16 and not (target.sixteen_bits or is_deep):
        report_loss(f"16 bits were rounded to 8 for {target.name}")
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
    present = [name for name in unheld if getattr(metadata, name) and name not in implied]
    lost = [METADATA_NAMES[name] for name in present if name in METADATA_NAMES]
    lost += described(metadata.tiff_tags or b"") if "tiff_tags" in present else []
    if "tiff_pages" in present and len(set(unpack_pages(metadata.tiff_pages or b""))) > 1:
        lost.append("each page's own metadata")
    if lost:
        report_loss(f"not kept in {format_name}: {', '.join(lost)}")
    return replace(metadata, **dict.fromkeys(unheld))
