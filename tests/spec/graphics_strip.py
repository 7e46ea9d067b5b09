"""format-graphics.md, "A strip", "A pixel", "Offers" and "Literals"."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .arithmetic import bits, clamp, log256
from .graphics_palette import Mixer, Palette, context, four, scramble
from .range_decoder import Counter
from .refusals import require

WEIGHT_ROWS = {
    (0, -8): (1, 1, 1, 1, 1, 2, 3, 8),
    (-1, -3): (1, 2, 4, 8, 4, 2, 1, 1),
    (-2, -3): (1, 1, 2, 3, 2, 1, 1, 1),
    (-3, -3): (1, 1, 1, 1, 1, 1, 1, 1),
}
W, N, NW, NE = (-1, 0), (0, -1), (-1, -1), (1, -1)
ALIKE = NW, NE, (-2, 0), (0, -2), (2, -1), (1, -2)
HOLE = 0


class Match(NamedTuple):
    distance: int = 1
    age: int = 0

    def older(self):
        return Match(self.distance, min(self.age + 1, 255))


def coarse(a):
    return 17 + log256(a + 1) // 128 if a >= 0 else 16 - log256(-a) // 128


class GraphicsStrip:
    """Methods work at the position `i`, which is in column `x`."""

    def __init__(self, stream, height, width, planes, features):
        self.stream, self.height, self.width, self.planes = stream, height, width, planes
        self.s, self.features = width + 8, features
        self.p = [0] * ((height + 4) * self.s)
        self.weights = [
            (row * self.s + start + k, weight)
            for (row, start), weights in WEIGHT_ROWS.items()
            for k, weight in enumerate(weights)
        ]
        self.left, self.above = Match(), [Match()] * (width + 2)
        self.whole = self.last = self.added = 0
        t = stream.raw(5)
        require(t <= min(20, bits(height * width) + 4), "the size of the tables")
        self.size, self.seen, self.counters = 2**t, defaultdict(int), defaultdict(Counter)
        self.offer_mixer, self.branch_mixer, self.palette = Mixer(stream, t), Mixer(stream, t), Palette()

    def decode(self):
        """Returns indices (height, width)."""
        for y in range(self.height):
            self.x, self.i = 0, (y + 4) * self.s
            while self.x < self.width:
                n = self.span()
                if n == 0 or self.decode_run(n) < n:
                    self.decode_pixel(ends_run=n > 0)
        return np.reshape(self.p, (-1, self.s))[4:, : self.width]

    def at(self, x, y):
        return self.p[self.i + y * self.s + x]

    def put(self, index, count=1):
        self.p[self.i : self.i + count] = [index] * count
        self.i, self.x = self.i + count, self.x + count

    def bit(self, *counter):
        return self.stream.decode_with(self.counters[counter])

    def number(self, most, *longer):
        length = 0
        while length < most and self.bit(*longer, length):
            length += 1
        return 2 ** (length - 1) + self.stream.raw(length - 1) if length else 0

    def span(self):
        west, d, n = self.at(*W), self.left.distance, 0
        while (
            n < self.width - self.x
            and self.at(*NW) == self.at(*N) == self.at(n + 1, -1) == west
            and (n >= d or self.p[self.i + n - d] == west)
        ):
            n += 1
        return n

    def decode_run(self, n):
        is_whole = self.bit("spans", bits(n), self.left.age > 3, self.whole)
        run = n if is_whole else self.number(bits(n - 1), "runs", bits(n - 1))
        require(run <= n, "a run is longer than its span")
        self.put(self.at(*W), run)
        self.whole = (2 * self.whole + (run == n)) % 4
        return run

    # A pixel

    def mismatch(self, match):
        p, i, d = self.p, self.i, match.distance
        return sum(weight for offset, weight in self.weights if p[i + offset] != p[i + offset - d])

    def pointed_at(self, match):
        return self.p[self.i - match.distance]

    def decode_pixel(self, ends_run):
        left, above = self.left, self.above[self.x]
        copy, m = self.pointed_at(left), self.mismatch(left)
        counter, refused = None, self.at(*W) if ends_run else None
        if m <= 7 and not ends_run:
            same = (copy == other for other in (self.at(*W), self.at(*N), self.pointed_at(above)))
            counter = self.counters["copies", bits(m), bits(left.age), *same, above.distance == left.distance]
        is_trusted = counter is not None and counter.state >= 7 * 2**21
        if is_trusted and self.stream.decode_with(counter):
            self.features.add("copied pixel")
            pixel, self.left = copy, left.older()
        else:
            pixel = self.decode_offers(copy if is_trusted else refused)
            if counter is not None and not is_trusted:
                counter.learn(int(pixel == copy))
        self.above[self.x] = self.left
        self.put(pixel)

    # Offers

    def hashes(self):
        at = self.at
        small = scramble(scramble(four(at(-2, 0), at(*W), at(0, -2), 1)) + four(at(*NW), at(*N), at(*NE), 0))
        large = scramble(small + four(at(-2, -2), at(-1, -2), at(1, -2), at(2, -2)))
        large = scramble(large + four(at(-3, 0), at(-2, -1), at(2, -1), at(3, -1)))
        return small, scramble(large + four(at(0, -3), at(2, -3), 0, 0))

    def best_matches(self, small, large):
        """Returns best, second, m1 and m2."""
        upper = self.above[self.x], self.above[self.x + 2]
        matches = [self.left, *(match for match in upper if match.distance != self.left.distance)]
        if all(map(self.mismatch, matches)):
            matches += [Match(self.i - e) for h in (large, small) if (e := self.seen[h % self.size])]
        best, *rest = sorted(matches, key=lambda match: 256 * self.mismatch(match) + 255 - match.age)
        second = next((match for match in rest if self.pointed_at(match) != self.pointed_at(best)), None)
        return best, second or best, bits(self.mismatch(best)), bits(self.mismatch(second)) if second else 7

    def decode_offers(self, refused):
        small, large = self.hashes()
        best, second, m1, m2 = self.best_matches(small, large)
        offers = [self.pointed_at(best), self.pointed_at(second), self.at(*W), self.at(*N)]
        for slot, offer in enumerate(offers):
            if offer == refused or offer in offers[:slot]:
                continue
            votes = sum(1 << k for k, other in enumerate(offers) if other == offer)
            alike = sum(32 >> k for k, place in enumerate(ALIKE) if self.at(*place) == offer)
            state = 2 * votes + (refused is not None)
            if self.offer_mixer.mix(
                3 * slot + (m1 > 0) + (m1 > 3),
                context(1, state, 8 * m1 + m2, 4 * bits(best.age) + self.last),
                context(2, state, alike, 4 * self.last + m1 // 2),
                context(4 + slot, offer, self.at(*W), self.at(*N)),
                small ^ scramble(4 * offer + slot) & 0xFFC000000000000F,
            ):
                pixel, self.last = offer, min(slot, 2)
                break
        else:
            pixel, self.last = self.decode_literal(offers), 3
        if pixel in offers[:2]:
            self.left = (best if pixel == offers[0] else second).older()
        else:
            self.left = Match(best.distance)
        self.seen[small % self.size] = self.seen[large % self.size] = self.i
        return pixel

    # Literals

    def decode_literal(self, offers):
        if HOLE not in offers and self.bit("is_hole"):
            self.features.add("literal hole")
            return HOLE
        w, n, nw, ne = (self.palette.colours[self.at(*place)] for place in (W, N, NW, NE))
        expected = [clamp(w[c] + n[c] - nw[c], 0, 255) for c in range(3)]
        activity = bits(abs(w[0] - nw[0]) + abs(n[0] - nw[0]) + abs(n[0] - ne[0]))
        is_new = 1 if self.palette.root is None else self.bit("is_new", activity, self.added)
        self.added = (2 * self.added + is_new) % 4
        if is_new:
            return self.palette.add(self.decode_new_colour(expected, activity))
        self.features.add("old colour")
        node = self.palette.root
        while not isinstance(node, int):
            node = node.sides[self.decode_side(node, offers, expected, activity, ne)]
        return node

    def decode_new_colour(self, expected, activity):
        colour, miss = [], 0
        for c in range(self.planes):
            size = self.number(8, "differences", c, activity // 4 if c == 0 else bits(abs(miss)) // 3)
            size = -size if size and self.stream.raw(1) else size
            colour.append((expected[c] + miss + size) % 256)
            miss = colour[c] - expected[c]
        return tuple(colour * 3 if self.planes == 1 else colour)

    def decode_side(self, branch, offers, expected, activity, ne):
        if branch.sides[0] in offers:
            return 1
        if branch.sides[1] in offers:
            return 0
        e = coarse(expected[branch.channel] - branch.middle)
        return self.branch_mixer.mix(
            branch.bit // 3,
            context(1, e // 2) + branch.number,
            context(2, self.at(*W)) + branch.number,
            context(3, self.at(*N)) + branch.number,
            context(5, branch.bit, e, 16 * activity + (coarse(ne[branch.channel] - branch.middle) + 3) // 4),
        )
