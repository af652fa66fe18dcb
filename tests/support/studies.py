"""Small studies, and the calls that tests make of them."""

import csv
import io
import json
import zipfile

import numpy as np

from compute.emg import synthetic_emg
from tests.support.client import WAIT, expect, parts

PATTERN = "{subject}_{condition}.csv"
FATIGUE = {"analysis": "emg/fatigue", "request": {"window_s": 0.5, "segment_s": 0.25}}


def emg_file(seed=0, rate_hz=1000, **final_f0_hz):
    """Five seconds of a channel for each keyword, whose f0 goes from 30 Hz to the value given."""
    final_f0_hz = final_f0_hz or {"Biceps": 20}
    columns = [
        synthetic_emg(30, 5, rate_hz, final_f0_hz=final, rms=0.1, seed=100 * seed + int(final))
        for final in final_f0_hz.values()
    ]
    text = io.StringIO()
    table = np.column_stack([np.arange(columns[0].size) / rate_hz, *columns])
    header = ",".join(["time (s)", *(f"{name} (mV)" for name in final_f0_hz)])
    np.savetxt(text, table, "%.5f", ",", header=header, comments="")
    return text.getvalue().encode()


def zipped(files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in files:
            archive.writestr(name, content)
    return output.getvalue()


def post_study(api, request, files=(), manifest=None, headers=WAIT):
    if not files:
        return api.post("/v1/studies", json=request, headers=headers)
    sent = parts(files) + ([("manifest", ("manifest", manifest))] if manifest else [])
    return api.post(
        "/v1/studies", files=sent, data={"request": json.dumps(request)}, headers=headers
    )


def run_study(api, request, files=(), manifest=None):
    """The finished study, and its rows."""
    study = expect(post_study(api, request, files, manifest), 200)
    return study, rows_of(api, study)


def rows_of(api, study):
    return expect(api.get(study["links"]["rows"]), 200)["items"]


def table_of(api, study):
    return list(csv.DictReader(io.StringIO(api.get(study["links"]["table_csv"]).text)))
