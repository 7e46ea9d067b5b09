"""All that the product decodes from a file, in the manifest's terms, which are those of docs/format.md."""

import io
from dataclasses import astuple
from typing import Any

import numpy as np

from csccodec.core.clip import INTERLACINGS, RANGES, SITINGS
from csccodec.core.picture import Metadata
from csccodec.still.decoder import decode_picture
from csccodec.video.clip_decoder import ClipDecoder
from tools.golden.manifest import as_json, digest, digest_samples

CLIP_TAG = b"\x18"
METADATA_FIELDS = (
    *("icc", "exif", "xmp", "gamma", "chromaticities", "srgb_intent", "cicp"),
    *("dpi", "pixel_aspect", "iptc", "png_text", "comment", "mastering_display", "light_levels"),
    *("png_chunks", "tiff_tags", "tiff_pages", "source_peak"),
)


def summarise(data: bytes, threads: int = 1, **options: Any) -> dict[str, Any]:
    return (summarise_clip if data[5:6] == CLIP_TAG else summarise_picture)(data, threads=threads, **options)


def summarise_picture(data: bytes, **options: Any) -> dict[str, Any]:
    picture = decode_picture(data, **options)
    palette = picture.palette
    return {
        "shape": list(np.atleast_3d(picture.pixels).shape),
        "depth": 8 * picture.pixels.itemsize,
        "samples": digest_samples([picture.pixels]),
        "metadata": summarise_metadata(picture.metadata),
    } | ({"palette": digest_samples([palette.colours, palette.indices])} if palette else {})


def summarise_clip(data: bytes, **options: Any) -> dict[str, Any]:
    decoder = ClipDecoder(io.BytesIO(data), **options)
    clip, frames = decoder.clip, [frame for _, frame in decoder.frames()]
    planes = [[*frame.planes, *([] if frame.alpha is None else [frame.alpha])] for frame in frames]
    packets = [packet for frame in frames for packet in frame.audio]
    annotations = as_json([clip.coarse_layout, clip.tags, clip.video_tags, list(map(astuple, clip.chapters))])
    return {
        "layout": ["mono", "420", "422", "444", "rgb"].index(clip.sampling.layout),
        "shapes": [list(plane.shape) for plane in planes[0]],
        "depth": clip.sampling.bit_depth,
        "samples": digest_samples(plane for frame in planes for plane in frame),
        "metadata": summarise_metadata(clip.metadata),
        "rate": str(clip.rate),
        "tick": str(clip.tick),
        "timing": [[frame.time, frame.duration] for frame in frames],
        "plays": clip.plays,
        "aspect": list(clip.aspect),
        "interlacing": INTERLACINGS.index(clip.interlacing),
        "siting": SITINGS.index(clip.siting),
        "range": RANGES.index(clip.range),
        "colour": list(clip.colour),
        "display_matrix": clip.display_matrix and list(clip.display_matrix),
        "y4m_tags": clip.y4m_tags.decode(),
        "frame_tags": {str(n): frame.y4m_tags.decode() for n, frame in enumerate(frames) if frame.y4m_tags},
        "tracks": [[track.codec, str(track.tick), digest(track.header)] for track in clip.audio],
        "packets": [
            [each.track, each.time, each.duration, *each.trim, digest(each.data)] for each in packets
        ],
    } | ({"annotations": annotations} if any(annotations) else {})


def summarise_metadata(metadata: Metadata) -> dict[str, str]:
    """The digest of each field's value, by its number."""
    forms, digests = {"dpi": "<f8", "pixel_aspect": "<u4", "source_peak": "<u2"}, {}
    for number, name in enumerate(METADATA_FIELDS):
        if (value := getattr(metadata, name)) is not None:
            digests[str(number)] = digest(np.array(value, forms[name]).tobytes() if name in forms else value)
    return digests
