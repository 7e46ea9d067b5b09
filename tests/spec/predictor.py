"""format-lossless.md, "Neighbours" and "Predictor"."""

from collections import defaultdict

from .arithmetic import clamp, toward_zero

SHARE = 3, 3, 2, 2, 1, 1, 1, 1, 1, 1


def neighbours(i, w):
    """The positions of the ten neighbours of position i."""
    back = 1, w, w + 1, w - 1, 2, 2 * w, w + 2, w - 2, 2 * w + 1, 2 * w - 1
    return [i - (distance if 1 <= distance <= i else 1) for distance in back]


class Predictor:
    def __init__(self, channels, peak):
        self.peak = peak
        self.weights = [[0] * 16 for _ in range(channels)]
        self.error = defaultdict(int)

    def predict(self, i, places, near, x, c):
        """Returns `expected` and `spread` for channel c, of which `x` holds the earlier ones."""
        error = self.error
        self.inputs, self.expected = self.filtered(near, x, c, [error[i, c - 1] >> 3, error[i, c - 2] >> 3])
        around = sum(share * abs(error[place, c]) for share, place in zip(SHARE, places, strict=True))
        return self.expected, 16 + around + 3 * abs(error[i, c - 1]) // 2

    def filtered(self, near, x, c, last_inputs):
        def base(c):
            return near[0][c] + near[1][c] if c >= 0 else 0

        def diff(c):
            return [2 * pixel[c] - base(c) for pixel in near] if c >= 0 else [0] * 10

        inputs = [own - earlier for own, earlier in zip(diff(c), diff(c - 1), strict=True)]
        inputs += [earlier >> 1 for earlier in diff(c - 1)[:4]] + last_inputs
        learned = sum(weight * value for weight, value in zip(self.weights[c], inputs, strict=True))
        plain = base(c) + (2 * x[c - 1] if c else 0) - base(c - 1)
        return inputs, clamp(8 * plain + (learned >> 13), 0, 16 * self.peak)

    def learn(self, i, c, sample):
        error = self.error[i, c] = 16 * sample - self.expected
        gain = toward_zero(error * 3 * 2**27, 256 + sum(value * value for value in self.inputs))
        self.weights[c] = [
            clamp(weight + ((gain * value + 2**19) >> 20), -(2**19), 2**19)
            for weight, value in zip(self.weights[c], self.inputs, strict=True)
        ]


class GuidedPredictor(Predictor):
    """format-templates.md, "With a lossless payload"."""

    def __init__(self, channels, peak, guide):
        super().__init__(channels, peak)
        self.guide = [*guide, [0] * channels]  # so that position −1 holds zeros
        self.products, self.energies = defaultdict(int), defaultdict(int)

    def predict(self, i, places, near, x, c):
        self.plain, spread = super().predict(i, places, near, x, c)
        inputs, expected = self.filtered([self.guide[place] for place in places], self.guide[i], c, [0, 0])
        self.miss = 16 * self.guide[i][c] - expected
        self.product, self.energy = (
            7 * (sums[places[0], c] + sums[places[3], c]) >> 4 for sums in (self.products, self.energies)
        )
        gain = clamp(64 * (self.product + 64) // (self.energy + 128), 0, 80)
        self.expected = clamp(self.plain + ((gain * self.miss + 32) >> 6), 0, 16 * self.peak)
        self.inputs = [
            own - ((gain * other + 32) >> 6) for own, other in zip(self.inputs, inputs, strict=True)
        ]
        return self.expected, spread

    def learn(self, i, c, sample):
        super().learn(i, c, sample)
        self.products[i, c] = self.product + (16 * sample - self.plain) * self.miss
        self.energies[i, c] = self.energy + self.miss**2
