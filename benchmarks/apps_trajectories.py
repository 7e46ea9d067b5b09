"""3-D motion from a circling camera: the convolutional basis against the DCT and a basis of patches."""

from pathlib import Path

import click
import numpy as np
from scipy import fft, linalg

from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from csccodec import sparse
from csccodec.apps import trajectories

SPEEDS = (1, 5)  # degrees a frame
RANKS = range(1, 61)


def circling_cameras(frames: int, degrees: float) -> np.ndarray:
    angles = np.radians(degrees) * np.arange(frames)
    cameras = np.zeros((frames, 2, 3))
    cameras[:, 0, 0], cameras[:, 0, 2], cameras[:, 1, 1] = np.cos(angles), np.sin(angles), 1
    return cameras


def error(found: np.ndarray, motion: np.ndarray) -> float:
    """The mean distance, over the body's size: the mean standard deviation of its points along an axis."""
    return float(np.linalg.norm(found - motion, axis=-1).mean() / motion.std(axis=1).mean())


def dct_errors(tracks: np.ndarray, cameras: np.ndarray, motion: np.ndarray) -> list[float]:
    """At each rank: the least-squares fit, then moved onto the lines of sight, which can only help it."""
    frames = len(tracks)
    cosines = fft.idct(np.eye(frames, RANKS[-1]), axis=0, norm="ortho")
    orthogonal, triangle = np.linalg.qr(np.einsum("fij,fr->firj", cameras, cosines).reshape(2 * frames, -1))
    projected, errors = orthogonal.T @ tracks.swapaxes(1, 2).reshape(2 * frames, -1), []
    for rank in RANKS:
        weights = linalg.solve_triangular(triangle[: 3 * rank, : 3 * rank], projected[: 3 * rank])
        found = (cosines[:, :rank] @ weights.reshape(rank, -1)).reshape(frames, 3, -1).swapaxes(1, 2)
        errors.append(error(found + (tracks - found @ cameras.swapaxes(1, 2)) @ cameras, motion))
    return errors


def learn_patches(motions: list[np.ndarray]) -> np.ndarray:
    """Twice as many atoms as a patch has frames, from the same curves."""
    size = trajectories.SIZE
    patches = [
        curves[:, : curves.shape[1] // size * size].reshape(-1, size)
        for curves in trajectories.training_curves(motions)
    ]
    return sparse.learn(patches, 2 * size, 1, trajectories.BETA, channel_axis=-1, iterations=30).filters[:, 0]


@data_command
@click.option("--every", type=click.IntRange(1), default=10, help="Recover one marker in this many.")
def main(data: Path, every: int) -> None:
    """Each motion in DATA/mocap is recovered with bases that were learned from the others."""
    motions = {path.stem: np.load(path) for path in files_in(data / "mocap", "*.npy")}
    rows: dict[tuple[int, str], list[float]] = {}
    by_rank: dict[int, list[list[float]]] = {speed: [] for speed in SPEEDS}
    for name, whole in motions.items():
        motion = whole[:, ::every]
        others = [other for key, other in motions.items() if key != name]
        filters, patches = trajectories.learn_filters(others), learn_patches(others)
        for speed in SPEEDS:
            cameras = circling_cameras(len(motion), speed)
            tracks = motion @ cameras.swapaxes(1, 2)
            hidden = np.random.default_rng(0).random((*tracks.shape[:2], 1)) < 0.3
            found = {
                "convolutional": trajectories.recover(tracks, cameras, filters),
                "the same, 30% unseen": trajectories.recover(
                    np.where(hidden, np.nan, tracks), cameras, filters
                ),
                "patches": trajectories.recover(tracks, cameras, patches, stride=trajectories.SIZE),
            }
            for method, result in found.items():
                rows.setdefault((speed, method), []).append(error(result, motion))
            by_rank[speed].append(dct_errors(tracks, cameras, motion))
    for speed in SPEEDS:
        best = int(np.mean(by_rank[speed], axis=0).argmin())
        rows[speed, f"DCT, best rank ({RANKS[best]})"] = [errors[best] for errors in by_rank[speed]]
        rows[speed, "DCT, best rank for each motion"] = [min(errors) for errors in by_rank[speed]]
    print_heading("turn a frame", "basis", *motions, "mean")
    for (speed, method), errors in sorted(rows.items(), key=lambda row: row[0][0]):
        print_row(f"{speed}°", method, *(f"{each:.3f}" for each in (*errors, np.mean(errors))))


if __name__ == "__main__":
    main()
