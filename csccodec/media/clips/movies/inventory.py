"""Accounts for all that a movie holds. Whatever is not known to be kept or harmless is named."""

from collections.abc import Collection, Iterator
from typing import Any, BinaryIO

from csccodec.core.clip import Clip
from csccodec.core.notices import notify, report_loss
from csccodec.media.clips.containers import BARE_STREAMS
from csccodec.media.clips.movies import libav, tags
from csccodec.media.clips.movies.description import from_side_data
from csccodec.media.clips.structure import iso, matroska, riff, streams
from csccodec.media.clips.structure.findings import Findings
from csccodec.media.pictures.accounting import report_unkept

# These serve the decoder, or tell how the frames were coded.
_HARMLESS_IN_FRAMES = (
    "MOTION_VECTORS",
    "VIDEO_ENC_PARAMS",
    "VIDEO_HINT",
    "FILM_GRAIN_PARAMS",
    "PANSCAN",
    "GOP_TIMECODE",
)
_HARMLESS_IN_PACKETS = (
    *("palette", "new_extradata", "param_change", "h263_mb_info", "quality_stats", "cpb_properties"),
    *("skip_samples", "mpegts_stream_id", "prft", "metadata_update", "strings_metadata"),
)
# The private messages in which x264, x265 and Apple's encoders give their settings.
_ENCODER_UUIDS = ("dc45e9bde6d948b7", "2ca2de09b51747db", "47564adc5c4c433f")
_ALPHA_ADDITION = (1).to_bytes(8)
_NAMES = {
    "MASTERING_DISPLAY_METADATA": "the mastering display",
    "CONTENT_LIGHT_LEVEL": "the light levels",
    "DISPLAYMATRIX": "a rotation that changes",
    "DOVI_METADATA": "Dolby Vision",
    "DOVI_RPU_BUFFER": "Dolby Vision",
    "DYNAMIC_HDR_PLUS": "HDR10+",
    "DYNAMIC_HDR_VIVID": "HDR Vivid",
    "AMBIENT_VIEWING_ENVIRONMENT": "the ambient viewing environment",
    "A53_CC": "the captions",
    "AFD": "the active format description",
    "SPHERICAL": "the spherical projection",
    "STEREO3D": "the stereo layout",
    "S12M_TIMECODE": "the frames' time codes",
    "SEI_UNREGISTERED": "private data among the frames",
    "UNKNOWN_31": "the frames' EXIF",
}


def survey(file: BinaryIO, movie: Any) -> Findings:
    demuxer = (container := libav.container_in(file)).demuxer
    values = [value for each in (movie, *movie.streams) for value in each.metadata.values()]
    if demuxer == "mov":
        return iso.survey(file, values)
    if demuxer == "matroska":
        return matroska.survey(file, len(movie.chapters()))
    if container.name == "AVI":
        return riff.survey(file, values)
    if demuxer == "mpegts":
        return streams.survey_transport_stream(file, [each.id for each in movie.streams])
    if demuxer in streams.PACKET_LENGTHS:
        return streams.survey_packets(file, demuxer)
    if demuxer not in BARE_STREAMS:
        notify(f"only the streams and tags of {container.name} are checked for what is not kept")
    return Findings()


def report(findings: Findings, unkept: Collection[str]) -> None:
    report_unkept([*unkept, *findings.unkept])
    if findings.broken_at is not None:
        report_loss(f"the file is damaged at byte {findings.broken_at:,}, so frames or audio may be missing")
    if findings.is_unfinished and not findings.missing_bytes:
        report_loss("the recording is unfinished or cut short, so its end may be missing")


def unkept_streams(movie: Any, kept: Collection[int], clip: Clip) -> Iterator[str]:
    for stream in movie.streams:
        if stream.index in kept or _repeats_what_is_kept(stream, clip):
            continue
        if stream.disposition & stream.disposition.attached_pic:
            yield f"the cover picture (stream {stream.index})"
        else:
            detail = stream.metadata.get("filename") or (stream.codec_context and libav.codec_name(stream))
            yield f"the {stream.type} stream {stream.index}" + (f" ({detail!r})" if detail else "")


def _repeats_what_is_kept(stream: Any, clip: Clip) -> bool:
    """QuickTime has a track for the first frame's time code and one for the chapters' titles."""
    if stream.type != "data":
        return False
    if "timecode" in stream.metadata:
        return stream.frames <= 1 and ("timecode", stream.metadata["timecode"]) in clip.tags + clip.video_tags
    is_text = stream.name == "bin_data" and 0 < stream.frames == len(clip.chapters)
    return is_text or stream.name == "dvd_nav_packet"


def unkept_side_data(frame: Any, clip: Clip) -> Iterator[str]:
    for entry in libav.side_data(frame):
        name = entry.type.name
        if name in _HARMLESS_IN_FRAMES:
            continue
        data = bytes(entry)
        if name == "SEI_UNREGISTERED" and data.startswith(tags.AVCHD_UUID):
            yield "the camcorder's settings and position for each frame"
        elif name == "SEI_UNREGISTERED" and data.hex().startswith(_ENCODER_UUIDS):
            continue
        elif from_side_data(clip, name, data) != clip:
            yield _NAMES.get(name, f"the frames' side data {name}")


def report_packet_side_data(packet: Any) -> None:
    for entry in packet.iter_sidedata():
        is_alpha = entry.data_type == "matroska_block_additional" and bytes(entry).startswith(_ALPHA_ADDITION)
        if entry.data_type not in _HARMLESS_IN_PACKETS and not is_alpha:
            report_loss(f"not kept: the side data of the {packet.stream.type} stream ({entry.data_desc})")
