import json
import os
import signal
import socket
import sys
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from PIL import Image

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.cli import encode_job
from csccodec.core.errors import InputError
from csccodec.runtime import SchedulerError, open_executor
from tests.media.makers import noise

distributed = pytest.importorskip("distributed")
ClusterExecutor = pytest.importorskip("csccodec.runtime.cluster").ClusterExecutor


def dying_once(function, marker):
    """The first worker to finish a call is killed before it can hand over the result."""

    def call(*arguments, **options):
        result = function(*arguments, **options)
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return result
        os.kill(os.getpid(), signal.SIGKILL)

    return call


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def _own_pack(csc):
    Path("own.cscb").write_bytes(write_pack(replace(load_pack("photo"), notes="only the client has this")))


@pytest.mark.usefixtures("_own_pack")
def test_a_batch_survives_a_killed_worker_with_the_same_bytes(csc, cluster, tmp_path, monkeypatch):
    os.mkdir("in")
    for number in range(6):
        Image.fromarray(noise()).resize((20 + number, 24)).save(f"in/{number}.png")
    Path("in/damaged.png").write_bytes(b"no picture")
    line = "encode -r in --basis own.cscb -e 1 --json -o"
    local = csc(line, "local")
    monkeypatch.setattr(
        encode_job, "encode_picture", dying_once(encode_job.encode_picture, tmp_path / "killed")
    )
    remote = csc(line, "remote", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "killed").exists()
    assert len(files_in("remote")) == 6
    assert files_in("remote") == files_in("local")
    assert (remote.code, remote.err) == (1, local.err)
    assert [json.loads(each)["input"] for each in remote.out.splitlines()] == [
        f"in/{n}.png" for n in range(6)
    ]


@pytest.mark.usefixtures("_own_pack")
def test_compare_measures_the_same_points(csc, cluster):
    def points(*more):
        outcome = csc("compare a.png --against jpeg --basis own.cscb -e 1 --json", *more)
        found = json.loads(outcome.out)["pictures"][0]["points"]
        return [(point["codec"], point["level"], point["bytes"], point["scores"]) for point in found]

    assert points("--scheduler", cluster.scheduler_address) == points()


def test_a_workers_warning_reaches_the_user(csc, cluster):
    line = "encode a.png -f -e 1 --psnr 200"
    assert "csc: a.png: " in csc(line).err
    assert csc(line, "--scheduler", cluster.scheduler_address) == csc(line)


@pytest.mark.parametrize("remote", [False, True])
def test_map_keeps_order_draws_items_sparingly_and_passes_on_errors(cluster, remote):
    drawn = []

    def square(number):
        if number == 12:
            raise InputError("twelve")
        return number**2

    with open_executor(cluster.scheduler_address if remote else None, 2) as executor:
        results = executor.map(square, (drawn.append(number) or number for number in range(1000)))
        for number in range(12):
            assert next(results) == number**2
            assert len(drawn) <= number + 4
        with pytest.raises(InputError, match="twelve"):
            next(results)


def test_a_result_that_takes_longer_to_fetch_than_a_poll_arrives(cluster, monkeypatch):
    monkeypatch.setattr("csccodec.runtime.cluster.POLL_SECONDS", 0.002)
    with open_executor(cluster.scheduler_address, 1) as executor:
        assert len(executor.run(partial(bytes, 20_000_000))) == 20_000_000


def test_a_worker_with_other_code_is_refused(csc, cluster, monkeypatch):
    monkeypatch.setattr("csccodec.runtime.cluster._edition", lambda: "another")
    outcome = csc("encode a.png --scheduler", cluster.scheduler_address)
    assert (outcome.code, os.listdir()) == (1, ["a.png"])
    assert "a worker has another version" in outcome.err


def test_a_scheduler_without_workers_is_waited_for_and_its_loss_is_named(monkeypatch):
    monkeypatch.setattr("csccodec.runtime.cluster.CONNECT_SECONDS", 1)
    empty = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with empty:
        with pytest.warns(match="no workers yet"):
            executor = ClusterExecutor(empty.scheduler_address)
        pending = executor.submit(partial(abs, -1))
    with closing(executor), pytest.raises(SchedulerError, match="was lost"):
        pending.result()


def test_the_loss_of_the_last_worker_is_reported_and_the_next_one_does_the_job(monkeypatch):
    monkeypatch.setattr("csccodec.runtime.cluster.POLL_SECONDS", 0.05)
    small = distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    said = []
    monkeypatch.setattr("csccodec.runtime.cluster.notify", lambda line: (said.append(line), small.scale(1)))
    with small, closing(ClusterExecutor(small.scheduler_address)) as executor:
        small.scale(0)
        while small.scheduler.workers or small.workers:
            time.sleep(0.01)
        assert executor.run(partial(abs, -1)) == 1
    assert len(said) == 1
    assert "has no workers now" in said[0]


def test_a_scheduler_that_cannot_be_used_gets_one_line(csc, monkeypatch):
    def refusal(address):
        outcome = csc("encode a.png --scheduler", address)
        assert (outcome.code, outcome.err.count("\n"), os.listdir()) == (1, 1, ["a.png"])
        return outcome.err

    monkeypatch.setattr("csccodec.runtime.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:  # holds the port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"{address} cannot be reached" in refusal(address)
    assert "such as tcp://host:8786" in refusal("tcp://127.0.0.1:port")
    assert "empty" in refusal("")
    monkeypatch.delitem(sys.modules, "csccodec.runtime.cluster")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs the extra 'cluster'" in refusal(address)
