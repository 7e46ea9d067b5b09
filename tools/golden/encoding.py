"""Runs the product's encoders, through the interfaces that its manual promises."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import csccodec

Recipes = dict[str, Callable[[], bytes]]  # by the name of the file that each makes
Read = Callable[[str], bytes]  # gives a golden file by its name


def encode_clip(frames: Sequence[Any], **options: Any) -> bytes:
    file = io.BytesIO()
    with csccodec.ClipWriter(file, **options) as writer:
        for frame in frames:
            writer.write(frame)
    return file.getvalue()


def encode_file(content: bytes, *options: str) -> bytes:
    """What `csc encode` makes of a file in another format."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "source"), Path(folder, "output.csc")
        source.write_bytes(content)
        command = [sys.executable, "-m", "csccodec", "encode", str(source), "-o", str(output), "--quiet"]
        subprocess.run([*command, *options], check=True)
        return output.read_bytes()


def with_pack(pack: bytes, encode: Callable[..., bytes], source: Any, **options: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pack.cscb")
        path.write_bytes(pack)
        return encode(source, basis=path, **options)
