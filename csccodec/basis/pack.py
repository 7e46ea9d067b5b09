"""What a basis pack is: the integer tables that an encoder and a decoder must share."""

import hashlib
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any

from csccodec.basis.networks import Model
from csccodec.basis.sections import Section, Tag, sections_of, write_directory
from csccodec.basis.tables import Filter, Layer, Level, write_filter, write_levels, write_model
from csccodec.basis.templates import Template, write_template
from csccodec.container.fields import pack_sized, pack_varint
from csccodec.container.header import PACK_ID_BYTES

__all__ = ["Filter", "Layer", "Level", "Pack"]

ATOM_ONE = 1 << 12
LOWPASS_ONE = 1 << 10
RATE_ONE = 1 << 14
LIGHT, STANDARD, LARGE = range(3)  # a pack's models, by what they cost to run


@dataclass(frozen=True, eq=False)
class Pack:
    levels: tuple[Level, ...]  # fine to coarse
    filters: Sequence[Filter] = ()  # quick to thorough
    notes: str = ""
    residual: "Pack | None" = None  # tables of this format for what motion leaves, if it codes clips
    models: Sequence[Model] = ()  # light to large; a pack of format 1 has its networks in its levels
    templates: Sequence[Template] = ()  # only in format 2
    start_id: bytes = b""  # of the shipped pack that a user's was trained from, for pictures unlike theirs
    # What follows from the fields. `replace` starts it afresh, so a changed pack never keeps its old id.
    derived: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def version(self) -> int:
        return 2 if self.models else 1

    @property
    def id(self) -> bytes:
        if "id" not in self.derived:
            self.derived["id"] = id_of(write_directory(self.sections()) if self.models else self.content())
        return self.derived["id"]

    def nearest_model(self, wanted: int) -> int:
        return max(min(wanted, len(self.models) - 1), 0)

    def content(self) -> bytes:
        """Format 1's."""
        residual = self.residual.tables() if self.residual else b""
        return pack_sized(_encoded(self.notes)) + self.tables() + residual

    def tables(self) -> bytes:
        """The levels, any models and the filters in one piece, as format 1 and residual tables have them."""
        models = [pack_varint(len(self.models)), *map(write_model, self.models)] if self.models else []
        filters = [pack_varint(len(self.filters)), *map(write_filter, self.filters)]
        return b"".join([write_levels(self.levels), *models, *filters])

    def sections(self) -> Sequence[Section]:
        """Format 2's."""
        return self.derived.get("sections") or [
            Section.of(Tag.NOTES, _encoded(self.notes)),
            Section.of(Tag.LEVELS, write_levels(self.levels)),
            *sections_of(self.models, Tag.MODEL, write_model),
            *sections_of(self.filters, Tag.FILTER, write_filter),
            *([Section.of(Tag.RESIDUAL, self.residual.tables())] if self.residual else []),
            *sections_of(self.templates, Tag.TEMPLATE, write_template),
            *([Section.of(Tag.START, self.start_id)] if self.start_id else []),
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (pickle.dumps({each.name: getattr(self, each.name) for each in fields(self)}),)


def id_of(hashed: bytes) -> bytes:
    return hashlib.sha256(hashed).digest()[:PACK_ID_BYTES]


def _encoded(notes: str) -> bytes:
    return notes.encode(errors="replace")


@lru_cache(maxsize=4)
def _unpickled(state: bytes) -> Pack:
    """One object for all of a worker's jobs, so that the tables derived from a pack are made once."""
    pack = object.__new__(Pack)
    vars(pack).update(pickle.loads(state))
    return pack
