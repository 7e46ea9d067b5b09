"""Learns a bank of filters, or a dictionary of patches, from pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from scipy import fft

from csccodec import sparse
from csccodec.core.errors import InputError
from csccodec.core.notices import collected_warnings
from csccodec.media import read_picture
from csccodec.sparse.learning import FilterMethod
from csccodec.sparse.results import Callback, Learned

Kind = Literal["filters", "patches"]

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SMOOTHNESS = 5.0
_PATCHES_PER_ATOM = 1000
_STOCHASTIC_BATCH = 2000  # patches
_COPY_COSINE = 0.9


def high_pass(picture: np.ndarray) -> np.ndarray:
    """A (H, W[, C]) picture less its smooth part,  argmin_s ‖s − picture‖² + 5‖∇s‖².

    Small filters would spend most of their codes on the smooth part.
    """
    down, across = (2 - 2 * np.cos(np.pi * np.arange(size) / size) for size in picture.shape[:2])
    roughness = _SMOOTHNESS * (down[:, None] + across)
    gain = (
        (roughness / (1 + roughness)).astype(np.float32).reshape(roughness.shape + (1,) * (picture.ndim - 2))
    )
    return fft.idctn(fft.dctn(picture, axes=(0, 1)) * gain, axes=(0, 1))


class PictureDetail(Sequence[np.ndarray]):
    """The high-passed middle of each picture, from samples of 0 to 1. Files are read on demand."""

    def __init__(self, paths: Sequence[Path], crop: int, *, colour: bool = False, least: int = 1) -> None:
        self._paths, self._crop, self._colour, self._least = paths, crop, colour, least

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice) -> "PictureDetail": ...
    def __getitem__(self, index: int | slice) -> "np.ndarray | PictureDetail":
        if isinstance(index, slice):
            return PictureDetail(self._paths[index], self._crop, colour=self._colour, least=self._least)
        with collected_warnings():  # lost metadata is no loss here
            pixels = np.atleast_3d(read_picture(self._paths[index]).pixels)
        if min(pixels.shape[:2]) < self._least:
            raise InputError(f"{self._paths[index]}: is smaller than an atom of {self._least}×{self._least}")
        top, left = (max(size - self._crop, 0) // 2 for size in pixels.shape[:2])
        middle = pixels[top : top + self._crop, left : left + self._crop]
        rgb = middle[..., [0, 1, 2] if middle.shape[2] > 2 else [0, 0, 0]].astype(np.float32)
        values = (rgb if self._colour else rgb @ _LUMA) / np.iinfo(pixels.dtype).max
        return high_pass(values - values[0, 0])  # so that a flat picture gives exact zeros


def learn_from_pictures(
    paths: Sequence[Path],
    kind: Kind,
    *,
    method: FilterMethod = "admm",
    count: int = 32,
    size: int = 8,
    beta: float = 0.1,
    colour: bool = False,
    crop: int = 512,
    iterations: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    threads: int | None = None,
) -> Learned:
    """The result's filters are (count, size, size), with a last axis of 3 for colour."""
    if not paths:
        raise InputError("there are no pictures to learn from")
    if crop < size:
        raise InputError(f"a crop of {crop} is smaller than an atom of {size}×{size}")
    pictures = PictureDetail(paths, crop, colour=colour, least=size)
    settings: dict[str, Any] = {
        "iterations": iterations,
        "seed": seed,
        "callback": callback,
        "threads": threads,
    }
    if kind == "filters":
        channel_axis = -1 if colour else None
        return sparse.learn(
            pictures,
            count,
            size,
            beta,
            method=method,
            boundary="valid",
            channel_axis=channel_axis,
            **settings,
        )
    # Patches are coded apart from each other. That is a row of samples, each with a patch's pixels as its
    # channels, under filters of one tap.
    patches = _random_patches(pictures, size, count * _PATCHES_PER_ATOM, np.random.default_rng(seed))
    batches = np.array_split(patches.reshape(len(patches), -1), max(len(patches) // _STOCHASTIC_BATCH, 1))
    learned = sparse.learn(batches, count, 1, beta, method=method, channel_axis=-1, **settings)
    return Learned(learned.history, learned.stop_reason, learned.filters.reshape(count, *patches.shape[1:]))


def _random_patches(
    pictures: PictureDetail, size: int, total: int, random: np.random.Generator
) -> np.ndarray:
    each = -(-total // len(pictures))
    patches = []
    for picture in pictures:
        tops, lefts = (random.integers(side - size + 1, size=(each, 1, 1)) for side in picture.shape[:2])
        patches.append(picture[tops + np.arange(size)[:, None], lefts + np.arange(size)])
    return random.permutation(np.concatenate(patches))


def count_shifted_copies(atoms: np.ndarray) -> int:
    """How many of the (K, h, w[, C]) atoms match another, or its negative, at some shift other than none.

    A match is a cosine of 0.9 or more. The parts that do not overlap count against it.
    """
    atoms = atoms.reshape(*atoms.shape[:3], -1).astype(np.float64)
    lags = (2 * atoms.shape[1] - 1, 2 * atoms.shape[2] - 1)
    norms = np.sqrt(np.square(atoms).sum(axis=(1, 2, 3), keepdims=True))
    spectra = fft.rfftn(atoms / np.where(norms > 0, norms, 1), lags, (1, 2))
    copies = 0
    for index, spectrum in enumerate(spectra):
        cosines = np.abs(fft.irfftn((spectra * spectrum.conj()).sum(axis=-1), lags, (1, 2)))
        cosines[index], cosines[:, 0, 0] = 0, 0
        copies += bool(cosines.max() >= _COPY_COSINE)
    return copies
