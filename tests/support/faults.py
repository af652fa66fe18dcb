"""A bounded run of mixed jobs under faults, and a count of what became of them."""

import itertools
import sqlite3
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import httpx

from service.analyses.catalog import CATALOG
from tests.support.client import NO_WAIT, expect
from tests.support.services import frozen
from tests.support.waiting import free_port, until
from tests.support.work import EMG_FILE, FIT, QUICK

COSTLY = (FIT, "electrode/fit", "map/measure", "motor-units/simulate", "myoelectric/simulate")
CHEAP = (QUICK, *(("electrode/response", frequency_hz) for frequency_hz in range(1, 11)))
SETTINGS = {"lease_s": 4, "sweep_interval_s": 0.25, "fit_workers": 1, "max_attempts": 20}
OUTAGE_S = 7  # Outlasts a lease, and the wait for a silent database.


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

    @property
    def clean(self):
        return not (self.lost or self.stuck or self.twice or self.wrong)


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
        self._acknowledged = {}
        self._in_flight = threading.Semaphore(0)

    def kills(self):
        return [partial(self._kill, index) for index in range(len(self._commands))]

    def freezes(self):
        def freeze(index):
            return frozen(self._running[index].popen.pid)

        return [for_a_while(partial(freeze, index)) for index in range(len(self._commands))]

    def run(self, count, faults):
        """Submit `count` jobs from four clients, with a fault after each equal share of them."""
        kinds = set(map(self._work, range(count)))
        calm = {name: self._send(self._clients[0], name, {}, {}).json()["id"] for name in kinds}
        calm = {name: self._clients[0].job(job_id, True)["result"] for name, job_id in calm.items()}
        assert all(calm.values())
        share = count // len(faults)
        with ThreadPoolExecutor(4) as threads:
            submissions = threads.map(self._submit, range(count))
            for number, fault in enumerate(faults):
                self._in_flight.release(share)
                until(lambda n=number: len(self._acknowledged) >= (n + 0.5) * share, 600)
                fault()
            self._in_flight.release(count)
            list(submissions)
        return self._tally(calm, len(faults))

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
        assert self._in_flight.acquire(timeout=900)
        clients = itertools.islice(itertools.cycle(self._clients), number, None)
        name, key = self._work(number), str(number)

        def attempt():
            with suppress(httpx.TransportError):
                response = self._send(next(clients), name, {"storm": key}, {"Idempotency-Key": key})
                assert response.status_code in (200, 202, 429, 503), response.text
                return response.is_success and response.json()["id"]

        self._acknowledged[number] = until(attempt, 300, f"job {number} to be acknowledged")

    def _tally(self, calm, faults):
        for process, command in zip(self._running, self._commands, strict=True):
            process.wait_for("serving" if command[0] == "serve" else "working")
        api = self._clients[0]

        def settled():
            pages = [api.get(f"/v1/jobs?limit=1&status={one}") for one in ("queued", "running")]
            return all(page.is_success and not page.json()["items"] for page in pages)

        with suppress(AssertionError):
            until(settled, 300)
        answers = [api.get(f"/v1/jobs/{job_id}") for job_id in self._acknowledged.values()]
        jobs = [answer.json() for answer in answers if answer.status_code == 200]
        ends = [
            one for process in self._deployment.processes for one in process.events("job ended")
        ]
        stored = Counter(job["labels"]["storm"] for job in _all_jobs(api))
        repeats = [*stored.values(), *Counter(end["job_id"] for end in ends).values()]
        finished = [job for job in jobs if job["finished_at"]]
        return Tally(
            acknowledged=len(answers),
            faults=faults,
            rerun=sum(job["attempts"] > 1 for job in jobs),
            lost=len(answers) - len(jobs),
            stuck=len(jobs) - len(finished),
            twice=sum(times > 1 for times in repeats),
            wrong=sum(
                job["result"] != calm[self._work(int(job["labels"]["storm"]))] for job in finished
            ),
        )


def _all_jobs(api):
    query = {"label": "storm", "limit": 500}
    while True:
        page = expect(api.get("/v1/jobs", params=query), 200)
        yield from page["items"]
        if not page["next_cursor"]:
            return
        query["cursor"] = page["next_cursor"]


def cluster_storm(deployment, postgres, redis, count, costly_every, rounds=1, freezes=True):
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
    return storm.run(count, faults * rounds)


def sqlite_storm(deployment, count, costly_every, rounds):
    deployment.settings |= SETTINGS
    storm = Storm(deployment, servers=1, workers=0, costly_every=costly_every)
    tally = storm.run(count, storm.kills() * rounds)
    assert is_intact(deployment)
    return tally


def is_intact(deployment):
    with closing(sqlite3.connect(deployment.settings["data_dir"] / "myoserve.db")) as database:
        whole = database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return whole and not database.execute("PRAGMA foreign_key_check").fetchall()
