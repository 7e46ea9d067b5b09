"""The chunk for what else a clip's source said of itself: its tags, chapters and chroma sampling."""

from dataclasses import replace

from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_signed, pack_sized, pack_varint
from csccodec.core.clip import Chapter, Clip, Tags
from csccodec.core.errors import FormatError, LimitError
from csccodec.core.sampling import COARSE_LAYOUTS

_MOST_BYTES = 1 << 21  # each tag of two bytes takes a hundred in memory


def write_annotations(clip: Clip) -> bytes:
    """Empty if there are none."""
    if not (clip.coarse_layout or clip.tags or clip.video_tags or clip.chapters):
        return b""
    body = pack_sized(clip.coarse_layout.encode()) + _pack_tags(clip.tags) + _pack_tags(clip.video_tags)
    body += pack_varint(len(clip.chapters))
    body += b"".join(
        pack_signed(each.start) + pack_signed(each.end) + _pack_tags(each.tags) for each in clip.chapters
    )
    _check_size(len(body))
    return compress(body)


def with_annotations(clip: Clip, body: bytes) -> Clip:
    _check_size(expanded_size(body))
    reader = Reader(expand(body))
    coarse_layout = _read_text(reader)
    if coarse_layout and (
        coarse_layout not in COARSE_LAYOUTS or COARSE_LAYOUTS[coarse_layout].stored_as != clip.sampling.layout
    ):
        raise FormatError("the file is damaged: its annotations do not match its header")
    tags, video_tags = _read_tags(reader), _read_tags(reader)
    chapters = tuple(
        Chapter(reader.signed(), reader.signed(), _read_tags(reader)) for _ in range(reader.varint())
    )
    # Any bytes that follow belong to a later version.
    return replace(clip, coarse_layout=coarse_layout, tags=tags, video_tags=video_tags, chapters=chapters)


def _pack_tags(tags: Tags) -> bytes:
    texts = (text.encode(errors="surrogateescape") for tag in tags for text in tag)
    return pack_varint(len(tags)) + b"".join(map(pack_sized, texts))


def _read_tags(reader: Reader) -> Tags:
    return tuple((_read_text(reader), _read_text(reader)) for _ in range(reader.varint()))


def _read_text(reader: Reader) -> str:
    return reader.sized().decode(errors="surrogateescape")


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise LimitError(f"{size:,} bytes of tags and chapters are more than the limit of {_MOST_BYTES:,}")
