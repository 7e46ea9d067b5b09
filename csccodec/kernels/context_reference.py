"""The plain version of the strip and grid decoders, as docs/format-lossy.md defines them."""

from collections import defaultdict
from collections.abc import Callable, Hashable

import numpy as np

from csccodec.kernels.network_layout import tables
from csccodec.kernels.range_reference import RangeDecoder

BINS = [1, 2, 3, *(start << octave for octave in range(1, 14) for start in (2, 3))]
DIFFERENCES = [
    (-1, -1),
    (-1, 0),
    (-1, 1),
    (0, -1),
    (0, 1),
    (1, -1),
    (1, 0),
    (1, 1),
    (-2, 0),
    (0, -2),
    (0, 2),
    (2, 0),
]
SLOTS = [(-1, -1), (-1, 0), (-1, 1), (0, -2), (0, -1), (-2, 0)]
CROSS, DIAGONALS = [(0, -1), (0, 1), (-1, 0), (1, 0)], [(-1, -1), (-1, 1), (1, -1), (1, 1)]

Integers = np.ndarray | int


def _probabilities() -> dict[int, int]:
    table, odds = {}, 1 << 32
    for index in range(705):
        table[index] = (1 << 48) // ((1 << 32) + odds)
        table[-index] = 65536 - table[index]
        odds = odds * 4228380000 >> 32
    return table


PROBABILITIES = _probabilities()


