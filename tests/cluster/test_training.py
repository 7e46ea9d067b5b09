from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.training import driver, pictures, tables
from csccodec.training.networks import context
from tests.cluster.test_cluster import dying_once
from tools.series import Faults, with_faults


def test_a_cluster_that_loses_a_worker_trains_the_same_pack(csc, cluster, astronaut, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_CROPS_A_STEP", 4)
    monkeypatch.setattr(context, "LEAST_UPDATES", 1)
    monkeypatch.setattr(driver, "VALIDATED_AT", (1,))
    Path("posters").mkdir()
    for number in range(4):
        poster = with_faults(
            astronaut[:128, 200:296] // 64 * 80, Faults(noise=2), np.random.default_rng(number)
        )
        Image.fromarray(poster).save(f"posters/{number}.png")
    line = "learn-basis posters --from photo --steps 4 -j 1 -o"
    assert csc(line, "local").code == 0
    monkeypatch.setattr(tables, "make_batches", dying_once(tables.make_batches, tmp_path / "killed"))
    assert csc(line, "remote", "--scheduler", cluster.scheduler_address).code == 0
    assert (tmp_path / "killed").exists()
    assert Path("remote").read_bytes() == Path("local").read_bytes()
    assert len(load_pack("remote").templates) == 1
