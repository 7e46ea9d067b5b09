"""What the decoder of still pictures tells of a file besides its samples."""

import numpy as np

from csccodec.basis.lookup import find_pack, load_pack
from csccodec.coding.payloads.decoding import prepared_pack
from csccodec.container.chunks import Kind
from csccodec.kernels import _native
from tests.spec.fields import Fields
from tools.golden.assembly import split_chunks
from tools.golden.manifest import FOLDER


def opened(name):
    data = (FOLDER / f"pictures/{name}.csc").read_bytes()
    file = _native.still.File(data)
    packs = (path for path in (FOLDER / "packs").iterdir() if file.needed_pack == load_pack(path).id)
    pack = find_pack(file.needed_pack, next(packs, None)) if file.needed_pack else None
    return _native.still.Decoder(file, pack and prepared_pack(pack), 1), dict(split_chunks(data))


def test_the_window_is_that_of_the_graphic_regions_or_the_whole_picture():
    decoder, chunks = opened("graphics-window")
    fields = Fields(chunks[Kind.GRAPHICS])
    assert decoder.window() == [fields.varint() for _ in range(4)] != [0, 0, 40, 64]
    assert opened("lossy-rgb-8")[0].window() == [0, 0, 19, 23]


def test_a_picture_that_is_its_template_is_its_own_prediction():
    decoder, _ = opened("template-lossless-exact")
    np.testing.assert_array_equal(decoder.prediction(1), decoder.decode(1, "auto")[0], strict=True)
    assert opened("lossy-rgb-8")[0].prediction(1) is None
