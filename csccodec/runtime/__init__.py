"""Where work runs: on threads, on processes or on a cluster.

`map_threads` splits one step among threads. Whole jobs go to an `Executor`, which `open_executor` or
`open_workers` gives, and which behaves alike wherever the jobs run.
"""

from csccodec.runtime.executor import open_executor, open_workers
from csccodec.runtime.jobs import Executor, Pending, SchedulerError
from csccodec.runtime.threads import LocalExecutor, map_threads, stream_threads, thread_count

__all__ = [
    "Executor",
    "LocalExecutor",
    "Pending",
    "SchedulerError",
    "map_threads",
    "open_executor",
    "open_workers",
    "stream_threads",
    "thread_count",
]
