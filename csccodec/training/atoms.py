"""Learning a cascade's atoms and rate weights by stochastic gradient steps on small crops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from csccodec.sparse.cascade import Cascade, Stage
from csccodec.sparse.cascade_inference import Inference
from csccodec.sparse.cascade_prior import RateWeights, parent_totals
from csccodec.still.source import analyse
from csccodec.training import wavelet
from csccodec.training.crops import Crops

STRIDES = (4, 4, 2)
CROP_SIDE, CROPS_A_STEP = 128, 12
QUANTISER_STEPS = (10, 50)  # fine, and on sharp crops: an atom that goes unused drifts into a blob
SOFT_SHARE = 0.25  # of the steps; integer codes then teach the atoms what rounding costs
SOFT_RATE, INTEGER_RATE = 0.6, 0.2
POLISH_RATES = (0.6, 0.25, 0.1)  # by level, as a share of the least-squares move
SCANT_ENERGY = 3000  # in squared steps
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


def learn_atoms(crops: Crops, steps: int) -> Iterator["AtomLearner"]:
    """Start from the wavelet, and yield the learner after each step."""
    stages = normalised([Stage(stride, wavelet.atoms(stride), wavelet.lowpass(stride)) for stride in STRIDES])
    learner = AtomLearner(stages, [RateWeights.initial(len(stage.atoms)) for stage in stages])
    for share in np.arange(steps) / steps:
        planes = np.array(
            [analyse(crops.varied(CROP_SIDE, softened=0)).planes(slice(None))[0] for _ in range(CROPS_A_STEP)]
        )
        planes /= np.exp(
            np.interp(crops.random.random((CROPS_A_STEP, 1, 1)), (0, 1), np.log(QUANTISER_STEPS))
        )
        integers = share >= SOFT_SHARE
        learner.step(
            planes, float(INTEGER_RATE * (1 - share) / (1 - SOFT_SHARE) if integers else SOFT_RATE), integers
        )
        yield learner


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
    """Learns the first level's atoms. Levels of its stride share them: a crop holds few coarse samples."""

    def __init__(self, stages: Sequence[Stage], weights: Sequence[RateWeights]) -> None:
        self.stages, self.weights = list(stages), list(weights)
        self._velocity = np.zeros_like(stages[0].atoms)

    def step(self, crops: np.ndarray, rate: float, integers: bool) -> None:
        """Code (count, side, side) crops that are in units of their steps, and move the atoms."""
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
        self.stages = normalised([first if stage.stride == first.stride else stage for stage in self.stages])


class AtomPolisher:
    """Moves every level's atoms, lengths included, to fit the codes that the real encoder chose."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = list(stages)
        self._observed: list[list[tuple[np.ndarray, np.ndarray]]] = []
        self._usual: list[np.ndarray] = []

    def observe(self, gradients: Sequence[tuple[np.ndarray, np.ndarray]], step: float) -> None:
        """Take one encode's `Sweeper.atom_gradients`."""
        self._observed.append([(gradient / step**2, energy / step**2) for gradient, energy in gradients])

    def move(self) -> None:
        spacing = 1
        for level, observed in enumerate(zip(*self._observed, strict=True)):
            stage = self.stages[level]
            gradient, energy = (np.sum(part, axis=0) for part in zip(*observed, strict=True))
            if level == len(self._usual):
                self._usual.append(energy)
            self._usual[level] = 0.8 * self._usual[level] + 0.2 * energy
            # An atom that was seldom used has a noisy gradient, and so moves less.
            weight = np.maximum(energy, self._usual[level]) + SCANT_ENERGY / spacing**2
            move = POLISH_RATES[min(level, len(POLISH_RATES) - 1)] * gradient / weight[:, None, None]
            self.stages[level] = replace(stage, atoms=stage.atoms + move / spacing)
            spacing *= stage.stride
        self._observed = []
