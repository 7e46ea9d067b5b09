"""format-clips.md, "Clips", "Frames" and "Index"."""

from dataclasses import dataclass

import numpy as np

from .annotations import read_annotations
from .audio import read_packets, read_tracks
from .clip_header import ClipHeader, read_y4m_tags
from .container import MIB, MOST_CHUNKS, bodies_by_kind, known_chunks, read_metadata
from .exact_samples import apply_change, decode_exact_frame
from .fields import Fields
from .lossy_frame import Reference, decode_lossy_frame, samples_of
from .mapping import read_mapping
from .packs import find_pack
from .refusals import require, require_known

CLIP, METADATA, PROVENANCE, PACK, TRACKS, MAPPING, ANNOTATIONS = OPENING = 12, 1, 3, 8, 13, 20, 21
KEY, PREDICTED, BETWEEN, AUDIO, INDEX = BODY = 14, 16, 18, 15, 17


@dataclass
class Frame:
    planes: list
    alpha: list  # one plane, or none
    time: int = 0
    duration: int = 0
    y4m_tags: bytes = b""
    reference: Reference | None = None
    mapping: list | None = None


class Clip:
    """Decodes a file's chunks into `header`, `metadata`, `annotations`, `tracks`, `frames` and `packets`."""

    def __init__(self, version, chunks, packs, seen):
        self.version, self.seen = version, seen
        first = next((i for i, chunk in enumerate(chunks) if chunk.kind in BODY), len(chunks))
        require(first <= MOST_CHUNKS, "too many chunks")
        require(all(len(chunk.body) <= 64 * MIB for chunk in chunks[:first]), "a chunk is too long")
        self.open(bodies_by_kind(known_chunks(chunks[:first], OPENING)), packs)

        self.decoded, self.shown, self.waiting = {}, -1, []
        self.packets, self.key_positions = [], {}
        audio_position = None
        for chunk in chunks[first:]:
            require(len(chunk.body) <= self.most_bytes(chunk.kind), "a chunk is too long")
        for chunk in known_chunks(chunks[first:], (KEY, PREDICTED, BETWEEN, AUDIO)):
            seen.add(f"chunk of kind {chunk.kind}")
            if chunk.kind == AUDIO:
                self.packets += read_packets(chunk.body, self.tracks, self.shown)
                audio_position = audio_position or chunk.position
                continue
            if chunk.kind == KEY:
                self.key_positions[self.shown + 1] = audio_position or chunk.position
            audio_position = None
            self.decode_chunk(chunk.kind, Fields(chunk.body))
        require(self.decoded and not self.waiting, "frames are missing")
        if chunks[-1].kind == INDEX:
            self.check_index(chunks[-1].body)
        self.frames = [self.decoded[number] for number in range(self.shown + 1)]

    def open(self, bodies, packs):
        header = self.header = ClipHeader(bodies[CLIP])
        self.seen.add(f"{'lossy' if header.is_lossy else 'lossless'} clip of layout {header.layout}")
        self.seen.add(f"clip of {header.depth} bits")
        self.seen.update(f"clip field {bit}" for bit in range(10) if header.mask >> bit & 1)
        self.metadata = read_metadata(bodies[METADATA]) if METADATA in bodies else {}
        self.tracks = read_tracks(bodies[TRACKS]) if TRACKS in bodies else []
        self.annotations = ANNOTATIONS in bodies and read_annotations(bodies[ANNOTATIONS], header.layout)
        if header.is_lossy:
            self.pack = find_pack(self.version, header.pack_id, bodies.get(PACK), packs, self.seen)
            require(self.pack.residual, "the pack has no residual tables")
        else:
            require(PACK not in bodies, "a lossless clip has a pack")
        self.is_mapped = MAPPING in bodies
        if self.is_mapped:
            require(self.version >= 2 and header.is_lossy and not bodies[MAPPING], "the mapping chunk")
        alpha = [np.full(header.shapes[0], header.peak)] if header.has_alpha else []
        self.blank = Frame([np.full(shape, header.peak) for shape in header.shapes], alpha)

    def most_bytes(self, kind):
        if kind == INDEX:
            return 32 * MIB
        return 2 * MIB + 4 * sum(plane.size for plane in self.blank.planes + self.blank.alpha)

    def decode_chunk(self, kind, fields):
        require(bool(self.waiting) == (kind == BETWEEN), "a chunk is out of order")
        require(fields.varint() == self.shown + (kind == KEY), "a chunk names another frame")
        end = self.waiting[-1] if self.waiting else None
        if kind == BETWEEN:
            require(fields.varint() == end - self.shown, "a chunk names another future")
        number = self.decode_record(fields, kind == KEY)
        while fields.remain():
            require(self.shown < (number if end is None else end), "a record follows the chunk's end")
            self.decode_record(fields, key=False)

    def decode_record(self, fields, key):
        past, future = self.shown, self.waiting[-1] if self.waiting else None
        length, has_flags = divmod(fields.varint(), 2)
        flags = fields.varint() if has_flags else 0
        require_known(flags < 16, "flags of a frame")
        require(not (flags & 1 and key) and not (flags & 2 and not self.header.has_alpha), "a frame's flags")
        self.seen.update(f"frame flag {flag}" for flag in (1, 2, 4, 8) if flags & flag)
        if flags & 1:
            number = past + fields.varint(1, 32 if future is None else future - past - 1)
        else:
            number = past + (1 if key else 16 if future is None else (future - past) // 2)
        alpha_change = fields.sized() if flags & 2 else b""
        drift = (fields.signed(), fields.signed()) if flags & 4 else (0, 0)
        tags = read_y4m_tags(fields) if flags & 8 else b""

        before = self.blank if key else self.decoded[past]
        after = before if future is None else self.decoded[future]
        planes, *kept = self.decode_body(fields.take(length), number, before, after)
        alpha = apply_change(alpha_change, before.alpha, self.header, self.seen)
        self.decoded[number] = Frame(planes, alpha, *self.header.timing(number, drift), tags, *kept)

        self.waiting.append(number)
        while self.waiting and self.waiting[-1] == self.shown + 1:
            self.shown = self.waiting.pop()
        require(len(self.waiting) <= 6, "too many frames are waiting")
        return number

    def decode_body(self, body, number, past, future):
        """Returns the planes, and the reference and the mapping that later frames use."""
        header, fields = self.header, Fields(body)
        if not header.is_lossy:
            return decode_exact_frame(body, past.planes, header, self.seen), None, None
        mapping = None
        if self.is_mapped:
            areas = [rows * columns for rows, columns in header.shapes]
            mapping = read_mapping(fields.sized(), areas, header.peak, self.seen, past.mapping)
        reference = decode_lossy_frame(
            fields.rest(), header, self.pack, number, past.reference, future.reference, self.seen
        )
        planes = samples_of(reference.planes, header.is_rgb, 16 if mapping else header.depth)
        if mapping:
            planes = [channel.apply(plane) for channel, plane in zip(mapping, planes, strict=True)]
        return planes, reference, mapping

    def check_index(self, body):
        """A decoder need not do this. It shows that the encoder writes the index that the page describes."""
        require(Fields(body[-4:]).u32() == len(body), "the index's length")
        fields, number, position = Fields(body[:-4]), 0, self.key_positions.get(0, 0)
        while fields.remain():
            self.seen.add("index entry")
            number, position = number + fields.varint(least=1), position + fields.varint(least=1)
            require(self.key_positions.get(number) == position, "the index misses a key frame")
