"""JPEG: 8 bits through Pillow, and other depths through imagecodecs."""

import io
import re
from dataclasses import replace
from typing import BinaryIO

from PIL import Image, JpegImagePlugin

from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata, Picture
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size, report_damage, report_unkept, trailer
from csccodec.media.pictures.formats import jpeg_stream
from csccodec.media.pictures.formats.jpeg_metadata import metadata_from, segments_from, without_previews
from csccodec.media.pictures.samples import stretched, unstretched
from csccodec.media.refusals import imagecodecs_for

_QUALITY = 95
_LEAST_QUALITY_WITH_FULL_CHROMA = 90
_TWELVE_BIT_PEAK = 4095
_READ_AHEAD = 8  # libjpeg has taken up to this many bytes more than it needed


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    stream = jpeg_stream.parse(data)
    frame = stream.frame
    if frame.height == 0:
        raise InputError("JPEG that states its height after its pixels cannot be read; convert it first")
    if frame.channels not in ((1, 3, 4) if frame.depth == 8 else (1, 3)):
        raise InputError(f"JPEG with {frame.channels} channels of {frame.depth} bits cannot be read")
    check_size(frame.width, frame.height, max_pixels, frame.channels * (1 if frame.depth <= 8 else 2))
    segments, rest = without_previews(stream.segments, data, _check_scans(stream))
    metadata, unkept = metadata_from(segments)
    picture = _decode(stream, metadata)
    report_unkept(unkept + trailer(io.BytesIO(rest), 0))
    return replace(picture, source_is_lossy=not frame.is_lossless)


def _check_scans(stream: jpeg_stream.Stream) -> int:
    """Refuses or reports damage. Returns where the picture ends."""
    complaint, end = stream.complaint(), stream.end
    if not stream.has_end_marker:
        if complaint is None:
            raise ValueError("its end marker is missing, so it may be cut short")
        if not stream.has_all_scans() or "premature" in complaint.lower():
            raise ValueError("it is cut short or corrupt, and some of its pixels are missing")
        if unused := re.fullmatch(r"(\d+) extraneous bytes before marker 0xd9", complaint):
            complaint, end = None, end - int(unused[1]) - _READ_AHEAD
        # An arithmetic decoder runs on without data, and cannot tell that any is missing.
        outcome = (
            "so it may be cut short" if stream.frame.is_arithmetic else "though every pixel could be read"
        )
        report_damage(f"its end marker is missing, {outcome}")
    if complaint:
        report_damage(jpeg_stream.corruption(complaint))
    if stream.stray_bytes:
        report_damage(f"{stream.stray_bytes:,} stray bytes lie between its segments")
    return end


def _decode(stream: jpeg_stream.Stream, metadata: Metadata) -> Picture:
    data, depth = stream.for_decoding(), stream.frame.depth
    if depth != 8:
        samples = imagecodecs_for(f"JPEG of {depth} bits").jpeg8_decode(data)
        return Picture(*stretched(samples, 2**depth - 1, metadata))
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    image.decodermaxblock = len(data)  # the arithmetic decoder cannot pause to wait for more
    image.load()
    return bridge.to_picture(image, metadata)


def write(picture: Picture, file: BinaryIO, quality: float = _QUALITY) -> None:
    chroma = "4:4:4" if quality >= _LEAST_QUALITY_WITH_FULL_CHROMA else "4:2:0"
    if picture.pixels.itemsize > 1:
        samples, depth = unstretched(picture.pixels, _TWELVE_BIT_PEAK)
        encode = imagecodecs_for("JPEG of 12 bits").jpeg8_encode
        data = encode(samples, round(quality), subsampling=chroma.replace(":", ""), bitspersample=depth)
    else:
        data = bridge.encoded(
            Image.fromarray(picture.pixels), "JPEG", quality=round(quality), subsampling=chroma
        )
    coded = [segment for segment in jpeg_stream.parse(data).segments if not segment.is_metadata]
    file.writelines(
        [jpeg_stream.START, *map(bytes, [*segments_from(picture.metadata), *coded]), jpeg_stream.END]
    )
