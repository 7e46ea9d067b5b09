"""Tells the user's desktop what a .csc file is, how to draw its thumbnail and what opens it."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from csccodec.container.chunks import MAGIC, ClipKind
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.desktop import limits
from csccodec.desktop.entries import data_home, exec_value
from csccodec.media.files.output import atomic_output, make_folders

PICTURE_TYPE, CLIP_TYPE = "image/x-csc", "video/x-csc"

_TYPES = "mime/packages/csccodec.xml"
_APPLICATION = "applications/csccodec.desktop"
_PICTURE_THUMBNAILER = "thumbnailers/csccodec-picture.thumbnailer"
_CLIP_THUMBNAILER = "thumbnailers/csccodec-clip.thumbnailer"
_FILES = (_TYPES, _APPLICATION, _PICTURE_THUMBNAILER, _CLIP_THUMBNAILER)
# What update-mime-database makes of the packages.
_MIME_TABLES = "XMLnamespaces aliases generic-icons globs globs2 icons magic mime.cache subclasses treemagic"
_MIME_TABLES += " types version"
_SANDBOX = "/usr"  # all that GNOME lets a thumbnailer see


def install() -> list[Path]:
    """Returns the files that it wrote."""
    if not shutil.which("update-mime-database"):
        raise InputError("update-mime-database is missing: install the package shared-mime-info")
    # Without -P, a Python file beside a stranger's picture could stand in for one of our modules.
    csc, cscdec = [sys.executable, "-P", "-m", "csccodec"], _sandboxed_decoder()
    if "%" in sys.executable:  # GLib looks for the program before it has undone the escape of %
        csc.insert(0, "env")
    in_python = f"{exec_value(csc)} desktop thumbnail --force --size %s -- %i %o"
    texts = {
        _TYPES: _mime_package(),
        _APPLICATION: _application(exec_value(csc)),
        _PICTURE_THUMBNAILER: _thumbnailer(_without_python(cscdec) if cscdec else in_python, PICTURE_TYPE),
        _CLIP_THUMBNAILER: _thumbnailer(in_python, CLIP_TYPE),
    }
    try:
        contents = {data_home() / name: text.encode() for name, text in texts.items()}
    except UnicodeEncodeError:
        raise InputError(f"{sys.executable}: a desktop entry can name only a path that is UTF-8") from None
    for path, content in contents.items():
        make_folders(str(path.parent))
        with atomic_output(path, overwrite=True) as file:
            file.write(content)
    _update("update-mime-database", data_home() / "mime")
    if not _update("update-desktop-database", data_home() / "applications"):
        notify("a double click will not find the viewer: install desktop-file-utils, and run this again")
    if not all(map(_is_in_sandbox, (sys.prefix, sys.executable, __file__))):
        kinds = "clips" if cscdec else "pictures or clips"
        notify(
            f"GNOME's Files will show no thumbnails of {kinds}, because it runs only programs under "
            f"{_SANDBOX}. docs/desktop.md says how to install one there."
        )
    return list(contents)


def remove() -> list[Path]:
    """Returns the files that it found. Tables and folders that nothing else needs go with them."""
    home = data_home()
    found = [home / name for name in _FILES if os.path.lexists(home / name)]
    if not found:
        return []
    for path in found:
        path.unlink()
    mime, applications = home / "mime", home / "applications"
    if (mime / "packages").is_dir():
        _update("update-mime-database", mime)
        if not os.listdir(mime / "packages"):
            for name in _MIME_TABLES.split():
                (mime / name).unlink(missing_ok=True)
    if any(applications.rglob("*.desktop")):
        _update("update-desktop-database", applications)
    else:
        (applications / "mimeinfo.cache").unlink(missing_ok=True)
    for folder in (mime / "image", mime / "video", *(path.parent for path in found), mime):
        with suppress(OSError):
            folder.rmdir()
    return found


def _mime_package() -> str:
    """Both types have one extension, so their magic decides: the first chunk's tag follows the version."""
    magic = '<match type="string" offset="0" value="' + "".join(f"\\x{byte:02x}" for byte in MAGIC) + '"'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{PICTURE_TYPE}">
    <comment>csc picture</comment>
    <generic-icon name="image-x-generic"/>
    <glob pattern="*.csc"/>
    <magic priority="50">{magic}/></magic>
  </mime-type>
  <mime-type type="{CLIP_TYPE}">
    <comment>csc clip</comment>
    <generic-icon name="video-x-generic"/>
    <glob pattern="*.csc"/>
    <magic priority="60">
      {magic}>
        <match type="byte" offset="{len(MAGIC) + 1}" value="{2 * ClipKind.CLIP}"/>
      </match>
    </magic>
  </mime-type>
</mime-info>
"""


def _application(csc: str) -> str:
    return f"""[Desktop Entry]
Type=Application
Name=csc view
Comment=Show .csc pictures and clips
Icon=image-x-generic
Exec={csc} view --notify -- %F
MimeType={PICTURE_TYPE};{CLIP_TYPE};
NoDisplay=true
"""


def _thumbnailer(command: str, mime_type: str) -> str:
    return f"[Thumbnailer Entry]\nExec={command}\nMimeType={mime_type};\n"


def _without_python(cscdec: str) -> str:
    bounds = f"--threads 1 --max-pixels {limits.PIXELS} --max-memory {limits.MEMORY}"
    return f"timeout {limits.SECONDS} {exec_value([cscdec])} {bounds} --quiet --format png --fit %s %i %o"


def _sandboxed_decoder() -> str | None:
    found = shutil.which("cscdec", path=os.pathsep.join(filter(_is_in_sandbox, os.get_exec_path())))
    return os.path.realpath(found) if found and _is_in_sandbox(found) else None


def _is_in_sandbox(path: str) -> bool:
    return Path(path).resolve().is_relative_to(_SANDBOX)


def _update(program: str, folder: Path) -> bool:
    """Whether the program is installed."""
    if not shutil.which(program):
        return False
    done = subprocess.run([program, folder], capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"{folder}: {program} failed: {' '.join(done.stderr.split())}")
    return True
