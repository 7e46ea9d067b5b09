"""Tiny files that stand in for those which the manual's examples name."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import wavfile

import csccodec
from benchmarks.apps_trajectories import circling_cameras
from csccodec.basis.lookup import shipped_packs
from tests.media.clip_makers import drifting, encoded, source_of, write_movie, y4m

_FOLDER_CONTENTS = {"archive": "csc", "films": "y4m"}
_FRAMES = 40


def make_input(path: Path, photograph: np.ndarray) -> None:
    """By its extension. A name that has none is a folder, and one with % or * is several."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.name == "card":
        make_input(path / "IMG_0001.JPG", photograph)
        write_movie(path / "IMG_0001.MOV", audio="aac")
    elif not path.suffix:
        make_input(path / f"%d.{_FOLDER_CONTENTS.get(path.name, 'png')}", photograph)
    elif "%" in path.name or "*" in path.name:
        pattern = str(path).replace("*", "%d")
        for number in range(2):
            make_input(Path(pattern % number), photograph[8 * number :])
    elif path.suffix in (".png", ".jpg", ".JPG", ".tif"):
        Image.fromarray(photograph[:64]).save(path)
    elif path.suffix in (".mp4", ".avi"):
        write_movie(path, "mpeg4", times=range(0, 480, 40))
    elif path.name == "clip.csc":
        path.write_bytes(encoded(source_of(drifting())))
    elif path.suffix == ".csc":
        path.write_bytes(csccodec.encode(photograph[:64], effort=1))
    elif path.suffix == ".y4m":
        path.write_bytes(y4m(drifting(count=3)))
    elif path.suffix == ".cscb":
        path.write_bytes(shipped_packs()["photo"].read_bytes())
    elif path.suffix == ".csv":
        path.write_text("bpp,psnr\n0.25,31.2\n0.5,34.3\n0.9,37.4\n1.4,40.4\n")
    elif path.suffix == ".wav":
        wavfile.write(path, 8000, np.tile(np.pad(np.hanning(20), 90), 3).astype(np.float32))
    elif path.suffix == ".npy":
        np.save(path, _array(path.stem))


def _array(name: str) -> np.ndarray:
    random = np.random.default_rng(0)
    motion, cameras = random.standard_normal((_FRAMES, 2, 3)).cumsum(axis=0), circling_cameras(_FRAMES, 5)
    others = {
        "cameras": cameras,
        "tracks": motion @ cameras.swapaxes(1, 2),
        "features": random.random((4, 4, 3, 3, 9)) / 9,
    }
    return others.get(name, motion)
