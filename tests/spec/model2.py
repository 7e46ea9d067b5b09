"""format-lossy-2.md: a strip of context model 2."""

from collections import defaultdict
from functools import cached_property, partial
from itertools import product

import numpy as np

from .arithmetic import bits, clamp, sat, times, toward_zero
from .strips import BINS, CROSS, HERE, Runs, T

NEIGHBOURS = (0, -1), (-1, 0), (-1, -1), (-1, 1)
FARTHER = (0, -2), (-2, 0)


def lim(v, n):
    return clamp(v, -n, n)


def unit(v):
    return clamp(v, 0, 127)


def log(v, k, b):
    if isinstance(v, np.ndarray):
        return np.array([log(number, k, b) for number in v.tolist()])
    a = int(v) + 2**k
    o = bits(a) - 1
    return ((o - k - 1) << b) + ((a << b) >> o)


def lean(g, v):
    return (g * int(np.sign(v)) * log(abs(v), 6, 8)) >> 8


def values(codes):
    return 16 * lim(codes, 2047)


def magnitudes(codes):
    return unit(log(2 * abs(codes), 0, 4)) if codes.any() else codes


def interleave(first, second):
    return np.stack([first, second], axis=1).ravel()


class Offsets:
    """Those of one kind of batch, by name."""

    def __init__(self):
        self.values, self.errors = defaultdict(int), defaultdict(int)

    def update(self):
        for name, errors in self.errors.items():
            self.values[name] = lim(self.values[name] + ((errors + 128) >> 8), 2**19)
        self.errors.clear()


