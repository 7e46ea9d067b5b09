"""Audio into a movie: untouched if the container holds its codec, and otherwise converted."""

import io
from contextlib import suppress
from fractions import Fraction
from typing import Any

from csccodec.core.clip import AudioPacket, AudioTrack
from csccodec.core.errors import InputError
from csccodec.core.notices import notify, report_loss
from csccodec.media.clips.containers import CONTAINER_BY_NAME, Container
from csccodec.media.clips.movies import libav
from csccodec.media.clips.movies.audio_reader import (
    SKIP_SAMPLES,
    TRIM,
    add_copy,
    copy_labels,
    layout_of,
    trial_copy,
)
from csccodec.media.clips.movies.libav import av

# These muxers accept any codec, and write files that nothing can play.
_HELD = {
    "mpegts": ("aac", "aac_latm", "ac3", "eac3", "mp2", "mp3", "dts", "opus", "truehd"),
    "vob": ("mp2", "mp3", "ac3", "dts", "pcm_dvd"),
    "ogg": ("vorbis", "opus", "flac", "speex"),
    "mxf": ("pcm_s16le", "pcm_s24le"),
}
_PCM_BY_SAMPLE = {"u8": "pcm_s16le", "s16": "pcm_s16le", "s32": "pcm_s24le"}
_LOSSY_ENCODERS = {
    "webm": "libopus",
    "ogg": "libopus",
    "vob": "ac3",
    "mpegts": "ac3",
    "avi": "ac3",
    "asf": "wmav2",
}
_BITS_A_CHANNEL = 96000
_MXF_RATE = 48000  # the only one that FFmpeg writes


