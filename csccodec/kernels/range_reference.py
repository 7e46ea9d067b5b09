"""The plain version of the decoder in src/range_coder.h."""


class RangeDecoder:
    def __init__(self, stream: bytes) -> None:
        self._stream = stream
        self._read = 4
        self._value = int.from_bytes(stream[:4].ljust(4, b"\0"))
        self._range = 0xFFFFFFFF

    def bit(self, probability: int) -> int:
        """`probability` is that of a one, in 65536ths."""
        split = self._range * probability >> 16
        bit = int(self._value < split)
        if bit:
            self._range = split
        else:
            self._value -= split
            self._range -= split
        while self._range < 1 << 24:
            byte = self._stream[self._read] if self._read < len(self._stream) else 0
            self._value = (self._value << 8 | byte) & 0xFFFFFFFF
            self._range <<= 8
            self._read += 1
        return bit

    @property
    def at_end(self) -> bool:
        return self._read == len(self._stream) + 2
