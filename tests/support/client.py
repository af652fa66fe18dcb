"""An HTTP client with the calls that tests make most."""

import json
from pathlib import Path

import httpx

WAIT = {"Prefer": "wait=280"}
NO_WAIT = {"Prefer": "respond-async"}


def codes(job):
    return {warning["code"] for warning in job["warnings"]}


def kind(response):
    """The name that ends a problem's type, once it is checked to be a problem."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert problem["status"] == response.status_code
    return problem["type"].rpartition(":")[2]


def parts(files):
    """Each file is a path, bytes, or a name with bytes."""
    named = [(file.name, file.read_bytes()) if isinstance(file, Path) else file for file in files]
    return [("file", ("data", file) if isinstance(file, bytes) else file) for file in named]


class Api(httpx.Client):
    def __init__(self, url, key=None, transport=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(
            base_url=url, headers=headers, timeout=300, trust_env=False, transport=transport
        )

    def submit(self, analysis, request=None, files=(), headers=WAIT):
        body = json.dumps(request or {})
        if files:
            form = {"files": parts(files), "data": {"request": body}}
            return self.post(f"/v1/{analysis}", headers=headers, **form)
        headers = {"Content-Type": "application/json", **headers}
        return self.post(f"/v1/{analysis}", content=body, headers=headers)

    def run(self, analysis, request=None, files=()):
        job = expect(self.submit(analysis, request, files), 200)
        assert job["status"] == "succeeded"
        return job

    def refused(self, analysis, request=None, files=()):
        return expect(self.submit(analysis, request, files), 422)

    def start(self, analysis, request=None):
        """Submit without waiting, and give the job's id."""
        response = self.submit(analysis, request, headers=NO_WAIT)
        assert response.is_success, response.text
        return response.json()["id"]

    def job(self, job_id, wait=False):
        return expect(self.get(f"/v1/jobs/{job_id}", headers=WAIT if wait else {}), 200)

    def post_files(self, *files, **options):
        return self.post("/v1/recordings", files=parts(files), params=options)

    def upload(self, *files, **options):
        return expect(self.post_files(*files, **options), 201)

    def channel(self, recording_id, index, **query):
        path = f"/v1/recordings/{recording_id}/channels/{index}"
        return expect(self.get(path, params=query), 200)


def expect(response, status):
    assert response.status_code == status, f"{response.status_code}: {response.text[:2000]}"
    return response.json()
