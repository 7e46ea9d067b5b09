"""The applications' plots, as PNG files. Importing this needs the extra `plot`."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from csccodec.apps.inputs import Signal
from csccodec.apps.motifs import Motif

_SHOWN_LENGTHS = 24  # of a motif, in the stretch of signal that is drawn
_SHOWN_POINTS = 4


def plot_motifs(signal: Signal, motifs: Sequence[Motif]) -> bytes:
    """Each motif, a stretch of the first channel with the occurrences marked, and all the occurrences."""
    figure = Figure(figsize=(8, 5), layout="constrained")
    grid = figure.add_gridspec(3, len(motifs), height_ratios=(2, 2, 1))
    stretch, overview = figure.add_subplot(grid[1, :]), figure.add_subplot(grid[2, :])
    step, unit = (1 / signal.rate, "seconds") if signal.rate else (1, "samples")
    length = len(motifs[0].shape)
    start = max(int(motifs[0].positions[0]) - length, 0)
    shown = np.arange(start, min(start + _SHOWN_LENGTHS * length, len(signal.samples)))
    stretch.plot(shown * step, signal.samples[shown, 0], color="0.3", linewidth=0.7)
    stretch.set_ylabel(signal.names[0][:24], parse_math=False)
    for index, motif in enumerate(motifs):
        colour, axes = f"C{index}", figure.add_subplot(grid[0, index])
        lines = axes.plot((np.arange(length) - motif.peak) * step, motif.shape, color=colour)
        for line in lines[1:]:
            line.set_alpha(0.35)
        axes.set_title(f"motif {index + 1}: {len(motif.positions)} times", fontsize=10)
        marked = np.intersect1d(motif.positions, shown)
        stretch.plot(marked * step, signal.samples[marked, 0], "o", color=colour, markersize=4)
        overview.plot(motif.positions * step, np.full(len(motif.positions), index + 1), "|", color=colour)
    overview.set(xlabel=unit, ylabel="motif", yticks=range(1, len(motifs) + 1), ylim=(len(motifs) + 0.5, 0.5))
    return _png(figure)


def plot_motion(motion: np.ndarray) -> bytes:
    """The coordinates of the points that move most."""
    figure = Figure(figsize=(8, 2.6), layout="constrained")
    points = np.argsort(-motion.var(axis=0).sum(axis=1))[:_SHOWN_POINTS]
    for axis, name in enumerate("xyz"):
        axes = figure.add_subplot(1, 3, axis + 1, title=name, xlabel="frame")
        lines = axes.plot(motion[:, points, axis])
    figure.legend(lines, [f"point {point + 1}" for point in points], loc="outside right center")
    return _png(figure)


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a column's name may be in any script
        figure.savefig(file, format="png", dpi=90)
    return file.getvalue()
