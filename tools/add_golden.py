"""Adds the golden files that tests/golden/files lacks: `python -m tools.add_golden`.

A released file must decode the same for ever, so this never changes a file or an entry of the manifest.
Only a file in later/ can go: it retires, by losing its recipe, once what it claims exists.
"""

import argparse
import os
import sys
from collections.abc import Container
from pathlib import Path
from typing import Any

from csccodec import CscError
from tests.spec.packs import read_pack
from tools.golden.clips import clip_recipes
from tools.golden.encoding import Recipes
from tools.golden.frames import FRAME_PACKS, frame_recipes
from tools.golden.graphics import graphics_recipes
from tools.golden.manifest import FOLDER, ROOT, digest, read_manifest, write_manifest
from tools.golden.mapped import mapped_recipes
from tools.golden.packs import PACKS, golden_pack_recipes, released_pack_recipes
from tools.golden.pictures import picture_recipes
from tools.golden.refused import refused_files
from tools.golden.sectioned import SECTIONED_PACKS, sectioned_recipes
from tools.golden.summary import summarise
from tools.golden.templated import template_recipes


class GoldenFolder:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        for name, entry in self.manifest.items():
            if not self.path(name).exists() or digest(self.read(name)) != entry["file"]:
                sys.exit(
                    f"{name} is not what the manifest records. Restore it: a released file never changes."
                )

    def path(self, name: str) -> Path:
        return (ROOT if name.startswith("bases/") else self.folder) / name

    def read(self, name: str) -> bytes:
        return self.path(name).read_bytes()

    def release_packs(self) -> None:
        for path in sorted((ROOT / "bases").glob("*.cscb")):
            if (name := f"bases/{path.name}") not in self.manifest:
                data = path.read_bytes()
                self.record(name, data, {"id": read_pack(data).id.hex()})

    def add_valid(self, recipes: Recipes) -> None:
        for name, make in recipes.items():
            if name not in self.manifest:
                data = make()
                is_pack = name.endswith(".cscb")
                self.add(
                    name, data, {"id": read_pack(data).id.hex()} if is_pack else {"decoded": summarise(data)}
                )

    def retire(self, kept: Container[str]) -> None:
        for name in [name for name in self.manifest if name.startswith("later/") and name not in kept]:
            self.path(name).unlink()
            del self.manifest[name]
            write_manifest(self.manifest, self.folder)
            print(f"retired {name}")

    def add_refused(self, files: dict[str, tuple[bytes, str]]) -> None:
        for name, (data, words) in files.items():
            if name not in self.manifest:
                if words not in (message := refusal(data)).lower():
                    sys.exit(f"{name} should be refused with the words {words!r}, but: {message}")
                self.add(name, data, {"error": words})

    def add(self, name: str, data: bytes, entry: dict[str, Any]) -> None:
        path = self.path(name)
        if path.exists():
            sys.exit(f"{name} exists, but the manifest lacks it. Restore its entry, or remove the file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        self.record(name, data, entry)

    def record(self, name: str, data: bytes, entry: dict[str, Any]) -> None:
        self.manifest[name] = {"file": digest(data), **entry}
        self.folder.mkdir(parents=True, exist_ok=True)
        write_manifest(self.manifest, self.folder)
        print(f"added {name}")


def refusal(data: bytes) -> str:
    try:
        summarise(data)
    except CscError as error:
        return str(error)
    return "it decodes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", action="store_true", help="record the new packs in bases/ as released")
    arguments = parser.parse_args()
    os.environ["CSC_BASIS_PATH"] = str(FOLDER / "packs")
    golden = GoldenFolder(FOLDER)
    if arguments.release:
        golden.release_packs()
    golden.add_valid(PACKS | SECTIONED_PACKS | golden_pack_recipes(golden.read) | released_pack_recipes())
    golden.add_valid(picture_recipes() | clip_recipes())
    golden.add_valid(mapped_recipes(golden.read) | sectioned_recipes(golden.read))
    golden.add_valid(graphics_recipes(golden.read) | template_recipes(golden.read))
    golden.add_valid(FRAME_PACKS)
    golden.add_valid(frame_recipes(golden.read))
    refused = refused_files(golden.read)
    golden.retire(kept=refused)
    golden.add_refused(refused)


if __name__ == "__main__":
    main()
