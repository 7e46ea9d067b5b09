"""format-video.md, "Guided strips"."""

import numpy as np

from .arithmetic import ceil_div, window
from .strips import CROSS, HERE, Strip


class Guide:
    """A guide as a level of stride s sees it."""

    def __init__(self, samples, s):
        self.samples, self.s = samples, s
        rows, columns = (ceil_div(side, s) for side in samples.shape)
        blocks = window(samples, 0, 0, rows * s, columns * s).reshape(rows, s, columns, s)
        self.means = (blocks.sum((1, 3)) + s * s // 2) // (s * s)
        sizes = np.minimum(abs(blocks - self.means[:, None, :, None]).sum((1, 3)) // (s * s), 32767)
        self.sizes = {(r + 1, c + 1): int(size) for (r, c), size in np.ndenumerate(sizes)}
        self.signs = np.array(
            [[(-1) ** (j & k + 1).bit_count() for j in range(s * s)] for k in range(s * s - 1)]
        )

    def size(self, r, c, *offsets):
        return sum(self.sizes.get((r + down, c + across), 0) for down, across in offsets)

    def codes(self, r, c, step, count):
        s = self.s
        t = self.signs[:count] @ window(self.samples, (r - 1) * s, (c - 1) * s, s, s).ravel()
        codes = np.sign(t) * np.minimum((abs(t) * (2**24 // step) * (8 // s) + 2**22) >> 24, 511)
        return np.concatenate([codes, np.zeros(count - len(codes), np.int64)])


def guides_by_level(samples, levels):
    guides = []
    for level in levels:
        guides.append(Guide(samples, level.stride))
        samples = guides[-1].means
    return guides


class GuidedStrip(Strip):
    def __init__(self, *arguments, guides, density):
        super().__init__(*arguments)
        self.guides, self.density = guides, density

    def size(self, g):
        return self.guides[g].size(self.r, self.c, HERE)

    def around(self, g):
        return self.guides[g].size(self.r, self.c, *CROSS)

    def activity(self):
        shift = 2 * (7 - self.density)
        sizes = 64 * self.size(0), 64 * self.around(1), 256 * self.size(1)
        faint = [32 * min(self.in_steps(0, d), 1023) >> shift for d in sizes]
        return [16384 >> shift, *super().activity()[1:5], *faint]

    def summaries(self):
        sizes = 128 * self.size(0), 32 * self.around(0), 128 * self.size(1), 32 * self.around(1)
        return [*super().summaries()[:17], 64 * (self.density - 4), *(self.in_steps(0, d) for d in sizes)]

    def slots(self):
        return super().slots() + [
            guide.codes(self.r, self.c, self.step(0), self.count) for guide in self.guides
        ]
