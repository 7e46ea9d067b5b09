from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.apps_parts import planted_pictures, recovery
from csccodec.apps import parts


def test_layer_two_recovers_planted_parts():
    layers = parts.learn_layers(planted_pictures(4), (6, 8))
    first, second = (recovery(parts.in_pixels(layers[:depth])) for depth in (1, 2))
    assert min(second) > 0.7 > max(first)


def test_a_saved_cascade_gives_the_same_features(csc, astronaut, monkeypatch):
    monkeypatch.setattr(parts, "_STEPS", 2)
    Path("in").mkdir()
    Image.fromarray(astronaut[:, :400]).save("in/p.png")
    assert csc("apps parts in --side 49 --features in/p.png").code == 0
    assert csc("apps parts --basis parts/parts.bank --side 49 --features in/p.png -o again").code == 0
    assert Path("parts/parts.png").exists()
    with np.load("parts/p.npz") as first, np.load("again/p.npz") as second:
        assert [each.shape for each in first.values()] == [(63, 49, 8), (32, 25, 16), (16, 13, 24)]
        assert all(first[name].any() and np.allclose(first[name], second[name], atol=1e-3) for name in first)


def test_refusals(refused):
    Path("empty").mkdir()
    Image.new("L", (64, 64), 90).save("flat.png")
    Image.new("L", (20, 64)).save("thin.png")
    refused("apps parts empty", "empty: there are no pictures")
    refused("apps parts flat.png", "too flat")
    refused("apps parts thin.png", "thin.png: is smaller than 48×48")
    refused("apps parts", "either a FOLDER")
