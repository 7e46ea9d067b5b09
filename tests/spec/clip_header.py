"""format-clips.md, "Clip header"."""

import math
from fractions import Fraction

from .container import read_size
from .fields import Fields
from .refusals import require, require_known

CHROMA_HALVED = {1: (1, 1), 2: (0, 1), 3: (0, 0), 4: (0, 0)}


def read_y4m_tags(fields):
    tags = fields.sized()
    require(len(tags) <= 65536 and b"\n" not in tags, "Y4M tags")
    return tags


class ClipHeader:
    def __init__(self, body):
        fields = Fields(body)
        self.width, self.height = read_size(fields)
        form, self.depth = fields.varint(), fields.varint()
        self.layout, self.has_alpha, self.is_lossy = form // 4, bool(form & 2), bool(form & 1)
        require_known(self.layout <= 4 and 8 <= self.depth <= 16, "layout or depth")
        self.is_rgb, self.peak = self.layout == 4, 2**self.depth - 1
        self.halved = [(0, 0)] + ([CHROMA_HALVED[self.layout]] * 2 if self.layout else [])
        self.shapes = [
            (self.height + down >> down, self.width + across >> across) for down, across in self.halved
        ]
        self.pack_id = fields.take(8) if self.is_lossy else None
        self.rate = Fraction(*fields.ratio())

        self.mask = mask = fields.varint()
        self.aspect = [fields.varint(most=2**31 - 1) for _ in range(2)] if mask & 1 else [0, 0]
        self.interlacing = fields.varint(most=4) if mask & 2 else 0
        self.siting = fields.varint(most=3) if mask & 4 else 0
        self.range = fields.varint(most=2) if mask & 8 else 0
        self.y4m_tags = read_y4m_tags(fields) if mask & 16 else b""
        self.tick = Fraction(*fields.ratio()) if mask & 32 else 1 / self.rate
        self.plays = fields.varint(most=2**32 - 1) if mask & 64 else 1
        self.start = fields.signed() if mask & 128 else 0
        self.colour = [fields.varint(most=255) for _ in range(3)] if mask & 256 else [2, 2, 2]
        self.display_matrix = [fields.signed() for _ in range(9)] if mask & 512 else None
        require(all(-(2**31) <= entry < 2**31 for entry in self.display_matrix or []), "the display matrix")
        if mask < 1024:
            fields.finish()

    def timing(self, number, drift):
        """A frame's time and duration, in ticks."""
        begin, end = (math.floor(n / (self.rate * self.tick) + Fraction(1, 2)) for n in (number, number + 1))
        return self.start + begin + drift[0], max(end - begin + drift[1], 0)