class WaveStrip:
    """Section "Order"."""

    def __init__(self, stream, networks, rows, coarse, steps, nominal_steps):
        """`rows` is a slice. `coarse` and `steps` are arrays (planes, rows, columns) of the whole level."""
        self.stream, self.networks, self.coarse, self.steps = stream, networks, coarse, steps
        self.rows, self.columns = range(rows.start, rows.stop), range(coarse.shape[2])
        self.nominal_steps = [int(step) for step in nominal_steps]
        self.y = [
            (x.astype(np.int64) * (2**24 // n) >> 20).tolist()
            for x, n in zip(coarse, self.nominal_steps, strict=True)
        ]
        self.count, self.lanes = networks[0].atoms, networks[0].lanes
        self.runs, self.done = Runs(stream), {}

    def decode(self):
        """Returns codes (planes, rows, columns, atoms)."""
        first, others = Offsets(), Offsets()
        planes = range(len(self.coarse))
        for t in range(len(self.columns) + 2 * len(self.rows) + 1):
            if len(planes) == 2:
                self.decode_batch(self.wave(0, t) + self.wave(1, t - 3), others)
                continue
            self.decode_batch(self.wave(0, t), first)
            if len(planes) == 3:
                self.decode_batch(self.wave(1, t - 2) + self.wave(2, t - 3), others)
        codes = [[[self.done[p, r, c].codes for c in self.columns] for r in self.rows] for p in planes]
        return np.array(codes)[..., : self.count]

    def wave(self, p, t):
        return [
            self.position(p, row, t - 2 * r) for r, row in enumerate(self.rows) if t - 2 * r in self.columns
        ]

    def position(self, p, r, c):
        return Position(self, p, r, c)

    def decode_batch(self, batch, offsets):
        is_occupied = {at: self.runs.is_occupied(at.score) for at in batch if at.score < 65536}
        for at in batch:
            if at not in is_occupied:
                is_occupied[at] = self.flag(at.occupancy_logit(), offsets, "occupancy")
        offsets.update()
        occupied = [at for at in batch if is_occupied[at]]
        for k in range(self.count):
            non_zero = {}
            for at in occupied:
                o, mean = at.outputs(k)
                if self.flag(o[0] + lean(o[1], abs(mean)), offsets, ("atom", k)):
                    non_zero[at] = o, mean
            for at, code in self.decode_values(non_zero, offsets).items():
                at.codes[k] = code
            offsets.update()
        for at in batch:
            at.store()

    def flag(self, logit, offsets=None, name=None):
        if offsets:
            logit += offsets.values[name] >> 8
        probability = T[clamp((logit + 2) >> 2, -704, 704)]
        bit = self.stream.decode(probability)
        if offsets:
            offsets.errors[name] += 65536 * bit - probability
        return bit

    def decode_values(self, outputs, offsets):
        """`outputs` has o and mean for each position whose code is not 0. Returns those positions' codes."""
        signs = {at: 1 if self.flag(lean(o[2], mean)) else -1 for at, (o, mean) in outputs.items()}
        bins = dict.fromkeys(outputs, 0)
        for n in range(28):
            for at, (o, mean) in outputs.items():
                if bins[at] == n:
                    logit = o[4 + min(n, 11)] + lean(o[3], signs[at] * mean - 64 * BINS[n + 1] + 32)
                    bins[at] += self.flag(logit, offsets if n < 4 else None, ("bin", n))
        return {at: signs[at] * (BINS[n] + self.stream.raw(max((n - 1) >> 1, 0))) for at, n in bins.items()}


class Position:
    """What the position (r, c) of plane p stores, and what its network makes of those before it."""

    def __init__(self, strip, p, r, c):
        self.strip, self.p, self.r, self.c = strip, p, r, c
        self.is_first = p == 0 and len(strip.coarse) != 2
        self.network = strip.networks[not self.is_first]
        self.codes = np.zeros(strip.lanes, np.int64)
        self.spread = (self.stored("fade", p, (0, -1)) + self.stored("fade", p, (-1, 1))) >> 1
        self.total_spread = self.sum_of("total_fade", p, (0, -1), (-1, 1)) >> 1
        self.a = [
            64,
            32 * self.sum_of("total", p, (0, -1), (-1, 0)),
            self.total_spread,
            self.rough(p),
            self.slope(p),
            64 * self.sum_of("total", 0, HERE) if p > 0 else 0,
            16 * self.sum_of("total", 0, *CROSS) if p > 0 else 0,
            64 * self.sum_of("total", 1, HERE) if p > 1 else 0,
        ]
        self.score = int(self.network.activity[:8] @ self.a)

    # What each position stores

    def store(self):
        self.value, self.magnitude = values(self.codes), magnitudes(self.codes)
        self.fade = (3 * self.spread >> 2) + 16 * self.magnitude
        self.total = min(int(abs(self.codes).sum()), 255)
        self.total_fade = (3 * self.total_spread >> 2) + 32 * self.total
        self.strip.done[self.p, self.r, self.c] = self

    def neighbour(self, q, offset):
        """None outside the strip. One inside it must have been decoded by now."""
        r, c = self.r + offset[0], self.c + offset[1]
        return self.strip.done[q, r, c] if r in self.strip.rows and c in self.strip.columns else None

    def stored(self, name, q, offset):
        other = self.neighbour(q, offset)
        return getattr(other, name) if other else np.zeros(self.strip.lanes, np.int64)

    def sum_of(self, name, q, *offsets):
        return sum(getattr(other, name) for offset in offsets if (other := self.neighbour(q, offset)))

    # The coarse signal

    def step(self, q):
        return int(self.strip.steps[q, self.r, self.c])

    def y(self, q, down, across):
        plane = self.strip.y[q]
        return plane[clamp(self.r + down, 0, len(plane) - 1)][clamp(self.c + across, 0, len(plane[0]) - 1)]

    def factor(self, q):
        return min(8192 * self.strip.nominal_steps[q] // self.step(q), 32767)

    def rough(self, q):
        y = partial(self.y, q)
        change = abs(2 * y(0, 0) - y(0, -1) - y(0, 1)) + abs(2 * y(0, 0) - y(-1, 0) - y(1, 0))
        return min(sat(change) * self.factor(q) >> 13, 32767)

    def slope(self, q):
        y = partial(self.y, q)
        return min(sat(abs(y(0, -1) - y(0, 1)) + abs(y(-1, 0) - y(1, 0))) * self.factor(q) >> 13, 32767)

    def gradients(self, q):
        y, corners = partial(self.y, q), product(range(-2, 2), repeat=2)
        pairs = [(y(i + 1, j + 1) - y(i, j), y(i + 1, j) - y(i, j + 1)) for i, j in corners]
        return times(sat(np.ravel(pairs)), self.factor(q))

    # Inputs

    def colour(self, q):
        def paired(plane):
            slots = [4 * lim(self.stored("value", plane, offset), 511) for offset in NEIGHBOURS]
            return np.concatenate([lim(self.gradients(plane), 2047), *slots])

        u, v = paired(q), paired(self.p)
        gain = sat(toward_zero(4096 * int(u @ v), int(u @ u) + 1024))
        return times(8 * lim(self.stored("value", q, HERE), 4095), gain)

    @cached_property
    def raw(self):
        p, g = self.p, self.gradients(self.p)
        slots = [
            self.stored("value", p, offset) for offset in NEIGHBOURS + (FARTHER if self.is_first else ())
        ]
        if not self.is_first:
            slots += [self.colour(q) if q < p else np.zeros_like(self.codes) for q in (0, 1)]
        return np.concatenate([*map(interleave, slots[::2], slots[1::2]), interleave(g[:16], g[16:])])

    @cached_property
    def scale(self):
        return max(64, int(abs(self.raw).max()))

    def scaled(self, v):
        return times(v, 63 * 2**15 // self.scale)

    @cached_property
    def near(self):
        """(lanes, 4)"""

        def m(*offset):
            return self.stored("magnitude", self.p, offset)

        spread = np.minimum(np.minimum(self.spread >> 4, 24 + (self.spread >> 6)), 127)
        if self.is_first:
            last = unit((2 * m(-1, -1) + 2 * m(-1, 1) + m(0, -2) + m(-2, 0)) >> 2)
        else:
            last = self.stored("magnitude", 0, HERE) if self.p else np.zeros_like(self.codes)
        return np.stack([m(0, -1), m(-1, 0), spread, last], axis=1)

    def scalars(self):
        p, a, (planes, rows, columns) = self.p, self.a, self.strip.coarse.shape
        other_rough = self.rough(1 if p == 0 else 0) if planes > 1 else 0
        sizes = [self.scale - 64, a[1], a[2], a[3], other_rough, a[4] if self.is_first else a[5], a[6], a[7]]
        edges = self.r == 0, self.r == rows - 1, self.c == 0, self.c == columns - 1
        return [
            *(unit(log(v, 4, 4)) for v in sizes),
            unit(log(self.step(p), 7, 4)),
            unit((int(self.strip.coarse[0, self.r, self.c]) >> 12) + 64),
            *(32 * condition for condition in (0 < p == planes - 1, self.r == self.strip.rows[0], *edges)),
        ]

    def signed(self):
        return self.scaled(self.raw)

    def lane_inputs(self, k):
        return self.near[k]

    # The network

    def layer(self, name, *inputs, k=...):
        return self.network.biases[name][k] + self.network.weights[name][k] @ np.concatenate(inputs)

    @cached_property
    def trunk(self):
        e = unit(abs(self.layer("energies", self.signed())) >> 6)
        trunk = unit(self.layer("trunk0", e, self.near.ravel(), self.scalars()) >> 6)
        for n in range(1, self.network.depth + 1):
            trunk = unit(self.layer(f"trunk{n}", trunk) >> 6)
        return trunk

    def occupancy_logit(self):
        return int(self.layer("occupancy", self.trunk)[0]) >> 2

    def outputs(self, k):
        """Returns o and mean. The codes from atom k up are still 0."""
        own = self.codes[: self.strip.count]
        own_signed, own_magnitudes = lim(self.scaled(values(own)), 63), magnitudes(own)
        linear = self.layer("predictors", self.signed(), own_signed, k=k)
        prediction = lim(lim(linear >> 4, 32767) * self.scale >> 7, 131071)
        sizes = unit(log(abs(prediction), 5, 4))
        h = unit(self.layer("head", sizes, self.lane_inputs(k), self.trunk, own_magnitudes, k=k) >> 6)
        o = self.layer("outputs", h, k=k) >> 2
        return o.tolist(), int(lim(o[16:], 1023) @ prediction) >> 10
