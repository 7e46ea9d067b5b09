"""format-lossy.md, "A strip"."""

from collections import defaultdict
from itertools import product

import numpy as np

from .arithmetic import bits, clamp, sat, times, toward_zero, wrap16, wrap32
from .grids import golomb

CROSS = (0, -1), (0, 1), (-1, 0), (1, 0)
DIAGONALS = (-1, -1), (-1, 1), (1, -1), (1, 1)
RING = (-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)
DIFFERENCES = *RING, (-2, 0), (0, -2), (0, 2), (2, 0)
SLOTS = (-1, -1), (-1, 0), (-1, 1), (0, -2), (0, -1), (-2, 0)
HERE = 0, 0
BINS = [1] + [half << octave for octave in range(14) for half in (2, 3)]


def logistic_table():
    table, e = {}, 2**32
    for i in range(705):
        table[i] = 2**48 // (2**32 + e)
        table[-i] = 65536 - table[i]
        e = e * 4228380000 >> 32
    return table


T = logistic_table()


def compand(v):
    if isinstance(v, np.ndarray):
        return np.array([compand(number) for number in v.tolist()])
    a = min(abs(v), 32767)
    return (32 if v > 0 else -32) * min(a, 48 + (a >> 2), 96 + (a >> 4), 144 + (a >> 6), 192 + (a >> 8))


def unit(v):
    return 8 * clamp(wrap16(v), 0, 4095)


class Runs:
    """A strip's runs of empty positions, which both models use where the score is low."""

    def __init__(self, stream):
        self.stream, self.left, self.typical = stream, [0] * 6, [48, 96, 192, 384, 768, 2048]

    def is_occupied(self, score):
        c = 16 - bits(max(score, 1024))
        if self.left[c] == 0:
            typical = self.typical[c]
            k = bits((typical - (typical >> 3)) | 1) - 1
            length = golomb(self.stream, k, 28, lambda _: self.stream.decode(28672))
            self.typical[c] += (min(length, 2**20) >> 3) - (typical >> 3)
            self.left[c] = length + 1
        self.left[c] -= 1
        return self.left[c] == 0