def wrap(value: Integers, bits: int) -> np.ndarray:
    return (np.asarray(value) + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def sat(value: Integers) -> np.ndarray:
    return np.clip(value, -32767, 32767)


def times(a: Integers, b: Integers) -> np.ndarray:
    return np.asarray(a) * b + 16384 >> 15


def compand(value: Integers) -> np.ndarray:
    size = np.abs(sat(value))
    return 32 * np.sign(value) * np.min([48 * n + (size >> 2 * n) for n in range(5)], axis=0)


def unit(value: np.ndarray) -> np.ndarray:
    return 8 * wrap(value, 16).clip(0, 4095)


def _divided(a: int, b: int) -> int:
    return abs(a) // b * (1 if a > 0 else -1)


def _raw(coder: RangeDecoder, count: int) -> int:
    return sum(coder.bit(32768) << place for place in reversed(range(count)))


def _golomb(coder: RangeDecoder, bits: int, most: int, flag: Callable[[int], int]) -> int:
    start = count = 0
    while bits < most and flag(count):
        start, bits, count = start + (1 << bits), bits + (count >= 2), count + 1
    return start + _raw(coder, bits)


def decode_grid(stream: bytes, shape: tuple[int, int, int]) -> np.ndarray:
    coder, grid = RangeDecoder(stream), np.zeros(shape, int)
    models: dict[tuple[int, int], tuple[int, int]] = defaultdict(lambda: (32768, 6))

    def flag(count: int) -> int:
        probability, seen = models[key := (row, min(count, 2))]
        bit = coder.bit(probability)
        models[key] = probability + _divided((65535 if bit else 1) - probability, seen), min(seen + 1, 128)
        return bit

    for plane in grid:
        recent, errors = 64, [0] * (shape[2] + 1)
        for r, c in np.ndindex(shape[1:]):
            left = plane[r, c - 1] if c else plane[r - 1, 0] if r else 0
            above = plane[r - 1, c] if r else left
            corner, ahead = (plane[r - 1, x] if r and 0 <= x < shape[2] else above for x in (c - 1, c + 1))
            busy = (recent + 16 * (errors[c - 1] + errors[c]) + 8 * errors[c + 1]) * 2 // 7 + 2
            octave = busy.bit_length() - 1
            row = octave - 1 if octave < 5 else 4 + (busy >> octave - 1 & 1)
            size = _golomb(coder, max(octave - 4, 0), 27, flag)
            plane[r, c] = (6 * left + 5 * above - 4 * corner + ahead + 4 >> 3) + (
                -size if size and _raw(coder, 1) else size
            )
            errors[c] = min(size, 1 << 20)
            recent = 7 * recent + 16 * errors[c] >> 3
    return grid


class StripDecoder:
    """`coarse` and `steps` are (planes, rows, columns), for the whole level."""

    def __init__(
        self, stream: bytes, networks: np.ndarray, atoms: int, coarse: np.ndarray, steps: np.ndarray
    ) -> None:
        self.coder, self.atoms, self.steps = RangeDecoder(stream), atoms, steps.astype(int)
        self.networks = [tables(network.astype(int), atoms) for network in networks]
        self.coarse = np.pad(coarse.astype(int), ((0, 0), (2, 2), (2, 2)), mode="edge")
        self.codes = np.zeros((*self.coarse.shape, atoms), int)
        self.left, self.typical = [0] * 6, [48, 96, 192, 384, 768, 2048]

    def decode(self, top: int, bottom: int) -> np.ndarray:
        for plane in range(len(self.steps)):
            self.plane = plane
            self.net = self.networks[self.plane > 0]
            self.offsets: dict[Hashable, int] = defaultdict(int)
            fades = np.zeros((*self.coarse.shape[1:], self.atoms + 1), int)
            for row in range(top + 2, bottom + 2):
                for column in range(2, self.steps.shape[2] + 2):
                    self.row, self.column = row, column
                    spread = fades[self.row, self.column - 1] + fades[self.row - 1, self.column + 1] >> 1
                    self._position(spread[:-1], spread[-1])
                    gain = [
                        *256 * np.minimum(abs(self._codes(self.plane)), 31),
                        128 * self._total(self.plane, [(0, 0)]),
                    ]
                    fades[self.row, self.column] = 3 * spread + gain >> 2
        return self.codes[:, top + 2 : bottom + 2, 2:-2]

    def _codes(self, plane: int, move: tuple[int, int] = (0, 0)) -> np.ndarray:
        return self.codes[plane, self.row + move[0], self.column + move[1]]

    def _total(self, plane: int, moves: list[tuple[int, int]]) -> int:
        return sum(min(abs(self._codes(plane, move)).sum(), 255) for move in moves)

    def _earlier(self, plane: int, moves: list[tuple[int, int]]) -> int:
        return self._total(plane, moves) if plane < self.plane else 0

    def _shape(self, plane: int) -> np.ndarray:
        """The coarse signal's twelve differences, roughness and slope, in steps."""
        x = self.coarse[plane, self.row - 2 : self.row + 3, self.column - 2 : self.column + 3]
        d = {move: x[2 + move[0], 2 + move[1]] - x[2, 2] for move in DIFFERENCES}
        rough, slope = (abs(d[0, -1] + sign * d[0, 1]) + abs(d[-1, 0] + sign * d[1, 0]) for sign in (1, -1))
        return sat(
            np.array([*d.values(), rough, slope])
            * ((1 << 24) // self.steps[plane, self.row - 2, self.column - 2])
            >> 20
        )

    def _flag(self, kind: Hashable, logit: Integers) -> int:
        probability = PROBABILITIES[min(max(int(logit) + (self.offsets[kind] >> 8) + 2 >> 2, -704), 704)]
        bit = self.coder.bit(probability)
        self.offsets[kind] += 65536 * bit - probability + 128 >> 8
        return bit

    def _position(self, spread: np.ndarray, total_spread: int) -> None:
        p, net, shape = self.plane, self.net, self._shape(self.plane)
        step = int(self.steps[p, self.row - 2, self.column - 2])
        octave = step.bit_length() - 1
        summaries = [
            *shape,
            total_spread,
            16 * self._total(p, [(-1, -2), (-1, 2), (-2, -1), (-2, 1)]),
            32 * (octave - 12) + (32 * step >> octave),
            self._shape(int(p == 0))[12] if len(self.steps) > 1 else 0,
            *(16 * self._earlier(q, moves) for q, moves in ((0, CROSS), (0, DIAGONALS), (1, CROSS))),
            64 * (p == 2),
        ]
        slots = np.array([*(self._codes(p, move) for move in SLOTS), *(self._codes(q) for q in range(p))])
        slot, atom = np.nonzero(slots)
        raws = np.array([*summaries, *64 * np.minimum(abs(slots[slot, atom]), 511)])[:, None]
        rows = np.concatenate(
            [net["summaries"], net["neighbours"][slot, atom, (slots[slot, atom] < 0).astype(int)]]
        )
        trunk = unit(net["trunk_bias"] + times(compand(raws), rows[:, :64]).sum(axis=0))
        mean = wrap(
            np.delete(times(raws, rows[:, 64 : 64 + self.atoms]), range(12, 22), axis=0).sum(axis=0), 16
        )

        near = [64, 32 * self._total(p, [(0, -1), (-1, 0)]), total_spread, *shape[12:]]
        others = [
            64 * self._earlier(0, [(0, 0)]),
            16 * self._earlier(0, CROSS),
            64 * self._earlier(1, [(0, 0)]),
        ]
        score = int(net["activity"] @ (near + others))
        if score < 65536:
            occupied = self._run(16 - max(score, 1024).bit_length())
        else:
            occupied = self._flag(
                "occupancy", (wrap(trunk @ net["occupancy"], 32) >> 15) + net["occupancy_bias"][0]
            )
        if occupied:
            self._occupied(trunk, mean, spread, self._colour() if p else np.zeros(self.atoms, int))

    def _run(self, kind: int) -> int:
        if not self.left[kind]:
            typical = self.typical[kind]
            length = _golomb(
                self.coder,
                (typical - (typical >> 3) | 1).bit_length() - 1,
                28,
                lambda _: self.coder.bit(28672),
            )
            self.typical[kind] += (min(length, 1 << 20) >> 3) - (typical >> 3)
            self.left[kind] = length + 1
        self.left[kind] -= 1
        return self.left[kind] == 0

    def _colour(self) -> np.ndarray:
        def moment(plane: int) -> int:
            codes = sum(self._codes(0, move) @ self._codes(plane, move) for move in [(0, -1), *SLOTS[:3]])
            return int((self._shape(0)[:8] @ self._shape(plane)[:8] >> 8) + 32 * codes)

        return sat(sat(_divided(1024 * moment(self.plane), moment(0) + 64)) * self._codes(0) >> 4)

    def _occupied(self, trunk: np.ndarray, mean: np.ndarray, spread: np.ndarray, colour: np.ndarray) -> None:
        net = {name: table[..., : self.atoms] for name, table in self.net.items()}
        features = abs(compand(np.array([spread, 2 * mean.clip(-16383, 16383), colour])))
        head = net["head_bias"] + times(trunk[:, None, None], net["head"]).sum(axis=0)
        head += times(features[:, None], net["lane_features"]).sum(axis=0)
        for k in range(self.atoms):
            units, value = unit(head[:, k]), self.net["value"][k]
            if self._flag(
                ("atom", k), wrap(net["zero"][12, k] + times(units, net["zero"][:12, k]).sum(), 16)
            ):
                outputs = wrap(value[12] + times(units[:, None], value[:12]).sum(axis=0), 16)
                code = self._codes(self.plane)[k] = self._value(outputs, np.array([2 * mean[k], colour[k]]))
                raw, weights = 64 * min(abs(code), 511), net["earlier"][k, int(code < 0)]
                head += times(compand(raw), weights[:12])
                mean = wrap(mean + times(raw, weights[12]), 16)

    def _value(self, outputs: np.ndarray, predictions: np.ndarray) -> int:
        def lean(gain: int, values: np.ndarray) -> int:
            return (outputs[gain : gain + 2] * compand(values))[: 1 + (self.plane > 0)].sum() >> 11

        sign, n = 2 * self._flag("sign", outputs[0] + lean(1, predictions)) - 1, 0
        while n < 28 and self._flag(
            n, outputs[5 + min(n, 10)] + lean(3, sign * predictions - 64 * BINS[n + 1] + 32)
        ):
            n += 1
        return sign * (BINS[n] + _raw(self.coder, max(n - 1 >> 1, 0)))
