import io
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from csccodec.container.clip_reader import ClipFile
from csccodec.container.clip_writer import write_clip
from csccodec.core.errors import CscWarning, FormatError
from csccodec.core.sampling import Sampling
from csccodec.video.clip_decoder import ClipDecoder
from tests.media.clip_makers import decoded, drifting, encoded, psnr, same_planes, source_of

GRAINY = drifting(count=6, grain=0.05)


def planes_of(frames):
    return [frame.planes for frame in frames.values()]


def stored_in(data):
    return list(ClipFile(io.BytesIO(data)).frames())


@pytest.fixture(scope="module")
def two_groups():
    return encoded(source_of(drifting(count=12, grain=0.05)), keyint=7)


@pytest.mark.parametrize(
    ("layout", "depth"), [("420", 8), ("422", 10), ("444", 8), ("mono", 10), ("rgb", 16)]
)
def test_every_sampling_is_coded_at_an_odd_size(layout, depth):
    sampling = Sampling(19, 13, layout, depth)
    frames = drifting(sampling, 3)
    found = planes_of(decoded(encoded(source_of(frames, sampling), quality=90)))
    assert [(plane.shape, plane.dtype) for plane in found[2]] == [
        (each, sampling.dtype) for each in sampling.shapes
    ]
    assert psnr(found, frames, 2**depth - 1) > 32


def test_threads_change_neither_the_bytes_nor_the_frames(two_groups):
    assert encoded(source_of(drifting(count=12, grain=0.05)), keyint=7, threads=3) == two_groups
    assert same_planes(planes_of(decoded(two_groups, threads=3)), planes_of(decoded(two_groups)))
    assert encoded(source_of(GRAINY), lossless=True, threads=3) == encoded(source_of(GRAINY), lossless=True)


def test_an_excerpt_has_the_same_frames_as_the_whole(two_groups):
    whole = planes_of(decoded(two_groups))
    for start in range(12):
        assert same_planes(
            planes_of(decoded(two_groups, start, start + 2, threads=2)), whole[start : start + 2]
        )


def test_a_scene_cut_starts_a_group():
    rng = np.random.default_rng(0)
    sampling = Sampling(64, 48, "mono")
    scenes = [(rng.integers(0, 256, (12, 16), np.uint8).repeat(4, 0).repeat(4, 1),) for _ in range(2)]
    data = encoded(source_of([scenes[0]] * 3 + [scenes[1]] * 3, sampling), quality=20)
    assert [frame.number for frame in stored_in(data) if frame.kind == "I"] == [0, 3]


def test_a_lossless_frame_pays_only_for_what_changed():
    changed = tuple(plane.copy() for plane in GRAINY[0])
    changed[0][3, 4] ^= 1
    sizes = [
        len(each.body) for each in stored_in(encoded(source_of([GRAINY[0]] * 2 + [changed]), lossless=True))
    ]
    assert (sizes[1], sizes[2] < 16) == (0, True)


def test_targets_are_met():
    # Not a tiny frame: its residual is sent whole or not at all, which makes its size and PSNR jump.
    frames = drifting(sampling := Sampling(128, 96), count=6, grain=0.02)
    source = source_of(frames, sampling)
    assert 2850 <= len(encoded(source, size=3000)) <= 3000
    piped = replace(source, rereadable=False)
    assert 8 * len(encoded(piped, bitrate=150_000)) / 0.24 == pytest.approx(150_000, rel=0.05)
    found = planes_of(decoded(encoded(source, psnr=32)))
    y, u, v = (psnr([each[n:] for each in found], [each[n:] for each in frames]) for n in range(3))
    assert (6 * y + u + v) / 8 == pytest.approx(32, abs=0.1)


def test_a_bitrate_out_of_reach_is_reported():
    with pytest.warns(CscWarning, match="the nearest bitrate to 10 is"):
        encoded(source_of(GRAINY[:2]), bitrate=10)


@pytest.mark.parametrize("threads", [1, 2])
def test_salvage_loses_only_a_bad_frame_and_those_that_need_it(two_groups, threads):
    file, whole = ClipFile(io.BytesIO(two_groups)), decoded(two_groups)
    stored = stored_in(two_groups)
    for bad in stored:
        lost = {bad.number}
        for each in stored:
            lost |= {each.number} if {each.past, each.future} & lost else set()
        frames = [replace(each, body=each.body + bytes(50)) if each is bad else each for each in stored]
        data = b"".join(write_clip(file.clip, file.pack_id, frames, version=file.version))
        with pytest.raises(FormatError, match=f"frame {min(lost)} is the first"):
            decoded(data, threads=threads)
        with pytest.warns(CscWarning, match=f"Frames lost: {min(lost)}"):
            saved = decoded(data, threads=threads, salvage=True)
        assert saved.keys() == whole.keys() - lost
        assert same_planes(planes_of(saved), [whole[number].planes for number in saved])


def test_salvage_finds_the_next_group_after_any_damage():
    frames = drifting(Sampling(4, 4, "mono"), 6)
    data = encoded(source_of(frames, Sampling(4, 4, "mono")), lossless=True, keyint=3)
    first = ClipFile(io.BytesIO(data)).position
    for at in range(first, first + sum(len(each.body) for each in stored_in(data)[:3])):
        for bad in (data[:at] + data[at + 1 :], data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]):
            with pytest.warns(CscWarning, match="Salvaged up to frame 5"):
                saved = decoded(bad, salvage=True)
            assert saved.keys() >= {3, 4, 5}
            assert same_planes(planes_of(saved), [frames[number] for number in saved])


def test_a_cut_file_gives_its_whole_frames_before_the_error(two_groups):
    numbers = []
    with pytest.raises(FormatError, match=r"frame 8 is the first .* cut short"):
        numbers.extend(n for n, _ in ClipDecoder(io.BytesIO(two_groups[:-30]), threads=2).frames())
    assert numbers == list(range(8))


@pytest.mark.parametrize("lossless", [False, True])
def test_frames_are_let_go_as_the_clip_streams_past(lossless):
    sampling = Sampling(8, 8, "mono")

    def most_alive(frames):
        seen, counts = [], [0]
        for planes in frames:
            seen.append(weakref.ref(planes[0]))
            counts.append(sum(each() is not None for each in seen))
            yield planes
        assert len(seen) == 180
        assert max(counts) < 120

    frames = ((np.full((8, 8), number, np.uint8),) for number in range(180))
    data = encoded(source_of(most_alive(frames), sampling), lossless=lossless, threads=2)
    for _ in most_alive(frame.planes for _, frame in ClipDecoder(io.BytesIO(data), threads=2).frames()):
        pass


def test_the_example_in_the_format_document_decodes():
    text = (Path(__file__).parents[2] / "docs" / "format-clips.md").read_text()
    example = text.partition("127, 127 and 255:")[2].partition("##")[0]
    data = bytes.fromhex("".join(line.strip().partition("   ")[0] for line in example.splitlines()))
    assert [frame.planes[0].tolist() for frame in decoded(data).values()] == [
        [[v, v]] for v in (127, 127, 255)
    ]
