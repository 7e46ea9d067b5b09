"""A movie's video stream to PyAV's frames, with a word for any damage. FFmpeg hides it unless it is asked."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.media.clips.movies.inventory import report_packet_side_data
from csccodec.media.clips.movies.libav import av, open_movie, packets

_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop it


def video_stream(movie: Any) -> Any:
    """The one that a player shows: not a cover or a still, the default, and otherwise the largest."""

    def rank(stream: Any) -> tuple[bool, bool, int]:
        flags, context = stream.disposition, stream.codec_context
        is_still = stream.frames == 1 or flags & (flags.still_image | flags.timed_thumbnails)
        return not is_still, bool(flags & flags.default), context.width * context.height if context else 0

    streams = [each for each in movie.streams.video if not each.disposition & each.disposition.attached_pic]
    if not streams:
        raise InputError("it holds no video")
    if (stream := max(streams, key=rank)).codec_context is None:
        raise InputError("its video is in a codec that PyAV cannot decode")
    return stream


def has_separate_alpha(stream: Any) -> bool:
    is_marked = {name.lower(): value for name, value in stream.metadata.items()}.get("alpha_mode") == "1"
    return is_marked and stream.codec_context.name in _WITH_ALPHA


@dataclass(frozen=True)
class VideoDecoder:
    file: BinaryIO
    max_pixels: int
    goes_on: bool = True  # past damage, which is otherwise an error
    with_alpha: bool = True

    def first_frame(self) -> Any:
        with closing(self._frames(is_strict=False)) as frames:
            if (first := next(frames, None)) is None:
                raise InputError("it has no frame that can be decoded; it may be cut short")
        return first

    def frames(self) -> Iterator[Any]:
        """A strict decoder finds the damage. It cannot go on, so a forgiving one then starts again."""
        count = 0
        try:
            for frame in self._frames(is_strict=True):
                yield frame
                count += 1
        except (av.FFmpegError, ValueError) as error:
            if isinstance(error, MemoryError):
                raise
            yield from islice(self._frames(is_strict=False), count, None)
            report_loss(
                f"the video is damaged at or soon after frame {count}; it is stored as FFmpeg shows it"
            )

    def _frames(self, is_strict: bool) -> Generator[Any, None, None]:
        is_fatal = is_strict or not self.goes_on
        with open_movie(self.file) as movie:
            stream = video_stream(movie)
            decoder = self._decoder(stream, is_strict)
            early_times: list[int] | None = []  # of the packets up to the first frame
            for packet in packets(movie, stream):
                if packet.is_corrupt and is_fatal:
                    raise ValueError("it is cut short")
                if not packet.size and packet.dts is not None:  # a frame that was dropped, and not the end
                    continue
                if packet.is_discard:
                    report_loss("not kept: the frames that its edit list hides")
                elif early_times is not None and packet.pts is not None:
                    early_times.append(packet.pts)
                report_packet_side_data(packet)
                for frame in _decoded(decoder, packet, is_fatal):
                    if early_times and frame.pts is not None and min(early_times) < frame.pts:
                        report_loss(
                            "not kept: the first frames, which need others from before the file begins"
                        )
                    early_times = None
                    yield frame

    def _decoder(self, stream: Any, is_strict: bool) -> Any:
        decoder = stream.codec_context
        if self.with_alpha and has_separate_alpha(stream):
            decoder = av.CodecContext.create(_WITH_ALPHA[decoder.name], "r")
        decoder.options = {
            "max_pixels": str(min(2 * self.max_pixels + (1 << 16), 2**31 - 1)),  # it counts padding
            "flags": "+unaligned",  # or else a codec's own crop of the left edge is rounded down
            "err_detect": "crccheck+explode" if is_strict else "0",
        }
        return decoder


def _decoded(decoder: Any, packet: Any, is_fatal: bool) -> list[Any]:
    try:
        frames = decoder.decode(packet if packet.size else None)
    except av.FFmpegError as error:
        if is_fatal or isinstance(error, MemoryError):
            raise
        return []
    if is_fatal and any(frame.is_corrupt for frame in frames):
        raise ValueError("some of a frame is missing")
    return frames
