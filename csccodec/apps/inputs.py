"""Signals, tracks, cameras and motion from NPY, CSV and WAV files. Errors name the file."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file, notify
from csccodec.media.files.source import input_name, open_input
from csccodec.media.tables.reading import Table, parse_table
from csccodec.media.tables.splitting import refuse_archive

NPY_MAGIC = b"\x93NUMPY"
_WAV_MAGICS = (b"RIFF", b"RIFX", b"RF64")
_MOST_CHANNELS = 64
_LARGEST = 1e100  # squares must not overflow
_TIMES_NAME = re.compile(r"(time ?(stamp)?|date ?(time)?|frame|index)( ?[(\[].*|_(m?s|sec))?", re.IGNORECASE)


@dataclass(frozen=True)
class Signal:
    samples: np.ndarray  # (length, channels)
    names: list[str]
    rate: float | None = None


def read_signal(path: FilePath, columns: tuple[str, ...] = (), decimal: str | None = None) -> Signal:
    """`columns` are names, or numbers from 1. By default they are all but times and labels."""
    data, rate = _read(path), None
    with about_file(input_name(path)):
        if data.startswith((NPY_MAGIC, *_WAV_MAGICS)):
            rate, array = (None, parse_npy(data)) if data.startswith(NPY_MAGIC) else _parse_wav(data)
            samples = array[:, None] if array.ndim == 1 else array
            if samples.ndim != 2 or samples.shape[1] > _MOST_CHANNELS:
                raise InputError(
                    f"a signal is (samples,) or (samples, up to {_MOST_CHANNELS} channels), not {array.shape}"
                )
            names = [""] * samples.shape[1]
            chosen = _choose(names, columns)
            samples = samples[:, chosen]
        else:
            table = parse_table(data, decimal)
            names, chosen = table.names, _choose(table.names, columns)
            chosen = chosen if columns else _sample_columns(table)
            if len(chosen) > _MOST_CHANNELS:
                raise InputError(f"has {len(chosen)} columns: a signal has a row for each sample")
            samples = table.numbers(chosen)
        check_finite(samples)
    return Signal(samples, [names[each] or f"channel {each + 1}" for each in chosen], rate)


def read_motion(path: FilePath, decimal: str | None = None) -> np.ndarray:
    with about_file(input_name(path)):
        return check_finite(_points(_read_array(path, decimal), 3, "motion"))


def read_tracks(path: FilePath, decimal: str | None = None) -> np.ndarray:
    """A point that was not seen has NaN for both coordinates."""
    with about_file(input_name(path)):
        tracks = _points(_read_array(path, decimal, gaps=True), 2, "tracks")
        unseen = np.isnan(tracks)
        if (halves := np.argwhere(unseen[..., 0] != unseen[..., 1]) + 1).size:
            raise InputError(f"frame {halves[0, 0]}, point {halves[0, 1]}: only one coordinate is NaN")
        check_finite(np.where(unseen, 0, tracks))
    return tracks


def read_cameras(path: FilePath, frames: int, decimal: str | None = None) -> np.ndarray:
    shapes = {6: (2, 3), 8: (2, 4), 12: (3, 4)}
    with about_file(input_name(path)):
        cameras = check_finite(_read_array(path, decimal))
        if cameras.ndim == 2 and cameras.shape[1] in shapes:
            cameras = cameras.reshape(-1, *shapes[cameras.shape[1]])
        if cameras.shape[1:] not in shapes.values():
            raise InputError(f"cameras are a 2×3, 2×4 or 3×4 matrix for each frame, not {cameras.shape}")
        if len(cameras) != frames:
            raise InputError(f"holds {len(cameras)} cameras, but the tracks have {frames} frames")
    return cameras


def parse_npy(data: bytes) -> np.ndarray:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except MemoryError:
        raise
    except Exception as error:  # a damaged header raises whatever Python's parser does
        raise InputError(f"the NPY file cannot be read: {str(error).splitlines()[0]}") from None
    if array.dtype.kind not in "iuf" or array.size == 0:
        raise InputError(f"holds no real numbers: it is {array.shape} of {array.dtype}")
    return array.astype(np.float64)


def check_finite(array: np.ndarray) -> np.ndarray:
    if len(places := np.argwhere(~(np.abs(array) < _LARGEST))):
        value = array[tuple(places[0])]
        raise InputError(f"holds {'NaN' if np.isnan(value) else value} at index {places[0].tolist()}")
    return array


def _read(path: FilePath) -> bytes:
    with open_input(path, refuse_archive) as file:
        return file.read()


def _read_array(path: FilePath, decimal: str | None, gaps: bool = False) -> np.ndarray:
    data = _read(path)
    if data.startswith(NPY_MAGIC):
        return parse_npy(data)
    table = parse_table(data, decimal)
    first = int(table.is_row_index(0))
    while first < len(table.names) - 1 and _is_named_as_times(table.names[first]):
        first += 1
    return table.numbers(range(first, len(table.names)), gaps=gaps)


def _points(array: np.ndarray, axes: int, what: str) -> np.ndarray:
    if array.ndim == 2 and array.shape[1] % axes == 0:
        return array.reshape(len(array), -1, axes)
    if array.ndim != 3 or array.shape[2] != axes:
        raise InputError(
            f"{what} must be (frames, points, {axes}), or have {axes} columns a point, not {array.shape}"
        )
    return array


def _parse_wav(data: bytes) -> tuple[float | None, np.ndarray]:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True, action="always") as complaints:
        try:
            rate, samples = wavfile.read(io.BytesIO(data))
        except Exception as error:  # SciPy raises many types for a damaged file
            raise InputError(f"the WAV file is damaged or of an unusual kind: {error}") from None
    if any("EOF" in str(each.message) for each in complaints):
        notify(f"is shorter than its header says: {len(samples):,} samples were read")
    return float(rate) or None, samples.astype(np.float64)


def _choose(names: list[str], columns: tuple[str, ...]) -> list[int]:
    places = {str(index + 1): index for index in range(len(names))}
    places |= {name.casefold(): index for index, name in enumerate(names) if name}
    for column in columns:
        if column.casefold() not in places:
            known = ", ".join(name or str(number) for number, name in enumerate(names, 1))
            raise InputError(f"has no column {column!r}: choose from {known}")
    return [places[column.casefold()] for column in columns] or list(range(len(names)))


def _sample_columns(table: Table) -> list[int]:
    """All but the labels, and the columns that say when the others were sampled."""
    columns, times = range(len(table.names)), "was taken for the times"
    # From the surest sign to the weakest. One that would leave no column is passed over.
    signs: list[tuple[str, Callable[[int], bool]]] = [
        ("was taken for the row numbers", table.is_row_index),
        (times, lambda column: all(re.search(r"\d[-/:]\d", cell) for cell in table.cells(column))),
        ("holds no numbers", lambda column: not table.has_numbers(column)),
        (times, lambda column: _is_named_as_times(table.names[column])),
        (times, lambda column: bool((np.diff(table.likely_numbers(column)) > 0).all())),
        (times, lambda column: _runs_one_way(np.diff(table.likely_numbers(column)))),
    ]
    causes: dict[int, str] = {}
    for cause, applies in signs:
        found = [column for column in columns if column not in causes and applies(column)]
        if len(causes) + len(found) < len(columns):
            causes |= dict.fromkeys(found, cause)
    for column, cause in sorted(causes.items()):
        notify(f"column {column + 1} {cause}, and was left out; --column chooses the columns")
    return [column for column in columns if column not in causes]


def _is_named_as_times(name: str) -> bool:
    return bool(_TIMES_NAME.fullmatch(name))


def _runs_one_way(differences: np.ndarray) -> bool:
    """As times do that are coarser than the sampling, or listed newest first."""
    never_turns = (differences >= 0).all() or (differences <= 0).all()
    return bool(len(differences) > 1 and differences.any() and never_turns)
