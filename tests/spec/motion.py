"""format-video.md, "The motion field"."""

from typing import NamedTuple

from .arithmetic import clamp
from .range_decoder import Model

BOTH, PAST, FUTURE, FLAT = range(4)
ZERO = 0, 0
FIRST_PROBABILITIES = {
    "split": (6, 12, 20, 14, 24, 34, 20, 36, 48),
    "merge": (32, 32, 32, 36),
    "index": (32,) * 8,
    "flat": (2,),
    "single": (12, 32),
    "future": (30, 16, 48),
    "first": (42, 54, 36, 34, 36, 36, 30),
    "second": (32, 32, 26, 32, 32, 32, 30),
}


class Motion(NamedTuple):
    mode: int
    vectors: tuple = ZERO, ZERO
    levels: tuple = ()


class Block(NamedTuple):
    row: int
    column: int
    rank: int
    motion: Motion


def vector(parts):
    return tuple(clamp(part, -8191, 8191) for part in parts)


def plus(v, w, sign=1):
    return vector(a + sign * b for a, b in zip(v, w, strict=True))


def ratio(a, b):
    size = min((256 * abs(a) + abs(b) // 2) // abs(b), 8192)
    return -size if (a < 0) != (b < 0) else size


def scaled(v, q):
    return vector((part * q + 128 - (part * q < 0)) >> 8 for part in v)


class MotionField:
    """Decodes `blocks`, and `cells`, which maps each (row, column) to its block."""

    def __init__(self, stream, rows, columns, past, future, distances, seen):
        self.stream, self.rows, self.columns, self.distances, self.seen = (
            stream,
            rows,
            columns,
            distances,
            seen,
        )
        self.models = {
            name: [Model(1024 * probability, seen=8, most=96) for probability in probabilities]
            for name, probabilities in FIRST_PROBABILITIES.items()
        }
        self.source, self.source_vector = past, 0
        if distances[1] > 0:
            from_future = future.distances and future.number + future.distances[0] == past.number
            self.source, self.source_vector = (future, 0) if from_future else (past, 1)
            seen.add(f"motion expected from the {'future' if from_future else 'past'}")
        self.blocks, self.cells = [], {}
        for r in range(0, rows, 8):
            for c in range(0, columns, 8):
                self.decode_block(r, c, 3)

    def bit(self, name, number=0):
        return self.stream.decode_with(self.models[name][number])

    def decode_block(self, r, c, rank):
        if r >= self.rows or c >= self.columns:
            return
        side = 2**rank
        finer = sum(self.cells[cell].rank < rank for cell in [(r, c - 1), (r - 1, c)] if cell in self.cells)
        if rank > 0 and self.bit("split", 3 * (rank - 1) + finer):
            for down, across in (0, 0), (0, 1), (1, 0), (1, 1):
                self.decode_block(r + down * side // 2, c + across * side // 2, rank - 1)
            return
        block = Block(r, c, rank, self.decode_motion(r, c, rank))
        self.seen.update([f"block of rank {rank}", f"motion mode {block.motion.mode}"])
        self.blocks.append(block)
        for row in range(r, min(r + side, self.rows)):
            for column in range(c, min(c + side, self.columns)):
                self.cells[row, column] = block

    def decode_motion(self, r, c, rank):
        merged = self.bit("merge", rank)
        if not merged and self.bit("flat"):
            return Motion(FLAT, levels=tuple(self.stream.raw(6) for _ in range(3)))
        candidates, n = self.candidates(r, c, 2**rank), 0
        while n + 1 < len(candidates) and self.bit("index", 2 * n + merged):
            n += 1
        start, d = candidates[n], self.distances
        if merged:
            return start
        if self.bit("single", int(start.mode != BOTH)):
            i = self.bit("future", start.mode)
            moved = self.move("first", start.vectors[i])
            other = scaled(moved, ratio(d[1 - i], d[i]))
            return Motion(1 + i, (other, moved) if i else (moved, other))
        first = self.move("first", start.vectors[0])
        mirrored = scaled(plus(first, start.vectors[0], -1), ratio(d[1], d[0]))
        return Motion(BOTH, (first, self.move("second", plus(start.vectors[1], mirrored))))

    def move(self, models, v):
        x = self.number(models) if self.bit(models, 0) else 0
        y = self.number(models) if self.bit(models, 1 if x == 0 else 2) else 0
        return plus(v, (y, x))

    def number(self, models):
        o = 0
        while o < 13 and self.bit(models, 3 + min(o, 3)):
            o += 1
        size = 2**o + self.stream.raw(o)
        return -size if self.stream.raw(1) else size

    def expected(self, r, c):
        source, i = self.source, self.source_vector
        if source.cells is None or source.cells[r, c].motion.mode == FLAT:
            return Motion(BOTH)
        v = source.cells[r, c].motion.vectors[i]
        return Motion(BOTH, tuple(scaled(v, ratio(d, source.distances[i])) for d in self.distances))

    def candidates(self, r, c, s):
        def cell(*place):
            return self.cells[place].motion if place in self.cells else None

        kept = []
        for motion in [
            cell(min(r + s, self.rows) - 1, c - 1),
            cell(r - 1, min(c + s, self.columns) - 1),
            self.expected(min(r + s // 2, self.rows - 1), min(c + s // 2, self.columns - 1)),
            cell(r - 1, c + s),
            cell(r, c - 1),
            cell(r - 1, c),
            cell(r - 1, c - 1),
            Motion(BOTH),
        ]:
            if motion is not None and motion.mode != FLAT and motion not in kept:
                kept.append(motion)
        return kept[:5]
