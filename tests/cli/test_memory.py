"""The memory limit: where it comes from, how it refuses, and how a batch shares it."""

import threading
import time
from pathlib import Path
from unittest.mock import Mock

import pytest

from csccodec.cli.memory_shares import MemoryShares
from csccodec.container.chunks import Kind
from csccodec.container.fields import pack_sized, pack_varints
from csccodec.container.header import Header
from csccodec.container.limits import check_memory, memory_limit
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import MemoryLimitError
from csccodec.runtime import map_threads, resources
from tests.cli.test_shell import finish

GB = 10**9


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Lays out /proc and a control group two folders deep, whose files are given."""
    monkeypatch.setattr(resources, "_PROC", str(tmp_path))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)

    def lay_out(version, files):
        kind, member = (
            ("cgroup2 cgroup2 rw", "0:") if version == 2 else ("cgroup cgroup rw,cpu,memory", "3:cpu,memory")
        )
        files = {f"groups/{name}": text for name, text in files.items()} | {
            "meminfo": "MemAvailable: 8000000 kB",
            "self/cgroup": f"{member}:/outer/inner",
            "self/mountinfo": f"35 24 0:30 / {tmp_path}/groups rw shared:9 - {kind}",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


@pytest.mark.parametrize(
    ("version", "files", "size", "cores"),
    [
        (2, {"outer/inner/memory.max": "max", "outer/inner/cpu.max": "max 100000"}, 8_192_000_000, 16),
        (
            2,
            {"outer/memory.max": GB, "outer/memory.current": 300, "outer/cpu.max": "150000 100000"},
            GB - 300,
            2,
        ),
        (
            2,
            {"memory.max": GB, "memory.current": 900, "memory.stat": "anon 100\ninactive_file 800"},
            GB - 100,
            16,
        ),
        (
            1,
            {"outer/inner/memory.limit_in_bytes": GB, "cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 1000},
            GB,
            16,
        ),
        (1, {"outer/cpu.cfs_quota_us": 500, "outer/cpu.cfs_period_us": 1000}, 8_192_000_000, 1),
    ],
)
def test_a_containers_limits_are_found(system, version, files, size, cores):
    system(version, files)
    assert (resources.available_memory().size, resources.available_cores()) == (size, cores)


@pytest.mark.parametrize(("kind", "flag"), [("AS", "-v"), ("DATA", "-d")])
def test_a_ulimit_is_named(start_csc, kind, flag):
    flat_strips = pack_varints(256) + pack_sized(pack_varints(5) + bytes(8)) * 64
    Path("huge.csc").write_bytes(
        write_still(StillFile(Header(16384, 16384, 4, 16), {Kind.LOSSLESS: flat_strips}))
    )
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_{kind}, ({GB}, {GB}))"
    code, _, err = finish(start_csc("decode huge.csc", limit))
    assert (code, err.count("\n")) == (1, 1)
    assert f"left under ulimit {flag}" in err


@pytest.mark.parametrize("line", ["encode a.png b.csc", "decode a.csc b.png", "verify a.csc"])
def test_the_flag_refuses_and_lasts_for_one_command(csc, line):
    csc("encode a.png --lossless")
    code, _, err = csc(f"{line} --max-memory 100")
    assert code == 1
    assert "more than the 100 bytes that --max-memory allows" in err
    assert csc(line).code == 0


@pytest.mark.parametrize(
    "error",
    [ImportError("x.so: failed to map segment from shared object"), RuntimeError("can't start new thread")],
)
def test_a_shortage_in_disguise_is_called_by_its_name(csc, monkeypatch, error):
    monkeypatch.setattr("csccodec.cli.encode_job.encode_picture", Mock(side_effect=error))
    monkeypatch.setattr("csccodec.cli.messages.ulimits", lambda: {"-v": GB})
    assert csc("encode a.png") == (
        1,
        "",
        "csc: a.png: out of memory under ulimit -v; raise it, or try -j 1\n",
    )


def test_jobs_side_by_side_fit_together_and_a_large_one_waits_for_room():
    lock, using, seen = threading.Lock(), [], []

    def job(needed):
        check_memory(needed, "the job")
        with lock:
            using.append(needed)
            seen.append(list(using))
        time.sleep(0.05)
        with lock:
            using.remove(needed)
        return needed

    needs = [GB, 3 * GB, GB, 3 * GB, 4 * GB, GB // 2, GB // 2, GB // 2]
    with memory_limit(4 * GB):
        shares = MemoryShares(4)
        assert map_threads(lambda size: shares.run(lambda _: job(size), can_restart=True), needs, 4) == needs
        with pytest.raises(MemoryLimitError, match=r"more than the 4\.0 GB"):
            shares.run(lambda _: job(5 * GB), can_restart=True)
    assert max(map(sum, seen)) <= 4 * GB
    assert max(map(len, seen)) > 1
