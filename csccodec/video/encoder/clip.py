"""A clip's frames to the bytes of its file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import TypeVar

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import AUTO, Basis, load_pack
from csccodec.basis.pack import Pack
from csccodec.basis.sections import Tag
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Chunk, Kind
from csccodec.container.clip_writer import write_clip
from csccodec.container.frame_chunks import StoredFrame
from csccodec.container.provenance import Provenance, write_provenance
from csccodec.core.clip import ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import report_lossy_loss
from csccodec.core.picture import PALETTE_WORTH
from csccodec.runtime import Executor, thread_count
from csccodec.video.encoder.group import step_for_quality
from csccodec.video.encoder.groups import Coding, code_groups
from csccodec.video.encoder.memory import EncodingMemory
from csccodec.video.encoder.ranges import has_own_range
from csccodec.video.encoder.rate_control import encode_to_target, smaller_of
from csccodec.video.encoder.settings import ClipSettings
from csccodec.video.tables import residual_tables

Item = TypeVar("Item")

DEFAULT_PACK = "video"
_USED_SECTIONS = {(tag, number) for tag in (Tag.MODEL, Tag.FILTER) for number in range(4)}  # never a template


def pack_for(settings: Settings, basis: Basis) -> Pack | None:
    if settings.lossless:
        return None
    if settings.fast_decode:
        raise InputError("fast_decode is only for still pictures, and this is a clip")
    pack = load_pack(DEFAULT_PACK if basis in (None, AUTO) else basis)
    residual_tables(pack)  # refuses a pack that is only for pictures
    return pack


def encode_clip(
    source: ClipSource,
    settings: ClipSettings,
    *,
    basis: Basis = None,
    threads: int | None = None,
    executor: Executor | None = None,
    provenance: Provenance | None = None,
    progress: Callable[[int], object] = lambda _count: None,
) -> Iterator[bytes]:
    """The file, piece by piece. The bytes depend on neither `threads` nor `executor`.

    `progress` is told how many frames of the present pass are done. The lookahead is much of the work, so a
    frame counts half when it is read and half when it is coded.
    """
    threads, common = thread_count(threads), settings.common
    pack = pack_for(common, basis)
    memory = EncodingMemory(source.clip, pack is None, threads)
    version = pack.version if pack else 1
    # Naming a pack of format 1 keeps the file in format 1, which has no mapping.
    is_mapped = (
        bool(pack) and (version > 1 or basis in (None, AUTO)) and has_own_range(source.clip, common.tune)
    )
    coding = Coding(source.clip, common, settings.keyint, pack, is_mapped, is_trial=settings.has_target)
    embedded = [Chunk(Kind.PACK, write_pack(pack, _USED_SECTIONS))] if pack and common.embed_basis else []
    leading = [Chunk(Kind.PROVENANCE, write_provenance(provenance))] if provenance else []
    leading += [Chunk(Kind.MAPPING, b"")] if is_mapped else []

    def one_pass(frames: Iterable[Frame], step: float, squared_errors: list[float]) -> Iterator[bytes]:
        halves = count(1)

        def counted(items: Iterable[Item]) -> Iterator[Item]:
            for item in items:
                progress(next(halves) // 2)
                yield item

        def stored_frames() -> Iterator[StoredFrame]:
            read, this_pass = counted(memory.checked(frames)), replace(coding, step=step)
            for coded in counted(code_groups(read, this_pass, memory.threads, executor)):
                squared_errors[:] = map(sum, zip(squared_errors, coded.squared_errors, strict=True))
                yield coded.stored

        return write_clip(source.clip, pack.id if pack else b"", stored_frames(), leading + embedded, version)

    is_exact = pack is None
    if settings.has_target:
        yield from encode_to_target(source, settings, one_pass, sum(len(chunk.body) for chunk in embedded))
    else:
        step = step_for_quality(common.quality)
        pieces = one_pass(source.frames(), step, [0.0] * len(source.clip.sampling.shapes))
        if pack and not embedded and basis in (None, AUTO) and _may_be_drawn(source):
            exact = replace(settings, common=replace(common, lossless=True))
            rival = encode_clip(source, exact, threads=threads, executor=executor, provenance=provenance)
            is_exact = yield from smaller_of(pieces, rival, PALETTE_WORTH if source.fragile else 1)
        else:
            yield from pieces
    if source.fragile and not is_exact:
        report_lossy_loss(source.fragile)


def _may_be_drawn(source: ClipSource) -> bool:
    """Flat colours often take fewer bytes exactly than roughly: those of animations, scans and labels."""
    is_animation = source.clip.sampling.layout == "rgb" and source.clip.time_base is not None
    return source.rereadable and (is_animation or source.kind in ("PNG", "TIFF"))