class Strip:
    """Decodes some rows of a level. Methods work at the position (r, c) of plane p."""

    def __init__(self, stream, networks, rows, coarse, steps):
        """`rows` is a slice. `coarse` and `steps` are lists (planes, rows, columns) of the whole level."""
        self.stream, self.networks, self.coarse, self.steps = stream, networks, coarse, steps
        self.rows, self.columns = range(rows.start, rows.stop), range(len(coarse[0][0]))
        self.count = len(networks[0].value)
        self.zeros = np.zeros(self.count, np.int64)
        self.codes, self.totals, self.fades = {}, {}, {}
        self.runs = Runs(stream)

    def decode(self):
        """Returns codes (planes, rows, columns, atoms)."""
        planes = range(len(self.coarse))
        for p in planes:
            self.network = self.networks[min(p, 1)]
            self.offsets = defaultdict(int)
            for r, c in product(self.rows, self.columns):
                self.decode_position(p, r, c)
        return np.array([[[self.codes[p, r, c] for c in self.columns] for r in self.rows] for p in planes])

    def decode_position(self, p, r, c):
        self.p, self.r, self.c = p, r, c
        # The total's fade and spread are kept after those of the atoms.
        outside = np.zeros(self.count + 1, np.int64)
        self.spread = (
            self.fades.get((p, r, c - 1), outside) + self.fades.get((p, r - 1, c + 1), outside)
        ) >> 1
        codes = self.decode_codes() if self.is_occupied() else self.zeros
        total = min(int(abs(codes).sum()), 255)
        self.codes[p, r, c], self.totals[p, r, c] = codes, total
        self.fades[p, r, c] = (
            3 * self.spread + np.append(256 * np.minimum(abs(codes), 31), 128 * total)
        ) >> 2

    def flag(self, kind, logit):
        probability = T[clamp((int(logit) + (self.offsets[kind] >> 8) + 2) >> 2, -704, 704)]
        bit = self.stream.decode(probability)
        self.offsets[kind] += (65536 * bit - probability + 128) >> 8
        return bit

    # Context

    def x(self, q, down, across):
        plane = self.coarse[q]
        return plane[clamp(self.r + down, 0, len(plane) - 1)][clamp(self.c + across, 0, len(plane[0]) - 1)]

    def step(self, q):
        return self.steps[q][self.r][self.c]

    def in_steps(self, q, d):
        return sat(d * (2**24 // self.step(q)) >> 20)

    def rough(self, q):
        centre, left, right, up, down = (self.x(q, *offset) for offset in (HERE, *CROSS))
        return self.in_steps(q, abs(2 * centre - left - right) + abs(2 * centre - up - down))

    def slope(self, q):
        left, right, up, down = (self.x(q, *offset) for offset in CROSS)
        return self.in_steps(q, abs(left - right) + abs(up - down))

    def diff(self, q):
        centre = self.x(q, *HERE)
        return [self.in_steps(q, self.x(q, *offset) - centre) for offset in DIFFERENCES]

    def codes_at(self, q, offset):
        return self.codes.get((q, self.r + offset[0], self.c + offset[1]), self.zeros)

    def total(self, q, *offsets):
        return sum(self.totals.get((q, self.r + down, self.c + across), 0) for down, across in offsets)

    def earlier_total(self, q, *offsets):
        return self.total(q, *offsets) if q < self.p else 0

    def activity(self):
        p = self.p
        return [
            64,
            32 * self.total(p, (0, -1), (-1, 0)),
            self.spread[-1],
            self.rough(p),
            self.slope(p),
            64 * self.earlier_total(0, HERE),
            16 * self.earlier_total(0, *CROSS),
            64 * self.earlier_total(1, HERE),
        ]

    def summaries(self):
        p, o = self.p, bits(self.step(self.p)) - 1
        return [
            *self.diff(p),
            self.rough(p),
            self.slope(p),
            self.spread[-1],
            16 * self.total(p, (-1, -2), (-1, 2), (-2, -1), (-2, 1)),
            32 * (o - 12) + (32 * self.step(p) >> o),
            self.rough(1 if p == 0 else 0) if len(self.coarse) > 1 else 0,
            16 * self.earlier_total(0, *CROSS),
            16 * self.earlier_total(0, *DIAGONALS),
            16 * self.earlier_total(1, *CROSS),
            64 if p == 2 else 0,
        ]

    def slots(self):
        own = [self.codes_at(self.p, offset) for offset in SLOTS]
        return own + [self.codes_at(q, HERE) for q in range(self.p)]

    # Trunk

    def run_trunk(self):
        codes = np.array(self.slots())
        slot, k = np.nonzero(codes)
        codes = codes[slot, k]
        raw = np.concatenate([self.summaries(), 64 * np.minimum(abs(codes), 511)])
        rows = np.concatenate([self.network.summaries, self.network.neighbours[slot, k, 1 * (codes < 0)]])
        trunk = unit(self.network.trunk_bias + times(compand(raw)[:, None], rows[:, :64]).sum(0))
        raw[12:22] = 0
        return trunk, wrap16(times(raw[:, None], rows[:, 64 : 64 + self.count]).sum(0))

    # Occupancy

    def is_occupied(self):
        network = self.network
        score = int(network.activity @ self.activity())
        if score >= 65536:
            trunk, _ = self.run_trunk()
            return self.flag(
                "occupancy", (wrap32(trunk @ network.occupancy) >> 15) + network.occupancy_bias[0]
            )
        return self.runs.is_occupied(score)

    # Codes of an occupied position

    def colour(self):
        if self.p == 0:
            return self.zeros
        offsets = (0, -1), (-1, -1), (-1, 0), (-1, 1)
        y, z = (np.concatenate([self.codes_at(q, offset) for offset in offsets]) for q in (0, self.p))
        first, own = np.array(self.diff(0)[:8]), np.array(self.diff(self.p)[:8])
        product = int((first @ own >> 8) + 32 * (y @ z))
        energy = int((first @ first >> 8) + 32 * (y @ y))
        gain = sat(toward_zero(1024 * product, energy + 64))
        return sat(gain * self.codes_at(0, HERE) >> 4)

    def decode_codes(self):
        network, count = self.network, self.count
        trunk, mean = self.run_trunk()
        colour = self.colour()
        h = network.head_bias[:, :count] + times(trunk[:, None, None], network.head[..., :count]).sum(0)
        for f, feature in enumerate([self.spread[:-1], 2 * clamp(mean, -16383, 16383), colour]):
            h += times(abs(compand(feature)), network.lane_features[f, :, :count])
        codes = self.zeros.copy()
        for k in range(count):
            units = unit(h[:, k])
            if self.flag(("atom", k), wrap16(network.zero[12, k] + times(units, network.zero[:12, k]).sum())):
                o = wrap16(network.value[k, 12] + times(units[:, None], network.value[k, :12]).sum(0))
                codes[k] = code = self.decode_code(o.tolist(), int(mean[k]), int(colour[k]))
                r, w = 64 * min(abs(code), 511), network.earlier[k, int(code < 0), :, :count]
                h += times(compand(r), w[:12])
                mean = wrap16(mean + times(r, w[12]))
        return codes

    def decode_code(self, o, mean, colour):
        def lean(i, a, b):
            return (o[i] * compand(a) + (o[i + 1] * compand(b) if self.p > 0 else 0)) >> 11

        sign = 1 if self.flag("sign", o[0] + lean(1, 2 * mean, colour)) else -1
        n = 0
        while n < 28:
            edge = 64 * BINS[n + 1] - 32
            logit = o[5 + min(n, 10)] + lean(3, 2 * sign * mean - edge, sign * colour - edge)
            if not self.flag(("bin", n), logit):
                break
            n += 1
        return sign * (BINS[n] + self.stream.raw(max((n - 1) >> 1, 0)))
