"""The golden files as the fuzzer's seeds. Between them they hold all of the format's syntax."""

import hashlib
import io
import json
import math
import warnings
from collections import defaultdict
from functools import cache

import numpy as np

import csccodec
from csccodec.basis.changes import Change, write_changes
from csccodec.basis.lookup import load_pack, shipped_packs
from csccodec.coding.payloads import placement
from csccodec.coding.payloads.lossless_layout import Method
from csccodec.container.chunks import is_clip
from csccodec.core.errors import CscWarning
from csccodec.still.describe import describe
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.describe import describe_clip
from tests.fuzz.mutation import MAX_PIXELS, ROUTES, mutate_anywhere, mutate_bytes
from tests.spec.fields import decompress
from tests.spec.refusals import Invalid
from tests.spec.still import ATOM_CHANGES, LOSSLESS, PACK, TEMPLATE
from tools.golden.assembly import (
    checksummed,
    id_of_sections,
    join_chunks,
    join_sections,
    sized,
    split_chunks,
    split_sections,
    stored,
    varints,
)
from tools.golden.manifest import FOLDER, names_in, read_manifest

MOST_CONTENT = 2**24
SEGMENT_BITS, CELL_BITS = range(5), range(2, 7)  # of a template's curves and weights


def pixels_in(decoded):
    return math.prod((decoded.get("shape") or decoded["shapes"][0])[:2])


def mutate_body(rng, body):
    """Damage to a compressed body would stop at its Zstandard frame, so the data inside takes most."""
    if rng.random() < 0.8:
        try:
            return stored(mutate_anywhere(rng, decompress(body, MOST_CONTENT)))
        except Invalid:
            pass
    return rng.choice([mutate_bytes, mutate_anywhere])(rng, body)


@cache
def loaded_packs():
    """By their ids. The product keeps only a few, and would prepare them again and again."""
    paths = {*shipped_packs().values(), *(FOLDER / name for name in names_in("packs"))}
    return {pack.id: pack for pack in map(load_pack, paths)}


def pack_named_in(data):
    header = split_chunks(data)[0][1]
    return next((pack for pack_id, pack in loaded_packs().items() if pack_id in header), None)


@cache
def expanded(pack):
    return split_sections(pack) if pack[4] == 2 else decompress(pack[5:-4], MOST_CONTENT)


@cache
def expanded_size(path):
    content = expanded(path.read_bytes())
    return len(content) if isinstance(content, bytes) else sum(len(section) for _, section in content)


def mutate_pack(rng, data):
    """A pack's file with damaged content and a right checksum, and its new id."""
    if data[4] == 2:
        return mutate_sections(rng, data)
    content = rng.choice([mutate_bytes, mutate_anywhere, mutate_anywhere])(rng, expanded(data))
    return checksummed(data[:5] + stored(content)), hashlib.sha256(content).digest()[:8]


def mutate_sections(rng, data):
    sections, left_out = list(expanded(data)), ()
    place = rng.randrange(len(sections))
    tag, content = sections[place]
    match rng.randrange(10):
        case 0:
            return checksummed(data[:5] + mutate_anywhere(rng, data[5:-4])), id_of_sections(sections)
        case 1:
            left_out = [place]
        case 2:
            sections[place] = rng.randrange(7), content
        case 3:
            sections[place : place + 1] = rng.choices(sections, k=rng.randrange(3))
        case _:
            sections[place] = tag, rng.choice([mutate_bytes, mutate_anywhere])(rng, content)
    return join_sections(sections, left_out, stored), id_of_sections(sections)


def hostile_changes(rng, pack):
    """Valid, but of any size. Mutated bytes seldom get past the entropy coder."""
    numbers, changes = np.random.default_rng(rng.getrandbits(32)), []
    for level in pack.levels:
        shifts, most = numbers.choice([0, 1, 15], len(level.atoms)), rng.choice([2, 2**15, 2**24 - 1])
        changes.append(Change(shifts, numbers.integers(-most, most, level.atoms[shifts > 0].shape, np.int32)))
    return write_changes(changes)


def hostile_placement(rng, template, shape):
    """Valid, but with any numbers at all."""
    numbers = np.random.default_rng(rng.getrandbits(32))

    def signed(most):
        return rng.choice([0, most, -most, rng.randint(-most, most), rng.randint(-999, 999)])

    warp = placement.Warp(*map(signed, 2 * [placement.MAX_SHIFT] + 4 * [placement.MAX_SLOPE]))
    knots, cell_bits = 2 ** rng.choice(SEGMENT_BITS) + 1, rng.choice(CELL_BITS)
    bends = np.array([[signed(placement.MAX_BEND) for _ in range(knots)] for _ in range(shape[2])])
    weights = numbers.integers(0, rng.choice([1, 2, 8]), placement.cell_counts(shape, cell_bits), np.uint8)
    return placement.write_placement(
        placement.Placement(template, warp, rng.choice([bends, None]), cell_bits, rng.choice([weights, None]))
    )


