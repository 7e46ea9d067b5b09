"""Renders documents and screenshots for the `text` pack: python -m tools.pages FOLDER [--unseen]"""

import random
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from tools import prose

SIDE = 768
FONT_FOLDERS = ("/usr/share/fonts", "/usr/share/texmf/fonts")
PACKAGES = (
    "fonts-cantarell fonts-crosextra-caladea fonts-crosextra-carlito fonts-dejavu fonts-ebgaramond "
    "fonts-firacode fonts-inter fonts-jetbrains-mono fonts-lato fonts-liberation fonts-linuxlibertine "
    "fonts-lmodern fonts-noto-core fonts-open-sans fonts-roboto-unhinted fonts-sil-charis fonts-urw-base35"
)
# Each family's regular, bold and italic files. No unseen family derives from a training one.
TRAINING_FAMILIES = (
    ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique"),
    ("DejaVuSerif", "DejaVuSerif-Bold", "DejaVuSerif-Italic"),
    ("DejaVuSansMono", "DejaVuSansMono-Bold", "DejaVuSansMono-Oblique"),
    *(
        (f"{name}-Regular", f"{name}-Bold", f"{name}-Italic")
        for name in (
            *("LiberationSans", "LiberationSerif", "LiberationMono", "NotoSans", "NotoSerif", "OpenSans"),
            *("Roboto", "Inter", "Carlito", "EBGaramond12", "NimbusSans", "NimbusRoman", "NimbusMonoPS"),
        )
    ),
    ("FiraCode-Regular", "FiraCode-Bold", "FiraCode-Light"),
    ("LinLibertine_R", "LinLibertine_RB", "LinLibertine_RI"),
    ("lmroman10-regular", "lmroman10-bold", "lmroman10-italic"),
    ("P052-Roman", "P052-Bold", "P052-Italic"),
)
UNSEEN_FAMILIES = (
    *(
        (f"{name}-Regular", f"{name}-Bold", f"{name}-Italic")
        for name in ("Lato", "Caladea", "CharisSIL", "JetBrainsMono")
    ),
    ("Cantarell-Regular", "Cantarell-Bold", "Cantarell-Light"),
    ("URWBookman-Light", "URWBookman-Demi", "URWBookman-LightItalic"),
)

Colour = tuple[int, ...]


@cache
def _font_files() -> dict[str, Path]:
    return {path.stem: path for folder in FONT_FOLDERS for path in sorted(Path(folder).rglob("*.[ot]tf"))}


