"""The applications' dictionaries in bank files, and the ones that are shipped."""

from pathlib import Path

import numpy as np

from csccodec.apps.paired import Coder, Pair
from csccodec.basis.bank import Bank, load_bank
from csccodec.basis.lookup import shipped_folder
from csccodec.core.errors import BasisError
from csccodec.core.notices import FilePath

_MOST_STEPS = 1000


class AppBank:
    """A bank of one kind, read from `path` or else shipped. Its arrays are checked as they are taken."""

    def __init__(self, kind: str, path: FilePath | None) -> None:
        self._path = Path(path or shipped_folder() / f"{kind}.bank")
        self._bank = load_bank(self._path)
        if self._bank.notes.get("kind") != kind:
            raise BasisError(f"{self._path}: is not a bank of the kind '{kind}'")

    def array(self, name: str, *shape: int | None) -> np.ndarray:
        """None in `shape` allows any length."""
        found = self._bank.arrays.get(name, np.zeros(()))
        lengths = zip(found.shape, shape, strict=False)
        if found.ndim != len(shape) or any(wanted not in (None, length) for length, wanted in lengths):
            raise BasisError(f"{self._path}: the array '{name}' is missing or has the wrong shape")
        return found.astype(np.float32)

    def pair(self, target: str, source_channels: int, target_channels: int) -> Pair:
        filters = self.array("source", None, None, None, source_channels)
        beta, rho, steps = self.array("coding", 3).tolist()
        if beta < 0 or rho <= 0 or not 1 <= steps <= _MOST_STEPS:
            raise BasisError(f"{self._path}: its coding settings are not valid")
        target_filters = self.array(target, len(filters) + source_channels, None, None, target_channels)
        return Pair(Coder(filters, beta, rho, int(steps)), target_filters)


def paired_bank(kind: str, coder: Coder, targets: dict[str, np.ndarray], **notes: object) -> Bank:
    """One source dictionary may have several targets."""
    arrays = {"source": coder.filters, "coding": np.array([coder.beta, coder.rho, coder.steps]), **targets}
    return Bank(arrays, {"kind": kind, **notes})
