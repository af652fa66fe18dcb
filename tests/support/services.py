"""Throwaway PostgreSQL and Redis servers, started from the binaries on the machine."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests.support.waiting import free_port, until


class MissingProgramError(Exception):
    pass


def find_program(name):
    folders = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    if found := shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *folders])):
        return found
    raise MissingProgramError(f"{name} is not installed.")


class Service:
    """A server on a loopback port of its own, with its files in a temporary folder."""

    stop_signal = signal.SIGTERM
    user = None

    def __init__(self):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="myoserve-test-"))
        self._process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self._process = self._spawn(self.command())
        until(self.answers, what=type(self).__name__)

    def stop(self, how=None):
        if self._process:
            self._process.send_signal(how or self.stop_signal)
            self._process.wait()

    def _spawn(self, command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(command, user=self.user, cwd=self.folder, **quiet)


class Postgres(Service):
    stop_signal = signal.SIGINT
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.

    def command(self):
        data = self.folder / "data"
        if not data.exists():
            if self.user:
                shutil.chown(self.folder, self.user)
            options = ["--no-sync", "--auth=trust", "--username=myoserve", "--encoding=UTF8"]
            assert self._spawn([find_program("initdb"), *options, "--no-locale", data]).wait() == 0
        listen = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-N", "300"]
        return [find_program("postgres"), "-D", data, *listen]

    def answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def crash(self):
        """Stop with no checkpoint, as a power cut would."""
        self.stop(signal.SIGQUIT)

    def url(self, name):
        return f"postgresql://myoserve@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(Service):
    _used = 0

    def command(self):
        listen = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [find_program("redis-server"), *listen, "--save", "", "--databases", "256"]

    def answers(self):
        try:
            return self._call("PING")
        except redis.ConnectionError:
            return False

    def empty(self):
        self._call("FLUSHALL")

    def new_broker(self):
        self._used += 1
        return f"redis://127.0.0.1:{self.port}/{self._used}"

    def _call(self, command):
        with redis.Redis("127.0.0.1", self.port, retry=None) as client:
            return client.execute_command(command)
