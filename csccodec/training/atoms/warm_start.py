"""A warm start for new atoms: gradient steps on small crops that ADMM alone codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from csccodec.coding.search.cascade import Cascade, Stage
from csccodec.coding.search.cascade_admm import Inference
from csccodec.coding.search.overlap import pixel_metrics
from csccodec.coding.search.rate_prior import RateWeights, parent_totals

QUANTISER_STEPS = (10, 50)  # fine, and on sharp crops: an atom that goes unused drifts into a blob
SOFT_SHARE = 0.25  # of the steps; integer codes then teach the atoms what rounding costs
SOFT_RATE, INTEGER_RATE = 0.6, 0.2
MOMENTUM = 0.8
LONGEST_MOVE = 0.15


def normalised(stages: Sequence[Stage]) -> list[Stage]:
    """Give every atom zero mean, and unit norm once the finer levels have carried it to the pixels."""
    result = []
    for stage, metric in zip(
        stages, pixel_metrics(stages, [len(stage.lowpass) for stage in stages]), strict=True
    ):
        window = np.outer(*[np.hanning(len(metric) + 2)[1:-1]] * 2)
        atoms = stage.atoms - window * (stage.atoms.sum(axis=(1, 2), keepdims=True) / window.sum())
        norms = np.sqrt((atoms * (metric @ atoms @ metric)).sum(axis=(1, 2), keepdims=True))
        result.append(Stage(stage.stride, atoms / norms, stage.lowpass))
    return result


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


class WarmStart:
    """Learns the first level's atoms. Levels of its shape share them: a crop holds few coarse samples."""

    def __init__(self, stages: Sequence[Stage], weights: Sequence[RateWeights]) -> None:
        self.stages, self.weights = list(stages), list(weights)
        self._velocity = np.zeros_like(stages[0].atoms)

    def step(self, crops: np.ndarray, progress: float, random: np.random.Generator) -> None:
        """Code (count, side, side) crops and move the atoms. `progress` runs from 0 to 1."""
        integers = progress >= SOFT_SHARE
        rate = INTEGER_RATE * (1 - progress) / (1 - SOFT_SHARE) if integers else SOFT_RATE
        steps = np.exp(np.interp(random.random((len(crops), 1, 1)), (0, 1), np.log(QUANTISER_STEPS)))
        signal = periodic_part(crops / steps)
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
        self._move(cascade.atom_gradients(residual, codes)[0], np.square(levels[0]).sum(axis=(0, 1, 2)), rate)
        magnitudes = [np.abs(np.rint(maps)) for maps in levels]
        self.weights = [
            weights.refitted(magnitudes[level], parent_totals(magnitudes, level), 0.2 * rate)
            for level, weights in enumerate(self.weights)
        ]

    def _move(self, gradient: np.ndarray, energies: np.ndarray, rate: float) -> None:
        move = gradient / (energies[:, None, None] + 1)
        length = np.sqrt(np.square(move).sum(axis=(1, 2), keepdims=True))
        self._velocity = MOMENTUM * self._velocity + move * (LONGEST_MOVE / np.maximum(length, LONGEST_MOVE))
        first = replace(self.stages[0], atoms=self.stages[0].atoms + rate * self._velocity)
        shape = first.stride, first.atoms.shape
        self.stages = normalised(
            [first if (old.stride, old.atoms.shape) == shape else old for old in self.stages]
        )
