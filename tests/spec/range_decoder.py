"""format-lossless.md, "Range decoder", and the adaptive models that feed it."""

from .arithmetic import toward_zero
from .refusals import UnreadBytes, require


class RangeDecoder:
    def __init__(self, data, overrun):
        """`overrun` is the number of bytes that a valid stream reads past its end."""
        self.data = data + bytes(overrun)
        self.position = 0
        self.range = 2**32 - 1
        self.value = 0
        for _ in range(4):
            self.shift_in()

    def shift_in(self):
        require(self.position < len(self.data), "a range-coded stream is too short")
        self.value = (256 * self.value + self.data[self.position]) % 2**32
        self.position += 1

    def finish(self):
        if self.position < len(self.data):
            raise UnreadBytes(len(self.data) - self.position)

    def decode(self, probability):
        split = self.range * probability >> 16
        bit = int(self.value < split)
        if bit:
            self.range = split
        else:
            self.range -= split
            self.value -= split
        while self.range < 2**24:
            self.range *= 256
            self.shift_in()
        return bit

    def raw(self, count):
        number = 0
        for _ in range(count):
            number = 2 * number + self.decode(32768)
        return number

    def decode_with(self, model):
        bit = self.decode(model.probability)
        model.learn(bit)
        return bit


class Counter:
    """The model of the lossless payload."""

    def __init__(self):
        self.owner = 0
        self.reset()

    def reset(self):
        self.state = 2**23
        self.count = 0

    @property
    def probability(self):
        return max(self.state >> 8, 1)

    def learn(self, bit):
        self.state += (bit * (2**24 - 1) - self.state) * (131072 // (2 * self.count + 3)) >> 16
        self.count = min(self.count + 1, 255)


class Model:
    """The model of grids and of the motion field."""

    def __init__(self, probability=32768, seen=6, most=128):
        self.probability, self.seen, self.most = probability, seen, most

    def learn(self, bit):
        self.probability += toward_zero((65535 if bit else 1) - self.probability, self.seen)
        self.seen = min(self.seen + 1, self.most)