class GoldenFuzzer:
    def __init__(self, folders=("pictures", "clips"), most_pixels=MAX_PIXELS):
        manifest = read_manifest()
        small = [n for n in names_in(*folders) if pixels_in(manifest[n]["decoded"]) <= most_pixels]
        self.files = [(FOLDER / name).read_bytes() for name in small]
        self.packs = {bytes.fromhex(manifest[name]["id"]): FOLDER / name for name in names_in("packs")}
        self.by_pack = defaultdict(list)
        for data in self.files:
            if pack := pack_named_in(data):
                self.by_pack[pack.id].append(data)
        self.with_changed_atoms = [data for data in self.files if ATOM_CHANGES in dict(split_chunks(data))]

    def damaged_golden_file(self, rng):
        data = rng.choice(self.files)
        chunks, version = split_chunks(data), data[4]
        index = rng.randrange(len(chunks))
        match rng.randrange(12):
            case 0:
                chunks.insert(index + 1, rng.choice(split_chunks(rng.choice(self.files))))
            case 1 if index:
                del chunks[index]
            case 2:
                version = rng.choice(self.files)[4]
            case _:
                chunks[index] = chunks[index][0], mutate_body(rng, chunks[index][1])
        self.decode(rng, join_chunks(chunks, version), pack_named_in(data))

    def damaged_atom_change(self, rng):
        data = rng.choice(self.with_changed_atoms)
        chunks, pack = dict(split_chunks(data)), pack_named_in(data)
        if rng.randrange(2):
            chunks[ATOM_CHANGES] = hostile_changes(rng, pack)
        else:
            chunks[ATOM_CHANGES] = mutate_anywhere(rng, chunks[ATOM_CHANGES])
        self.decode(rng, join_chunks(chunks.items(), data[4]), pack)

    def damaged_embedded_pack(self, rng):
        """The header names the damaged pack, so whatever still parses reaches the kernels."""
        # Damage to a small pack is quicker to try, and likelier to hit a field than a weight.
        ids = [each for each in self.packs if each in self.by_pack]
        (old_id,) = rng.choices(ids, [1 / expanded_size(self.packs[each]) for each in ids])
        data = rng.choice(self.by_pack[old_id])
        pack, new_id = mutate_pack(rng, self.packs[old_id].read_bytes())
        (kind, header), *rest = (chunk for chunk in split_chunks(data) if chunk[0] != PACK)
        chunks = [(kind, header.replace(old_id, new_id)), (PACK, pack), *rest]
        self.decode(rng, join_chunks(chunks, data[4]), None)

    def extreme_template(self, rng):
        """Under a lossless picture of any shape, which is flat or else guided by it."""
        pack_id = next(pack_id for pack_id, path in self.packs.items() if path.stem == "templates")
        template, depth = rng.randrange(8), rng.choice([8, 16])  # the odd ones have colour
        height, width = rng.sample([rng.randint(1, 40), rng.randint(1, rng.choice([40, 400]))], 2)
        colours = 3 if template % 2 else 1
        channels = colours + rng.randrange(2)
        method, length = rng.choice([(Method.FLAT, channels * depth // 8), (Method.GUIDED, 2000)])
        chunks = [
            (0, varints(width, height, channels, depth) + pack_id),
            (LOSSLESS, varints(height) + sized(varints(method) + rng.randbytes(length))),
            (TEMPLATE, hostile_placement(rng, template, (height, width, colours))),
        ]
        self.decode(rng, join_chunks(chunks, 2), loaded_packs()[pack_id])

    def decode(self, rng, data, pack):
        options = {"basis": pack, "max_pixels": MAX_PIXELS, "synthesis": rng.choice(ROUTES)}
        with warnings.catch_warnings(action="ignore", category=CscWarning):
            if is_clip(data):
                list(ClipDecoder(io.BytesIO(data), threads=1, **options).frames())
                facts = describe_clip(io.BytesIO(data))
            else:
                csccodec.decode(data, threads=1, scale=rng.choice([1, 1, 1, 1, 4, 16]), **options)
                facts = describe(data)
        json.dumps(facts)
