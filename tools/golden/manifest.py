"""The record of what each golden file is, and of what it decodes to."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "tests" / "golden" / "files"

# By a file's path within the folder. A released pack's entry is named "bases/" and its file.
Manifest = dict[str, dict[str, Any]]


def read_manifest(folder: Path = FOLDER) -> Manifest:
    path = folder / "manifest.json"
    return json.loads(path.read_text()) if path.exists() else {}


def write_manifest(manifest: Manifest, folder: Path) -> None:
    """One line an entry, so that a diff shows that entries were only added."""
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(manifest.items())]
    (folder / "manifest.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def names_in(*folders: str) -> list[str]:
    return [name for name in read_manifest() if name.split("/")[0] in folders]


def as_json(value: Any) -> Any:
    """Tuples become lists, and bytes text in which what is not UTF-8 is escaped."""
    return json.loads(json.dumps(value, default=lambda data: data.decode(errors="surrogateescape")))


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def digest_samples(arrays: Iterable[np.ndarray]) -> str:
    """Of each array in turn, in row-major order, as little-endian 16-bit numbers."""
    return digest(b"".join(array.astype("<u2").tobytes() for array in arrays))
