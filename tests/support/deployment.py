"""Real myoserve processes that share one database, for tests and benchmarks."""

import json
import os
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import psutil
from sqlalchemy import select

from service.settings import Settings
from service.storage.database import Database
from service.storage.tables import metadata
from tests.support.client import Api
from tests.support.waiting import until

MYOSERVE = [sys.executable, "-m", "service.cli"]
ROOT = Path(__file__).parents[2]


class Process:
    """A `myoserve serve` or `myoserve worker`, with its log in a file."""

    def __init__(self, command, environment, log_path, cwd=ROOT):
        self.log_path = log_path
        with log_path.open("w") as log:
            self.popen = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=cwd)

    def events(self, name):
        lines = self.log_path.read_text().splitlines(keepends=True)
        entries = [json.loads(line) for line in lines if line[0] == "{" and line[-1] == "\n"]
        return [entry for entry in entries if entry["event"] == name]

    def wait_for(self, event):
        def happened():
            assert self.popen.poll() is None, self.log_path.read_text()
            return self.events(event)

        return until(happened, 600, f"the event {event!r}")[0]

    @property
    def url(self):
        return self.wait_for("serving")["url"]

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        self.popen.terminate()
        try:
            return self.popen.wait(60)
        finally:
            self.kill()


class Deployment:
    """`settings` are named as in `Settings`. Entering starts a server and, for Celery, a worker."""

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self.settings = {"data_dir": self.folder / "data", "shutdown_grace_s": 0, **settings}
        self.processes, self._clients = [], []
        self.launcher = []  # A command that each process is started through.
        self.server = self.worker = self.api = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    @property
    def environment(self):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("MYOSERVE_")}
        inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # Many processes start; compile only once.
        return inherited | {f"MYOSERVE_{k.upper()}": str(v) for k, v in self.settings.items()}

    @property
    def url(self):
        return self.server.url

    @property
    def runner(self):
        """The process whose children run the jobs."""
        return self.worker or self.server

    def start(self):
        self.server = self.spawn("serve", "--port", "0")
        if "broker_url" in self.settings:
            self.worker = self.spawn("worker")
            self.worker.wait_for("working")
        self.api = self.client()

    def spawn(self, *arguments):
        log_path = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        process = Process([*self.launcher, *MYOSERVE, *arguments], self.environment, log_path)
        self.processes.append(process)
        return process

    def client(self, key=None, url=None):
        self._clients.append(Api(url or self.url, key))
        return self._clients[-1]

    def command(self, *arguments):
        """Run a `myoserve` command to its end."""
        command = [*self.launcher, *MYOSERVE, *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 300}
        return subprocess.run(command, env=self.environment, cwd=ROOT, **options)

    def create_key(self, project, *flags):
        done = self.command("keys", "create", "--project", project, *flags)
        assert done.returncode == 0, done.stderr
        return done.stdout.removesuffix("\n")

    def database(self):
        """A context that gives the deployment's `Database`."""
        place = {name: self.settings.get(name) for name in ("data_dir", "database_url")}
        return closing(Database(Settings(**place)))

    def log_text(self):
        return "".join(process.log_path.read_text() for process in self.processes)

    def dump_database(self):
        """Every row of every table, as text."""
        with self.database() as database, database.read() as connection:
            tables = metadata.sorted_tables
            return "\n".join(
                repr(tuple(row)) for table in tables for row in connection.execute(select(table))
            )

    def kill(self):
        for process in self.processes:
            process.kill()

    def close(self):
        for client in self._clients:
            client.close()
        for process in self.processes:
            process.popen.terminate()
        for process in self.processes:
            with suppress(subprocess.TimeoutExpired):
                process.stop()
