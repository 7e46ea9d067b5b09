"""The executor on Dask distributed. Dask runs a lost worker's jobs again, and keeps one result of each."""

import hashlib
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import Context
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Generic

import cloudpickle
import dask.config
from distributed import Client, Future, KilledWorker

from csccodec.core.notices import collected_warnings, notify, warn
from csccodec.runtime.jobs import Executor, KilledJobError, Pending, Result, SchedulerError

CONNECT_SECONDS = 10
POLL_SECONDS = 2.0  # between looks at the workers, while a result is awaited
REMINDER_SECONDS = 300


class ClusterExecutor(Executor):
    is_remote = True

    def __init__(self, address: str) -> None:
        self._address = address
        for name in ("distributed", "distributed.client"):  # each failure gets one line from us
            logging.getLogger(name).setLevel(logging.CRITICAL)
        # Scattered data dies with its worker, so a job's pixels travel in the job.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})
        if not address.strip():  # Dask would start a cluster of its own
            raise SchedulerError("the scheduler's address is empty")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise SchedulerError(
                f"the scheduler at {address} cannot be reached: start it with 'dask scheduler', "
                "or check the address"
            ) from None
        except (ValueError, TypeError, RuntimeError, OverflowError, ImportError) as error:
            raise SchedulerError(
                f"{address} is not usable as a scheduler's address, such as tcp://host:8786: {_line(error)}"
            ) from None
        self._reporting = threading.Lock()
        self._next_report = 0.0
        self._report_if_idle("yet")

    @property
    def slots(self) -> int:
        return max(self._worker_threads(), 1)

    def submit(self, job: Callable[[], Result]) -> Pending[Result]:
        # Dask is given bytes, so that it neither hashes the job's arrays nor rebuilds its dataclasses.
        pickled = cloudpickle.dumps(job)
        with self._explained():
            future = self._client.submit(_run_job, pickled, _edition(), pure=False)
        return _RemoteJob(future, self)

    def close(self) -> None:
        self._client.close()

    def _outcome(self, future: Future) -> bytes:
        patience = POLL_SECONDS
        while True:
            with self._explained():
                try:
                    return future.result(patience)
                except TimeoutError:
                    # A time-out also restarts the fetching of a finished result, which may be large.
                    patience = 2 * patience if future.done() else POLL_SECONDS
            self._report_if_idle("now")

    def _report_if_idle(self, when: str) -> None:
        """It is still waited for: workers may be restarting, or standing in a batch system's queue."""
        with self._reporting:
            if self._worker_threads():
                self._next_report = 0.0
            elif time.monotonic() >= self._next_report:
                self._next_report = time.monotonic() + REMINDER_SECONDS
                cause = f"the scheduler at {self._address} has no workers {when}"
                # In a context of its own, since it is about no file and must not be held back with one's.
                Context().run(notify, f"{cause}; waiting for 'dask worker {self._address}'")

    def _worker_threads(self) -> int:
        with self._explained():
            return sum(self._client.nthreads().values())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """For calls to Dask. A job's own errors come back as values, so these are the cluster's."""
        lost = SchedulerError(f"the connection to the scheduler at {self._address} was lost")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except KilledWorker:
            raise KilledJobError("every worker that tried it died; they may lack memory") from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError):
                raise lost from None
            raise SchedulerError(
                f"the cluster at {self._address} cannot run csc; install it with the extra 'cluster' "
                f"on the scheduler and on every worker ({_line(error)})"
            ) from None


@dataclass(frozen=True)
class _RemoteJob(Generic[Result]):
    future: Future
    executor: ClusterExecutor

    def result(self) -> Result:
        value, error, notices = pickle.loads(self.executor._outcome(self.future))
        for notice in notices:
            warn(notice)
        if error is not None:
            raise error
        return value

    def cancel(self) -> None:
        self.future.release()


def _line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


@cache
def _edition() -> str:
    """A digest of the modules and the shipped packs: workers with others could write other bytes."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    packs = [*package.glob("bases/*.cscb")] or [*package.parent.glob("bases/*.cscb")]
    for path in [*sorted(package.rglob("*.py"), key=Path.as_posix), *sorted(packs)]:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _run_job(job: bytes, edition: str) -> bytes:
    """On a worker. Returns the result, the error and the warnings, for the client to deal with."""
    with collected_warnings() as notices:
        try:
            if edition != _edition():
                raise SchedulerError(
                    "a worker has another version of csc; install the same one on every machine"
                )
            return cloudpickle.dumps((pickle.loads(job)(), None, notices))
        except Exception as error:
            return cloudpickle.dumps((None, error, notices))