class AudioWriter:
    """One track's way into `movie`. `stream` is None if it has none."""

    def __init__(self, movie: Any, track: AudioTrack, container: Container) -> None:
        self._movie, self._track, self._container = movie, track, container
        try:
            self._header = libav.open_movie(io.BytesIO(track.header))
            self.template = self._header.streams.audio[0]
            self._sample = next(self._header.demux(self.template))
        except (av.FFmpegError, ValueError, IndexError):
            raise InputError("the clip's audio track is damaged; Y4M takes the frames without it") from None
        self._converts = not self._is_held()
        self.stream = self._add_encoder() if self._converts else add_copy(movie, self.template, container)
        if not self._converts:
            self.stream.time_base = track.tick
            if container.name == "AVI" and track.codec.startswith("adpcm"):
                self.stream.codec_context.bit_rate = self._bit_rate()
        self.start: Fraction | None = None  # of what was written, in seconds
        # AVI would make room for a packet before the start by holding the first frame.
        self._last_time: int | None = -1 if container.name == "AVI" else None
        self._next_sample: int | None = None

    def _bit_rate(self) -> int:
        """AVI times ADPCM by it, and some programs state a wrong one."""
        samples = sum(frame.samples for frame in self.template.codec_context.decode(self._sample))
        return round(8 * self._sample.size * self.template.sample_rate / max(samples, 1))

    def _would_abort(self, codec: str) -> bool:
        """FFmpeg's FLV muxer ends the process on surround audio in most codecs."""
        return self._container.name == "FLV" and self.template.channels > 2 and codec != "aac"

    def _is_held(self) -> bool:
        if self._would_abort(self._track.codec):
            return False
        if self._container.name == "MXF" and self.template.sample_rate != _MXF_RATE:
            return False
        if self._container.muxer in _HELD:
            is_bluray = (self._container.name, self._track.codec) == ("MTS", "pcm_bluray")
            return is_bluray or self._track.codec in _HELD[self._container.muxer]
        return trial_copy(self.template, self._sample, self._container) is not None

    def _add_encoder(self) -> Any:
        name, codec = self._container.name, self._track.codec
        pcm = _PCM_BY_SAMPLE.get(self.template.format.name.removesuffix("p"))
        exact = ["pcm_f32le"] if name == "MKV" and not pcm else ["flac", pcm] if name == "MP4" else [pcm]
        if codec.startswith(("pcm_s32", "pcm_u32", "pcm_f64")) or not all(exact):
            exact = []
        lossy = "pcm_s24le" if name == "MXF" else _LOSSY_ENCODERS.get(self._container.muxer, "aac")
        for encoder in (*exact, lossy):
            if not self._would_abort(str(encoder)) and self._can_encode(str(encoder)):
                stream = self._add_stream(self._movie, str(encoder))
                change = f"{name} cannot hold {codec}, so the audio became {libav.codec_name(stream)}"
                if encoder in exact and stream.sample_rate == self.template.sample_rate:
                    notify(f"{change}, with the same samples")
                else:
                    report_loss(f"{change}; MKV keeps every sample")
                return stream
        report_loss(f"not kept in {name}: the audio, which is {codec}; use MKV")
        return None

    def _can_encode(self, encoder: str) -> bool:
        held = _HELD.get(self._container.muxer)
        with suppress(av.FFmpegError, ValueError):
            # MXF writes nothing without video, so its trial is made in another container.
            container = CONTAINER_BY_NAME["NUT"] if held else self._container
            with libav.create_movie(io.BytesIO(), container) as trial:
                name = libav.codec_name(self._add_stream(trial, encoder))
                trial.start_encoding()
            return not held or name in held
        return False

    def _add_stream(self, movie: Any, encoder: str) -> Any:
        rates = (_MXF_RATE,) if self._container.name == "MXF" else av.Codec(encoder, "w").audio_rates
        rate = self.template.sample_rate if not rates or self.template.sample_rate in rates else 48000
        layout = layout_of(self.template)
        if encoder in ("libopus", "aac"):  # they have one layout for each number of channels
            layout = f"{self.template.channels}c"
        stream = movie.add_stream(encoder, rate, layout=layout)
        if encoder == "flac" and self.template.format.bits > 16:
            stream.format = "s32"
        stream.bit_rate = _BITS_A_CHANNEL * self.template.channels
        copy_labels(self.template, stream)
        return stream

    def write(self, audio: AudioPacket, seconds_earlier: Fraction) -> None:
        time = audio.time - round(seconds_earlier / self._track.tick)
        # Only QuickTime's edit lists can hide what comes before the start. One packet primes the decoder.
        is_hidden = time + max(audio.duration, 1) * 2 <= 0 and (
            self._converts or self._container.demuxer != "mov"
        )
        if self.stream is None or is_hidden:
            return
        packet = av.Packet(audio.data)
        if self._converts:
            self._convert(packet, time * self._track.tick)
            return
        self._note_start(time * self._track.tick)
        ticks = self._track.tick / self.stream.time_base  # the muxer has chosen its own
        time = round(time * ticks)
        self._last_time = time = time if self._last_time is None else max(time, self._last_time + 1)
        packet.time_base, packet.is_keyframe = self.stream.time_base, True
        packet.pts, packet.dts, packet.duration = time, time, round(audio.duration * ticks)
        if any(audio.trim):
            side_data = av.packet.PacketSideData(
                av.packet.packet_sidedata_type_from_literal(SKIP_SAMPLES), TRIM.size
            )
            side_data.update(TRIM.pack(*audio.trim))
            packet.set_sidedata(side_data)
        packet.stream = self.stream
        self._movie.mux(packet)

    def _note_start(self, seconds: Fraction) -> None:
        if self.start is None:
            self.start = max(seconds, Fraction(0))

    def _convert(self, packet: Any, seconds: Fraction) -> None:
        try:
            frames = self.template.codec_context.decode(packet)
        except av.InvalidDataError:
            report_loss("some of the audio is damaged, and was left out")
            return
        for frame in frames:
            stated = round(seconds * frame.sample_rate)
            # Samples follow each other exactly, whatever the rounding of their times, unless there is a gap.
            if self._next_sample is None or stated - self._next_sample > frame.sample_rate // 10:
                self._next_sample = stated
            frame.pts, frame.time_base = self._next_sample, Fraction(1, frame.sample_rate)
            self._next_sample += frame.samples
            if self._next_sample > 0:
                self._note_start(frame.pts * frame.time_base)
                self._movie.mux(self.stream.encode(frame))

    def finish(self) -> None:
        if self._converts and self.stream is not None:
            self._convert(None, Fraction(0))
            self._movie.mux(self.stream.encode(None))
