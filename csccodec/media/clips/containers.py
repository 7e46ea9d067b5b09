"""The containers that hold only clips: how each is recognised, and what FFmpeg calls it."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Container:
    name: str
    signature: bytes  # a pattern for a file's first bytes
    demuxer: str
    extensions: tuple[str, ...]  # the first is the usual one
    muxer: str = ""  # empty if it is never written
    codec: str = "h264"  # the one that it is written with, unless another is asked for


_MATROSKA = rb"\x1aE\xdf\xa3"
_NAL_UNIT = rb"\x00?\x00\x00\x01"

# The first that matches is taken.
CONTAINERS = (
    Container("MOV", rb"....(ftypqt  |moov|mdat)|\x00...(wide|pnot|free|skip)", "mov", ("mov", "qt"), "mov"),
    Container("3GP", rb"....ftyp3g", "mov", ("3gp", "3g2"), "3gp"),
    # Those left out are audio alone, and a camera's raw file.
    Container("MP4", rb"....ftyp(?!M4[AB] |crx )", "mov", ("mp4", "m4v"), "mp4"),
    Container("WebM", _MATROSKA + rb".{,56}webm", "matroska", ("webm",), "webm", "vp9"),
    Container("MKV", _MATROSKA, "matroska", ("mkv",), "matroska", "ffv1"),
    Container("AVI", rb"RIFF....AVI ", "avi", ("avi",), "avi", "mpeg4"),
    Container("MTS", rb"(....G[\x00-\x7f].[\x10-\xff].{184}){2}....G", "mpegts", ("mts", "m2ts"), "mpegts"),
    Container("TS", rb"(G[\x00-\x7f].[\x10-\xff].{184}(.{16})?){2}G", "mpegts", ("ts",), "mpegts"),
    Container("MPEG", rb"\x00\x00\x01\xba", "mpeg", ("mpg", "mpeg", "vob"), "vob", "mpeg2video"),
    Container("WMV", rb"0&\xb2u\x8ef\xcf\x11", "asf", ("wmv", "asf"), "asf", "wmv2"),
    Container("FLV", rb"FLV\x01", "flv", ("flv",), "flv"),
    Container("Ogg", rb"OggS\x00.{23}(\x80theora|fishead|OVP80|\x01video)", "ogg", ("ogv",), "ogg", "vp8"),
    Container("MXF", rb"\x06\x0e\+4\x02\x05\x01\x01\x0d\x01\x02", "mxf", ("mxf",), "mxf", "mpeg2video"),
    Container("NUT", rb"nut/multimedia", "nut", ("nut",), "nut", "ffv1"),
    Container("IVF", rb"DKIF", "ivf", ("ivf",), "ivf", "vp9"),
    Container("DV", rb"\x1f\x07\x00[\x3f\xbf]", "dv", ("dv",)),
    Container("AMV", rb"RIFF....AMV ", "avi", ("amv",)),
    Container("GXF", rb"\x00{4}\x01\xbc.{8}\xe1\xe2", "gxf", ("gxf",)),
    Container("Dahua", rb"DHAV[\xf0\xf1\xfc\xfd]|DAHUA", "dhav", ("dav",)),
    Container("Cine", rb"CI,\x00[\x00-\x02]\x00", "cine", ("cine",)),
    Container("SER", rb"LUCAM-RECORDER", "ser", ()),
    Container("Bink", rb"BIK[b-k].{6}\x00\x00", "bink", ("bik",)),
    Container("Smacker", rb"SMK[24]..\x00\x00", "smk", ("smk",)),
    Container("FLIC", rb"....[\x11\x12]\xaf.{6}\x08\x00", "flic", ("flc", "fli")),
    Container("RealMedia", rb"\.RMF", "rm", ("rm", "rmvb")),
    Container("WTV", rb"\xb7\xd8\x00\x207I\xda\x11", "wtv", ("wtv",)),
    Container("MPEG video", rb"\x00\x00\x01\xb3", "mpegvideo", ("m2v", "m1v"), "mpeg2video", "mpeg2video"),
    Container("MPEG-4 video", rb"\x00\x00\x01\xb0.\x00\x00\x01", "m4v", ()),
    Container("AV1", rb"\x12\x00\x0a", "obu", ("obu",)),
    Container("HEVC", _NAL_UNIT + rb"[\x40\x46]\x01", "hevc", ("hevc", "h265", "265"), "hevc", "hevc"),
    Container("H.264", _NAL_UNIT + rb"([\x27\x47\x67]|\x09.\x00\x00)", "h264", ("h264", "264"), "h264"),
)
CONTAINER_BY_NAME = {each.name: each for each in CONTAINERS}
CONTAINER_BY_EXTENSION = {name: each for each in CONTAINERS if each.muxer for name in each.extensions}
BARE_STREAMS = ("h264", "hevc", "mpegvideo", "m4v", "obu", "dv")  # the demuxers of frames with no container

CLIP_SIGNATURES = {"Y4M": rb"YUV4MPEG2\s", **{each.name: each.signature for each in CONTAINERS}}
CLIP_HEAD_BYTES = 512  # a transport stream is known only by the starts of several packets
WRITTEN_EXTENSIONS = ("y4m", *CONTAINER_BY_EXTENSION)
_AMBIGUOUS = ("ts", "qt", "rm")  # other programs use these too
# For a file that is too damaged to recognise.
CLIP_EXTENSIONS = (
    "y4m",
    *(name for each in CONTAINERS for name in each.extensions if name not in _AMBIGUOUS),
)


def container_of(head: bytes) -> Container | None:
    return next((each for each in CONTAINERS if re.match(each.signature, head, re.DOTALL)), None)
