"""A bounded run of mixed jobs under faults, and a count of what became of them."""

import itertools
import sqlite3
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import httpx
from sqlalchemy import select

from service.analyses.catalog import CATALOG
from service.storage import jobs, tables
from tests.support.client import NO_WAIT
from tests.support.services import frozen
from tests.support.waiting import free_port, until
from tests.support.work import EMG_FILE, FIT, QUICK

COSTLY = (FIT, "electrode/fit", "map/measure", "motor-units/simulate", "myoelectric/simulate")
CHEAP = (QUICK, *(("electrode/response", frequency_hz) for frequency_hz in range(1, 11)))
SETTINGS = {"lease_s": 4, "fit_workers": 1, "max_attempts": 20}
OUTAGE_S = 7  # Outlasts a lease, and the wait for a silent database.
RETRY_S = 0.2
ANSWER_S = 30
SETTLE_S = 60  # A job is stuck once no job has ended for so long.


@dataclass(frozen=True)
class Tally:
    acknowledged: int
    faults: int
    rerun: int
    lost: int
    stuck: int
    twice: int
    wrong: int
    """Failed, or with a result other than the same request's in calm."""
    failures: int
    """Answers that a client should not get, such as 500, and processes that ended by themselves."""

    @property
    def clean(self):
        return not (self.lost or self.stuck or self.twice or self.wrong or self.failures)


