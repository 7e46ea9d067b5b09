"""format-lossless.md, "Mixer" and "Graphic model"."""

from collections import defaultdict

from .arithmetic import bits, clamp, log256
from .predictor import Predictor, neighbours
from .range_decoder import Counter


def hashed(*arguments):
    h = 0
    for v in arguments:
        if isinstance(v, list):
            v = sum(sample << 16 * c for c, sample in enumerate(v))
        h = (h + v + 1) * 0x9E3779B97F4A7C15 % 2**64
        h ^= h >> 32
    return h


class Mixer:
    def __init__(self, stream, area):
        self.stream = stream
        self.size = 2 ** min(bits(area) + 7, 21)
        self.table = defaultdict(Counter)
        self.weights = defaultdict(lambda: 20000)

    def mix(self, chosen_set, *contexts):
        inputs = []
        for k, context in enumerate(contexts):
            counter, owner = self.table[context % self.size], context % 2**64 >> 48
            if counter.owner != owner:
                counter.reset()
                counter.owner = owner
            odd = 2 * (counter.state >> 12) + 1
            inputs.append((counter, log256(odd) - log256(8192 - odd), (chosen_set, k, bits(counter.count))))
        total = clamp(sum(self.weights[entry] * logit for _, logit, entry in inputs) >> 16, -4095, 4095)
        odds = (256 + abs(total) % 256) * 2 ** (abs(total) // 256)
        probability = 65536 * odds // (odds + 256)
        if total < 0:
            probability = 65536 - probability
        bit = self.stream.decode(probability)
        for counter, logit, entry in inputs:
            change = ((65536 * bit - probability) * logit + 2**14) >> 15
            self.weights[entry] = clamp(self.weights[entry] + change, -(2**20), 2**20)
            counter.learn(bit)
        return bit


def decode_graphic(stream, area, width, channels, peak):
    pixels = {-1: [0] * channels}
    mixer, predictor = Mixer(stream, area), Predictor(channels, peak)
    distance, streak, history = 1, 0, 0
    stays_flat, last_seen = defaultdict(Counter), defaultdict(int)
    for i in range(area):
        places = neighbours(i, width)
        near = [pixels[place] for place in places]
        west, north, north_west = near[:3]
        followed = pixels[i - distance]
        flat = all(pixel == followed for pixel in near[:4])
        if flat and stream.decode_with(stays_flat[bits(streak)]):
            pixels[i] = followed
            streak += 1
            continue

        shape = hashed(*near[:6])
        entry = shape % 2 ** min(bits(area) + 1, 20)
        recalled = i - last_seen[entry] if last_seen[entry] else 1
        last_seen[entry] = i
        slope = [west[c] + north[c] - north_west[c] for c in range(channels)]
        candidates = [followed, pixels[i - recalled], west, north, [value % (peak + 1) for value in slope]]

        for slot, offer in enumerate(candidates):
            if offer in candidates[:slot] or (slot == 0 and flat):
                continue
            votes = sum(1 << s for s, candidate in enumerate(candidates) if candidate == offer)
            alike = sum(1 << n for n, pixel in enumerate(near) if pixel == offer)
            if mixer.mix(
                slot,
                hashed(0, votes, bits(streak), history % 8),
                hashed(1, votes, alike),
                hashed(2, votes, history),
                hashed(3, slot, offer, west),
                hashed(4, slot, offer, west, north),
                hashed(5, slot, offer, shape),
            ):
                pixels[i] = offer
                break
        else:
            slot = 5
            pixels[i] = decode_literal(mixer, predictor, i, places, near, slope)
        history = (8 * history + slot) % 512

        if pixels[i] == followed:
            streak += 1
        else:
            streak = 0
            if pixels[i] == candidates[1]:
                distance = recalled
    return [pixels[i] for i in range(area)]


def coarse(a):
    return log256(a + 1) // 128 if a >= 0 else -1 - log256(-a) // 128


def decode_literal(mixer, predictor, i, places, near, slope):
    peak, (west, north) = predictor.peak, near[:2]
    x = [0] * len(slope)
    for c in range(len(slope)):
        expected, spread = predictor.predict(i, places, near, x, c)
        miss = x[c - 1] - slope[c - 1] if c else 0
        known = hashed(6, c, x), hashed(7, c, x, west), hashed(8, c, x, north), hashed(9, c, x, west, north)
        node = 1
        for b in reversed(range(bits(peak))):
            middle = (2 * node + 1) * 2**b - (peak + 1)
            node = 2 * node + mixer.mix(
                5 + c,
                *(context + node for context in known),
                hashed(10, c, b, log256(spread) // 128, coarse((expected + 8 - 16 * middle) >> 2)),
                hashed(11, c, b, coarse(slope[c] + miss - middle)),
            )
        x[c] = node - (peak + 1)
        predictor.learn(i, c, x[c])
    return x
