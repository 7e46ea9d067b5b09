import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import wavfile

from csccodec.apps.motifs import find_motifs

TAPS = np.arange(32)
SPIKE = np.exp(-(((TAPS - 12) / 1.5) ** 2)) - 0.3 * np.exp(-(((TAPS - 17) / 2) ** 2))
BURST = 0.3 * np.sin(TAPS) * np.hanning(32)


def planted(shapes):
    random = np.random.default_rng(0)
    signal = random.normal(0, 0.02, 3000) + np.sin(np.arange(3000) / 500)
    starts = np.arange(20, 2900, 100) + random.integers(30, size=29)
    for index, start in enumerate(starts):
        signal[start : start + 32] += shapes[index % len(shapes)] * random.uniform(0.8, 1.2)
    return signal, starts


def test_two_planted_shapes_are_told_apart():
    signal, starts = planted([SPIKE, BURST])
    first, second = find_motifs(signal[:, None], 3, 32)
    assert np.array_equal(first.positions, starts[::2] + 12)
    assert np.ptp(second.positions - starts[1::2]) <= 1
    assert first.shape.max() == pytest.approx(1, abs=0.15)


def test_a_wav_file_gives_times_and_a_plot(csc):
    signal, starts = planted([SPIKE])
    wavfile.write("s.wav", 1000, (signal * 10000).astype(np.int16))
    assert csc("apps motifs s.wav --length 32").code == 0
    found = np.loadtxt("motifs/occurrences.csv", delimiter=",", skiprows=1)
    assert np.allclose(found[:, 3], (starts + 12) / 1000)
    with Image.open("motifs/motifs.png") as plot:
        assert plot.width > 500


def test_a_column_name_stays_text(csc):
    np.savetxt("s.csv", planted([SPIKE])[0], header=r"=$\oops$", comments="")
    assert csc("apps motifs s.csv --length 32 -o out").code == 0
    assert Path("out/motifs.csv").read_text().startswith("motif,offset,'=$")


def test_refusals(refused, monkeypatch):
    for name, array in {
        "flat": np.ones(600),
        "wide": np.ones((2, 600)),
        "gap": [1, np.nan],
        "short": [1, 2],
    }.items():
        np.save(name, array)
    refused("apps motifs flat.npy", "flat.npy: the signal is flat")
    refused("apps motifs wide.npy", "not (2, 600)")
    refused("apps motifs gap.npy", "gap.npy: holds NaN at index [1, 0]")
    refused("apps motifs short.npy", "too few")
    refused("apps motifs flat.npy --column x", "no column 'x'")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    refused("apps motifs flat.npy", "extra 'plot'")
