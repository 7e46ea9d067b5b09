"""Descriptions that say how a TIFF file's pages form an array: those of ImageJ, OME and tifffile.

Readers trust them over the pages, so one that no longer fits the file would make them misread it.
"""

import json
import re

from csccodec.core.notices import report_loss

_IMAGEJ_COUNT = re.compile(rb"(?m)^images=(\d{1,18})")
_IMAGEJ_SHAPE = re.compile(rb"(?m)^(images|channels|slices|frames|hyperstack)=.*\n?")


def fitted_description(description: bytes, shape: tuple[int, ...], pages: int, is_whole: bool) -> bytes:
    """For a file of `pages` pages of `shape`. `is_whole` says that they are all the source's pages."""
    text = description.rstrip(b"\0")
    if text.startswith(b"ImageJ="):
        stated = _IMAGEJ_COUNT.search(text)
        if stated and int(stated[1]) != pages:
            first, _, rest = _IMAGEJ_SHAPE.sub(b"", text).partition(b"\n")
            return b"%s\nimages=%d\n%s\0" % (first, pages, rest)
    elif text.endswith(b"OME>"):
        sides = [re.search(rb'\bSize%s="(\d{1,18})"' % axis, text) for axis in (b"X", b"Y")]
        if not is_whole or any(side and int(side[1]) not in shape for side in sides):
            report_loss("not kept: the OME description, which no longer fits the pages")
            return b""
    elif text.startswith(b"{") and b'"shape"' in text:
        return _fitted_json(text, shape, is_whole) or description
    return description


def _fitted_json(text: bytes, shape: tuple[int, ...], is_whole: bool) -> bytes | None:
    try:
        fields = json.loads(text)
        stated = [side for side in fields["shape"] if side != 1]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    page = [side for side in shape if side != 1]
    fits = is_whole and stated[len(stated) - len(page) :] == page
    stale = ("truncated",) if fits else ("truncated", "shape", "axes")
    if not any(name in fields for name in stale):
        return None
    return json.dumps({name: value for name, value in fields.items() if name not in stale}).encode() + b"\0"
