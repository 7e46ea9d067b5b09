"""A clip's file to its coded frames, from a file or a pipe."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from csccodec.container.audio import read_packets, read_tracks
from csccodec.container.chunks import BadChunk, Chunk, ChunkStream, ClipKind, Kind, needs_upgrade, version_for
from csccodec.container.clip_annotations import with_annotations
from csccodec.container.clip_header import read_clip_header
from csccodec.container.clip_index import seek_key_frame
from csccodec.container.frame_chunks import FRAME_KINDS, StoredFrame, read_frame_chunk
from csccodec.container.frame_order import FrameOrder, out_of_order
from csccodec.container.limits import MAX_METADATA_BYTES, MAX_RUN, MAX_SIDE, MAX_STILL_CHUNKS, check_pixels
from csccodec.container.metadata import read_metadata
from csccodec.container.provenance import Provenance, read_provenance
from csccodec.core.clip import AudioPacket
from csccodec.core.errors import FormatError, InputError, LimitError

_LEADING_KINDS = (
    Kind.METADATA,
    Kind.PROVENANCE,
    Kind.PACK,
    Kind.MAPPING,
    ClipKind.AUDIO_TRACKS,
    ClipKind.ANNOTATIONS,
)
_STREAM_KINDS = (*FRAME_KINDS, ClipKind.AUDIO, ClipKind.INDEX)
_MOST_LEADING_BYTES = 2 * MAX_METADATA_BYTES


def bad_frame(number: int, cause: object) -> FormatError:
    return FormatError(f"frame {number} is the first that cannot be decoded: {cause}")


class ClipFile:
    """Opening it reads what comes before the frames. A caller that will decode them sets `max_pixels`."""

    def __init__(self, file: BinaryIO, max_pixels: int = MAX_SIDE**2) -> None:
        self._stream = ChunkStream(file)
        first = self._stream.read(_MOST_LEADING_BYTES) if self._stream.next_kind() != Kind.HEADER else None
        if first is None:
            raise InputError("is a still picture, not a clip")
        if first.kind != ClipKind.CLIP:
            raise FormatError("the file is damaged: it does not begin with a header")
        self.version = self._stream.version
        self.clip, self.pack_id = read_clip_header(first.body)
        sampling = self.clip.sampling
        check_pixels(sampling.width, sampling.height, max_pixels)
        samples = sum(
            rows * columns for rows, columns in sampling.shapes + sampling.shapes[: self.clip.alpha]
        )
        self._most_chunk_bytes = 4 * samples + (2 << 20)
        self.bodies = self._read_leading_chunks()
        self.embedded_pack = self.bodies.get(Kind.PACK)
        is_lossy = Kind.PACK in self.bodies or Kind.MAPPING in self.bodies
        if (is_lossy and not self.pack_id) or version_for(self.bodies) > self.version:
            raise FormatError("the file is damaged: its chunks do not match its header")
        if Kind.METADATA in self.bodies:
            self.clip = replace(self.clip, metadata=read_metadata(self.bodies[Kind.METADATA]))
        if ClipKind.AUDIO_TRACKS in self.bodies:
            self.clip = replace(self.clip, audio=read_tracks(self.bodies[ClipKind.AUDIO_TRACKS]))
        if ClipKind.ANNOTATIONS in self.bodies:
            self.clip = with_annotations(self.clip, self.bodies[ClipKind.ANNOTATIONS])
        self._first_position = self._stream.position
        self.damage: FormatError | None = None  # the first that salvage passed over
        self._order = FrameOrder()
        self.reached = 0  # one more than the highest frame number met

    @property
    def position(self) -> int:
        return self._stream.position

    @property
    def shown(self) -> int:
        """The frames up to this one have all been read."""
        return self._order.shown

    def provenance(self) -> Provenance | None:
        return read_provenance(self.bodies[Kind.PROVENANCE]) if Kind.PROVENANCE in self.bodies else None

    def _read_leading_chunks(self) -> dict[int, bytes]:
        bodies: dict[int, bytes] = {}
        for _ in range(MAX_STILL_CHUNKS):
            if self._stream.next_kind() in (None, *_STREAM_KINDS):
                return bodies
            try:
                chunk = self._stream.read(_MOST_LEADING_BYTES)
            except BadChunk:
                return bodies  # `frames` meets it again, and can salvage what follows
            if chunk.kind in bodies:
                raise FormatError("the file is damaged: a chunk is repeated")
            if chunk.kind in _LEADING_KINDS:
                bodies[chunk.kind] = chunk.body
            elif chunk.required:
                raise needs_upgrade(f"a chunk of kind {chunk.kind}")
        raise LimitError(f"the file has more than the limit of {MAX_STILL_CHUNKS} chunks before its frames")

    def frames(
        self, start: int = 0, stop: int | None = None, *, salvage: bool = False
    ) -> Iterator[StoredFrame]:
        """In coding order, from a key frame that is not after `start` until all before `stop` have come.

        With `salvage`, damage is passed over, so a frame's references may be missing.
        """
        if self._stream.size() is None and self.position != self._first_position:
            raise InputError("a pipe can be read only once")
        order = self._order = FrameOrder(seek_key_frame(self._stream, self._first_position, start) - 1)
        audio: dict[int, list[AudioPacket]] = defaultdict(list)
        self.damage = None
        while not self._stream.ended:
            try:
                for frame in self._frames_in(self._read_chunk(), order, audio):
                    self.reached = max(self.reached, frame.number + 1)
                    yield frame
                    if stop is not None and order.shown + 1 >= stop:
                        return
            except FormatError as error:
                is_unread = isinstance(error, BadChunk)
                is_index = is_unread and self._stream.next_kind() == ClipKind.INDEX and order.future is None
                self._fail(error if is_index else bad_frame(order.shown + 1, error), salvage)
                if is_unread and not self._stream.find(_STREAM_KINDS, self._most_chunk_bytes):
                    return
        if order.future is not None or order.shown < 0:
            self._fail(bad_frame(order.shown + 1, "the file is damaged: it ends without it"), salvage)
        elif self._stream.has_more_bytes():
            self._fail(FormatError("the file is damaged: there are bytes after the end of its data"), salvage)

    def _fail(self, error: FormatError, salvage: bool) -> None:
        if not salvage:
            raise error from None
        self.damage = self.damage or error

    def _read_chunk(self) -> Chunk:
        is_index = self._stream.next_kind() == ClipKind.INDEX
        return self._stream.read(MAX_METADATA_BYTES if is_index else self._most_chunk_bytes)

    def _frames_in(
        self, chunk: Chunk, order: FrameOrder, audio: dict[int, list[AudioPacket]]
    ) -> Iterator[StoredFrame]:
        if chunk.kind in FRAME_KINDS:
            for frame in read_frame_chunk(chunk, order, after_loss=self.damage is not None):
                yield replace(frame, audio=tuple(audio.pop(frame.number))) if frame.number in audio else frame
            for lost in [number for number in audio if number <= order.shown]:
                del audio[lost]
        elif chunk.kind == ClipKind.AUDIO:
            for number, packet in read_packets(chunk.body, len(self.clip.audio)):
                if not (self.damage or order.shown < number <= order.shown + MAX_RUN):
                    raise out_of_order()
                audio[number].append(packet)
        elif chunk.required:
            raise needs_upgrade(f"a chunk of kind {chunk.kind}")
