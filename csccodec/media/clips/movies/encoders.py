"""The codecs that movies are written with: what each takes, and how it is set up."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product
from typing import Any

from csccodec.core.clip import Clip
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.sampling import LAYOUTS
from csccodec.media.clips.compression import X265_LEAST_WIDTH, Compression
from csccodec.media.clips.containers import Container
from csccodec.media.clips.conversion import BT601, BT709, is_full_range, with_sampling
from csccodec.media.clips.movies import hdr, libav
from csccodec.media.clips.movies.libav import av

DEFAULT_QUALITY = 90


@dataclass(frozen=True)
class Encoder:
    name: str  # as users know it
    library: str  # as FFmpeg does
    scale: str = ""  # how its quality is set: "crf 51", "crf 63" or "quantiser". Empty if it cannot be.
    options: dict[str, str] = field(default_factory=dict)
    is_exact: bool = False
    codes_fields: bool = False


_VPX = {"cpu-used": "4", "auto-alt-ref": "0"}
ENCODERS = {
    "h264": Encoder("H.264", "libx264", "crf 51", {"preset": "fast"}, codes_fields=True),
    "hevc": Encoder("HEVC", "libx265", "crf 51", {"preset": "fast"}),
    "vp8": Encoder("VP8", "libvpx", "crf 63", _VPX),
    "vp9": Encoder("VP9", "libvpx-vp9", "crf 63", {"cpu-used": "4", "row-mt": "1"}),
    "av1": Encoder("AV1", "libsvtav1", "crf 63", {"preset": "8"}),
    "mpeg1video": Encoder("MPEG-1", "mpeg1video", "quantiser"),
    "mpeg2video": Encoder("MPEG-2", "mpeg2video", "quantiser", codes_fields=True),
    "mpeg4": Encoder("MPEG-4", "mpeg4", "quantiser", codes_fields=True),
    "msmpeg4v3": Encoder("Microsoft MPEG-4", "msmpeg4", "quantiser"),
    "h263": Encoder("H.263", "h263", "quantiser"),
    "flv1": Encoder("Sorenson Spark", "flv", "quantiser"),
    "wmv1": Encoder("WMV 7", "wmv1", "quantiser"),
    "wmv2": Encoder("WMV 8", "wmv2", "quantiser"),
    "mjpeg": Encoder("Motion JPEG", "mjpeg", "quantiser"),
    "prores": Encoder("ProRes", "prores_ks", codes_fields=True),
    "dvvideo": Encoder("DV", "dvvideo"),
    "lossless h264": Encoder("lossless H.264", "libx264", options={"qp": "0"}, is_exact=True),
    "ffv1": Encoder("FFV1", "ffv1", is_exact=True),
    **{
        name: Encoder(name, name, is_exact=True) for name in ("png", "qtrle", "huffyuv", "ffvhuff", "utvideo")
    },
}
UNCOMPRESSED = Encoder("uncompressed video", "rawvideo", is_exact=True)
_EXACT_SUBSTITUTES = ("ffv1", "png", "lossless h264")  # FFmpeg writes no FFV1 into MOV
# What an encoder may take in place of a planar format, with the same samples.
_EQUIVALENTS = {
    "gbrp": ("rgb24", "bgr0"),
    "gbrap": ("rgba", "bgra", "argb"),
    "gbrp16le": ("rgb48be",),
    "gbrap16le": ("rgba64be",),
    "gray16le": ("gray16be",),
}
_SITINGS = {"centre": "center", "left": "left", "top left": "topleft"}
# These count frames, and have no finer clock.
_COUNTING_MUXERS = ("avi", "mxf", "vob", "mpeg2video", "h264", "hevc")
_COUNTING_ENCODERS = ("mpeg1video", "mpeg2video", "h263", "dvvideo")


def choose(clip: Clip, container: Container, compression: Compression) -> Encoder:
    """The codec that was asked for if it can be used, or else the container's usual one."""
    usual = "png" if container.name == "MOV" and clip.alpha else container.codec
    if compression.is_limited and ENCODERS[usual].is_exact:
        usual = "vp9" if clip.alpha and container.name == "MKV" else usual if clip.alpha else "h264"
    wanted = compression.codec or usual
    if wanted != usual:
        # Any exact codec is as good as another.
        for name in (wanted, *_EXACT_SUBSTITUTES) if _is_exact(wanted) else (wanted,):
            encoder = ENCODERS.get(name)
            is_unfit = encoder and compression.quality is not None and not encoder.scale
            if encoder and not is_unfit and _can_write(clip, container, encoder):
                return encoder
        notify(f"it is written as {ENCODERS[usual].name}, because {wanted} cannot be written here")
    if container.name == "WMV" and not _can_write(clip, container, ENCODERS[usual]):
        return ENCODERS["mpeg4"]  # WMV's own codecs need an even width
    return ENCODERS[usual]