def work(number, costly_every):
    """What a storm's job asks. Neighbours differ, so that a result given to another shows."""
    if number % costly_every:
        return CHEAP[number % len(CHEAP)]
    return COSTLY[number // costly_every % len(COSTLY)]


def for_a_while(outage):
    def fault():
        with outage():
            threading.Event().wait(OUTAGE_S)

    return fault


class Storm:
    """`servers` and `workers` count the processes. Each one killed is started again."""

    def __init__(self, deployment, servers, workers, costly_every):
        self._deployment, self._work = deployment, partial(work, costly_every=costly_every)
        ports = [str(free_port()) for _ in range(servers)]
        self._commands = [("serve", "--port", port) for port in ports] + [("worker",)] * workers
        self._running = [deployment.spawn(*command) for command in self._commands]
        self._clients = [deployment.client(url=server.url) for server in self._running[:servers]]
        self._acknowledged, self._bad_answers = {}, []
        self._in_flight, self._over = threading.Semaphore(0), threading.Event()

    def kills(self):
        return [partial(self._kill, index) for index in range(len(self._commands))]

    def freezes(self):
        def freeze(index):
            return frozen(self._running[index].popen.pid)

        return [for_a_while(partial(freeze, index)) for index in range(len(self._commands))]

    def run(self, count, faults, limit_s):
        """Submit `count` jobs from four clients, with a fault amid each equal share of them.

        After `limit_s` no more are submitted, and the tally is of those acknowledged by then.
        """
        deadline = time.monotonic() + limit_s
        kinds = set(map(self._work, range(count)))
        calm = {name: self._send(self._clients[0], name, {}, {}).json()["id"] for name in kinds}
        assert {self._clients[0].job(one, True)["status"] for one in calm.values()} == {"succeeded"}
        for client in self._clients:
            client.timeout = ANSWER_S

        def reach(acknowledged):
            with suppress(AssertionError):
                until(lambda: len(self._acknowledged) >= acknowledged, deadline - time.monotonic())
            return len(self._acknowledged) >= acknowledged

        share, suffered = count // len(faults), 0
        with ThreadPoolExecutor(4) as threads:
            threads.map(self._submit, range(count))
            try:
                for fault in faults:
                    self._in_flight.release(share)
                    if reach((suffered + 0.5) * share):
                        fault()
                        suffered += 1
                self._in_flight.release(count)
                reach(count)
            finally:
                self._over.set()
                self._in_flight.release(count)
        with self._deployment.database() as database:
            _settle(database)
            with database.read() as connection:
                return self._tally(connection, calm, suffered)

    def _kill(self, index):
        self._running[index].kill()
        self._running[index] = self._deployment.spawn(*self._commands[index])

    def _send(self, client, name, labels, headers):
        if isinstance(name, tuple):
            name, request, files = name[0], {"frequency_hz": [name[1]]}, []
        else:
            request, files = ({}, [EMG_FILE]) if name == FIT else (CATALOG[name].example(), [])
        return client.submit(name, request | {"labels": labels}, files, NO_WAIT | headers)

    def _submit(self, number):
        """Retry under one idempotency key, on each server in turn, until one acknowledges."""
        self._in_flight.acquire()
        name, key = self._work(number), str(number)
        for turn in itertools.count(number):
            if self._over.is_set():
                return
            with suppress(httpx.TransportError):
                client = self._clients[turn % len(self._clients)]
                answer = self._send(client, name, {"storm": key}, {"Idempotency-Key": key})
                if location := answer.headers.get("location"):
                    self._acknowledged[number] = location.rpartition("/")[2]
                    return
                if answer.status_code not in (429, 503):
                    self._bad_answers.append(answer)
            if (turn + 1 - number) % len(self._clients) == 0:
                self._over.wait(RETRY_S)

    def _tally(self, connection, calm, faults):
        """From the database itself, which answers whatever has become of the servers."""

        def result(job_id):
            return jobs.read_document(connection, job_id, "outcome", as_lists=True)["result"]

        right = {name: result(job_id) for name, job_id in calm.items()}
        stored = {job.id: job for job in connection.execute(select(tables.jobs)) if job.labels}
        kept = {number: stored[one] for number, one in self._acknowledged.items() if one in stored}
        ended = {number: job for number, job in kept.items() if job.finished_at}
        keys = Counter(job.labels["storm"] for job in stored.values())
        logs = (process.events("job ended") for process in self._deployment.processes)
        ends = Counter(end["job_id"] for log in logs for end in log)
        gone = [process for process in self._running if process.popen.poll() is not None]
        return Tally(
            acknowledged=len(self._acknowledged),
            faults=faults,
            rerun=sum(job.attempts > 1 for job in kept.values()),
            lost=len(self._acknowledged) - len(kept),
            stuck=len(kept) - len(ended),
            twice=sum(times > 1 for times in (*keys.values(), *ends.values())),
            wrong=sum(
                job.status != "succeeded" or result(job.id) != right[self._work(number)]
                for number, job in ended.items()
            ),
            failures=len(self._bad_answers) + len(gone),
        )


def _settle(database):
    """Wait until every job has ended, or none has for `SETTLE_S`."""

    def unfinished():
        threading.Event().wait(RETRY_S)
        with database.read() as connection:
            return sum(jobs.count_unfinished(connection).values())

    with suppress(AssertionError):
        while left := unfinished():
            until(lambda: unfinished() < left, SETTLE_S)


def cluster_storm(deployment, postgres, redis, count, costly_every, freezes=True, limit_s=900):
    @contextmanager
    def redis_away():
        redis.stop()
        yield
        redis.start()

    def restart_postgres():
        postgres.crash()
        postgres.start()

    deployment.settings |= SETTINGS
    deployment.settings |= {
        "database_url": postgres.new_database(),
        "broker_url": redis.new_broker(),
    }
    storm = Storm(deployment, servers=2, workers=2, costly_every=costly_every)
    faults = [restart_postgres, redis.empty, *storm.kills()]
    if freezes:
        outages = postgres.frozen, postgres.read_only, redis.frozen, redis.demoted, redis_away
        faults = [*map(for_a_while, outages), *storm.freezes(), *faults]
    return storm.run(count, faults, limit_s)


def sqlite_storm(deployment, count, costly_every, rounds):
    deployment.settings |= SETTINGS
    storm = Storm(deployment, servers=1, workers=0, costly_every=costly_every)
    tally = storm.run(count, storm.kills() * rounds, limit_s=600)
    assert is_intact(deployment)
    return tally


def is_intact(deployment):
    with closing(sqlite3.connect(deployment.settings["data_dir"] / "myoserve.db")) as database:
        whole = database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return whole and not database.execute("PRAGMA foreign_key_check").fetchall()
