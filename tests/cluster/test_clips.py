from pathlib import Path

from csccodec.video.encoder import groups
from tests.cluster.test_cluster import dying_once
from tests.media.clip_makers import drifting, y4m


def test_groups_of_frames_survive_a_killed_worker_with_the_same_bytes(csc, cluster, tmp_path, monkeypatch):
    Path("clip.y4m").write_bytes(y4m(drifting(count=18, grain=0.05)))
    line = "encode clip.y4m -e 1 --keyint 4 -o"
    assert csc(line, "local.csc").code == 0
    monkeypatch.setattr(
        groups, "_code_whole_group", dying_once(groups._code_whole_group, tmp_path / "killed")
    )
    assert csc(line, "remote.csc", "--scheduler", cluster.scheduler_address).code == 0
    assert (tmp_path / "killed").exists()
    assert Path("remote.csc").read_bytes() == Path("local.csc").read_bytes()
