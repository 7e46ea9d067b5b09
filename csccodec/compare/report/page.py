"""The report as one HTML file that loads nothing from elsewhere."""

import hashlib
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np
from PIL import features

from csccodec.compare.codecs.peers import pillow_encode
from csccodec.compare.measuring.equal_size import CSC_QUALITY, Scene, View
from csccodec.compare.measuring.metrics import psnr
from csccodec.compare.report import tables
from csccodec.compare.results import CLIPS, PICTURES, Medium, Results

_SIZE_TOLERANCE = 0.1
_METHODS = {
    PICTURES: "Codecs that can be tuned use their tuning for the eye.",
    CLIPS: "All are tuned for PSNR. The size is the whole clip's, and the PSNR is that of the frame shown.",
}


def as_html(results: Results, scenes: Sequence[Scene], plot: bytes | None) -> str:
    script = _part("slider.js")
    notes = results.failures + results.missing
    notes += [note for picture in results.pictures for note in tables.picture_notes(results, picture)]
    settings = [["codec", "options", "library"], *([c.label, c.options, c.version] for c in results.codecs)]
    plot_alt = "Quality against bits per pixel, for each codec"
    sections = {
        "At equal size": _scenes(scenes, results.medium),
        "Rate and distortion": plot and f'<img class="plot" alt="{plot_alt}" src="{_data_url(plot, "png")}">',
        "Speed": f"<p>{tables.times_title(results)}.</p>"
        + _table(tables.times_table(results), "figures narrow"),
        f"Each {results.medium.noun}": "".join(
            f"<details{' open' * (len(results.pictures) <= 8)}><summary>csc's size at equal {metric.label}"
            f"</summary>{_table(tables.pictures_table(results, metric.name), 'figures')}</details>"
            for metric in results.metrics
        ),
        "Notes": notes and "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul>",
        "Settings": _table(settings, "words"),
    }
    return Template(_part("page.html")).substitute(
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        script=script,
        style=_part("style.css"),
        lead=escape(tables.savings_title(results)),
        savings=_table(tables.savings_table(results), "figures narrow headline"),
        sections="\n".join(
            f"<section><h2>{title}</h2>\n{body}</section>" for title, body in sections.items() if body
        ),
    )


def _part(name: str) -> str:
    return (files("csccodec.compare.report") / "page_parts" / name).read_text(encoding="utf-8")


def _table(table: tables.Table, classes: str) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        first, *others = map(escape, cells)
        figures = "".join(f"<{tag}{_shade(cell)}>{cell}</{tag}>" for cell in others)
        return f"<tr><{tag}>{first}</{tag}>{figures}</tr>\n"

    head, body = row(table[0], "th"), "".join(row(cells, "td") for cells in table[1:])
    table_html = f'<table class="{classes}"><thead>{head}</thead><tbody>{body}</tbody></table>'
    return f'<div class="scrolls">{table_html}</div>'


def _shade(cell: str) -> str:
    return next((f' class="{word}"' for word in ("smaller", "larger") if f"% {word}" in cell), "")


def _scenes(scenes: Sequence[Scene], medium: Medium) -> str:
    if not scenes:
        return ""
    return Template(_part("slider.html")).substitute(
        quality=CSC_QUALITY, method=_METHODS[medium], scenes="\n".join(map(_scene, scenes))
    )


def _scene(scene: Scene) -> str:
    height, width = scene.original.shape[:2]
    title = scene.name + (f" (centre, {width}×{height})" if scene.is_cropped else "")
    images = [_image(view.label, _caption(scene, view), view.pixels) for view in scene.views]
    images.append(_image("original", "not compressed", scene.original))
    return f'<div class="scene" data-name="{escape(title)}">{"".join(images)}</div>'


def _caption(scene: Scene, view: View) -> str:
    height, width = scene.original.shape[:2]
    decibels = psnr(scene.original, view.pixels)
    parts = [f"{view.bytes:,} bytes", f"{8 * view.bytes / (width * height * scene.frames):.2f} bpp"]
    parts.append(f"{decibels:.1f} dB" if np.isfinite(decibels) else "exact")
    if abs(view.bytes / scene.views[0].bytes - 1) > _SIZE_TOLERANCE:
        parts.append("no setting gives csc's size")
    return " · ".join(parts)


def _image(label: str, caption: str, pixels: np.ndarray) -> str:
    """Stored without loss, so that the browser shows the very pixels that the codec's decoder returned."""
    if features.check("webp"):
        source = _data_url(pillow_encode(pixels, "webp", lossless=True, method=1, quality=30), "webp")
    else:
        source = _data_url(pillow_encode(pixels, "png"), "png")
    size = f'width="{pixels.shape[1]}" height="{pixels.shape[0]}"'
    return f'<img alt="{escape(label)}" data-caption="{escape(caption)}" {size} src="{source}">'


def _data_url(data: bytes, image_type: str) -> str:
    return f"data:image/{image_type};base64,{b64encode(data).decode()}"