def _is_exact(codec: str) -> bool:
    with suppress(ValueError):
        return not av.Codec(codec, "r").lossy
    return False


def _can_write(clip: Clip, container: Container, encoder: Encoder) -> bool:
    with suppress(av.FFmpegError, ValueError):
        held = nearest_held(clip, encoder)
        with libav.create_movie(io.BytesIO(), container) as trial:
            add_video(trial, held, container, encoder, Compression()).codec_context.open()
        is_changed = (held.sampling, held.coarse_layout) != (clip.sampling, clip.coarse_layout)
        return held.alpha == clip.alpha and not (encoder.is_exact and is_changed)
    return False


def _taken_format(encoder: Encoder, planar: str) -> str | None:
    if encoder is UNCOMPRESSED:
        return planar
    try:
        taken = {each.name for each in av.Codec(encoder.library, "w").video_formats or ()}
    except ValueError:
        raise InputError(f"this build of PyAV cannot write {encoder.name}; use MKV") from None
    return next((each for each in (planar, *_EQUIVALENTS.get(planar, ())) if each in taken), None)


def nearest_held(clip: Clip, encoder: Encoder) -> Clip:
    """The description nearest to `clip` that the encoder takes."""
    if clip.coarse_layout and _taken_format(encoder, libav.pixel_format_of(clip)):
        return clip
    sampling = clip.sampling
    if encoder.is_exact:
        layouts = [sampling.layout, "444", "rgb"]
    elif sampling.layout in ("mono", "rgb") or clip.alpha:  # few players take these
        layouts = ["420", "444"]
    else:
        layouts = [sampling.layout, "444", "422", "420"]
    if encoder.scale == "crf 51":
        layouts = [each for each in layouts if not _is_split_unevenly(clip, each)]
    depths = [*range(sampling.bit_depth, 17), *range(sampling.bit_depth, 7, -1)]
    for alpha, layout, depth in product(dict.fromkeys((clip.alpha, False)), layouts, depths):
        if _taken_format(encoder, libav.pixel_format(layout, depth, alpha)):
            return replace(_in_its_colours(clip, layout, depth, encoder), alpha=alpha, coarse_layout="")
    raise InputError(f"{encoder.name} cannot hold these frames; use MKV")


def _in_its_colours(clip: Clip, layout: str, bit_depth: int, encoder: Encoder) -> Clip:
    """The older codecs, which are those with a bare quantiser, have one range and state no matrix."""
    if encoder.library == "mjpeg":
        return replace(with_sampling(clip, layout, bit_depth, BT601), range="full")
    if encoder.scale != "quantiser":
        return with_sampling(clip, layout, bit_depth, BT709)
    held = with_sampling(clip, layout, bit_depth)
    return replace(held, range="limited") if is_full_range(held) else held


def _is_split_unevenly(clip: Clip, layout: str) -> bool:
    down, across = LAYOUTS[layout]
    return bool(clip.sampling.height & down or clip.sampling.width & across)


