"""What real encodes tell a context network, and the score that sorts positions into runs."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.networks import NetworkShape
from csccodec.coding.model.entropy import CodedLevel
from csccodec.training.networks.model2 import record_size

ACTIVITY_SAMPLE = 1000  # positions that each encode gives to the fit of the run score
# Of an encode's positions. A bit saved is a larger share of a small file, so dense ones give fewer.
MOST_SHARE_KEPT = 0.45
FEW_POSITIONS = 2000


@dataclass(frozen=True)
class Records:
    """Of one level's first plane, or of its others."""

    priced: np.ndarray  # (n, record size): all but the empty positions in runs, which never reach the network
    activities: np.ndarray  # int16 (n, activities + 1) of any positions; the last says whether it is occupied


def model2_records(
    coded: CodedLevel, shape: NetworkShape, random: np.random.Generator
) -> list[list[Records]]:
    """For the first plane and for the others, those of each strip."""
    found: list[list[Records]] = [[], []]
    for top, bottom in coded.strips:
        most = max(int(MOST_SHARE_KEPT * (bottom - top) * coded.codes.shape[2]), FEW_POSITIONS)
        for own, (inputs, activities) in zip(found, coded.kernel.records(top, bottom), strict=True):
            if activities:
                priced = np.frombuffer(inputs, np.uint8).reshape(-1, record_size(shape))
                sample = np.frombuffer(activities, np.int16).reshape(-1, shape.activities + 1)
                own.append(Records(_some(priced, most, random), _some(sample, ACTIVITY_SAMPLE, random)))
    return found


def _some(rows: np.ndarray, most: int, random: np.random.Generator) -> np.ndarray:
    return rows[random.permutation(len(rows))[:most]]


def refit_activity(weights: np.ndarray, activities: np.ndarray) -> None:
    """In place. The score is a linear estimate of the rate at which positions are occupied."""
    inputs, occupied = activities[:, :-1] / np.float32(64), activities[:, -1] != 0
    for _ in range(4):
        rate = np.maximum(inputs @ weights, 1e-6)
        found, missed = inputs.T @ (occupied / np.expm1(np.minimum(rate, 20))), inputs.T @ ~occupied
        weights[:] = np.clip(weights * np.sqrt((found + 1e-3) / (missed + 1e-3)), 1e-4, 0.99)


class ReplayBuffer:
    """The latest rows, up to a number, to draw batches from."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._added = capacity, 0
        self._rows = np.empty((0, 0))

    def __len__(self) -> int:
        return min(self._added, self._capacity)

    def add(self, rows: np.ndarray) -> None:
        if not self._added:
            self._rows = np.empty((self._capacity, rows.shape[1]), rows.dtype)
        self._rows[(self._added + np.arange(len(rows))) % self._capacity] = rows
        self._added += len(rows)

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        return self._rows.take(random.integers(len(self), size=count), axis=0)
