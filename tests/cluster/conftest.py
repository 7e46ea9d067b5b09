import logging

import pytest

from tests.cli.conftest import csc  # noqa: F401


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two worker processes on loopback. They run in another folder, so no relative path reaches them."""
    distributed = pytest.importorskip("distributed")
    import dask.config

    elsewhere = tmp_path_factory.mktemp("workers")
    settings = {
        "distributed.worker.profile.enabled": False,
        "distributed.admin.system-monitor.interval": "5s",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(elsewhere)
        with (
            dask.config.set(settings),
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=elsewhere,
                silence_logs=logging.CRITICAL,
            ) as started,
        ):
            patch.undo()
            yield started
