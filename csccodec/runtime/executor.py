"""Choosing where jobs run. The other places are slow to import, so each is imported once it is chosen."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from csccodec.core.errors import MissingExtraError
from csccodec.runtime.jobs import Executor
from csccodec.runtime.threads import LocalExecutor, thread_count

MOST_PROCESSES = 8  # a step of training has little use for more


@contextmanager
def open_executor(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    """The Dask cluster at the address `scheduler`, or for None this machine's `threads`."""
    with closing(LocalExecutor(threads) if scheduler is None else _connect(scheduler)) as executor:
        yield executor


@contextmanager
def open_workers(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    """The same for jobs that hold the GIL: processes take the place of threads, and BLAS has one thread."""
    from csccodec.runtime.host import own_numerics
    from csccodec.runtime.processes import ProcessExecutor

    count = min(thread_count(threads), MOST_PROCESSES)
    in_processes = scheduler is None and count > 1
    opened = closing(ProcessExecutor(count)) if in_processes else open_executor(scheduler, 1)
    with own_numerics(), opened as executor:
        yield executor


def _connect(scheduler: str) -> Executor:
    try:
        from csccodec.runtime.cluster import ClusterExecutor
    except ImportError:
        raise MissingExtraError("--scheduler", "cluster") from None
    return ClusterExecutor(scheduler)
