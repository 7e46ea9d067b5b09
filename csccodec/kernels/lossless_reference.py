"""The plain version of the lossless strip decoder in src/lossless*.h, in the terms of docs/format.md."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csccodec.kernels.range_reference import RangeDecoder

Pixel = tuple[int, ...]

# (rows up, columns right) of each neighbour
_OFFSETS = ((0, -1), (1, 0), (1, -1), (1, 1), (0, -2), (2, 0), (1, -2), (1, 2), (2, -1), (2, 1))
W, N, NW, NE, WW, NN = range(6)


def decode_strip(stream: bytes, peak: int, graphic: bool, samples: np.ndarray) -> bool:
    """Fill (H, W, C) `samples`. Returns whether the stream ended where they did."""
    height, width, channels = samples.shape
    coder = RangeDecoder(stream)
    strip = _Strip(height * width, width, channels, peak)
    model = (_GraphicModel if graphic else _PhotoModel)(coder, strip)
    for _ in range(strip.count):
        strip.pixels.append(model.next_pixel())
    samples[:] = np.reshape(strip.pixels, samples.shape)
    return coder.at_end


def _clamp(value: int, low: int, high: int) -> int:
    return max(low, min(value, high))


def _log256(value: int) -> int:
    whole = value.bit_length() - 1
    return 256 * whole + (value << 8 >> whole) - 256


def _coarse(value: int) -> int:
    return -1 - _log256(-value) // 128 if value < 0 else _log256(value + 1) // 128


def _hash(*values: int | Pixel) -> int:
    state = 0
    for value in values:
        number = value if isinstance(value, int) else sum(sample << 16 * c for c, sample in enumerate(value))
        state = (state + number + 1) * 0x9E3779B97F4A7C15 % 2**64
        state ^= state >> 32
    return state


def _equal_mask(pixels: Sequence[Pixel], pixel: Pixel) -> int:
    return sum(1 << index for index, other in enumerate(pixels) if other == pixel)


class _Strip:
    def __init__(self, count: int, width: int, channels: int, peak: int) -> None:
        self.count, self.width, self.channels, self.peak = count, width, channels, peak
        self.pixels: list[Pixel] = []

    @property
    def position(self) -> int:
        return len(self.pixels)

    def distances(self) -> list[int]:
        steps = (up * self.width - right for up, right in _OFFSETS)
        return [step if 1 <= step <= self.position else 1 for step in steps]

    def back(self, distance: int) -> Pixel:
        return self.pixels[-distance] if self.pixels else (0,) * self.channels

    def neighbours(self) -> list[Pixel]:
        return [self.back(distance) for distance in self.distances()]


@dataclass
class _Counter:
    level: int = 1 << 23
    count: int = 0
    owner: int = 0

    def learn(self, bit: int) -> None:
        self.level += (bit * (2**24 - 1) - self.level) * (131072 // (2 * self.count + 3)) >> 16
        self.count = min(self.count + 1, 255)

    def decode(self, coder: RangeDecoder) -> int:
        bit = coder.bit(max(self.level >> 8, 1))
        self.learn(bit)
        return bit


class _Mixer:
    def __init__(self, coder: RangeDecoder, table_bits: int) -> None:
        self.coder, self.table_size = coder, 1 << table_bits
        self.counters: dict[int, _Counter] = defaultdict(_Counter)
        self.weights: dict[tuple[int, int, int], int] = defaultdict(lambda: 20000)

    def decode(self, weight_set: int, contexts: list[int]) -> int:
        inputs = []
        for index, context in enumerate(contexts):
            counter, owner = self.counters[context % self.table_size], context % 2**64 >> 48
            if counter.owner != owner:
                counter.level, counter.count, counter.owner = 1 << 23, 0, owner
            odd = 2 * (counter.level >> 12) + 1
            key = (weight_set, index, counter.count.bit_length())
            inputs.append((counter, key, _log256(odd) - _log256(8192 - odd)))

        total = _clamp(sum(self.weights[key] * logit for _, key, logit in inputs) >> 16, -4095, 4095)
        odds = (256 + abs(total) % 256) << abs(total) // 256
        likelier = 65536 * odds // (odds + 256)
        probability = 65536 - likelier if total < 0 else likelier
        bit = self.coder.bit(probability)
        for counter, key, logit in inputs:
            change = ((65536 * bit - probability) * logit + 2**14) >> 15
            self.weights[key] = _clamp(self.weights[key] + change, -(2**20), 2**20)
            counter.learn(bit)
        return bit


class _Predictor:
    def __init__(self, strip: _Strip) -> None:
        self.strip = strip
        self.weights = [[0] * 16 for _ in range(strip.channels)]
        self.errors: dict[tuple[int, int], int] = defaultdict(int)  # by position and channel

    def predict(self, earlier: Pixel) -> tuple[int, int]:
        """The expected value, in sixteenths, and the spread of the sample that follows `earlier`."""
        near, channel, position = self.strip.neighbours(), len(earlier), self.strip.position

        def base(c: int) -> int:
            return near[W][c] + near[N][c]

        def differences(c: int) -> list[int]:
            return [2 * pixel[c] - base(c) if c >= 0 else 0 for pixel in near]

        previous = differences(channel - 1)
        self.inputs = [own - other for own, other in zip(differences(channel), previous, strict=True)]
        self.inputs += [difference >> 1 for difference in previous[:4]]
        self.inputs += [self.errors[position, channel - back] >> 3 for back in (1, 2)]
        rise = 2 * earlier[-1] - base(channel - 1) if earlier else 0
        total = sum(weight * value for weight, value in zip(self.weights[channel], self.inputs, strict=True))
        self.expected = _clamp(8 * (base(channel) + rise) + (total >> 13), 0, 16 * self.strip.peak)

        shares = zip((3, 3, 2, 2, 1, 1, 1, 1, 1, 1), self.strip.distances(), strict=True)
        spread = sum(share * abs(self.errors[position - distance, channel]) for share, distance in shares)
        return self.expected, 16 + spread + 3 * abs(self.errors[position, channel - 1]) // 2

    def learn(self, channel: int, value: int) -> None:
        error = self.errors[self.strip.position, channel] = 16 * value - self.expected
        gain = abs(error) * (3 << 27) // (256 + sum(value**2 for value in self.inputs))
        gain = -gain if error < 0 else gain
        self.weights[channel] = [
            _clamp(weight + ((gain * value + 2**19) >> 20), -(2**19), 2**19)
            for weight, value in zip(self.weights[channel], self.inputs, strict=True)
        ]


class _PhotoModel:
    def __init__(self, coder: RangeDecoder, strip: _Strip) -> None:
        self.coder, self.strip, self.predictor = coder, strip, _Predictor(strip)
        self.counters: dict[tuple, _Counter] = defaultdict(_Counter)

    def next_pixel(self) -> Pixel:
        pixel: Pixel = ()
        for channel in range(self.strip.channels):
            expected, spread = self.predictor.predict(pixel)
            scale = _log256(spread) // 64 - 16
            between = scale < 20 and 4 <= expected % 16 < 12
            rank = self._rank((channel, scale, between), low_bits=max(scale - 16, 0) // 4)
            pixel += (self._value(min(rank, self.strip.peak), expected),)
            self.predictor.learn(channel, pixel[-1])
        return pixel

    def _rank(self, context: tuple, low_bits: int) -> int:
        high = 0
        while high < 24 and self.counters[context, "more", high].decode(self.coder):
            high += 1
        if high == 24:
            return self._append_plain_bits(0, self.strip.peak.bit_length())
        if low_bits == 0:
            return high
        upper_half = self.counters[context, "upper", min(high, 3)].decode(self.coder)
        return self._append_plain_bits(2 * high + upper_half, low_bits - 1)

    def _append_plain_bits(self, value: int, count: int) -> int:
        for _ in range(count):
            value = 2 * value + self.coder.bit(32768)
        return value

    def _value(self, rank: int, expected: int) -> int:
        nearest = (expected + 8) >> 4
        room = min(nearest, self.strip.peak - nearest)
        if rank > 2 * room:
            return rank if 2 * nearest < self.strip.peak else self.strip.peak - rank
        offset = (rank + 1) // 2 if rank % 2 else -(rank // 2)
        return nearest + offset if expected >= 16 * nearest else nearest - offset


class _GraphicModel:
    def __init__(self, coder: RangeDecoder, strip: _Strip) -> None:
        self.coder, self.strip, self.predictor = coder, strip, _Predictor(strip)
        self.mixer = _Mixer(coder, min(strip.count.bit_length() + 7, 21))
        self.last_seen = [0] * 2 ** min(strip.count.bit_length() + 1, 20)
        self.stays_flat: dict[int, _Counter] = defaultdict(_Counter)
        self.distance, self.streak, self.history = 1, 0, 0

    def next_pixel(self) -> Pixel:
        near, followed = self.strip.neighbours(), self.strip.back(self.distance)
        flat = near[:4] == [followed] * 4
        if flat and self.stays_flat[self.streak.bit_length()].decode(self.coder):
            self.streak += 1
            return followed

        shape = _hash(*near[:6])
        entry = shape % len(self.last_seen)
        recalled_distance = self.strip.position - self.last_seen[entry] if self.last_seen[entry] else 1
        self.last_seen[entry] = self.strip.position
        slopes = [w + n - nw for w, n, nw in zip(near[W], near[N], near[NW], strict=True)]
        gradient = tuple(slope & self.strip.peak for slope in slopes)
        candidates = [followed, self.strip.back(recalled_distance), near[W], near[N], gradient]
        slot = self._taken_slot(near, shape, candidates, first=int(flat))
        self.history = (8 * self.history + slot) % 512
        pixel = candidates[slot] if slot < 5 else self._literal(near, slopes)

        self.streak = self.streak + 1 if pixel == followed else 0
        if pixel != followed and pixel == candidates[1]:
            self.distance = recalled_distance
        return pixel

    def _taken_slot(self, near: list[Pixel], shape: int, candidates: list[Pixel], first: int) -> int:
        for slot in range(first, 5):
            offer = candidates[slot]
            votes = _equal_mask(candidates, offer)
            contexts = [
                _hash(0, votes, self.streak.bit_length(), self.history % 8),
                _hash(1, votes, _equal_mask(near, offer)),
                _hash(2, votes, self.history),
                _hash(3, slot, offer, near[W]),
                _hash(4, slot, offer, near[W], near[N]),
                _hash(5, slot, offer, shape),
            ]
            if offer not in candidates[:slot] and self.mixer.decode(slot, contexts):
                return slot
        return 5

    def _literal(self, near: list[Pixel], slopes: list[int]) -> Pixel:
        depth = self.strip.peak.bit_length()
        pixel: Pixel = ()
        for channel, slope in enumerate(slopes):
            expected, spread = self.predictor.predict(pixel)
            miss = pixel[-1] - slopes[channel - 1] if pixel else 0
            node = 1
            for bit in reversed(range(depth)):
                middle = ((2 * node + 1) << bit) - 2**depth
                contexts = [
                    _hash(6, channel, pixel) + node,
                    _hash(7, channel, pixel, near[W]) + node,
                    _hash(8, channel, pixel, near[N]) + node,
                    _hash(9, channel, pixel, near[W], near[N]) + node,
                    _hash(
                        10, channel, bit, _log256(spread) // 128, _coarse((expected + 8 - 16 * middle) >> 2)
                    ),
                    _hash(11, channel, bit, _coarse(slope + miss - middle)),
                ]
                node = 2 * node + self.mixer.decode(5 + channel, contexts)
            pixel += (node - 2**depth,)
            self.predictor.learn(channel, pixel[-1])
        return pixel
