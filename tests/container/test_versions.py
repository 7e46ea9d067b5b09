"""A file's version follows its pack's, in pictures and in clips."""

import io

import numpy as np
import pytest

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import ChunkStream, Kind, read_chunks, write_chunks
from csccodec.container.still_file import read_still
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import FormatError, InputError
from csccodec.core.picture import Picture
from csccodec.core.sampling import Sampling
from csccodec.still.decoder import decode_picture
from csccodec.still.encoder import encode_picture
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings


@pytest.fixture(scope="module")
def packs():
    return {1: load_pack("video-1"), 2: load_pack("video-2")}


@pytest.fixture
def face(astronaut):
    return astronaut[100:148, 180:244, 1].copy()


def as_picture(pixels, settings, pack):
    return encode_picture(Picture(pixels), settings, basis=pack)


def as_clip(pixels, settings, pack):
    source = ClipSource(Clip(Sampling(64, 48, "mono")), lambda: (Frame((pixels,), n, 1) for n in range(3)))
    return b"".join(encode_clip(source, ClipSettings(settings), basis=pack))


def from_picture(data, pack):
    return decode_picture(data, basis=pack).pixels


def from_clip(data, pack):
    return list(ClipDecoder(io.BytesIO(data), basis=pack).frames())[-1][1].planes[0]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("encode", "decode"), [(as_picture, from_picture), (as_clip, from_clip)])
def test_a_file_has_its_pack_s_version(packs, face, version, encode, decode):
    data = encode(face, Settings(), packs[version])
    assert ChunkStream(io.BytesIO(data)).version == version
    assert np.std(decode(data, packs[version]) - face.astype(float)) < 8
    if version == 2:
        with pytest.raises(FormatError, match="its pack is of a later version"):
            decode(write_chunks(list(read_chunks(data)), version=1), packs[2])


@pytest.mark.parametrize("options", [{"effort": 1}, {}, {"effort": 7}, {"fast_decode": True}], ids=str)
def test_a_picture_embeds_only_the_parts_of_a_pack_that_it_uses(packs, face, options):
    data = as_picture(face, Settings(embed_basis=True, **options), packs[2])
    plain = as_picture(face, Settings(**options), packs[2])
    assert len(read_still(data).bodies[Kind.PACK]) < len(write_pack(packs[2]))
    np.testing.assert_array_equal(from_picture(data, None), from_picture(plain, packs[2]))


def test_fast_decode_is_refused_for_a_lossy_clip_and_changes_nothing_lossless(face):
    with pytest.raises(InputError, match="only for still pictures"):
        as_clip(face, Settings(fast_decode=True), None)
    quick, usual = Settings(lossless=True, fast_decode=True), Settings(lossless=True)
    assert as_picture(face, quick, None) == as_picture(face, usual, None)
