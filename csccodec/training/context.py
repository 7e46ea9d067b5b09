"""Training the context networks on the records of real encodes."""

import numpy as np

from csccodec.kernels.network_layout import record_fields, record_size
from csccodec.training.context_model import (
    from_integers,
    initial_parameters,
    loss_and_gradients,
    refit_activity,
    to_integers,
)
from csccodec.training.optimiser import Adam

BATCH = 768
ACTIVITY_SAMPLE = 1500  # positions that each picture gives to the fit of the run score


class ContextLearner:
    """One network, and a ring of the most recent records."""

    def __init__(
        self, atoms: int, start: np.ndarray | None, capacity: int, random: np.random.Generator
    ) -> None:
        self.atoms, self.random = atoms, random
        parameters = initial_parameters(atoms, random) if start is None else from_integers(start, atoms)
        self.optimiser = Adam(parameters, decay=0.02)
        self._records = np.zeros((capacity, record_size(atoms)), np.int16)
        self._seen = 0
        self._samples: list[np.ndarray] = []

    def remember(self, records: np.ndarray) -> None:
        """Take (n, record size) records. Empty positions in runs never reach the network."""
        self._samples.append(records[self.random.integers(len(records), size=ACTIVITY_SAMPLE)])
        fields = record_fields(records, self.atoms)
        useful = records[(fields["in_run"] == 0) | fields["codes"].any(axis=1)]
        self._records[(self._seen + np.arange(len(useful))) % len(self._records)] = useful
        self._seen += len(useful)

    def train(self, steps: int, rate: float) -> None:
        if self._samples:
            fields = record_fields(np.concatenate(self._samples), self.atoms)
            refit_activity(self.optimiser.parameters, fields["activity"], np.any(fields["codes"], axis=1))
            del self._samples[:-100]
        for _ in range(steps if self._seen else 0):
            batch = self._records[self.random.integers(min(self._seen, len(self._records)), size=BATCH)]
            self.optimiser.step(loss_and_gradients(self.optimiser.parameters, batch)[1], rate)

    def network(self) -> np.ndarray:
        return to_integers(self.optimiser.parameters)
