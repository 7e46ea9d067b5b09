"""Feed the decoder mutated files and packs whose checksums are right. Only CscError may come out.

Input number n is the same on every run, so `--first n --count 1` repeats a failure.
"""

import argparse
import faulthandler
import importlib.util
import random
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--extension", type=Path, required=True, help="the sanitized build of the kernels")
    arguments = parser.parse_args()
    # It must take the ordinary build's place before the codec is imported.
    spec = importlib.util.spec_from_file_location("csccodec.kernels._native", arguments.extension)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])

import csccodec
from csccodec.basis import file as pack_file
from csccodec.basis.lookup import load_pack, shipped_packs
from csccodec.coding.model.colour import Colour
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import MAX_STEP, STEP_OFFSETS, Quantiser, map_shape
from csccodec.coding.payloads.lossy import Payload, Restoration, write_payload
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Chunk, Kind, read_chunks, write_chunks
from csccodec.container.compression import expand
from csccodec.container.header import Header, read_header, write_header
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.picture import Metadata, Picture
from csccodec.kernels import _native
from csccodec.still.describe import describe
from csccodec.still.encoder import encode_picture
from tests.fuzz.clips import ClipFuzzer
from tests.fuzz.frames import decode_noise, pack_for_frames
from tests.fuzz.golden import GoldenFuzzer, mutate_pack
from tests.fuzz.mutation import MAX_PIXELS, ROUTES, mutate_bytes
from tests.fuzz.packs import PACK, hostile_table, pack_for_pictures
from tools.golden.assembly import checksummed, stored

HANG_SECONDS = 60
INPUTS_A_PACK = 200  # a hostile pack takes far longer to make than to use, so neighbours share one


