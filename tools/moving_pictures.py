"""Makes clips out of photographs, since the video pack has few real ones to learn from.

python -m tools.moving_pictures PHOTOS OUTPUT_FOLDER
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageFilter

from csccodec.media import find_pictures

SIZE = (224, 192)
CLIPS, SCENES, FRAMES = 4, 24, 64


class Layer:
    """A photograph under a camera that drifts, shakes, turns and zooms, in slowly changing light."""

    def __init__(self, path: Path, random: np.random.Generator, is_cut_out: bool) -> None:
        with Image.open(path) as image:
            scale = random.uniform(0.65, 1)
            size = round(scale * image.width), round(scale * image.height)
            self.image = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
        self.mask = _blobs(size, random) if is_cut_out else Image.new("L", size, 255)
        pace = np.exp(random.uniform(-3, 0.3))
        wobbles = random.normal(size=(FRAMES, 7)).cumsum(axis=0) * 0.2
        speeds = (random.normal(size=7) + wobbles) * pace * [4e-3, 4e-3, 1, 4e-3, 4e-3, 0.6, 3e-3]
        self.path = speeds.cumsum(axis=0) - speeds.cumsum(axis=0).mean(axis=0)

    def draw(self, number: int, frame: Image.Image) -> None:
        matrix = np.eye(2, 3) + self.path[number, :6].reshape(2, 3)
        matrix[:, 2] += (self.image.size - matrix[:, :2] @ SIZE) / 2
        image, mask = (
            part.transform(SIZE, Image.Transform.AFFINE, tuple(matrix.flat), Image.Resampling.BICUBIC)
            for part in (self.image, self.mask)
        )
        light = np.rint(np.arange(256) * (1 + self.path[number, 6])).clip(0, 255).astype(int).tolist()
        frame.paste(image.point(3 * light), mask=mask)


def _blobs(size: tuple[int, int], random: np.random.Generator) -> Image.Image:
    noise = Image.fromarray(random.integers(256, size=(8, 8), dtype=np.uint8))
    smooth = noise.resize(size, Image.Resampling.BICUBIC)
    return smooth.point(lambda value: 255 * (value > 175)).filter(ImageFilter.GaussianBlur(0.7))


def scene(photos: list[Path], random: np.random.Generator) -> Iterator[bytes]:
    """Frames of 4:2:0 in studio range, with a sensor's noise."""
    chosen = random.choice(len(photos), random.integers(1, 4))
    layers = [Layer(photos[index], random, is_cut_out=depth > 0) for depth, index in enumerate(chosen)]
    noise = random.uniform(0, 1.6) ** 2
    for number in range(FRAMES):
        frame = Image.new("RGB", SIZE)
        for layer in layers:
            layer.draw(number, frame)
        luma, *chroma = frame.convert("YCbCr").split()
        planes = [16 + np.asarray(luma) * (219 / 255) + random.normal(0, noise, SIZE[::-1])]
        for plane in (np.asarray(plane.reduce(2)) - 128.0 for plane in chroma):
            planes.append(128 + plane * (224 / 255) + random.normal(0, noise / 2, plane.shape))
        yield np.rint(np.concatenate(planes, axis=None)).clip(0, 255).astype(np.uint8).tobytes()


@click.command()
@click.argument("photos", type=click.Path(exists=True, path_type=Path))
@click.argument("folder", type=click.Path(path_type=Path))
def main(photos: Path, folder: Path) -> None:
    paths, random = find_pictures([photos]), np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(CLIPS):
        with (folder / f"{number}.y4m").open("wb") as file:
            file.write(b"YUV4MPEG2 W%d H%d F25:1\n" % SIZE)
            for _ in range(SCENES):
                file.writelines(b"FRAME\n" + frame for frame in scene(paths, random))


if __name__ == "__main__":
    main()
