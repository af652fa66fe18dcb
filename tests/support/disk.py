"""A deployment on a small disk that can be filled."""

import io
import subprocess
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
from scipy.io import wavfile

from tests.support.deployment import ROOT, Deployment

DISK_MB = 64


class SmallDisk:
    """A tmpfs in a mount namespace of its own, which needs no privilege and cannot be left behind.

    Where namespaces are forbidden, a limit on the size of the server's files stands for it.
    """

    def __init__(self, deployment):
        self._deployment, self.folder = deployment, deployment.settings["data_dir"]
        self.folder.mkdir()
        script = f'mount -t tmpfs -o size={DISK_MB}m none "$0" && echo mounted && exec cat'
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._holder = subprocess.Popen(
            ["unshare", "-rm", "sh", "-c", script, self.folder], **pipes
        )
        self.is_mounted = self._holder.stdout.readline() == b"mounted\n"
        if self.is_mounted:
            enter = "-U", "-m", "--preserve-credentials", f"--wd={ROOT}"
            deployment.launcher = ["nsenter", "-t", str(self._holder.pid), *enter]
            self.folder = Path(f"/proc/{self._holder.pid}/root{self.folder}")

    @property
    def database_mb(self):
        return (self.folder / "myoserve.db").stat().st_size / 2**20

    def fill(self):
        """Take every byte that is free, as another program might."""
        if not self.is_mounted:
            limit = int(self.database_mb * 2**20), psutil.RLIM_INFINITY
            psutil.Process(self._deployment.server.popen.pid).rlimit(psutil.RLIMIT_FSIZE, limit)
            return
        with (self.folder / "filler").open("ab", buffering=0) as filler, suppress(OSError):
            while True:
                filler.write(bytes(2**16))

    def close(self):
        self._holder.communicate()


@contextmanager
def on_small_disk(folder, **settings):
    deployment = Deployment(folder, **settings)
    with closing(SmallDisk(deployment)) as disk, deployment:
        yield deployment, disk


def recording_of(megabytes):
    """A WAV file whose samples take this much room when stored."""
    file = io.BytesIO()
    samples = np.random.default_rng(0).integers(-999, 999, int(megabytes * 2**17), np.int16)
    wavfile.write(file, 1000, samples)
    return "noise.wav", file.getvalue()
