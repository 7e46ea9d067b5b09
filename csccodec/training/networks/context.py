"""Training the context networks on the records of real encodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csccodec.kernels.network_layout import record_fields
from csccodec.training.networks.context_model import loss_and_gradients, refit_activity
from csccodec.training.networks.optimiser import Adam

BATCH = 512
ACTIVITY_SAMPLE = 1000  # positions that each plane gives to the fit of the run score
ACTIVITY_BATCH = 12_000


@dataclass(frozen=True)
class Records:
    """What one plane of one level teaches."""

    priced: np.ndarray  # (n, record size): all but the empty positions in runs, which never reach the network
    sample: np.ndarray  # the same, of any positions

    @staticmethod
    def of(records: np.ndarray, atoms: int, random: np.random.Generator) -> "Records":
        records = records.reshape(-1, records.shape[-1])
        fields = record_fields(records, atoms)
        priced = records[(fields["in_run"] == 0) | fields["codes"].any(axis=1)]
        return Records(priced, records[random.permutation(len(records))[:ACTIVITY_SAMPLE]])


def draw_batches(records: Sequence[Records], steps: int, random: np.random.Generator) -> Records:
    """Only what `steps` will use, since a job's records are copied to its worker."""
    return Records(
        _drawn([part.priced for part in records], steps * BATCH, random),
        _drawn([part.sample for part in records], ACTIVITY_BATCH, random),
    )


def _drawn(parts: Sequence[np.ndarray], count: int, random: np.random.Generator) -> np.ndarray:
    sizes = np.array([len(part) for part in parts])
    counts = random.multinomial(count, sizes / sizes.sum())
    rows = [
        part[random.choice(len(part), n, replace=n > len(part))]
        for part, n in zip(parts, counts, strict=True)
    ]
    return np.concatenate(rows)[random.permutation(count)]


def train_network(optimiser: Adam, batches: Records, rate: float) -> Adam:
    """Returns the optimiser, since it may run in another process."""
    parameters = optimiser.parameters
    fields = record_fields(batches.sample, parameters["mean"].shape[1])
    refit_activity(parameters, fields["activity"], np.asarray(fields["codes"].any(axis=1)))
    for start in range(0, len(batches.priced), BATCH):
        optimiser.step(loss_and_gradients(parameters, batches.priced[start : start + BATCH])[1], rate)
    return optimiser
