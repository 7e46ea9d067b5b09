"""The rate-distortion plot, sized and lettered for a paper."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from csccodec.compare.codecs.codec import CSC
from csccodec.compare.measuring.bdrate import Curve, log_size_by_quality, rising_front
from csccodec.compare.report.tables import counted
from csccodec.compare.results import Results
from csccodec.compare.summary import mean_curves, pictures_with_whole_curves
from csccodec.core.extras import import_extra
from csccodec.core.notices import notify

FORMATS = ("png", "svg", "pdf")

# From the palettes of Okabe and Ito and of Paul Tol, whose colours stay apart for colour-blind readers.
# The markers and dashes do so in grey print.
_PEER_LOOKS = {
    "jpeg": ("#777777", "s"),
    "webp": ("#009e73", "^"),
    "avif": ("#0072b2", "D"),
    "jpeg2000": ("#e69f00", "v"),
    "jxl": ("#cc79a7", "P"),
    "mjpeg": ("#777777", "s"),
    "x264": ("#009e73", "^"),
    "x265": ("#0072b2", "D"),
    "svt-av1": ("#e69f00", "v"),
}
_CSC_COLOURS, _CSC_MARKERS = ("#d55e00", "#882255", "#332288", "#999933", "#56b4e9"), "oX*hp<>"
_GIVEN_COLOURS, _GIVEN_MARKERS = ("#000000", "#117733", "#996633", "#aa4499", "#44aa99"), "x+1234"
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "text.parse_math": False,  # a dollar sign in a label is a dollar sign
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text, to be searched and edited
    "svg.hashsalt": "csc",  # with no dates either, the same results give the same files
}
_METADATA: dict[str, Any] = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_PANEL_INCHES = (3.5, 2.9)  # one column of a two-column page
_STEPS_BETWEEN_POINTS = 12
_LONGEST_LINE = 52  # of a label, in characters


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    line: str = "-"
    is_ours: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    axis_label: str
    curves: dict[str, Curve]  # by label; csc's set the view
    styles: dict[str, Style] = field(default_factory=dict)  # a curve without one is drawn as a given curve


def check_installed() -> None:
    import_extra("matplotlib.figure", "the rate-distortion plot", "plot")


def panels_of(results: Results) -> list[Panel]:
    """A curve looks the same in every panel, since it stands for the same files."""
    styles, panels = _styles(results), []
    for metric in results.metrics:
        count = len(pictures_with_whole_curves(results, metric.name))
        curves = mean_curves(results, metric.name) if count else {}
        panels.append(
            Panel(f"{metric.label}, {counted(count, results.medium)}", metric.axis_label, curves, styles)
        )
    return panels


def _styles(results: Results) -> dict[str, Style]:
    """The colour tells the codec, or csc's basis and beta. Dashes tell the second tune."""
    variants = dict.fromkeys((setup.basis, setup.beta) for setup in results.ours)
    looks = dict(zip(variants, zip(cycle(_CSC_COLOURS), cycle(_CSC_MARKERS)), strict=False))
    styles = {}
    for setup in results.codecs:
        is_ours = setup.name == CSC
        look = looks[setup.basis, setup.beta] if is_ours else _PEER_LOOKS.get(setup.name, ("#000000", "."))
        styles[setup.curve] = Style(
            *look, "-" if setup.tune in (None, results.ours[0].tune) else "--", is_ours
        )
    return styles


def plot_files(
    panels: Sequence[Panel], formats: Sequence[str] = FORMATS, rate_axis: str = "log"
) -> dict[str, bytes]:
    """By format. `rate_axis` is "log" or "linear"."""
    check_installed()
    import matplotlib.style

    files = {}
    # The user's matplotlibrc is set aside: with text.usetex, a label would be run as TeX.
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure = _figure(panels, rate_axis)
        for name in formats:
            figure.savefig(file := io.BytesIO(), format=name, dpi=300, metadata=_METADATA[name])
            figure.set_layout_engine("none")  # the first layout serves all formats
            files[name] = file.getvalue()
    if any("missing from" in str(complaint.message) for complaint in complaints):
        notify("the plot's font lacks some letters of a label; only the SVG shows them")
    return files


