from pathlib import Path

from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.training import driver, pictures


def test_a_cluster_trains_the_same_pack(csc, cluster, astronaut, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_CROPS_A_STEP", 4)
    monkeypatch.setattr(driver, "TRIALS", (1,))
    Image.fromarray(astronaut[:128, 200:296] // 64 * 80).save("poster.png")
    line = "learn-basis poster.png --from photo --steps 4 -j 1 -o"
    assert csc(line, "local").code == csc(line, "remote", "--scheduler", cluster.scheduler_address).code == 0
    assert Path("remote").read_bytes() == Path("local").read_bytes()
    assert load_pack("remote").id != load_pack("photo").id
