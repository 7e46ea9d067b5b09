"""The main motif of an electrocardiogram against the beats that cardiologists marked."""

from pathlib import Path

import numpy as np

from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from csccodec.apps.inputs import read_signal
from csccodec.apps.motifs import find_motifs
from csccodec.cli.apps.motifs import command

TOLERANCE = 0.05 * 360  # samples


def matches(found: np.ndarray, beats: np.ndarray) -> tuple[int, float]:
    """How many beats have an occurrence within the tolerance after one offset, and that offset."""
    gaps = found[:, None] - beats
    offset = float(np.median(gaps[np.arange(len(found)), np.abs(gaps).argmin(axis=1)]))
    return int((np.abs(gaps - offset) <= TOLERANCE).any(axis=0).sum()), offset


@data_command
def main(data: Path) -> None:
    """The command's defaults on DATA/ecg."""
    defaults = command.make_context("motifs", ["signal"]).params
    print_heading("record", "beats", "occurrences", "matched", "offset", "F1")
    for path in files_in(data / "ecg", "*.npy"):
        beats = np.loadtxt(path.with_name(f"{path.stem}_beats.csv"), delimiter=",", skiprows=1, usecols=0)
        found = find_motifs(read_signal(path).samples, defaults["count"], defaults["length"])[0].positions
        matched, offset = matches(found, beats)
        score = 2 * matched / (len(found) + len(beats))
        print_row(path.stem, len(beats), len(found), matched, f"{offset:g} samples", f"{score:.3f}")


if __name__ == "__main__":
    main()
