"""The report as one HTML file that loads nothing from elsewhere."""

import hashlib
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np
from PIL import features

from csccodec.compare.codecs.peers import pillow_encode
from csccodec.compare.measuring.equal_size import CSC_QUALITY, Scene, View
from csccodec.compare.measuring.metrics import psnr
from csccodec.compare.report import tables
from csccodec.compare.results import CLIPS, Medium, Results

_SIZE_TOLERANCE = 0.1
_IMAGE_ATTRIBUTES = ("alt", "data-caption", "width", "height", "src")


@dataclass(frozen=True)
class Slide:
    """A scene as the page's slider holds it."""

    title: str
    images: list[dict[str, str]]  # each by its `_IMAGE_ATTRIBUTES`


def as_html(results: Results, slides: Sequence[Slide], svg_plot: bytes | None) -> str:
    script = _part("slider.js")
    savings, real_sizes = tables.savings_table(results), tables.real_sizes_table(results)
    notes = results.failures + results.missing
    notes += [note for picture in results.pictures for note in tables.picture_notes(results, picture)]
    plot_alt = "Quality against bits per pixel, for each curve"
    sections = {
        "Your files": real_sizes.rows and _titled(real_sizes),
        "At equal size": _slider(slides, results.medium),
        "Rate and distortion": svg_plot
        and f'<img class="plot" alt="{plot_alt}" src="{_data_url(svg_plot, "svg+xml")}">',
        "Speed": _titled(tables.times_table(results)),
        f"Each {results.medium.noun}": "".join(
            f"<details{' open' * (len(results.pictures) <= 8 and not number)}>"
            f"<summary>{escape(table.title)}</summary>{_table(table)}</details>"
            for number, table in enumerate(tables.pictures_tables(results))
        ),
        "Notes": notes and "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul>",
        "Settings": _table(tables.settings_table(results)),
    }
    return Template(_part("page.html")).substitute(
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        script=script,
        style=_part("style.css"),
        lead=escape(savings.title),
        savings=_table(savings, "narrow headline"),
        sections="\n".join(
            f"<section><h2>{title}</h2>\n{body}</section>" for title, body in sections.items() if body
        ),
    )


def _part(name: str) -> str:
    return (files("csccodec.compare.report") / "page_parts" / name).read_text(encoding="utf-8")


def _titled(table: tables.Table) -> str:
    return f"<p>{escape(table.title)}.</p>{_table(table, 'narrow')}"


def _table(table: tables.Table, classes: str = "") -> str:
    def row(cells: list[str], tag: str) -> str:
        texts, figures = cells[: table.text_columns], cells[table.text_columns :]
        parts = [f"<{tag}>{escape(cell)}</{tag}>" for cell in texts]
        parts += [f'<{tag} class="figure{_shade(cell)}">{escape(cell)}</{tag}>' for cell in figures]
        return f"<tr>{''.join(parts)}</tr>\n"

    head, body = row(table.heading, "th"), "".join(row(cells, "td") for cells in table.rows)
    table_html = f'<table class="{classes}"><thead>{head}</thead><tbody>{body}</tbody></table>'
    remarks = "".join(f"<p>{escape(remark)}</p>" for remark in table.remarks)
    return f'<div class="scrolls">{table_html}</div>{remarks}'


def _shade(cell: str) -> str:
    return next((f" {word}" for word in ("smaller", "larger") if f"% {word}" in cell), "")


def _slider(slides: Sequence[Slide], medium: Medium) -> str:
    def scene(slide: Slide) -> str:
        attributes = (
            " ".join(f'{k}="{escape(image[k])}"' for k in _IMAGE_ATTRIBUTES) for image in slide.images
        )
        images = "".join(f"<img {each}>" for each in attributes)
        return f'<div class="scene" data-name="{escape(slide.title)}">{images}</div>'

    if not slides:
        return ""
    method = "The size is the whole clip's, and the PSNR is that of the frame shown." * (medium == CLIPS)
    return Template(_part("slider.html")).substitute(
        quality=CSC_QUALITY, method=method, scenes="\n".join(map(scene, slides))
    )


def slide_of(scene: Scene) -> Slide:
    height, width = scene.original.shape[:2]
    images = [_image(view.label, _caption(scene, view), view.pixels) for view in scene.views]
    images.append(_image("original", "not compressed", scene.original))
    return Slide(scene.name + (f" (centre, {width}×{height})" if scene.is_cropped else ""), images)


def slides_in(page: Path, results: Results) -> list[Slide]:
    """Those of an earlier page of these results. They cannot be made again without coding."""
    slides: list[Slide] = []

    class Finder(HTMLParser):
        def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
            found = {name: value or "" for name, value in attrs}
            if found.get("class") == "scene":
                slides.append(Slide(found.get("data-name", ""), []))
            elif slides and found.keys() >= {*_IMAGE_ATTRIBUTES} and found["src"].startswith("data:image/"):
                slides[-1].images.append(found)

    if page.is_file():
        Finder().feed(page.read_text(encoding="utf-8", errors="replace"))
    names = tuple(picture.name for picture in results.pictures)
    return [slide for slide in slides if len(slide.images) > 1 and slide.title.startswith(names)]


def _caption(scene: Scene, view: View) -> str:
    height, width = scene.original.shape[:2]
    decibels = psnr(scene.original, view.pixels)
    parts = [f"{view.bytes:,} bytes", f"{8 * view.bytes / (width * height * scene.frames):.2f} bpp"]
    parts.append(f"{decibels:.1f} dB" if np.isfinite(decibels) else "exact")
    if abs(view.bytes / scene.views[0].bytes - 1) > _SIZE_TOLERANCE:
        parts.append("no setting gives csc's size")
    return " · ".join(parts)


def _image(label: str, caption: str, pixels: np.ndarray) -> dict[str, str]:
    """Stored without loss, so that the browser shows the very pixels that the codec's decoder returned."""
    if features.check("webp"):
        source = _data_url(pillow_encode(pixels, "webp", lossless=True, method=1, quality=30), "webp")
    else:
        source = _data_url(pillow_encode(pixels, "png"), "png")
    height, width = map(str, pixels.shape[:2])
    return dict(zip(_IMAGE_ATTRIBUTES, (label, caption, width, height, source), strict=True))


def _data_url(data: bytes, image_type: str) -> str:
    return f"data:image/{image_type};base64,{b64encode(data).decode()}"
