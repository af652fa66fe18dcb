"""Every export says how far a warning should shake trust in the figures."""

import json

from service.cli.batch import Run
from service.cli.printing import print_csv, print_job, print_jobs
from service.exports.fhir import to_fhir
from service.exports.hl7 import to_hl7
from service.exports.report import to_report
from tests.service.exports.jobs import made_up

WARNINGS = [
    {"code": "mains_hum", "message": "Hum.", "severity": "note"},
    {"code": "clipping", "message": "Rails.", "severity": "serious"},
]
NOTES = [
    "Warning (mains_hum): Hum.",
    "Warning (clipping): Rails.",
    "Severity serious (do not quote the headline figures): clipping",
    "Severity note (what was done or assumed): mains_hum",
]


def test_fhir():
    bundle = json.loads(to_fhir(made_up(warnings=WARNINGS)))
    report, observation, _ = (entry["resource"] for entry in bundle["entry"])
    codes = [[one["code"] for one in concept["coding"]] for concept in report["conclusionCode"]]
    assert codes == [["mains_hum", "note"], ["clipping", "serious"]]
    assert [note["text"] for note in observation["note"][1:]] == NOTES
    assert "\n".join(NOTES) in report["conclusion"]


def test_hl7():
    segments = to_hl7(made_up(warnings=WARNINGS)).decode().split("\r")
    assert [one.split("|")[3] for one in segments if one.startswith("NTE")][1:5] == NOTES


def test_the_report_warns_above_the_figures_only_of_what_is_serious():
    page = to_report(made_up(warnings=WARNINGS), b"").decode()
    assert page.index("There is a serious warning") < page.index('<table class="findings">')
    assert "Serious.</strong> Rails." in page and "Note.</strong> Hum." in page
    assert "serious warning" not in to_report(made_up(warnings=WARNINGS[:1]), b"").decode()


def test_the_command_line(capsys):
    job = {"id": "j", "analysis": "a", "status": "succeeded", "created_at": "2025-01-01T00:00:00Z"}
    job |= {"labels": {}, "findings": [], "warnings": WARNINGS, "error": None}
    job["provenance"] = {"resolved": {}}
    print_job(job)
    print_jobs([job])
    print_csv([Run(["a.csv"], [], job)])
    printed = capsys.readouterr().out
    assert "clipping (serious)" in printed and "2 (serious)" in printed
    assert printed.rstrip().endswith(
        "error,worst_severity,channel\r\na.csv,j,succeeded,clipping mains_hum,,serious,"
    )
