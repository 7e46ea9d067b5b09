from pathlib import Path

from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.training import driver, pictures, tables
from csccodec.training.networks import context
from tests.cluster.test_cluster import dying_once


def test_a_cluster_that_loses_a_worker_trains_the_same_pack(csc, cluster, astronaut, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_CROPS_A_STEP", 4)
    monkeypatch.setattr(context, "LEAST_UPDATES", 1)
    monkeypatch.setattr(driver, "TRIALS", (1,))
    Image.fromarray(astronaut[:128, 200:296] // 64 * 80).save("poster.png")
    line = "learn-basis poster.png --from photo --steps 4 -j 1 -o"
    assert csc(line, "local").code == 0
    monkeypatch.setattr(tables, "make_batches", dying_once(tables.make_batches, tmp_path / "killed"))
    assert csc(line, "remote", "--scheduler", cluster.scheduler_address).code == 0
    assert (tmp_path / "killed").exists()
    assert Path("remote").read_bytes() == Path("local").read_bytes()
    assert load_pack("remote").id != load_pack("photo").id
