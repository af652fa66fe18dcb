"""Prometheus metrics. They count calls and jobs, and name no project."""

from collections.abc import Mapping

from prometheus_client import REGISTRY, Counter, Gauge, Histogram, generate_latest

from service.analyses.declaration import LANES
from service.storage.jobs import UNFINISHED

REQUESTS = Counter("myoserve_http_requests", "Calls answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram("myoserve_http_request_seconds", "Time to answer.", ["route"])
JOB_SECONDS = Histogram(
    "myoserve_job_seconds",
    "Run time of the jobs that ended in this process.",
    ["analysis", "status"],
    buckets=(0.01, 0.1, 1, 10, 100, 1000),
)
_JOBS = Gauge("myoserve_jobs", "Unfinished jobs in the database.", ["lane", "status"])
_DATABASE_UP = Gauge("myoserve_database_up", "Whether the database answered this scrape.")


def exposition(unfinished: Mapping[tuple[str, str], int] | None) -> bytes:
    """`unfinished` counts jobs by lane and status, or is None if the database is down."""
    _DATABASE_UP.set(unfinished is not None)
    if unfinished is not None:
        for lane in LANES:
            for status in UNFINISHED:
                _JOBS.labels(lane, status).set(unfinished.get((lane, status), 0))
    return generate_latest(REGISTRY)
