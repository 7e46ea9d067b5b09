"""The rate-distortion plot."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from csccodec.compare.codecs.codec import CSC
from csccodec.compare.extras import import_figure
from csccodec.compare.measuring.bdrate import Curve
from csccodec.compare.report.tables import counted
from csccodec.compare.results import Results
from csccodec.compare.summary import mean_curve, pictures_with_whole_curves

# Okabe and Ito's colours, which stay apart for colour-blind readers; the markers do so in grey print.
_STYLES = {
    CSC: ("#d55e00", "o"),
    "JPEG": ("#666666", "s"),
    "WebP": ("#009e73", "^"),
    "AVIF": ("#0072b2", "D"),
    "JPEG 2000": ("#e69f00", "v"),
    "JPEG XL": ("#cc79a7", "P"),
    "Motion JPEG": ("#666666", "s"),
    "x264": ("#009e73", "^"),
    "x265": ("#0072b2", "D"),
}


@dataclass(frozen=True)
class Panel:
    title: str
    axis_label: str
    curves: dict[str, Curve]  # by label; csc's sets the view


def panels_of(results: Results) -> list[Panel]:
    panels = []
    for metric in results.metrics:
        pictures = pictures_with_whole_curves(results, metric.name)
        labels = results.labels if pictures else {}
        curves = {label: mean_curve(pictures, codec, metric.name) for codec, label in labels.items()}
        title = f"{metric.label}, {counted(len(pictures), results.medium)}"
        panels.append(Panel(title, metric.axis_label, curves))
    return panels


def plot_png(panels: Sequence[Panel]) -> bytes:
    width = 7.5 if len(panels) == 1 else 5.2 * len(panels)
    figure = import_figure().Figure(figsize=(width, 4.6), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        axes.set(title=panel.title, xlabel="bits per pixel", ylabel=panel.axis_label)
        if panel.curves:
            _draw(axes, panel.curves)
        else:
            axes.text(0.5, 0.5, "no file has a whole curve for every codec", ha="center")
            axes.set(xticks=[], yticks=[])
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=150)
    return file.getvalue()


def _draw(axes: Any, curves: dict[str, Curve]) -> None:
    from matplotlib.ticker import LogLocator, NullLocator

    for label, curve in curves.items():
        colour, marker = _STYLES.get(label, ("black", ""))
        emphasis = {"linewidth": 2.4, "zorder": 3} if label == CSC else {"linewidth": 1.2}
        line = "-" if marker else "--"
        axes.plot(*zip(*curve, strict=True), marker + line, color=colour, label=label, ms=4, **emphasis)

    # The peers are swept far past csc's range. Show that range, and every curve's path through it.
    scores = [score for _, score in curves[CSC]]
    margin = 0.15 * (max(scores) - min(scores))
    low, high = min(scores) - margin, max(scores) + margin
    nearest = [min(curve, key=lambda point: abs(point[1] - (low + high) / 2)) for curve in curves.values()]
    shown = nearest + [point for curve in curves.values() for point in curve if low <= point[1] <= high]
    sizes, scores = [size for size, _ in shown], [score for _, score in shown]
    axes.set(xscale="log", xlim=(min(sizes) / 1.15, max(sizes) * 1.15))
    axes.set_ylim(min(low, min(scores) - margin / 3), max(high, max(scores) + margin / 3))
    axes.xaxis.set(major_locator=LogLocator(2), minor_locator=NullLocator(), major_formatter="{x:.3g}")
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