def seed_pictures():
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:19, :22]
    waves = np.dstack([np.sin(x / 3 + y / (2 + c)) * 90 + 128 for c in range(4)])
    photo = (waves + rng.normal(0, 8, waves.shape)).clip(0, 255).astype(np.uint8)
    blocks = rng.integers(0, 256, (4, 4), np.uint8)[(x // 5 + y // 3) % 4]
    deep = photo.astype(np.uint16) * 251
    return [
        photo[..., :3],
        photo[..., 0],
        photo[:9, :9],
        photo[:1, :1, :3],
        photo[:, :1, :2],
        photo[..., :3] & 0xF0,
        deep[:10, :10, :3],
        deep[..., 0] & 0xF000,
        blocks,
        blocks[..., 0],
        rng.integers(0, 256, (6, 7, 3), np.uint8),
    ]


def seed_files(pictures):
    metadata = Metadata(icc=b"profile " * 20, exif=b"II*\0", dpi=(72.0, 72.0), pixel_aspect=(1, 2))
    settings = [Settings(lossless=True), Settings(quality=90, effort=7), Settings(quality=40, tune="psnr")]
    files = [
        encode_picture(Picture(pixels), each, basis=None if each.lossless else PACK, threads=1)
        for pixels in pictures
        for each in settings
    ]
    files.append(encode_picture(Picture(pictures[3], metadata), Settings(lossless=True)))
    return [list(read_chunks(file)) for file in files]


def mutate_header(rng, body):
    header = read_header(body)
    width, height = (
        rng.choice([side, side + 1, 1, rng.randint(1, 150)]) for side in (header.width, header.height)
    )
    channels, bit_depth = rng.choice([header.channels, rng.randint(1, 4)]), rng.choice([8, 16])
    return write_header(replace(header, width=width, height=height, channels=channels, bit_depth=bit_depth))


def mutate_file(rng, seeds):
    chunks = list(rng.choice(seeds))
    index = rng.randrange(1, len(chunks))
    kind, body = chunks[index]
    match rng.randrange(20):
        case 0:
            return mutate_bytes(rng, write_chunks(chunks))
        case 1:
            chunks[index : index + rng.randrange(2)] = rng.sample(rng.choice(seeds), rng.randrange(2))
        case 2:
            chunks[0] = Chunk(Kind.HEADER, mutate_bytes(rng, chunks[0].body))
        case 3 | 4:
            chunks[0] = Chunk(Kind.HEADER, mutate_header(rng, chunks[0].body))
        case _ if kind == Kind.METADATA and rng.randrange(2):
            chunks[index] = Chunk(kind, stored(mutate_bytes(rng, expand(body))))
        case _:
            chunks[index] = Chunk(kind, mutate_bytes(rng, body))
    return write_chunks(chunks)


def hostile_file(rng, pack):
    """Valid, but with any numbers at all. Mutated bytes seldom get past the entropy coder."""
    numbers = np.random.default_rng(rng.getrandbits(32))
    height, width, planes = rng.randint(1, 40), rng.randint(1, 40), rng.choice([1, 3])
    quantiser = Quantiser(
        step=rng.choice([1, 5000, MAX_STEP]),
        ratios=numbers.choice(np.uint8([0, 1, 32, 255]), (planes, len(pack.levels) + 1)),
        offsets=rng.choice([None, numbers.integers(STEP_OFFSETS, size=map_shape(height, width))]),
    )
    pyramid = Pyramid(pack, (height, width), quantiser)
    pyramid.base[:] = hostile_table(rng, pyramid.base.shape)
    for codes in pyramid.codes:
        kept = numbers.random(codes.shape) < rng.choice([0.01, 0.2, 1])
        codes[:] = hostile_table(rng, codes.shape).clip(min=-32767) * kept
    streams = [
        pyramid.coded(level, coarse).encode(1) for level, coarse in enumerate(pyramid.coarse_signals(1))
    ]

    colour = Colour(
        numbers.integers(-128, 128, (planes, planes), np.int8), *sorted(rng.sample([0, 1, 255, 65535], 2))
    )
    restoration = (
        Restoration(rng.randrange(len(pack.filters)), rng.randbytes(planes)) if pack.filters else None
    )
    payload = write_payload(Payload(colour, quantiser, restoration, pyramid.base, streams))
    return write_still(
        StillFile(
            Header(width, height, planes, rng.choice([8, 16]), pack.id), {Kind.LOSSY: payload}, pack.version
        )
    )


class Fuzzer:
    def __init__(self):
        self.pictures = seed_pictures()
        self.files = seed_files(self.pictures)
        self.lossy_files = [chunks for chunks in self.files if read_header(chunks[0].body).pack_id]
        self.clips = ClipFuzzer()
        self.golden = GoldenFuzzer()
        self.pack = load_pack(PACK)
        self.pack_bytes = shipped_packs()[PACK].read_bytes()

    def run(self, number):
        """Try one input, and say what it was and whether it was refused."""
        rng, self.pack_seed = random.Random(number), number // INPUTS_A_PACK
        shares = {
            self.damaged_file: 60,
            self.damaged_pack: 3,
            self.extreme_file: 4,
            self.extreme_pack: 1,
            self.extreme_frame: 4,
            self.clips.damaged_clip: 30,
            self.clips.damaged_source: 10,
            self.golden.damaged_golden_file: 40,
            self.golden.damaged_embedded_pack: 8,
            self.golden.damaged_atom_change: 5,
            self.golden.extreme_template: 6,
        }
        (attempt,) = rng.choices(list(shares), list(shares.values()))
        _native.use_target(rng.randrange(_native.target_count()))
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):  # NumPy's overflows
                attempt(rng)
        except csccodec.CscError:
            return attempt.__name__, "refused"
        finally:
            _native.use_target(_native.target_count() - 1)
        return attempt.__name__, "decoded"

    def damaged_file(self, rng):
        decode(rng, mutate_file(rng, self.files), self.pack)

    def damaged_pack(self, rng):
        if rng.randrange(5):
            data, _ = mutate_pack(rng, self.pack_bytes)
        else:
            data = checksummed(self.pack_bytes[:5] + mutate_bytes(rng, self.pack_bytes[5:-4]))
        self.decode_under(rng, pack_file.read_pack(data))

    def extreme_file(self, rng):
        pack = pack_for_pictures(self.pack_seed) if rng.randrange(3) else self.pack
        decode_valid(rng, hostile_file(rng, pack), pack)

    def extreme_pack(self, rng):
        pack = pack_for_pictures(self.pack_seed)
        if rng.randrange(2):
            self.decode_under(rng, pack)
        else:
            options = {"quality": rng.choice([0, 60, 100]), "effort": rng.choice([1, 3, 6, 9])}
            decode_valid(
                rng, csccodec.encode(rng.choice(self.pictures), basis=pack, threads=1, **options), pack
            )

    def extreme_frame(self, rng):
        decode_noise(rng, pack_for_frames(self.pack_seed))

    def decode_under(self, rng, pack):
        header, *rest = rng.choice(self.lossy_files)
        relabelled = write_header(replace(read_header(header.body), pack_id=pack.id))
        decode(rng, write_chunks([Chunk(Kind.HEADER, relabelled), *rest], pack.version), pack)


def decode(rng, data, pack):
    scale = rng.choice([1, 1, 1, 1, 4, 16])
    pixels = csccodec.decode(
        data, basis=pack, threads=1, scale=scale, max_pixels=MAX_PIXELS, synthesis=rng.choice(ROUTES)
    )
    facts = describe(data)
    assert np.atleast_3d(pixels).shape == (
        -(-facts["height"] // scale),
        -(-facts["width"] // scale),
        facts["channels"],
    )


def decode_valid(rng, data, pack):
    try:
        decode(rng, data, pack)
    except csccodec.CscError as error:
        raise AssertionError("the decoder refused a valid file") from error


def main(first, count, progress_file):
    faulthandler.enable()
    fuzzer, outcomes = Fuzzer(), Counter()
    print(f"After a crash, {progress_file} holds the input's number.", flush=True)
    with open(progress_file, "wb", buffering=0) as progress:
        for done, number in enumerate(range(first, first + count), start=1):
            progress.seek(0)
            progress.write(b"%d\n" % number)
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            outcomes[fuzzer.run(number)] += 1
            if done % 10_000 == 0:
                print(f"{done:,} of {count:,}", flush=True)
    for (attempt, outcome), total in sorted(outcomes.items()):
        print(f"{total:8,} {attempt.replace('_', ' ')}s {outcome}")
    print(f"{count:,} inputs: no crash, hang or overflow")


if __name__ == "__main__":
    main(arguments.first, arguments.count, arguments.extension.with_name(f"last-input-{arguments.first}"))
