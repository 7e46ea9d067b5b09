"""A movie to frames and audio."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

from csccodec.container.limits import check_memory, check_pixels
from csccodec.core.clip import SITINGS, AudioPacket, Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import collected_warnings, report_loss
from csccodec.media.clips import resizing
from csccodec.media.clips.movies import audio_reader, inventory, libav
from csccodec.media.clips.movies.decoding import VideoDecoder, has_separate_alpha, video_stream
from csccodec.media.clips.movies.description import FieldOrders, crop_of, describe
from csccodec.media.clips.movies.timeline import Timeline
from csccodec.media.clips.structure import iso

# A damaged one of these is refused. Tape, broadcast and unfinished recordings are expected to have faults.
_REFUSED_IF_DAMAGED = ("mov", "matroska")
_BYTES_A_PIXEL = 32  # a decoder's reference frames, and our copies


def read(file: BinaryIO, max_pixels: int) -> ClipSource:
    demuxer = libav.container_in(file).demuxer
    if demuxer == "mov" and iso.lacks_index(file):
        raise InputError("is damaged: it has no index, so the recording is unfinished or cut short")
    if demuxer == "mov" and iso.has_cut_index(file):
        raise InputError("is damaged: it is cut short, inside its index")
    with libav.open_movie(file) as movie:
        stream = video_stream(movie)
        width, height = stream.codec_context.width, stream.codec_context.height
        check_pixels(width, height, max_pixels)
        check_memory(_BYTES_A_PIXEL * width * height, f"reading {width}×{height}")
        findings = inventory.survey(file, movie)
        goes_on = demuxer not in _REFUSED_IF_DAMAGED or findings.is_unfinished
        decoder = VideoDecoder(file, max_pixels, goes_on)
        whole, first = described(decoder, movie)
        timeline = Timeline.of(movie, demuxer)
        tracks = audio_reader.read_tracks(file)
        whole = replace(
            whole,
            start=timeline.start_of(stream, first),
            audio=tuple(tracks.values()),
            metadata=replace(whole.metadata, xmp=findings.xmp),
        )
        unkept = [*inventory.unkept_streams(movie, [stream.index, *tracks], whole)]
        if whole.siting not in SITINGS:
            unkept.append(f"the chroma siting ({whole.siting})")
            whole = replace(whole, siting="unknown")
        if any(crop := crop_of(file, movie, stream, first)):
            unkept.append("the edges that its crop hides")
        if (codec := libav.codec_name(stream)) == "dvvideo":
            unkept.append("the camcorder's date and settings for each frame")
        inventory.report(findings, unkept)
        is_lossy = stream.codec_context.codec.lossy
        count = stream.frames or round(Fraction(movie.duration or 0, 1_000_000) * whole.rate) or None
    if approximation := libav.approximation_of(first):
        report_loss(approximation)
    clip = resizing.cropped_clip(whole, crop)

    def frames() -> Iterator[Frame]:
        silent = _timed(_checked(decoder.frames(), whole), whole, timeline)
        cropped = (resizing.cropped_frame(frame, clip, crop) for frame in silent)
        yield from _with_audio(cropped, audio_reader.read_packets(file, list(tracks), timeline), clip)
        if findings.missing_bytes:
            cause = f"it is cut short, by {findings.missing_bytes:,} bytes or more"
            if not goes_on:
                raise ValueError(cause)
            report_loss(cause)

    return ClipSource(
        clip, frames, codec=codec, lossy=is_lossy, approximation=approximation, expected_frames=count
    )


def described(decoder: VideoDecoder, movie: Any) -> tuple[Clip, Any]:
    """The clip without its audio and before any crop, and its first frame."""
    stream = video_stream(movie)
    with collected_warnings():  # they come again when the frames are read
        first = replace(decoder, with_alpha=False).first_frame()
        clip = describe(movie, stream, first)
        if has_separate_alpha(stream):  # its decoder is told nothing of what the container says
            clip = replace(clip, alpha=libav.form_of(decoder.first_frame()).alpha)
    return clip, first


def _checked(decoded: Iterator[Any], clip: Clip) -> Iterator[Any]:
    """A clip has one description, so what changes from frame to frame is lost."""
    field_orders, first = FieldOrders(), None
    for number, frame in enumerate(decoded):
        form = libav.form_of(frame)
        if (form.sampling, form.alpha, form.coarse_layout) != (clip.sampling, clip.alpha, clip.coarse_layout):
            raise InputError(
                f"frame {number} has another size or format than the first; make them alike with "
                "ffmpeg -i IN -c:v ffv1 -c:a copy OUT.mkv"
            )
        traits = {
            "interlacing": field_orders(frame),
            "colour tags": (frame.color_primaries, frame.color_trc, frame.colorspace, frame.color_range),
        }
        first = first or traits
        changes = [f"the changes in the frames' {name}" for name in traits if traits[name] != first[name]]
        for words in (*changes, *inventory.unkept_side_data(frame, clip)):
            report_loss(f"not kept: {words}")
        yield frame


def _timed(decoded: Iterator[Any], clip: Clip, timeline: Timeline) -> Iterator[Frame]:
    """A frame lasts until the next begins."""
    clock, held = timeline.clock(clip.tick), None
    lag = 0  # of a frame's decoding behind its showing
    for number, each in enumerate(decoded):
        time, stated = clip.start, each.pts
        if timeline.states_decoding_order:
            lag = lag if held else (each.dts or 0) - clip.start
            stated = None if each.dts is None else each.dts - lag
        if held:
            due = held.time + held.duration
            time = clock.time_of(stated, due)
            if time <= held.time:
                report_loss("some frames' times were out of order, and were replaced")
                time = due
            yield replace(held, duration=time - held.time)
        planes, alpha = libav.planes_of(each, clip)
        held = Frame(planes, time, max(each.duration or clip.regular_timing(number)[1], 1), alpha)
    if held:
        yield held


def _with_audio(frames: Iterator[Frame], packets: Iterator[AudioPacket], clip: Clip) -> Iterator[Frame]:
    packet, held = next(packets, None), None
    for frame in frames:
        if held:
            due = []
            while packet and packet.time * clip.audio[packet.track].tick < frame.time * clip.tick:
                due.append(packet)
                packet = next(packets, None)
            yield replace(held, audio=tuple(due))
        held = frame
    if held:
        yield replace(held, audio=(packet, *packets) if packet else ())
