"""Fit the Planck spectrum to an EMG file, with httpx. Usage: python planck_fit.py [FILE]"""

import json
import os
import sys
from pathlib import Path

import httpx

url = os.environ.get("MYOSERVE_URL") or "http://localhost:8000"
key = os.environ.get("MYOSERVE_API_KEY")
path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("synthetic_emg.csv")


def fail(problem):
    sys.exit(f"{problem['title']}: {problem['detail']}")


def checked(response):
    if response.headers.get("Content-Type") == "application/problem+json":
        fail(response.json())
    return response.raise_for_status()


headers = {"Authorization": f"Bearer {key}"} if key else {}
with httpx.Client(base_url=url, headers=headers, timeout=300) as client, path.open("rb") as file:
    submitted = client.post(
        "/v1/emg/planck-fit",
        headers={"Prefer": "respond-async"},
        files={"file": file},
        data={"request": json.dumps({"band_hz": [10, 400]})},
    )
    job = checked(submitted).json()

    while job["finished_at"] is None:
        job = checked(client.get(job["links"]["self"], headers={"Prefer": "wait=30"})).json()
    if job["status"] != "succeeded":
        fail(job["error"] or {"title": job["status"], "detail": "no result"})

    print(f"Characteristic frequency: {job['result']['characteristic_frequency_hz']} Hz")
    for warning in job["warnings"]:
        print(f"Warning {warning['code']}: {warning['message']}")
    Path("planck_fit.png").write_bytes(checked(client.get(job["links"]["plot_png"])).content)
