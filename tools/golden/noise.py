"""Valid files whose streams are random bytes, cut to the length that the plain decoder reads.

They use all of the syntax, and numbers so large that the arithmetic wraps and saturates, as no encoder's do.
"""

from collections.abc import Callable

import numpy as np

from tests.spec.decoder import decode
from tests.spec.packs import Pack, read_pack
from tests.spec.refusals import Invalid, UnreadBytes
from tools.golden.assembly import join_chunks, sized, varints

AMPLE_BYTES = 100_000
MOST_TRIES = 100

Assembler = Callable[[list[bytes]], bytes]


def noise_picture(
    pack_file: bytes, planes: int, step: int, seed: int, change_atoms: bool = False, model: int = 0
) -> bytes:
    pack, random = read_pack(pack_file), np.random.default_rng(seed)
    stream_count = len(pack.main.levels) + 1
    axes = random.bytes(9) if planes == 3 else b""
    # Black and white lie close together, so that the final clamp hides no sample.
    black_and_white = varints(32000, 32300)
    ratios, restoration = (
        random.bytes(planes * stream_count),
        varints(seed % len(pack.main.filters)) + random.bytes(planes),
    )
    fields = varints(1 + 2 + 8 + 16 * model, step) + axes + black_and_white + ratios + restoration

    def assemble(streams: list[bytes]) -> bytes:
        changes = [(10, streams[0])] if change_atoms else []
        payload = fields + b"".join(map(sized, streams[-stream_count:-1])) + streams[-1]
        return join_chunks([(0, varints(29, 22, planes, 16) + pack.id), *changes, (2, payload)], pack.format)

    return assemble(fitting_streams(assemble, [1] * (change_atoms + stream_count), pack, seed))


def noise_clip(pack_file: bytes, layout: int, seed: int) -> bytes:
    """Frames 0, 2, 1 and 3: a key frame, a P frame, a B frame and a P frame."""
    pack = read_pack(pack_file)
    header = varints(27, 18, 4 * layout + 1, 16) + pack.id + varints(25, 1, 0)
    openings = [(14, varints(0), 0), (16, varints(0), 2), (18, varints(0, 2), 1), (16, varints(2), 1)]

    def assemble(bodies: list[bytes]) -> bytes:
        chunks = [(12, header)]
        for body, (kind, opening, distance) in zip(bodies, openings, strict=True):
            lead = varints(2 * len(body) + 1, 1, distance) if distance else varints(2 * len(body))
            chunks.append((kind, opening + lead + body))
        return join_chunks(chunks, pack.format)

    # Short frames are the likeliest to be valid, and show little.
    return assemble(fitting_streams(assemble, [40] * len(openings), pack, seed))


def fitting_streams(assemble: Assembler, least_bytes: list[int], pack: Pack, seed: int) -> list[bytes]:
    """For each of `least_bytes`, in the order of decoding, a valid stream of at least that length."""
    random, streams = np.random.default_rng(seed), [b""] * len(least_bytes)

    def part_read(place: int, stream: bytes) -> bytes:
        """What the decoder reads of the stream, if zeros follow it. Nothing, if that breaks a rule."""
        padded = stream + bytes(AMPLE_BYTES)
        try:
            decode(assemble([*streams[:place], padded, *streams[place + 1 :]]), [pack], set())
        except UnreadBytes as unread:
            return padded[: -unread.count]
        except Invalid:
            return b""
        raise AssertionError("the decoder read all of the padding")

    for place, least in enumerate(least_bytes):
        for _ in range(MOST_TRIES):
            stream = part_read(place, random.bytes(AMPLE_BYTES))
            # Cutting it turns its last bytes to zeros, which can change where the decoder stops.
            if len(stream) >= least and part_read(place, stream) == stream:
                streams[place] = stream
                break
        else:
            raise ValueError(f"stream {place} is never valid and {least} bytes long: choose another seed")
    return streams
