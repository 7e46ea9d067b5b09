"""`csc decode -o photo.html`: the viewer of web/ as one file, with a picture and its decoder inside."""

import base64
import gzip
import html
import json
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import csccodec
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import Basis, find_pack
from csccodec.basis.sections import Tag
from csccodec.coding.payloads.decoding import prepared_pack
from csccodec.container.chunks import Kind
from csccodec.container.metadata import write_metadata
from csccodec.container.still_file import read_still, write_still
from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata, Picture
from csccodec.kernels import _native
from csccodec.media.metadata.orientation import exif_stating, stated_orientation
from csccodec.media.metadata.stripping import stripped

_PACKAGE = Path(csccodec.__file__).parent
# An install holds the files inside the package, and a checkout has them where `make web` leaves them.
WEB_FOLDERS = _PACKAGE / "web", _PACKAGE.parent / "build" / "web"


def web_folder() -> Path:
    for folder in WEB_FOLDERS:
        if (folder / "csc.wasm").is_file():
            return folder
    raise InputError(
        "a web page needs the WebAssembly decoder, which this install lacks. In csc's source folder, run "
        "'make web', and then 'CSC_WEB=build/web pip install .'"
    )


def page_of(data: bytes, name: str, basis: Basis) -> bytes:
    """`data` is a picture's file that is known to decode."""
    folder = web_folder()
    pack = _needed_part_of_pack(data, basis)
    embedded = {
        "name": name,
        "size": len(data),
        "file": _data_url(data),
        "pack": _data_url(pack) if pack else "",
        "wasm": _data_url(gzip.compress((folder / "csc.wasm").read_bytes(), mtime=0)),
    }
    changes = {
        "'self'": "data:",  # in its security policy
        'src="viewer.js"': f'src="{html.escape(_module_url(folder / "viewer.js"))}"',
        ">null<": ">{}<".format(json.dumps(embedded).replace("<", r"\u003c")),
        "</html>": f"<!--\n{_text(folder / 'LICENSES.txt')}-->\n</html>",
    }
    page = _text(folder / "index.html")
    return re.sub("|".join(map(re.escape, changes)), lambda found: changes[found[0]], page).encode()


def without_private_parts(data: bytes, picture: Picture) -> bytes:
    """The samples stay as they are stored, so their orientation must too."""
    file, metadata = read_still(data), stripped(picture).metadata
    if (orientation := stated_orientation(picture.metadata)) != 1:
        metadata = replace(metadata, exif=exif_stating(orientation))
    bodies: dict[Kind, bytes] = {
        kind: body for kind, body in file.bodies.items() if kind not in (Kind.METADATA, Kind.PROVENANCE)
    }
    if metadata != Metadata():
        bodies[Kind.METADATA] = write_metadata(metadata)
    return write_still(replace(file, bodies=bodies))


def _needed_part_of_pack(data: bytes, basis: Basis) -> bytes:
    file = _native.still.File(data)
    if not file.needed_pack:
        return b""
    pack = find_pack(file.needed_pack, basis)
    needed = _native.still.Decoder(file, prepared_pack(pack), 1).needed_sections()
    tags = [section.tag for section in pack.sections()] if needed else []
    return write_pack(pack, [(Tag(tags[place]), tags[:place].count(tags[place])) for place in needed])


def _module_url(path: Path) -> str:
    """A page that is opened from a disk may not import files, so each module holds those that it names."""
    source = re.sub(
        r'"\./(\w+\.js)"', lambda found: f'"{_module_url(path.with_name(found[1]))}"', _text(path)
    )
    return "data:text/javascript;charset=utf-8," + quote(source, safe=" !$&'()*+,/:;=?@[]^`{|}<>")


def _data_url(data: bytes) -> str:
    return f"data:;base64,{base64.b64encode(data).decode()}"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
