"""format-lossless.md, "Photo model"."""

from collections import defaultdict

from .arithmetic import bits, log256
from .predictor import GuidedPredictor, Predictor, neighbours
from .range_decoder import Counter


def decode_photo(stream, area, width, channels, peak, guide=None):
    pixels = {-1: [0] * channels}
    predictor = GuidedPredictor(channels, peak, guide) if guide else Predictor(channels, peak)
    counters = defaultdict(lambda: defaultdict(Counter))
    for i in range(area):
        places = neighbours(i, width)
        near = [pixels[place] for place in places]
        x = pixels[i] = []
        for c in range(channels):
            expected, spread = predictor.predict(i, places, near, x, c)
            scale = log256(spread) // 64 - 16
            between = scale < 20 and 4 <= expected % 16 < 12
            rank = decode_rank(stream, counters[c, scale, between], max(scale - 16, 0) // 4, peak)
            x.append(sample_of(min(rank, peak), expected, peak))
            predictor.learn(i, c, x[c])
    return [pixels[i] for i in range(area)]


def decode_rank(stream, counters, low_bits, peak):
    high = 0
    while high < 24 and stream.decode_with(counters["more", high]):
        high += 1
    if high == 24:
        return stream.raw(bits(peak))
    if low_bits == 0:
        return high
    upper = 2 * high + stream.decode_with(counters["upper", min(high, 3)])
    return (upper << low_bits - 1) + stream.raw(low_bits - 1)


def sample_of(rank, expected, peak):
    nearest = (expected + 8) >> 4
    if rank > 2 * min(nearest, peak - nearest):
        return rank if 2 * nearest < peak else peak - rank
    offset = (rank + 1) // 2 if rank % 2 else -(rank // 2)
    return nearest + offset if expected >= 16 * nearest else nearest - offset
