"""format-clips.md, "Annotations"."""

from typing import NamedTuple

from .container import MIB
from .fields import Fields, decompress
from .refusals import require

LAYOUT_FOR_SOURCE = {b"411": 2, b"410": 1, b"440": 3}


class Annotations(NamedTuple):
    source_layout: bytes
    tags: list
    video_tags: list
    chapters: list  # of (start, end, tags)


def read_annotations(body, layout):
    fields = Fields(decompress(body, 2 * MIB))

    def tag_list():
        return [(fields.sized(), fields.sized()) for _ in range(fields.varint())]

    source_layout = fields.sized()
    require(not source_layout or LAYOUT_FOR_SOURCE.get(source_layout) == layout, "the source layout")
    tags, video_tags = tag_list(), tag_list()
    chapters = [(fields.signed(), fields.signed(), tag_list()) for _ in range(fields.varint())]
    return Annotations(source_layout, tags, video_tags, chapters)
