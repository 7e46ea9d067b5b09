from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage, optimize

from benchmarks.apps_trajectories import circling_cameras, dct_errors, error
from csccodec.apps.trajectories import recover

CAMERAS = circling_cameras(120, 5)


def wandering(seed):
    """Points that rest, and now and then move smoothly."""
    random = np.random.default_rng(seed)
    pushes = random.standard_normal((120, 4, 3)) * (random.random((120, 4, 3)) < 0.02)
    return 3 * random.standard_normal((4, 3)) + ndimage.gaussian_filter1d(pushes, 3, axis=0).cumsum(axis=0)


def project(motion):
    return motion @ CAMERAS.swapaxes(1, 2)


def test_it_reaches_the_optimum_of_the_linear_programme():
    frames, taps = 16, np.array([0.6, 0.8])
    cameras = circling_cameras(frames, 20)
    tracks = wandering(0)[::7][:frames, :1] @ cameras.swapaxes(1, 2)
    basis = np.kron(taps[1] * np.eye(frames - 1, frames) + taps[0] * np.eye(frames - 1, frames, 1), np.eye(3))
    differences = np.kron(np.diff(np.eye(frames), axis=0), np.eye(3))
    views = np.einsum("fg,fij->figj", np.eye(frames), cameras).reshape(2 * frames, -1)

    def least_norm(rows, values):
        equations = np.block([[basis, -basis, -differences], [np.zeros((len(rows), 6 * frames)), rows]])
        bounds = [(0, None)] * (6 * frames) + [(None, None)] * (3 * frames)
        costs = np.repeat([1, 1, 0], 3 * frames)
        targets = np.concatenate([np.zeros(len(basis)), values.ravel()])
        return optimize.linprog(costs, A_eq=equations, b_eq=targets, bounds=bounds).fun

    found = recover(tracks, cameras, taps[None], steps=1000)
    assert least_norm(np.eye(3 * frames), found) == pytest.approx(least_norm(views, tracks), rel=0.02)


def test_a_learned_basis_beats_the_dct(csc):
    motion = wandering(0)
    for name, array in {"other": wandering(1), "tracks": project(motion), "cameras": CAMERAS}.items():
        np.save(name, array)
    assert csc("apps trajectories learn other.npy -o mine.bank").code == 0
    assert csc("apps trajectories recover tracks.npy cameras.npy --basis mine.bank -o out.npy").code == 0
    found = np.load("out.npy")
    assert np.allclose(project(found), project(motion))
    assert error(found, motion) < min(dct_errors(project(motion), CAMERAS, motion))


def test_gaps_in_csv_tracks_with_perspective_cameras(csc):
    motion = wandering(2)
    rotations = np.concatenate([CAMERAS, np.cross(CAMERAS[:, :1], CAMERAS[:, 1:])], axis=1)
    seen = motion @ rotations.swapaxes(1, 2) + (0, 0, 30)
    tracks = seen[..., :2] / seen[..., 2:]
    tracks[40:45, 1] = np.nan
    np.savetxt("tracks.csv", tracks.reshape(120, -1), delimiter=";")
    np.save("cameras", np.concatenate([rotations, np.tile([[0], [0], [30]], (120, 1, 1))], axis=2))
    outcome = csc("apps trajectories recover tracks.csv cameras.npy -o out.csv --plot out.png")
    assert "5 observations missing" in outcome.err
    assert error(np.loadtxt("out.csv", delimiter=",", skiprows=1).reshape(motion.shape), motion) < 0.1
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_refusals(refused):
    tracks, half = project(wandering(0)), project(wandering(0))
    half[2, 1, 0] = np.nan
    arrays = {"t": tracks, "half": half, "c": CAMERAS, "few": CAMERAS[:9], "still": circling_cameras(120, 0)}
    for name, array in arrays.items():
        np.save(name, array)
    refused("apps trajectories recover half.npy c.npy -o o.npy", "half.npy: frame 3, point 2")
    refused("apps trajectories recover t.npy few.npy -o o.npy", "few.npy: holds 9 cameras")
    refused("apps trajectories recover t.npy still.npy -o o.npy", "the depth of point 1")
    refused("apps trajectories recover c.npy c.npy -o o.npy", "tracks must be (frames, points, 2)")
    refused("apps trajectories learn few.npy -o o.bank", "few.npy: has 9 frames")
