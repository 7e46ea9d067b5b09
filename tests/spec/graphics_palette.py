"""format-graphics.md: the hashes, the tree of old colours, and "Mixer"."""

from collections import defaultdict
from dataclasses import dataclass

from .arithmetic import bits, clamp, log256
from .refusals import require


def scramble(v):
    h = v * 0x9E3779B97F4A7C15 % 2**64
    return h ^ h >> 32


def four(a, b, c, d):
    return a + b * 2**16 + c * 2**32 + d * 2**48


def context(kind, a, b=0, c=0):
    return scramble(four(a, b, c, kind))


def key_of(colour):
    return sum((colour[c] >> b & 1) << 3 * b + 2 - c for c in range(3) for b in range(8))


@dataclass
class Branch:
    number: int
    bit: int
    channel: int
    middle: int
    sides: list  # each a Branch, or a leaf's index


class Palette:
    def __init__(self):
        self.colours, self.root = [(0, 0, 0)], None

    def add(self, colour):
        """Returns its index."""
        index = len(self.colours)
        require(index <= 65535 and colour not in self.colours[1:], "a new colour")
        self.colours.append(colour)
        self.root = self.with_leaf(self.root, index) if self.root else index
        return index

    def with_leaf(self, tree, index):
        member = tree
        while isinstance(member, Branch):
            member = member.sides[0]
        key = key_of(self.colours[index])
        bit = bits(key ^ key_of(self.colours[member])) - 1
        if isinstance(tree, Branch) and bit <= tree.bit:
            side = key >> tree.bit & 1
            tree.sides[side] = self.with_leaf(tree.sides[side], index)
            return tree
        sides, upper = ([tree, index], index) if key >> bit & 1 else ([index, tree], member)
        channel = 2 - bit % 3
        return Branch(index - 2, bit, channel, self.colours[upper][channel] >> bit // 3 << bit // 3, sides)


class Mixer:
    def __init__(self, stream, t):
        self.stream, self.size = stream, 2**t
        self.table, self.weights = defaultdict(lambda: (0, 0, 32768)), defaultdict(lambda: 20000)

    def mix(self, chosen_set, *contexts):
        inputs = []
        for k, value in enumerate(contexts):
            place, owner = value % self.size, value % 2**64 >> 54
            _, count, state = self.table[place] if self.table[place][0] == owner else (owner, 0, 32768)
            odd = 2 * (state >> 7) + 1
            logit = log256(odd) - log256(1024 - odd)
            inputs.append((logit, (chosen_set, k, bits(count)), place, owner, count, state))
        total = (
            16 * clamp(sum(self.weights[entry] * logit for logit, entry, *_ in inputs) >> 20, -256, 255) + 8
        )
        odds = (256 + abs(total) % 256) * 2 ** (abs(total) // 256)
        probability = 65536 * odds // (odds + 256)
        if total < 0:
            probability = 65536 - probability
        bit = self.stream.decode(probability)
        for logit, entry, place, owner, count, state in inputs:
            change = ((65536 * bit - probability) * logit + 2**14) >> 15
            self.weights[entry] = clamp(self.weights[entry] + change, -(2**20), 2**20)
            state += (65535 * bit - state) * (65536 // (2 * count + 3)) >> 15
            self.table[place] = owner, min(count + 1, 63), state
        return bit
