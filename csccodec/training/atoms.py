"""Learning a cascade's atoms and rate weights by stochastic gradient steps on small crops."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from csccodec.sparse.cascade import Cascade, Stage
from csccodec.sparse.cascade_inference import Inference
from csccodec.sparse.cascade_prior import RateWeights, parent_totals
from csccodec.training import wavelet

MOMENTUM = 0.8
LONGEST_MOVE = 0.15


def normalised(stages: Sequence[Stage]) -> list[Stage]:
    """Give every atom zero mean, and unit norm once the finer levels have carried it to the pixels."""
    result = []
    overlap = np.ones(1)  # the autocorrelation of what one sample of this level draws in the pixels
    for stage in stages:
        size = len(stage.lowpass)
        window = np.outer(*[np.hanning(size + 2)[1:-1]] * 2)
        atoms = stage.atoms - window * (stage.atoms.sum(axis=(1, 2), keepdims=True) / window.sum())
        metric = linalg.toeplitz(np.pad(overlap[len(overlap) // 2 :], (0, size))[:size])
        norms = np.sqrt((atoms * (metric @ atoms @ metric)).sum(axis=(1, 2), keepdims=True))
        result.append(Stage(stage.stride, atoms / norms, stage.lowpass))
        overlap = np.convolve(overlap, np.correlate(stage.lowpass, stage.lowpass, "full"))
        overlap = overlap[len(overlap) // 2 % stage.stride :: stage.stride]
    return result


def wavelet_stages(strides: Sequence[int]) -> list[Stage]:
    return normalised([Stage(stride, wavelet.atoms(stride), wavelet.lowpass(stride)) for stride in strides])


def periodic_part(crops: np.ndarray) -> np.ndarray:
    """Remove the smooth field that carries each crop's wrap-around edge, lest the atoms learn that edge."""
    jumps = np.zeros_like(crops)
    jumps[:, 0] = crops[:, -1] - crops[:, 0]
    jumps[:, -1] = -jumps[:, 0]
    jumps[:, :, 0] += crops[:, :, -1] - crops[:, :, 0]
    jumps[:, :, -1] -= crops[:, :, -1] - crops[:, :, 0]
    height, width = crops.shape[1:]
    laplacian = (
        2 * np.cos(2 * np.pi * fft.fftfreq(height))[:, None] + 2 * np.cos(2 * np.pi * fft.rfftfreq(width)) - 4
    )
    laplacian[0, 0] = np.inf
    return (crops - fft.irfft2(fft.rfft2(jumps) / laplacian, (height, width))).astype(np.float32)


class AtomLearner:
    """The last level keeps its atoms: a crop holds too few of its samples."""

    def __init__(self, stages: Sequence[Stage], weights: Sequence[RateWeights]) -> None:
        self.stages, self.weights = list(stages), list(weights)
        self._velocities = [np.zeros_like(stage.atoms) for stage in stages[:-1]]

    def step(self, crops: np.ndarray, rate: float, integers: bool, shared: bool) -> None:
        """Code (count, size, size) crops that are in units of their steps, and move the atoms.

        With `shared`, the coarser levels take the first level's atoms.
        """
        signal = periodic_part(crops)
        cascade = Cascade(self.stages, signal.shape[1:])
        inference = Inference(cascade, self.weights, signal, [1.0] * len(self.stages))
        inference.soften(4)
        if integers:
            inference.harden(3)
        split = inference.split
        codes = split.sparse
        # Before ADMM has converged, only the residual of the dense codes points the right way.
        dense = codes - split.dual
        base = cascade.solve(cascade.transform(signal), dense, split.rho)
        residual = signal - cascade.synthesise(dense, base)
        levels = cascade.levels(codes)
        self.move(
            cascade.atom_gradients(residual, codes),
            [np.square(maps).sum(axis=(0, 1, 2)) for maps in levels],
            rate,
            shared,
        )
        magnitudes = [np.abs(np.rint(maps)) for maps in levels]
        self.weights = [
            weights.refitted(magnitudes[level], parent_totals(magnitudes, level), 0.2 * rate)
            for level, weights in enumerate(self.weights)
        ]

    def move(
        self, gradients: Sequence[np.ndarray], energies: Sequence[np.ndarray], rate: float, shared: bool
    ) -> None:
        gain = 1  # a coarse level's atoms are smaller by this, and their gradients larger
        for level, velocity in enumerate(self._velocities):
            stage = self.stages[level]
            if shared and level:
                atoms = self.stages[0].atoms
            else:
                move = gradients[level] / (gain * (energies[level][:, None, None] + 1))
                length = np.sqrt(np.square(move).sum(axis=(1, 2), keepdims=True))
                velocity *= MOMENTUM
                velocity += move * (LONGEST_MOVE / np.maximum(length, LONGEST_MOVE))
                atoms = stage.atoms + rate * velocity / gain
            self.stages[level] = Stage(stage.stride, atoms, stage.lowpass)
            gain *= stage.stride
        self.stages = normalised(self.stages)
