import io
from dataclasses import replace
from fractions import Fraction

import pytest

from csccodec.container.chunks import Chunk, ClipKind, read_chunks, write_chunks
from csccodec.container.clip_reader import ClipFile
from csccodec.container.clip_writer import write_clip
from csccodec.container.frame_chunks import StoredFrame
from csccodec.core.clip import AudioPacket, AudioTrack, Chapter, Clip
from csccodec.core.errors import CscError, FormatError
from csccodec.core.picture import Metadata
from csccodec.core.sampling import Sampling

CLIP = Clip(Sampling(352, 288), Fraction(30000, 1001))
PACK_ID = bytes(range(8))


def frames_of(*groups, size=3):
    """In coding order. Each group is given as the lengths of its runs."""

    def frame(number, past=None, future=None):
        return StoredFrame(number, past, future, bytes([number % 256]) * size)

    def between(past, future):
        middle = (past + future) // 2
        return (
            [frame(middle, past, future), *between(past, middle), *between(middle, future)]
            if middle > past
            else []
        )

    frames = []
    for runs in groups:
        frames.append(frame(len(frames)))
        for run in runs:
            past = len(frames) - 1
            frames += [frame(past + run, past), *between(past, past + run)]
    return frames


def written(frames, clip=CLIP):
    return b"".join(write_clip(clip, PACK_ID, frames))


def read(data, *excerpt, **options):
    return list(ClipFile(io.BytesIO(data)).frames(*excerpt, **options))


@pytest.mark.parametrize("size", [0, 3, 400, 3000])
def test_runs_of_every_length_come_back(size):
    frames = frames_of(range(1, 33), [], [16, 5], size=size)
    assert read(written(frames)) == frames


def test_all_that_describes_a_clip_comes_back():
    clip = Clip(
        Sampling(7, 5, "422", 10),
        Fraction(25, 2),
        Fraction(1, 90000),
        start=-3,
        alpha=True,
        plays=0,
        aspect=(4, 3),
        interlacing="top first",
        siting="left",
        range="full",
        colour=(9, 16, 9),
        display_matrix=(0, -65536, 0, 65536, 0, 0, 0, 0, 2**30),
        y4m_tags=b"Xown",
        metadata=Metadata(icc=b"profile"),
        audio=(AudioTrack("aac", Fraction(1, 48000), b"header"),),
        tags=(("title", "Zoë \udce9"),),
        video_tags=(("language", "deu"),),
        chapters=(Chapter(-1, 5, (("title", "One"),)),),
    )
    frames = [
        replace(
            each, alpha=b"a", drift=(-n, n), y4m_tags=b"Ip", audio=(AudioPacket(0, n - 9, 4, b"s", (n, 0)),)
        )
        for n, each in enumerate(frames_of([4], [1]))
    ]
    file = ClipFile(io.BytesIO(written(frames, clip)))
    assert (file.clip, file.pack_id, list(file.frames())) == (clip, PACK_ID, frames)


@pytest.mark.parametrize(("size", "most"), [(20, 2), (300, 7), (3000, 11)])
def test_framing_is_small(size, most):
    assert len(written(frames_of([], [], size=0))) < 60
    frames = frames_of([16, 16, 16], size=size)
    assert len(written(frames)) - size * len(frames) < 40 + most * len(frames)


def test_the_index_leads_to_the_nearest_key_frame():
    frames = frames_of([4], [4], [4, 4], [4])
    data = bytearray(written(frames))
    data[40] ^= 1  # in the first group
    assert read(data, 12, 14) == frames[10:15]


def test_a_pipe_or_a_damaged_index_means_reading_from_the_start():
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    frames = frames_of([4], [4], [4])
    data = written(frames)
    assert list(ClipFile(Pipe(data)).frames(6, 7)) == frames[:9]
    assert read(data[:-1] + b"?", 6, 7) == frames[:9]


def test_every_truncation_and_every_flipped_byte_is_an_error():
    clip = replace(CLIP, metadata=Metadata(icc=b"profile"), audio=(AudioTrack("aac", Fraction(1), b"h"),))
    frames = [replace(each, audio=(AudioPacket(0, 0, 1, b"s"),)) for each in frames_of([4, 1], [2])]
    data = written(frames, clip)
    for at in range(len(data)):
        flips = [data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :] for bits in (1, 2, 0x80, 0xFF)]
        for bad in (data[:at], *flips):
            with pytest.raises(CscError):
                read(bad)
    with pytest.raises(FormatError, match="after the end"):
        read(data + b"\0")


def test_a_missing_repeated_or_moved_chunk_is_an_error():
    chunks = list(read_chunks(written(frames_of([4, 2], [2], size=3000))))
    for at in range(1, len(chunks) - 2):
        before, (one, other), after = chunks[:at], chunks[at : at + 2], chunks[at + 2 :]
        for middle in ([other], [one, one, other], [other, one]):
            with pytest.raises(FormatError, match="out of order"):
                read(write_chunks(before + middle + after))


def test_later_versions_can_add_chunks_and_fields():
    frames = frames_of([2])
    header, key, *rest = read_chunks(written(frames))
    assert read(write_chunks([header, Chunk(99, b"new"), key, Chunk(21, b"new"), *rest])) == frames
    with_field = Chunk(ClipKind.CLIP, header.body[:-1] + b"\x80\x08new")
    assert read(write_chunks([with_field, key, *rest])) == frames
    for chunks in ([header, Chunk(98, b""), key, *rest], [header, key, Chunk(20, b""), *rest]):
        with pytest.raises(FormatError, match="Upgrade"):
            read(write_chunks(chunks))


def test_a_run_and_the_frames_waiting_in_it_are_limited():
    backwards = [
        StoredFrame(number, 0, number + 1 if number < 9 else None, b"") for number in range(9, 0, -1)
    ]
    for frames in (frames_of([33]), frames_of([]) + backwards):
        with pytest.raises(FormatError, match="out of order"):
            read(written(frames))
