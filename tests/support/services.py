"""Throwaway PostgreSQL, PgBouncer and Redis servers, started from the binaries on the machine."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

from tests.support.waiting import free_port, until


class MissingProgramError(Exception):
    pass


def find_program(name):
    folders = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    if found := shutil.which(
        name, path=os.pathsep.join([os.environ["PATH"], *folders, "/usr/sbin"])
    ):
        return found
    raise MissingProgramError(f"{name} is not installed.")


@contextmanager
def frozen(process_id):
    """Suspend a process and its descendants, as a paused virtual machine would be."""
    parent = psutil.Process(process_id)
    parent.suspend()
    family = [parent]
    try:
        for child in parent.children(recursive=True):
            family.append(child)
            with suppress(psutil.NoSuchProcess):
                child.suspend()
        yield
    finally:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.resume()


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

    def frozen(self):
        return frozen(self._process.pid)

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

    def new_database(self, options=""):
        name = f"test_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE template0 {options}")
        return self.url(name)

    @contextmanager
    def read_only(self):
        """As a standby is, or a hosted database that has outgrown its disk."""
        self.execute(
            "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()"
        )
        try:
            until(lambda: self.execute("SHOW transaction_read_only") == ("on",))
            yield
        finally:
            self.execute(
                "ALTER SYSTEM RESET default_transaction_read_only", "SELECT pg_reload_conf()"
            )

    def execute(self, *statements):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            for statement in statements:
                cursor = connection.execute(statement)
            return cursor.description and cursor.fetchone()


class PgBouncer(Service):
    """Gives each transaction one of two sessions of `postgres`, in turn."""

    user, answers, url = Postgres.user, Postgres.answers, Postgres.url

    def __init__(self, postgres):
        super().__init__()
        self._behind = postgres

    def command(self):
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._behind.port} user=myoserve\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n"
            "server_round_robin = 1\n"
        )
        if self.user:
            shutil.chown(self.folder, self.user)
        return [find_program("pgbouncer"), "pgbouncer.ini"]

    def new_database(self):
        return self.url(self._behind.new_database().rpartition("/")[2])


class Redis(Service):
    _used = 0

    def __init__(self, *options):
        super().__init__()
        self._options = options

    def command(self):
        listen = ["--bind", "127.0.0.1", "--port", str(self.port), *map(str, self._options)]
        return [find_program("redis-server"), *listen, "--save", "", "--databases", "256"]

    def answers(self):
        try:
            return self._call("PING")
        except redis.ConnectionError:
            return False

    def empty(self):
        self._call("FLUSHALL")

    @contextmanager
    def demoted(self):
        """A replica, of a primary that never answers."""
        with socket.create_server(("127.0.0.1", 0)) as primary:
            self._call("REPLICAOF", *primary.getsockname())
            try:
                yield
            finally:
                self._call("REPLICAOF", "NO", "ONE")

    def new_broker(self):
        self._used += 1
        return f"redis://127.0.0.1:{self.port}/{self._used}"

    def _call(self, *command):
        with redis.Redis("127.0.0.1", self.port, retry=None) as client:
            return client.execute_command(*command)
