"""JPEG XL, through libjxl."""

import ctypes
from collections.abc import Iterator
from ctypes import byref, c_float, c_size_t, c_void_p
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from csccodec.container.limits import MAX_METADATA_BYTES, check_metadata_size
from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.metadata.orientation import upright, upright_metadata
from csccodec.media.pictures.accounting import check_size, report_unkept
from csccodec.media.pictures.formats import boxes, libjxl
from csccodec.media.pictures.formats.boxes import Box
from csccodec.media.pictures.formats.libjxl import BasicInfo, Coder, ColourEncoding
from csccodec.media.pictures.samples import has_alpha, is_colour, unstretched

_CODESTREAM = b"\xff\x0a"
_FROM_JPEG = b"jbrd"  # rebuilds the bytes of the JPEG file that the picture was made from
_KNOWN = (b"JXL ", b"ftyp", b"jxll", b"jxli", b"jxlc", b"jxlp", _FROM_JPEG)
_ALPHA, _BLACK = 0, 4
_CHANNEL_NAMES = {1: "the depth map", 2: "the spot colours", 3: "the selection mask", 6: "the thermal data"}
_D65, _DCI_WHITE = 1, 11
# ITU-T H.273's code for each white point and primaries. Transfer functions have the same codes in both.
_PRIMARIES = {(_D65, 1): 1, (_D65, 9): 9, (_DCI_WHITE, 11): 11, (_D65, 11): 12}
_TRANSFERS = (1, 8, 13, 16, 17, 18)
_SRGB = (1, 13)
_USUAL_NITS = {16: 10_000, 18: 1000}  # for PQ and HLG
_SDR_NITS = 255
_OUTPUT_BYTES = 1 << 20


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    top_level, end = ([], len(data)) if data.startswith(_CODESTREAM) else boxes.split(data)
    info, unkept = _survey(data, max_pixels)
    pixels, metadata, unused = _decode(data[:end], info)
    others = [_expanded(box) for box in top_level if box[0] not in _KNOWN]
    first = dict(reversed(others))
    metadata = replace(metadata, exif=boxes.exif_in(first.get(b"Exif", b"")), xmp=first.get(b"xml ") or None)
    others = [(name, body) for name, body in others if name not in (b"Exif", b"xml ") or body != first[name]]
    if info.intensity_target not in (_SDR_NITS, _USUAL_NITS.get(metadata.cicp[1] if metadata.cicp else 0)):
        unkept.append(f"the peak luminance of {info.intensity_target:g} cd/m²")
    report_unkept(unkept + boxes.unkept(others, ()) + boxes.after(data, end if top_level else end - unused))
    is_lossy = not info.uses_original_profile or _FROM_JPEG in dict(top_level)
    # libjxl has turned the picture by the orientation in its header, which overrules that in the EXIF.
    return Picture(pixels, upright_metadata(metadata), source_is_lossy=is_lossy)


def _expanded(box: Box) -> Box:
    name, body = box
    if name != b"brob":
        return box
    return body[:4], bytes(
        refusals.imagecodecs_for("JPEG XL").brotli_decode(body[4:], out=MAX_METADATA_BYTES)
    )


def _events(decoder: Coder, data: bytes, wanted: int) -> Iterator[int]:
    decoder.require("SubscribeEvents", wanted)
    decoder.require("SetInput", *libjxl.sized(data))
    while (event := decoder.call("ProcessInput")) != libjxl.SUCCESS:
        if event == libjxl.NEED_MORE_INPUT:
            raise ValueError("it is cut short")
        if not event & wanted and event != libjxl.NEED_IMAGE_BUFFER:
            raise ValueError("its pixels cannot be decoded")
        yield event


def _survey(data: bytes, max_pixels: int) -> tuple[BasicInfo, list[str]]:
    """The header, and words for the channels and layers that are not kept. No pixel is decoded."""
    info, frames = BasicInfo(), 0
    kinds: list[int] = []
    with libjxl.coder("Decoder") as decoder:
        decoder.require("SetCoalescing", False)
        for event in _events(decoder, data, libjxl.BASIC_INFO | libjxl.FRAME):
            if event == libjxl.FRAME:
                frames += 1
                continue
            decoder.require("GetBasicInfo", byref(info))
            check_size(info.width, info.height, max_pixels, 4 * (info.colour_channels + info.extra_channels))
            channel = libjxl.ExtraChannelInfo()
            for number in range(info.extra_channels):
                decoder.require("GetExtraChannelInfo", c_size_t(number), byref(channel))
                kinds.append(channel.kind)
    if info.have_animation and frames > 1:
        raise InputError(f"is a JPEG XL animation of {frames} frames; convert it with djxl IN OUT.apng")
    if info.exponent_bits or info.bits > 16:
        raise refusals.unsupported_samples("floating-point" if info.exponent_bits else f"{info.bits}-bit")
    if _BLACK in kinds:
        raise InputError("CMYK is not supported in JPEG XL; convert it to RGB")
    if info.alpha_bits:
        kinds.remove(_ALPHA)
    unkept = [_CHANNEL_NAMES.get(kind, "the extra channels") for kind in kinds]
    return info, unkept + ["the layers, which were merged"] * (frames > 1)


