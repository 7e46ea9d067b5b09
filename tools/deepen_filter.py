"""Deepens a pack's last filter, and trains it far longer than `csc learn-basis` can afford to.

python -m tools.deepen_filter PHOTOS... --from PACK -o PACK
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import click
import numpy as np
from tqdm import trange

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.media import find_pictures
from csccodec.media.files.output import atomic_output
from csccodec.training.data.batches import drawn_settings, encode_crop
from csccodec.training.data.crops import CropSource
from csccodec.training.networks import filter_model, filters
from csccodec.training.networks.optimiser import Adam, Tensors
from csccodec.training.pictures import QUANTISER_STEPS

WIDTH = 40
REMEMBERED, NEW_A_ROUND = 1200, 12  # crops
STEPS_A_ROUND, RATE = 100, 0.0006
PATCH_SIDE = 56  # each layer spoils a ring of a patch, so a deep filter needs large ones


def grown(parameters: Tensors, depth: int, random: np.random.Generator) -> Tensors:
    """The same function with more room: new units have no say yet, and new layers pass their input on."""
    count, planes = len(parameters) // 2, parameters["weights0"].shape[2]
    larger = filter_model.initial_parameters([(3, WIDTH)] * (depth - 1) + [(3, planes)], random)
    places = {depth - 1: count - 1} | {index: index for index in range(count - 1)}
    width = 0
    for index in range(depth):
        weights = larger[f"weights{index}"]
        if index in places:
            old = parameters[f"weights{places[index]}"]
            width = old.shape[3]
            weights[..., :width] = 0
            weights[:, :, : old.shape[2], :width] = old
            larger[f"biases{index}"][:width] = parameters[f"biases{places[index]}"]
        else:
            weights[..., :width] = 0
            weights[1, 1, :width, :width] = np.eye(width)
    return larger


def examples(pack: Pack, source: CropSource, random: np.random.Generator) -> Iterator[np.ndarray]:
    for crop in source.crops(random):
        turned = np.rot90(crop.pixels[:: random.choice([1, -1])], int(random.integers(4))).copy()
        [settings] = drawn_settings(1, QUANTISER_STEPS, random)
        [lesson] = encode_crop(replace(crop, pixels=turned), *settings, pack)
        assert lesson.example is not None
        yield lesson.example


@click.command()
@click.argument("photos", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--from", "start", required=True)
@click.option("-o", "output", required=True)
@click.option("--depth", default=5)
@click.option("--rounds", default=130)
@click.option("--seed", default=2)
def main(photos: tuple[Path, ...], start: str, output: str, depth: int, rounds: int, seed: int) -> None:
    pack, random = load_pack(start), np.random.default_rng([seed, depth])
    optimiser = Adam(grown(filter_model.from_integers(pack.filters[-1]), depth, random))
    stream = examples(pack, CropSource(find_pictures(photos), seed), random)
    recent = deque(islice(stream, REMEMBERED // 4), REMEMBERED)
    for turn in (bar := trange(rounds)):
        recent.extend(islice(stream, NEW_A_ROUND))
        batches = filters.draw_batches(optimiser, recent, STEPS_A_ROUND, random, PATCH_SIDE)
        _, removed = filters.train_filter(optimiser, batches, RATE * (1 - turn / rounds))
        bar.set_description(f"{removed:.1%} of the error removed")
        trained = (*pack.filters[:-1], filter_model.to_integers(optimiser.parameters))
        with atomic_output(output, overwrite=True) as file:
            file.write(write_pack(replace(pack, filters=trained)))


if __name__ == "__main__":
    main()
