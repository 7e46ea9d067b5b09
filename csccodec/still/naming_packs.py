"""The fields and chunks by which a file names its pack and its template, or carries them."""

from dataclasses import replace

from csccodec.basis.file import write_pack
from csccodec.basis.pack import Pack
from csccodec.basis.sections import Tag
from csccodec.coding.payloads.lossy import read_payload
from csccodec.coding.payloads.placement import Placement, write_placement
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile
from csccodec.core.notices import notify

Tools = tuple[int | None, int | None]  # which of a pack's models and filters a payload takes


def with_pack(
    file: StillFile, pack: Pack, placement: Placement | None, tools: Tools, *, embed: bool
) -> StillFile:
    file = replace(file, header=replace(file.header, pack_id=pack.id), version=pack.version)
    if placement:
        file = file.with_bodies({Kind.TEMPLATE: write_placement(placement)})
    if not embed:
        return file
    used = {(Tag.MODEL, tools[0]), (Tag.FILTER, tools[1])}
    if placement:
        notify("the embedded pack holds a template, which shows the pictures that it was trained on")
        used.add((Tag.TEMPLATE, placement.template))
        if not (template := pack.templates[placement.template]).is_lossless:
            payload = read_payload(template.payload, pack, template.shape)
            used |= {
                (Tag.MODEL, payload.model),
                (Tag.FILTER, payload.restoration.filter if payload.restoration else None),
            }
    return file.with_bodies({Kind.PACK: write_pack(pack, used)})
