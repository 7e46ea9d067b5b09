"""Varints and byte strings, and a reader that cannot pass the end of its data."""

from csccodec.core.errors import FormatError

_MAX_VARINT_BYTES = 9  # 63 bits, so that every value fits a kernel's int64


def pack_varint(value: int) -> bytes:
    """Seven bits a byte, lowest first. Every byte but the last has its top bit set."""
    value = int(value)
    if not 0 <= value < 1 << 7 * _MAX_VARINT_BYTES:
        raise ValueError(f"{value} does not fit a varint")
    packed = bytearray()
    while value >= 0x80:
        packed.append(value & 0x7F | 0x80)
        value >>= 7
    packed.append(value)
    return bytes(packed)


def pack_varints(*values: int) -> bytes:
    return b"".join(map(pack_varint, values))


def pack_signed(value: int) -> bytes:
    """0, −1, 1, −2 and so on, as the varints 0, 1, 2, 3."""
    return pack_varint(2 * value if value >= 0 else -2 * value - 1)


def pack_sized(data: bytes) -> bytes:
    return pack_varint(len(data)) + data


def _cut_short() -> FormatError:
    return FormatError("the file is cut short or damaged: its data ends too soon")


class Reader:
    """Reads fields in order, and raises FormatError for any that is malformed or incomplete."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> bytes:
        if not 0 <= count <= self.remaining:
            raise _cut_short()
        self.position += count
        return self._data[self.position - count : self.position]

    def varint(self) -> int:
        value = 0
        for index in range(_MAX_VARINT_BYTES):
            if self.position == len(self._data):
                raise _cut_short()
            byte = self._data[self.position]
            self.position += 1
            if byte == 0 and index > 0:
                break  # a padded spelling: each number has only one
            value |= (byte & 0x7F) << 7 * index
            if byte < 0x80:
                return value
        raise FormatError("the file is damaged: a number is malformed")

    def signed(self) -> int:
        half, is_negative = divmod(self.varint(), 2)
        return -half - 1 if is_negative else half

    def sized(self) -> bytes:
        """What `pack_sized` wrote."""
        return self.take(self.varint())

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def finish(self) -> None:
        if self.remaining:
            raise FormatError("the file is damaged: there are bytes after the end of its data")
