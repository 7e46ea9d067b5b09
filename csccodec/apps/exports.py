"""The applications' results as the bytes of files, and writing several files together."""

import io
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.apps.inputs import Signal
from csccodec.apps.motifs import Motif
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import atomic_output, atomic_outputs, check_output
from csccodec.media.tables.writing import csv_bytes


def check_outputs(
    outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None], overwrite: bool
) -> None:
    """Raise now what writing would raise after the work is done. None is passed over."""
    named = [output for output in outputs if output]
    refuse_overwriting_inputs(named, inputs)
    for output in named:
        check_output(output, overwrite)


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[FilePath | None], overwrite: bool
) -> None:
    """The same for `write_folder`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    check_outputs([folder / name for name in names] if folder.exists() else [folder], inputs, overwrite)


def write_folder(folder: Path, files: dict[str, bytes], overwrite: bool) -> None:
    """All appear, or none."""
    with atomic_outputs(str(folder), overwrite) as create:
        for name, data in files.items():
            with create(name) as file:
                file.write(data)


def write_files(files: dict[str, bytes], overwrite: bool) -> None:
    """None appears until all are written."""
    with ExitStack() as stack:
        for path, data in files.items():
            file = stack.enter_context(atomic_output(path, overwrite))
            file.write(data)
            file.flush()


def motifs_csv(signal: Signal, motifs: Sequence[Motif]) -> bytes:
    rows = (
        [number, offset, *(Decimal(f"{value:.6g}") for value in values)]
        for number, motif in enumerate(motifs, 1)
        for offset, values in enumerate(motif.shape, -motif.peak)
    )
    return csv_bytes(["motif", "offset", *signal.names], rows)


def occurrences_csv(signal: Signal, motifs: Sequence[Motif]) -> bytes:
    found = sorted(
        (int(position), number, amplitude)
        for number, motif in enumerate(motifs, 1)
        for position, amplitude in zip(motif.positions, motif.amplitudes, strict=True)
    )
    rows = (
        [
            number,
            position,
            Decimal(f"{amplitude:.3f}"),
            *([f"{position / signal.rate:.6f}"] if signal.rate else []),
        ]
        for position, number, amplitude in found
    )
    return csv_bytes(["motif", "sample", "amplitude", *(["seconds"] if signal.rate else [])], rows)


def motion_csv(motion: np.ndarray) -> bytes:
    names = [f"{axis}{point + 1}" for point in range(motion.shape[1]) for axis in "xyz"]
    return csv_bytes(names, motion.reshape(len(motion), -1).tolist())


def npy_bytes(array: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def features_npz(codes: Sequence[np.ndarray]) -> bytes:
    file = io.BytesIO()
    layers = {f"layer{number}": maps for number, maps in enumerate(codes, 1)}
    np.savez_compressed(file, **layers)  # type: ignore[arg-type]
    return file.getvalue()


def png_bytes(pixels: np.ndarray) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    return file.getvalue()