def add_video(
    movie: Any, clip: Clip, container: Container, encoder: Encoder, compression: Compression
) -> Any:
    """`clip` is one that `nearest_held` gave."""
    sampling = clip.sampling
    if encoder.library == "libx265" and sampling.width < X265_LEAST_WIDTH:
        raise InputError(f"HEVC cannot be written under {X265_LEAST_WIDTH} pixels wide; use MP4 or MKV")
    options = encoder.options | _rate_options(encoder, compression) | _description_options(clip, encoder)
    if encoder.library == "libsvtav1":
        os.environ.setdefault("SVT_LOG", "0")  # it has no other way to be quiet
    video = movie.add_stream(encoder.library, clip.rate, options)
    context = video.codec_context
    context.width, context.height = sampling.width, sampling.height
    context.pix_fmt = _taken_format(encoder, libav.pixel_format_of(clip))
    video.time_base = context.time_base = _tick(clip, container, encoder)
    context.color_primaries, context.color_trc, context.colorspace = clip.colour
    context.color_range = libav.RANGE_CODES[clip.range]
    if sampling.layout == "rgb":
        context.colorspace, context.color_range = libav.RGB_MATRIX, libav.RANGE_CODES["full"]
    context.field_order = libav.FIELD_ORDERS.get(clip.interlacing, 0)
    if all(clip.aspect):
        context.sample_aspect_ratio = Fraction(*clip.aspect)
    if encoder.library == "libx265" and container.demuxer == "mov":
        context.codec_tag = "hvc1"  # Apple's players take no other
    video.set_display_matrix(clip.display_matrix)
    return video


def _tick(clip: Clip, container: Container, encoder: Encoder) -> Fraction:
    if container.muxer in _COUNTING_MUXERS or encoder.library in _COUNTING_ENCODERS:
        return 1 / clip.rate
    return Fraction(1, 60000) if encoder.library == "mpeg4" and clip.tick.denominator > 0xFFFF else clip.tick


def _rate_options(encoder: Encoder, compression: Compression) -> dict[str, str]:
    if compression.bitrate and encoder.scale:
        return {"b": str(round(compression.bitrate))}
    below = DEFAULT_QUALITY - (DEFAULT_QUALITY if compression.quality is None else compression.quality)
    if encoder.scale == "crf 51":
        return {"crf": f"{14 + 0.4 * below:.2f}"}
    if encoder.scale == "crf 63":  # VP8 takes a bitrate as its ceiling
        return {"crf": str(round(15 + below * 48 / 90)), "b": "1G" if encoder.library == "libvpx" else "0"}
    if encoder.scale == "quantiser":
        return dict.fromkeys(("qmin", "qmax"), str(min(round(2 * 2 ** (below / 22)), 31)))
    return {}


def _description_options(clip: Clip, encoder: Encoder) -> dict[str, str]:
    options = {"chroma_sample_location": _SITINGS[clip.siting]} if clip.siting in _SITINGS else {}
    is_interlaced = clip.interlacing in ("top first", "bottom first")
    rows_a_field_pair = 4 if clip.sampling.layout == "420" else 2
    if is_interlaced and encoder.codes_fields and clip.sampling.height % rows_a_field_pair == 0:
        options["flags"] = "+ildct+ilme"
    if encoder.library == "ffv1" and min(clip.sampling.width, clip.sampling.height) >= 32:
        options["level"] = "3"  # which has checksums, and states the field order and the aspect
    if encoder.library == "libx264":
        options["x264-params"] = ":".join(hdr.encoder_parameters(clip.metadata, "mastering-display", "cll"))
    if encoder.library == "libx265":
        parameters = hdr.encoder_parameters(clip.metadata, "master-display", "max-cll")
        options["x265-params"] = ":".join(["log-level=none", *parameters])
    return {name: value for name, value in options.items() if value}
