"""The planes that are coded, and how they mix into a picture's channels."""

from dataclasses import dataclass

import numpy as np

from csccodec.kernels import _native

AXIS_ONE = 127
SIGNAL_ONE = 1 << 10  # signals are in 1024ths of an 8-bit level


@dataclass(frozen=True)
class Colour:
    """Planes span `black` to `white` as 8-bit samples span 0 to 255, and their zero lies at 128."""

    axes: np.ndarray  # int8 (channels, planes), close to a rotation
    black: int = 0
    white: int = 255

    def mixing(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix in 2⁻¹² and the offsets in 2⁻²² of a sample."""
        matrix = np.empty(self.axes.shape, np.int32)
        return matrix, np.full(len(matrix), _native.mixing_matrix(self.axes, self.black, self.white, matrix))

    def draw(self, signals: np.ndarray, out: np.ndarray, onto: bool = False) -> None:
        """int32 (planes, rows, width) into contiguous (rows, width, channels) samples, or `onto` them."""
        matrix, offsets = self.mixing()
        _native.mix_planes(signals, matrix, 0 * offsets if onto else offsets, out, onto)

    def planes(self, pixels: np.ndarray, prediction: np.ndarray | None = None) -> np.ndarray:
        """float32 (planes, rows, width) in 8-bit levels: what `draw` would turn into these pixels."""
        matrix, offsets = self.mixing()
        inverse = np.linalg.inv(matrix / (1 << 12)).astype(np.float32)
        centred = pixels.reshape(-1, len(matrix)).astype(np.float32)
        centred -= offsets[0] / (1 << 22) if prediction is None else prediction.reshape(centred.shape)
        return (inverse @ centred.T).reshape(-1, *pixels.shape[:2])