class _Page:
    """Drawn `zoom` times too large. Reducing it gives unhinted text, as a PDF viewer does."""

    def __init__(self, rng: random.Random, family: tuple[str, ...], zoom: int, screen: bool) -> None:
        self.rng, self.family, self.zoom, self.screen = rng, family, zoom, screen
        self.dark = screen and rng.random() < 0.35
        self.paper = self._background() if screen and rng.random() < 0.7 else (255 * (not self.dark),) * 3
        shade = rng.choice([0, 0, 20, 40, 60]) if screen else 0
        self.ink = (255 - shade if self.dark else shade,) * 3
        self.size = round(zoom * 11 * (2 if screen else 3) ** rng.random())
        self.image = Image.new("RGB", (SIDE * zoom,) * 2, self.paper)
        self.draw = ImageDraw.Draw(self.image)

    def fill(self) -> None:
        rng, side = self.rng, SIDE * self.zoom
        split = rng.randint(side // 4, side // 2) // self.zoom * self.zoom
        columns = [(0, split), (split, side)] if rng.random() < 0.4 else [(0, side)]
        blocks = [self._paragraph] * 4 + [self._heading, self._table, self._code]
        blocks += [self._code, self._controls, self._controls, self._chart] * self.screen
        for left, right in columns:
            if self.screen and len(columns) > 1 and not left:
                self.draw.rectangle((left, 0, right - 1, side), self._background())
            margin, top = rng.randint(6, 40) * self.zoom, rng.randint(4, 40) * self.zoom
            while top < side:
                top = rng.choice(blocks)(left + margin, right - margin, top) + self.size
                top -= top % self.zoom

    def _background(self) -> Colour:
        level = self.rng.randint(15, 50) if self.dark else self.rng.randint(228, 249)
        return tuple(level + self.rng.randint(-6, 6) for _ in range(3))

    def _accent(self) -> Colour:
        return tuple(self.rng.randint(*((90, 255) if self.dark else (0, 190))) for _ in range(3))

    def _font(self, style: int = 0, scale: float = 1) -> ImageFont.FreeTypeFont:
        if self.family[style] not in _font_files():
            raise click.ClickException(f"the font {self.family[style]} is missing: apt install {PACKAGES}")
        return ImageFont.truetype(_font_files()[self.family[style]], round(self.size * scale))

    def _heading(self, left: int, right: int, top: int) -> int:
        scale, ink = (
            self.rng.uniform(1.2, 2.2),
            self.rng.choice([self.ink] * 3 + [self._accent()]),
        )
        self.draw.text((left, top), prose.title(self.rng, 4), ink, self._font(1, scale))
        return top + round(self.size * scale)

    def _paragraph(self, left: int, right: int, top: int) -> int:
        rng, x, leading = (
            self.rng,
            float(left),
            round(self.size * self.rng.uniform(1.2, 1.6)),
        )
        fonts, link = [self._font(style) for style in range(3)], self._accent() if self.screen else self.ink
        for word in (word for _ in range(rng.randint(2, 6)) for word in prose.sentence(rng)):
            font = rng.choices(fonts, (30, 1, 2))[0]
            if x + font.getlength(word) > right:
                x, top = left, top + leading
            self.draw.text((round(x), top), word, link if rng.random() < 0.05 else self.ink, font)
            x += font.getlength(word + " ")
        return top + leading

    def _code(self, left: int, right: int, top: int) -> int:
        font, inks = self._font(), [self.ink] * 3 + [self._accent() for _ in range(4 * self.screen)]
        for _ in range(self.rng.randint(3, 12)):
            x = left + self.rng.randrange(3) * font.getlength("    ")
            for token in prose.statement(self.rng).split(" "):
                if x + font.getlength(token) < right:
                    self.draw.text((round(x), top), token, self.rng.choice(inks), font)
                x += font.getlength(token + " ")
            top += round(1.35 * self.size)
        return top

    def _table(self, left: int, right: int, top: int) -> int:
        rng, zoom = self.rng, self.zoom
        width, height = (round(self.size * share / zoom) * zoom for share in (rng.uniform(7, 10), 1.8))
        rule, boxed = rng.choice([self.ink, (128,) * 3, (200,) * 3]), rng.random() < 0.5
        for row in range(rng.randint(3, 7)):
            for x in range(left, right - width, width):
                edge = top if boxed else top + height
                self.draw.rectangle(
                    (x, edge, x + width + zoom - 1, top + height + zoom - 1), None, rule, zoom
                )
                text = prose.figure(rng) if row and x > left else prose.title(rng, 1)
                self.draw.text((x + 4 * zoom, top + 3 * zoom), text, self.ink, self._font(int(row == 0)))
            top += height
        return top

    def _controls(self, left: int, right: int, top: int) -> int:
        rng, font, height = self.rng, self._font(), 2 * self.size
        while left + (width := round(font.getlength(label := prose.title(rng, 2))) + height) < right:
            box, solid = (left, top, left + width, top + height), rng.random() < 0.4
            fill, radius = self._accent() if solid else self._background(), rng.choice([0, 3, 6])
            self.draw.rounded_rectangle(box, radius * self.zoom, fill, (150,) * 3, self.zoom * (not solid))
            ink = self.paper if solid else self.ink
            self.draw.text((left + self.size, top + self.size), label, ink, font, anchor="lm")
            left += width + self.size
        return top + height

    def _chart(self, left: int, right: int, top: int) -> int:
        bottom, ink, bars = top + 6 * self.size, self._accent(), self.rng.random() < 0.5
        points = [(x, self.rng.randint(top, bottom)) for x in range(left, right, 2 * self.size)]
        for x, y in points if bars else []:
            self.draw.rectangle((x, y, x + self.size, bottom), ink)
        self.draw.line([] if bars else points, ink, 2 * self.zoom)
        self.draw.line([(left, top), (left, bottom), (right, bottom)], self.ink, self.zoom)
        return bottom


def render(seed: str, family: tuple[str, ...]) -> Image.Image:
    rng = random.Random(seed)
    kind = rng.choices(["screen", "subpixel screen", "document", "scan"], (8, 2, 9, 1))[0]
    zoom = 3 if kind in ("subpixel screen", "scan") or rng.random() < 0.35 else 1
    page = _Page(rng, family, zoom, screen="screen" in kind)
    page.fill()
    if kind == "subpixel screen":
        bands = [
            band.transform(band.size, Image.Transform.AFFINE, (1, 0, shift, 0, 1, 0), fillcolor=paper)
            for band, shift, paper in zip(page.image.split(), (-1, 0, 1), page.paper, strict=True)
        ]
        return Image.merge("RGB", bands).reduce(zoom)
    if kind == "scan":
        sheet = page.image.convert("L").rotate(rng.uniform(-1, 1), fillcolor=255)
        levels = 20 + 0.87 * np.asarray(sheet.filter(ImageFilter.GaussianBlur(1.5)).reduce(zoom))
        noise = np.random.default_rng(rng.getrandbits(32)).normal(0, 1.5, levels.shape)
        return Image.fromarray((levels + noise).clip(0, 255).astype(np.uint8))
    image = page.image.reduce(zoom)
    return image.convert("L") if kind == "document" and rng.random() < 0.6 else image


def render_set(count: int, unseen: bool) -> Iterator[tuple[str, Image.Image]]:
    families, stem = (UNSEEN_FAMILIES, "unseen") if unseen else (TRAINING_FAMILIES, "page")
    for index in range(count):
        name = f"{stem}{index:03}.png"
        yield name, render(name, families[index % len(families)])


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--count", type=click.IntRange(1), default=200, show_default=True)
@click.option("--unseen", is_flag=True, help="Use the font families that training never sees.")
def main(folder: Path, count: int, unseen: bool) -> None:
    """Write rendered pages into FOLDER."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, page in render_set(count, unseen):
        page.save(folder / name, compress_level=3)


if __name__ == "__main__":
    main()
