import os
import signal
from functools import partial

import pytest

from csccodec.runtime import open_workers
from csccodec.runtime.jobs import KilledJobError


def test_a_killed_process_loses_no_job_but_the_one_that_kills_it():
    with open_workers(None, 2) as executor:
        worker = executor.run(os.getpid)
        fatal = executor.submit(partial(signal.raise_signal, signal.SIGKILL))
        others = [executor.submit(partial(abs, -number)) for number in range(2)]
        with pytest.raises(KilledJobError, match="killed twice"):
            fatal.result()
        assert [each.result() for each in others] == [0, 1]
        assert executor.run(os.getpid) not in (worker, os.getpid())
