"""What holds for the warnings of every analysis and reader."""

import ast
import re
from pathlib import Path

import numpy as np

from compute.notices import ADVICE
from tests.compute.quality.waves import emg, hum

ROOT = Path(__file__).parents[3]


def ranks(warnings):
    return [list(ADVICE).index(one["severity"]) for one in warnings]


def test_every_warning_in_the_source_states_its_severity():
    paths = [path for name in ("compute", "service") for path in (ROOT / name).rglob("*.py")]
    calls = [
        (f"{path.relative_to(ROOT)}:{node.lineno}", node)
        for path in paths
        if "Notice(" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Notice"
        if all(keyword.arg for keyword in node.keywords)  # Notice(**stored) repeats one.
    ]
    assert len(calls) > 100
    assert [where for where, call in calls if len(call.args) + len(call.keywords) < 3] == []


def test_a_job_and_a_recording_give_the_worst_first_and_a_job_each_code_once(api):
    values = emg(6) + hum(6000, 1000, 50)
    cells = [f"{one:.3f},{other:.3f}" for one, other in np.c_[values.clip(-1.5, 1.5), values]]
    cells[10] = cells[10].partition(",")[0] + ",oops"
    text = "\n".join(["Sampling rate: 1000 Hz", "Bíceps EMG (mV),other (mV)", *cells])
    recording = api.upload(("a.csv", text.encode("latin-1")))
    source = {"recording_id": recording["id"], "channel": 0}
    job = api.run("emg/planck-fit", {"trials": [source, source]})
    for warnings in (recording["warnings"], job["warnings"]):
        assert len(set(ranks(warnings))) > 1 and ranks(warnings) == sorted(ranks(warnings))
    codes = [one["code"] for one in job["warnings"]]
    assert codes.count("clipping") == 1 and len(set(codes)) == len(codes)
    assert not [one for one in job["warnings"] if re.search(r"\w\[\d+\]", one["message"])]
