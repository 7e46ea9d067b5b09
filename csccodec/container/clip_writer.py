"""Coded frames to the bytes of a clip's file, which are written once and in order."""

from collections.abc import Iterable, Iterator, Sequence

from csccodec.container.audio import version_for_tracks, write_packets, write_tracks
from csccodec.container.chunks import Chunk, ClipKind, Kind, pack_chunk, signature, version_for
from csccodec.container.clip_annotations import write_annotations
from csccodec.container.clip_header import write_clip_header
from csccodec.container.clip_index import IndexWriter
from csccodec.container.frame_chunks import StoredFrame, write_frame_chunks
from csccodec.container.metadata import write_metadata
from csccodec.core.clip import Clip
from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata


def write_clip(
    clip: Clip,
    pack_id: bytes,
    frames: Iterable[StoredFrame],
    more_chunks: Sequence[Chunk] = (),
    version: int = 1,
) -> Iterator[bytes]:
    """The file, piece by piece. `frames` are in coding order. `more_chunks` go before them."""
    leading = [Chunk(ClipKind.CLIP, write_clip_header(clip, pack_id))]
    if clip.metadata != Metadata():
        leading.append(Chunk(Kind.METADATA, write_metadata(clip.metadata)))
    if clip.audio:
        leading.append(Chunk(ClipKind.AUDIO_TRACKS, write_tracks(clip.audio)))
    if annotations := write_annotations(clip):
        leading.append(Chunk(ClipKind.ANNOTATIONS, annotations))
    leading += more_chunks
    version = max(version, version_for_tracks(clip.audio), version_for(chunk.kind for chunk in leading))
    head = b"".join([signature(version), *(pack_chunk(chunk, False) for chunk in leading)])
    position, index = len(head), IndexWriter(len(head))
    held = None  # a chunk waits until we know whether it is the last
    for run in _runs(frames):
        if run[0].past is None:
            index.add(run[0].number, position)
        for chunk in _chunks_of(run):
            yield held[1] if held else head
            held = chunk, pack_chunk(chunk, False)
            position += len(held[1])
    if held is None:
        raise InputError("the clip has no frames")
    last = index.chunk()
    yield held[1] + pack_chunk(last, True) if last else pack_chunk(held[0], True)


def _runs(frames: Iterable[StoredFrame]) -> Iterator[list[StoredFrame]]:
    """Each key or P frame, with the B frames that are shown before it."""
    run: list[StoredFrame] = []
    for frame in frames:
        run.append(frame)
        if run[0].past is None or len(run) == run[0].number - run[0].past:
            yield run
            run = []


def _chunks_of(run: list[StoredFrame]) -> Iterator[Chunk]:
    shown = sorted(run, key=lambda frame: frame.number)
    for body in write_packets((frame.number, packet) for frame in shown for packet in frame.audio):
        yield Chunk(ClipKind.AUDIO, body)
    yield from write_frame_chunks(run)
