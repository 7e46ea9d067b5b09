"""Random damage to bytes."""

from tools.golden.assembly import varints

MAX_PIXELS = 1 << 14  # a damaged header may claim any size
ROUTES = "auto", "direct", "fft"
EDGE_NUMBERS = [0, 1, 2, 3, 127, 128, 255, 256, 4095, 32767, 65535, 65536, 2**20, 2**31, 2**32, 2**63 - 1]


def mutate_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        # Fields come first and coded streams after them, so the start deserves more attention.
        at = rng.randrange(min(len(data), rng.choice([8, 32, len(data)])) + 1)
        length = rng.choice([1, 1, 2, 4, 16, 200])
        match rng.randrange(8):
            case 0 | 1 if at < len(data):
                data[at] ^= 1 << rng.randrange(8)
            case 2:
                data[at : at + length] = rng.randbytes(len(data[at : at + length]))
            case 3:
                data[at : at + length] = rng.choice([b"\0", b"\x7f", b"\x80", b"\xff"]) * length
            case 4:
                data[at : at + rng.choice([1, 2])] = varints(rng.choice(EDGE_NUMBERS))
            case 5:
                data[at:at] = rng.randbytes(length)
            case 6:
                del data[at : at + rng.choice([length, len(data)])]
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


def mutate_anywhere(rng, data):
    at = rng.choice([0, rng.randrange(len(data) + 1)])
    return data[:at] + mutate_bytes(rng, data[at:])
