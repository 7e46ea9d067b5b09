"""What a .csc file holds, without decoding its pixels."""

from typing import Any

from csccodec.coding.payloads.placement import template_number
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, read_still

_LAYOUTS = {1: "grey", 2: "grey + alpha", 3: "RGB", 4: "RGBA"}


def describe(data: bytes) -> dict[str, Any]:
    """Ready for JSON. Every checksum is verified; no pack is needed and no pixel limit applies.

    "metadata" gives the length of each byte string, and the resolution itself. "chunks" gives body lengths.
    """
    file = read_still(data)
    header, provenance = file.header, file.provenance()
    return {
        "version": file.version,
        "width": header.width,
        "height": header.height,
        "channels": header.channels,
        "layout": _LAYOUTS[header.channels],
        "bit_depth": header.bit_depth,
        "lossless": file.is_lossless,
        "basis": header.pack_id.hex() or None,
        "basis_embedded": Kind.PACK in file.bodies,
        **_template(file),
        "bytes": len(data),
        "bpp": 8 * len(data) / (header.width * header.height),
        "metadata": file.metadata().summary(),
        "chunks": {kind.name.lower(): len(body) for kind, body in file.bodies.items()},
        **(provenance.summary() if provenance else {}),
    }


def _template(file: StillFile) -> dict[str, int]:
    """Its number in the pack."""
    return {"template": template_number(file.bodies[Kind.TEMPLATE])} if Kind.TEMPLATE in file.bodies else {}
