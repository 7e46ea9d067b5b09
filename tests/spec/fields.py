"""format.md, "Notation": the types that fields have."""

import numpy as np
import zstandard

from .refusals import Invalid, require


class Fields:
    def __init__(self, data):
        self.data = bytes(data)
        self.position = 0

    def remain(self):
        return self.position < len(self.data)

    def finish(self):
        require(not self.remain(), "bytes follow the last field")

    def take(self, count):
        require(self.position + count <= len(self.data), "a field is cut short")
        self.position += count
        return self.data[self.position - count : self.position]

    def rest(self):
        return self.take(len(self.data) - self.position)

    def varint(self, least=0, most=2**63):
        number = 0
        for place in range(9):
            (byte,) = self.take(1)
            number |= (byte & 127) << 7 * place
            if byte < 128:
                require(byte or not place, "a varint ends in a zero byte")
                require(least <= number <= most, f"{number} is not from {least} to {most}")
                return number
        raise Invalid("a varint is longer than 9 bytes")

    def signed(self):
        number = self.varint()
        return -(number + 1) // 2 if number % 2 else number // 2

    def ratio(self):
        return self.varint(1, 2**31 - 1), self.varint(1, 2**31 - 1)

    def sized(self):
        return self.take(self.varint())

    def u16(self):
        return int.from_bytes(self.take(2), "little")

    def u32(self):
        return int.from_bytes(self.take(4), "little")

    def array(self, kind, *shape):
        data = self.take(int(np.prod(shape)) * np.dtype(kind).itemsize)
        return np.frombuffer(data, kind).astype(np.int64).reshape(shape)

    def table(self, *shape):
        low = self.array("u1", *shape)
        return low + 256 * self.array("i1", *shape)


def decompress(field, limit):
    fields = Fields(field)
    length = fields.varint(most=limit)
    rest = fields.rest()
    if len(rest) == length:
        return rest
    require(len(rest) < length, "a compressed field is longer than its data")
    try:
        require(zstandard.frame_content_size(rest) == length, "a Zstandard frame states another length")
        return zstandard.ZstdDecompressor().decompress(rest, allow_extra_data=False)
    except zstandard.ZstdError as error:
        raise Invalid("not one Zstandard frame") from error
