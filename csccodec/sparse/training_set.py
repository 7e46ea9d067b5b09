"""The signals that filters are learned from: checked once, then read on demand."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from csccodec.core.errors import InputError
from csccodec.sparse import checks
from csccodec.sparse.boundaries import Boundary, Layout
from csccodec.sparse.priors import Prior
from csccodec.sparse.problem import Problem


class TrainingSet:
    def __init__(
        self,
        signals: Sequence[ArrayLike] | np.ndarray,
        masks: Sequence[ArrayLike | None] | np.ndarray | None,
        channel_axis: int | None,
        count: int,
        size: int | Sequence[int],
        boundary: Boundary,
        prior: Prior,
    ) -> None:
        if _length("signals", signals) == 0:
            raise InputError("there are no signals to learn from")
        if masks is not None and _length("masks", masks) != len(signals):
            raise InputError(f"there are {len(signals)} signals, but {len(masks)} masks")
        self._signals, self._masks, self._channel_axis = signals, masks, channel_axis
        self._boundary, self.prior = boundary, prior

        channels, *shape = self._read(0)[0].shape
        sizes = list(size) if isinstance(size, Sequence | np.ndarray) else [size] * len(shape)
        self.support = tuple(checks.whole_number("size", each) for each in sizes)
        self.filter_shape = (count, channels, *self.support)
        self.dtype, silent = np.dtype(np.float32), True
        for index in range(len(self)):
            values, _ = self._read(index)
            checks.filters_fit(self.filter_shape[1:], values.shape, f"signal {index}")
            self.dtype, silent = np.promote_types(self.dtype, values.dtype), silent and not values.any()
        if silent:
            raise InputError("the signals are all zero, so there is nothing to learn")

    def __len__(self) -> int:
        return len(self._signals)

    def problem(self, index: int) -> Problem:
        values, observed = self._read(index)
        layout = Layout(values.shape[1:], self.support, self._boundary)
        return Problem(
            values.astype(self.dtype, copy=False), observed, self.filter_shape[0], layout, self.prior
        )

    def _read(self, index: int) -> tuple[np.ndarray, np.ndarray | None]:
        mask = None if self._masks is None else self._masks[index]
        return checks.signal_and_mask(f"signal {index}", self._signals[index], mask, self._channel_axis)


def _length(name: str, items: Sequence | np.ndarray) -> int:
    try:
        return len(items)
    except TypeError:
        raise InputError(f"{name} must be a list of arrays, not a {type(items).__name__}") from None
