"""What is odd about the machine or the settings either works, or is named at the start."""

import os
import pickle
import sqlite3

import pytest

from service.cli import serving
from service.core.problems import SetupError
from service.jobs import process
from service.settings import Settings, unknown_variables
from service.storage.schema import open_database
from tests.support.work import QUICK, worker_processes

KUBERNETES = {
    "MYOSERVE_PORT": "tcp://10.0.0.1:80",
    "MYOSERVE_SERVICE_HOST": "10.0.0.1",
    "MYOSERVE_SERVICE_PORT_HTTP": "80",
    "MYOSERVE_PORT_80_TCP_ADDR": "10.0.0.1",
    "MYOSERVE_REDIS_PORT": "tcp://10.0.0.2:6379",
}


def test_a_mistyped_variable_is_named_and_those_of_kubernetes_are_not(monkeypatch):
    given = KUBERNETES | {"MYOSERVE_API_KEY": "secret", "MYOSERVE_RETENTON_DAYS": "30"}
    monkeypatch.setattr(os, "environ", given)
    assert Settings().port == 8000
    assert unknown_variables() == [
        "MYOSERVE_RETENTON_DAYS is not a setting, and is ignored. "
        "Did you mean MYOSERVE_RETENTION_DAYS?"
    ]


def test_an_old_sqlite_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(SetupError, match=r"needs 3\.35"):
        open_database(Settings(data_dir=tmp_path))


def test_a_memory_cap_that_no_worker_fits_is_named():
    with pytest.raises(SetupError, match="MYOSERVE_MAX_WORKER_MEMORY_MB"):
        serving.serve(Settings(max_worker_memory_mb=64))


def test_a_read_only_data_folder_is_named(deploy):
    deployment = deploy(start=False)
    folder = deployment.settings["data_dir"]
    open_database(Settings(data_dir=folder)).close()
    folder.chmod(0o500)
    if os.geteuid() == 0:
        deployment.launcher = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"]
    done = deployment.command("keys", "list")
    assert done.returncode == 1 and f"{folder} is read-only" in done.stderr


def test_kernels_that_were_cut_short_are_removed(tmp_path):
    whole = pickle.dumps(list(range(300)))
    files = {"a.nbi": b"", "b.nbc": whole[:-9], "c.nbc": bytes(99), "d.nbc": whole, "e.txt": b""}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    process.remove_damaged_kernels(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d.nbc", "e.txt"]


def test_a_server_starts_no_blas_threads_and_logs_a_mistyped_setting(deploy, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "64")
    deployment = deploy(fit_worker=3)
    deployment.api.run(QUICK)
    assert "MYOSERVE_FIT_WORKERS?" in deployment.server.wait_for("unknown setting")["detail"]
    for worker in worker_processes(deployment.server):
        assert worker.num_threads() == 2  # The task's, and the one that watches the parent.
