import numpy as np
import pytest

from csccodec import CscError
from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.pack import Level, Pack
from csccodec.kernels.network_layout import network_size


def test_every_truncation_and_flipped_bit_of_a_pack_is_refused():
    shapes = [(1, 2, 2), (2,), (5, 1), (2, network_size(1))]
    data = write_pack(Pack((Level(2, *(np.ones(shape, np.int16) for shape in shapes)),)))
    assert len(read_pack(data).levels) == 1
    number = int.from_bytes(data)
    flipped = [(number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    for damaged in flipped + [data[:length] for length in range(len(data))]:
        with pytest.raises(CscError):
            read_pack(damaged)
