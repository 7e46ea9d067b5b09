import json
import os
import signal

import pytest

from csccodec.compare.codecs.peers import jpeg, webp
from csccodec.compare.measuring.ladder import measure_ladders
from csccodec.compare.pictures import PictureComparison, measure_picture
from csccodec.compare.results import Point
from csccodec.runtime import LocalExecutor
from csccodec.runtime.jobs import KilledJobError


def test_a_killed_worker_costs_no_point(csc, cluster, tmp_path, monkeypatch):
    marker = tmp_path / "killed"

    def dying_once(pixels, codec, level, metrics):
        if level == 60 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return measure_picture(pixels, codec, level, metrics)

    def measured(*more):
        outcome = csc("compare a.png --against jpeg -e 1 --json", *more)
        [picture] = json.loads(outcome.out)["pictures"]
        points = [
            (point["curve"], point["level"], point["bytes"], point["scores"]) for point in picture["points"]
        ]
        return outcome.code, outcome.err, points, picture["default_encode"]

    local = measured()
    monkeypatch.setattr(PictureComparison, "_measure_point", staticmethod(dying_once))
    assert measured("--scheduler", cluster.scheduler_address) == local
    assert marker.exists()


@pytest.mark.parametrize(("deaths", "codecs"), [(1, {"webp", "jpeg"}), (2, {"jpeg"})])
def test_a_job_that_is_blamed_for_killing_workers_is_tried_alone_before_its_peer_is_given_up(deaths, codecs):
    blames = iter(range(deaths))

    def measure(original, codec, level, metrics):
        if (codec.name, level) == ("webp", 40) and next(blames, None) is not None:
            raise KilledJobError("every worker died")
        return Point(codec.name, None, level, 1, 1.0, {}, curve=codec.curve)

    points, notes = measure_ladders(None, [webp(), jpeg()], [], measure, LocalExecutor(), list)
    whole = [
        (each.name, level) for each in (webp(), jpeg()) if each.name in codecs for level in each.ladder_levels
    ]
    assert [(point.codec, point.level) for point in points] == whole
    assert notes == ["WebP cannot code it: every worker died"] * (deaths - 1)
