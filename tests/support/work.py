"""Jobs and files for tests of the service itself, and ways to hold a job still."""

from contextlib import contextmanager, suppress

import psutil

from tests.support.deployment import ROOT
from tests.support.waiting import until

QUICK = "emg/planck-predict"
FIT = "emg/planck-fit"
EMG_FILE = ROOT / "examples" / "synthetic_emg.csv"
SMALL_FILE = b"time (s),a (mV),b (V)\n0.0,1,10\n0.1,2,20\n0.2,3,30\n0.3,4,40\n"
LONG = "map/simulate", {"beats": 20, "cell_model": "beeler_reuter"}


def worker_processes(process):
    return [child for child in process.descendants() if "spawn_main" in " ".join(child.cmdline())]


@contextmanager
def frozen_workers(deployment):
    """While its worker is suspended, a job that is taken up stays running."""
    workers = worker_processes(deployment.runner)
    for worker in workers:
        worker.suspend()
    try:
        yield workers
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.resume()


def until_job(api, job_id, condition):
    return until(lambda: condition(job := api.job(job_id)) and job, 280, f"job {job_id}")


def until_running(api, job_id):
    return until_job(api, job_id, lambda job: job["status"] == "running")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
