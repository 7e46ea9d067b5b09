import threading
import time
from contextvars import ContextVar
from functools import partial
from operator import add

import pytest

from csccodec.runtime import LocalExecutor, map_threads, stream_threads, thread_count, threads

MAPS = pytest.mark.parametrize("spread", [map_threads, stream_threads])


@MAPS
def test_items_run_side_by_side_in_the_callers_context_and_leave_no_thread(spread):
    factor, together, before = ContextVar("factor"), threading.Barrier(3), set(threading.enumerate())
    factor.set(10)

    def scaled(number):
        if number < 3:
            together.wait(20)
        return number * factor.get()

    assert list(spread(scaled, range(30), 3)) == list(range(0, 300, 10))
    assert set(threading.enumerate()) <= before


@MAPS
def test_the_first_items_error_is_raised_and_the_rest_is_dropped(spread):
    begun = []

    def fail(number):
        begun.append(number)
        time.sleep(0.05 if number == 0 else 0)
        raise KeyError(number)

    with pytest.raises(KeyError, match="0"):
        list(spread(fail, range(100), 2))
    assert len(begun) <= 4


@MAPS
def test_work_is_done_where_no_thread_can_start(spread, monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(spread(abs, range(0, -9, -1), 4)) == list(range(9))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_job_gets_the_results_that_it_needs(count):
    executor = LocalExecutor(count)
    numbers = [executor.submit(partial(int, 1)) for _ in range(2)]
    for _ in range(48):
        numbers.append(executor.submit(add, *numbers[-2:]))
    assert numbers[-1].result(20) == 12586269025


def test_jobs_that_one_result_frees_run_side_by_side_and_closing_drops_the_rest():
    executor, gate, together = LocalExecutor(2), threading.Event(), threading.Barrier(2)
    first = executor.submit(gate.wait)
    freed = [executor.submit(lambda _: together.wait(20), first) for _ in range(2)]
    gate.set()
    assert {each.result(20) for each in freed} == {0, 1}
    gate.clear()
    dropped = executor.submit(bool, executor.submit(gate.wait))
    executor.close()
    gate.set()
    assert dropped.cancelled()


def test_the_default_follows_a_containers_limit(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 37)
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)
    assert (thread_count(None), thread_count(3)) == (37, 3)