def _decode(data: bytes, info: BasicInfo) -> tuple[np.ndarray, Metadata, int]:
    """The upright pixels, their colour space, and how many bytes were left over."""
    depth = max(info.bits, info.alpha_bits)
    shape = (info.height, info.width, info.colour_channels + bool(info.alpha_bits))
    pixels, metadata = np.empty(shape, np.uint8 if depth <= 8 else np.uint16), Metadata()
    if info.alpha_premultiplied:
        report_loss("premultiplied alpha was converted to straight alpha")
    with libjxl.coder("Decoder") as decoder:
        decoder.require("SetUnpremultiplyAlpha", True)
        for event in _events(decoder, data, libjxl.COLOUR_ENCODING | libjxl.FULL_IMAGE):
            if event == libjxl.COLOUR_ENCODING:
                metadata = _colour_space(decoder, info)
            elif event == libjxl.NEED_IMAGE_BUFFER:
                decoder.require("SetImageOutBuffer", *libjxl.pixel_buffer(pixels))
        unused = decoder.call("ReleaseInput")
    metadata = replace(metadata, source_peak=None if depth in (8, 16) else 2**depth - 1)
    return pixels[..., 0] if shape[2] == 1 else pixels, metadata, unused


def _colour_space(decoder: Coder, info: BasicInfo) -> Metadata:
    encoding = ColourEncoding()
    is_named = (
        decoder.call("GetColorAsEncodedProfile", libjxl.ORIGINAL_PROFILE, byref(encoding)) == libjxl.SUCCESS
    )
    if not is_named and not info.uses_original_profile:
        # Left alone, libjxl would give sRGB and clip the rest.
        profile = _profile(decoder, libjxl.ORIGINAL_PROFILE)
        decoder.require("SetCms", libjxl.library().JxlGetDefaultCms().contents)
        if decoder.call("SetOutputColorProfile", None, *libjxl.sized(profile)) == libjxl.SUCCESS:
            return Metadata(icc=profile)
    if decoder.call("GetColorAsEncodedProfile", libjxl.PROFILE_OF_PIXELS, byref(encoding)) == libjxl.SUCCESS:
        primaries = _PRIMARIES.get(
            (encoding.white_point, encoding.primaries if info.colour_channels == 3 else 1)
        )
        if (primaries, encoding.transfer) == _SRGB:
            return Metadata()
        if primaries and encoding.transfer in _USUAL_NITS:
            return Metadata(cicp=bytes([primaries, encoding.transfer, 0, 1]))
    return Metadata(icc=_profile(decoder, libjxl.PROFILE_OF_PIXELS))


def _profile(decoder: Coder, target: int) -> bytes:
    size = c_size_t()
    decoder.require("GetICCProfileSize", target, byref(size))
    check_metadata_size(size.value)
    profile = ctypes.create_string_buffer(size.value)
    decoder.require("GetColorAsICCProfile", target, profile, size)
    return profile.raw


def write(picture: Picture, file: BinaryIO, quality: float | None = None) -> None:
    """Exact without a `quality`."""
    picture = upright(picture)  # viewers ignore the orientation in the EXIF
    pixels, metadata = np.ascontiguousarray(np.atleast_3d(picture.pixels)), picture.metadata
    library, info = libjxl.library(), BasicInfo()
    library.JxlEncoderInitBasicInfo(byref(info))
    info.height, info.width = pixels.shape[:2]
    info.bits = unstretched(pixels, metadata.source_peak, exactly=quality is None)[1]
    info.colour_channels, info.extra_channels = 3 if is_colour(pixels) else 1, has_alpha(pixels)
    info.alpha_bits, info.uses_original_profile = info.bits * has_alpha(pixels), quality is None
    with libjxl.coder("Encoder") as encoder:
        encoder.require("SetBasicInfo", byref(info))
        _state_colour_space(encoder, metadata, is_colour(pixels))
        for name, body in ((b"Exif", metadata.exif and bytes(4) + metadata.exif), (b"xml ", metadata.xmp)):
            if body:
                encoder.require("UseBoxes")
                encoder.require("AddBox", name, *libjxl.sized(body), False)
        frame = Coder("Encoder", encoder.call("FrameSettingsCreate", None))
        if quality is None:
            frame.require("SetFrameLossless", True)
        else:
            distance = library.JxlEncoderDistanceFromQuality(c_float(min(quality, 99.9)))  # 100 means exact
            frame.require("SetFrameDistance", c_float(distance))
        frame.require("AddImageFrame", *libjxl.pixel_buffer(pixels))
        encoder.call("CloseInput")
        file.writelines(_output(encoder))


def _state_colour_space(encoder: Coder, metadata: Metadata, is_colour: bool) -> None:
    encoding: Any = ColourEncoding()
    libjxl.library().JxlColorEncodingSetToSRGB(byref(encoding), not is_colour)
    if metadata.cicp:  # which overrules a profile
        named = {code: pair for pair, code in _PRIMARIES.items()}.get(metadata.cicp[0])
        if named and len(metadata.cicp) == 4 and metadata.cicp[1] in _TRANSFERS:
            (encoding.white_point, encoding.primaries), encoding.transfer = named, metadata.cicp[1]
            encoder.require("SetColorEncoding", byref(encoding))
            return
        report_loss("not kept in JPEG XL: the cICP colour space")
    if metadata.icc:
        if encoder.call("SetICCProfile", *libjxl.sized(metadata.icc)) != libjxl.SUCCESS:
            raise ValueError("libjxl does not take its ICC profile")
    else:
        encoder.require("SetColorEncoding", byref(encoding))


def _output(encoder: Coder) -> Iterator[bytes]:
    buffer, status = ctypes.create_string_buffer(_OUTPUT_BYTES), libjxl.NEED_MORE_OUTPUT
    while status == libjxl.NEED_MORE_OUTPUT:
        position, room = c_void_p(ctypes.addressof(buffer)), c_size_t(_OUTPUT_BYTES)
        status = encoder.call("ProcessOutput", byref(position), byref(room))
        yield buffer.raw[: _OUTPUT_BYTES - room.value]
    if status != libjxl.SUCCESS:
        raise ValueError("libjxl's encoder failed")
