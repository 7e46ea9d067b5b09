"""format-lossy-2.md, "Guided strips"."""

from functools import cached_property
from itertools import product

import numpy as np

from .arithmetic import sat, times, toward_zero, window
from .model2 import NEIGHBOURS, Position, WaveStrip, interleave, lim, log, unit
from .strips import CROSS, HERE


def wrapped(v, bits):
    return (v + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


class GuidedWaveStrip(WaveStrip):
    def __init__(self, *arguments, guides, atoms, density):
        """`guides` has two of guided_strips.Guide for each plane."""
        super().__init__(*arguments)
        self.guides, self.atoms, self.density = guides, atoms.astype(np.int64), density

    def position(self, p, r, c):
        return GuidedPosition(self, p, r, c)


class GuidedPosition(Position):
    def __init__(self, strip, p, r, c):
        super().__init__(strip, p, r, c)
        self.guides = strip.guides[p]
        inverse = min(2**22 // strip.nominal_steps[p], 32767)
        b = [128, *(min(v * inverse >> 14, 127) for v in (self.size(0), self.size(1), self.around(1)))]
        self.score += 64 * int(self.network.activity[8:] @ b) >> 2 * (7 - strip.density)
        self.inverse = min(2**22 // self.step(p), 32767)

    def size(self, g):
        return self.guides[g].size(self.r, self.c, HERE)

    def around(self, g):
        return min(self.guides[g].size(self.r, self.c, *CROSS), 32767)

    def mean(self, g, down=0, across=0):
        return int(window(self.guides[g].means, self.r - 1 + down, self.c - 1 + across, 1, 1)[0, 0])

    def in_steps(self, v):
        return sat(sat(v) * self.inverse >> 14)

    @cached_property
    def analysis(self):
        """(guides, lanes)"""
        atoms, s = self.strip.atoms, self.guides[0].s
        side = min(atoms.shape[1], 3 * s)
        skipped, margin = (atoms.shape[1] - side) // 2, (side + s) // 2
        cores, found = atoms[:, skipped : skipped + side, skipped : skipped + side], []
        for g, guide in enumerate(self.guides):
            samples = window(guide.samples, self.r * s - margin, self.c * s - margin, side, side)
            sums = wrapped((cores * (samples - self.mean(g))).sum(axis=(1, 2)), 32)
            found.append(np.pad(self.in_steps(sums >> 14), (0, self.strip.lanes - len(atoms))))
        return found

    @cached_property
    def gain(self):
        def m(i, j):
            return self.mean(1, i, j)

        corners = product(range(-2, 2), repeat=2)
        pairs = np.ravel([(m(i + 1, j + 1) - m(i, j), m(i + 1, j) - m(i, j + 1)) for i, j in corners])
        u = [2 * lim(times(wrapped(pairs, 16), self.inverse), 1023)]
        v = [lim(self.gradients(self.p), 2047)]
        for offset in NEIGHBOURS:
            if (other := self.neighbour(self.p, offset)) and other.total:
                u.append(4 * lim(other.analysis[1], 511))
                v.append(4 * lim(other.value, 511))
        u, v = np.concatenate(u), np.concatenate(v)
        return sat(toward_zero(4096 * int(u @ v), int(u @ u) + 1024))

    def signed(self):
        slots = self.analysis[0] >> 2, times(8 * lim(self.analysis[1], 4095), self.gain)
        return np.concatenate([super().signed(), lim(self.scaled(interleave(*slots)), 63)])

    @cached_property
    def hints(self):
        return unit(log(abs(interleave(*self.analysis)), 2, 4))

    def scalars(self):
        x = int(self.strip.coarse[self.p, self.r, self.c])
        sizes = self.size(0), self.around(0), self.size(1), self.around(1), abs(self.mean(1)), abs(x) >> 4
        own = [
            *(log(self.in_steps(v), 2, 3) for v in sizes),
            log(abs(self.gain), 8, 4),
            16 * self.strip.density,
        ]
        return [*super().scalars(), *self.hints, *own]

    def lane_inputs(self, k):
        return np.concatenate([self.near[k], self.hints[k // 2 * 4 :][:4]])