def _figure(panels: Sequence[Panel], rate_axis: str) -> Any:
    from matplotlib.figure import Figure

    columns = 2 if len(panels) == 4 else len(panels)
    rows = len(panels) // columns
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    styles = {label: style for panel in panels for label, style in panel.styles.items()}
    others = dict.fromkeys(label for panel in panels for label in panel.curves if label not in styles)
    for label, colour, marker in zip(others, cycle(_GIVEN_COLOURS), cycle(_GIVEN_MARKERS)):
        styles[label] = Style(colour, marker, ":")
    lines = {}
    for axes, panel in zip(figure.subplots(rows, columns, squeeze=False).flat, panels, strict=True):
        axes.set(title=panel.title, xlabel="Rate (bits per pixel)", ylabel=panel.axis_label)
        for label, curve in panel.curves.items():
            lines[label] = _draw(axes, curve, styles[label])
        if panel.curves:
            ours = [curve for label, curve in panel.curves.items() if styles[label].is_ours]
            _frame(axes, ours or [*panel.curves.values()], [*panel.curves.values()], rate_axis)
        else:
            axes.text(0.5, 0.5, "no file has a whole curve for every codec", ha="center")
            axes.set(xticks=[], yticks=[])
    if lines:
        _add_legend(figure, {label: lines[label] for label in styles if label in lines})
    return figure


def _draw(axes: Any, curve: Curve, style: Style) -> Any:
    """Between the points it follows the interpolation that BD-rates use. Chords would sag below it."""
    sizes, scores = np.transpose(sorted(curve))
    steps = _STEPS_BETWEEN_POINTS if len(rising_front(curve)) == len(curve) > 1 else 1
    if steps > 1:
        places = np.arange(len(curve))
        scores = np.interp(np.linspace(0, places[-1], places[-1] * steps + 1), places, scores)
        sizes = np.exp(log_size_by_quality(sorted(curve))(scores))
    [line] = axes.plot(
        sizes,
        scores,
        markevery=steps,
        color=style.colour,
        linestyle=style.line,
        linewidth=1.2 if style.is_ours else 0.9,
        marker=style.marker,
        markersize=3.6 if style.is_ours or style.line == ":" else 2.8,
        markeredgewidth=0.7,
        markerfacecolor="white" if style.line == "--" else style.colour,
        zorder=3 if style.is_ours else 2,
    )
    return line


def _frame(axes: Any, ours: list[Curve], curves: list[Curve], rate_axis: str) -> None:
    """The peers' ladders reach far past csc's range. Show that range, and every curve's path through it."""
    from matplotlib.ticker import LogLocator, NullLocator

    scores = [score for curve in ours for _, score in curve]
    margin = 0.1 * (max(scores) - min(scores)) or 1
    low, high = min(scores) - margin, max(scores) + margin
    nearest = [min(curve, key=lambda point: abs(point[1] - (low + high) / 2)) for curve in curves]
    shown = nearest + [point for curve in curves for point in curve if low <= point[1] <= high]
    sizes, scores = [size for size, _ in shown], [score for _, score in shown]
    axes.set_ylim(min(low, min(scores) - margin / 3), max(high, max(scores) + margin / 3))
    if rate_axis == "log":
        axes.set(xscale="log", xlim=(min(sizes) / 1.15, max(sizes) * 1.15))
        ticks = LogLocator(2) if max(sizes) > 4 * min(sizes) else LogLocator(2, (1, 1.5))
        axes.xaxis.set(major_locator=ticks, minor_locator=NullLocator(), major_formatter="{x:.3g}")
    else:
        # The least efficient codec would otherwise push csc's curves into the left edge.
        largest = max(size for size, _ in [*nearest, *(point for curve in ours for point in curve)])
        axes.set_xlim(0, max(1.05 * largest, min(1.05 * max(sizes), 1.3 * largest)))
        axes.locator_params("x", nbins=7)
    axes.grid(color="#e4e4e4", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _add_legend(figure: Any, lines: dict[str, Any]) -> None:
    """Under the panels, where it hides no curve, in as many columns as fit. The figure grows to hold it."""
    labels = ["\n".join(textwrap.wrap(label, _LONGEST_LINE)) for label in lines]
    width, height = figure.get_size_inches()
    for rows in range(1, len(lines) + 1):
        legend = figure.legend(
            lines.values(),
            ["x"] * len(lines),  # matplotlib would drop a label that starts with an underscore
            loc="outside lower center",
            ncols=math.ceil(len(lines) / rows),
            fontsize=7,
            frameon=False,
            handlelength=2.8,
            columnspacing=1.2,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        legend_width, legend_height = legend.get_window_extent().size / figure.dpi
        if legend_width <= width - 0.1 or rows == len(lines):
            break
        legend.remove()
    figure.set_size_inches(max(width, legend_width + 0.1), height + legend_height)
