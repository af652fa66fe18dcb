"""`run`, `analyses` and `jobs` against a server."""

import csv
import io
import json
import shutil
import socket
from pathlib import Path

import pytest

from service.analyses.catalog import CATALOG
from tests.support.work import EMG_FILE, FIT, LONG, QUICK


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_one_file_prints_its_findings_and_saves_its_views(myoserve, api):
    views = "--plot", "out/{name}.svg", "--report", "report.html", "--table", "spectrum=psd.csv"
    done = myoserve("run", FIT, EMG_FILE, "--set", "labels.note=[/b] :smile:", *views)
    job = api.job(done.stdout.split()[1])
    assert f"{job['result']['characteristic_frequency_hz']:.2f} Hz  (95% interval" in done.stdout
    assert "note=[/b] :smile:" in done.stdout
    assert done.stderr == ""
    assert b"<svg" in Path("out/synthetic_emg.svg").read_bytes()
    assert job["id"] in Path("report.html").read_text(encoding="utf-8")
    assert Path("psd.csv").read_bytes() == api.get(job["links"]["table_spectrum"]).content


@pytest.mark.slow
def test_many_files_give_a_row_each_and_bad_ones_stop_nothing(myoserve, api):
    Path("b").mkdir()
    shutil.copy(EMG_FILE, "emg.csv")
    lines = EMG_FILE.read_text().splitlines()
    Path("b/emg.csv").write_text("\n".join(lines[:2000]))
    Path("no rate.csv").write_text("\n".join(lines[3:]))
    Path("empty.csv").touch()
    files = ["empty.csv", "emg.csv", "missing.csv", "no rate.csv", "b", "b/emg.csv"]
    done = myoserve("run", FIT, *files, "--plot", "fit.png", code=1)
    table = rows(done)
    assert [row["file"] for row in table] == files
    assert [row["status"] == "succeeded" for row in table] == [0, 1, 0, 0, 0, 1]
    assert [bool(row["error"]) for row in table] == [1, 0, 1, 1, 1, 0]
    assert "empty.csv: The file is empty." in done.stderr
    for row in (table[1], table[5]):
        job = api.job(row["job_id"])
        first = job["findings"][0]
        assert float(row[first["name"]]) == first["value"]
        assert row["warnings"].split() == sorted({one["code"] for one in job["warnings"]})
    assert float(table[1]["characteristic_frequency_hz_low"]) > 0
    assert sorted(path.name for path in Path().glob("*.png")) == ["fit-2-emg.png", "fit-6-emg.png"]


def test_read_options_and_a_channel_whose_name_is_a_number(myoserve):
    samples = EMG_FILE.read_text().splitlines()[4:4000]
    Path("two.csv").write_text("1,0\n" + "\n".join(f"{one},{one}" for one in samples))
    reading = "--read", "sampling_rate_hz=1000", "--read", "header_line=1"
    done = myoserve("run", FIT, "two.csv", *reading, "--set", 'signal.channel="1"', "--json")
    assert json.loads(done.stdout)["result"]["channel"] == "1"


def test_files_sent_together_make_one_job(myoserve):
    job = json.loads(myoserve("run", FIT, EMG_FILE, EMG_FILE, "--together", "--json").stdout)
    assert job["result"]["n_trials"] == 2


def test_json_of_many_files_is_a_list(myoserve):
    good, bad = json.loads(myoserve("run", FIT, EMG_FILE, "gone", "--json", code=1).stdout)
    assert (good["file"], good["status"]) == (str(EMG_FILE), "succeeded")
    assert good["result"]["r_squared"] > 0.9
    assert (bad["id"], bad["status"]) == (None, "failed")
    assert "gone cannot be read" in bad["error"]["detail"]


def test_settings_go_over_a_request_or_the_example(myoserve):
    arguments = "run", QUICK, "--set", "n_points=20", "--json"
    done = myoserve(*arguments, "--request", "-", stdin='{"temperature_c": 30, "n_points": 99}')
    assert json.loads(done.stdout)["request"] == {"temperature_c": 30, "n_points": 20}
    request = json.loads(myoserve(*arguments, "--example").stdout)["request"]
    assert request == CATALOG[QUICK].example() | {"n_points": 20}
    assert rows(myoserve("run", QUICK, "--example", "--csv"))[0]["status"] == "succeeded"


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["emg/plank-fit"], 2, "Did you mean emg/planck-fit? The choices are:\n  emg/planck-fit"),
        ([FIT], 2, "needs a file"),
        ([QUICK, EMG_FILE], 2, "takes no file"),
        ([FIT, EMG_FILE, "--example"], 2, "its own request"),
        ([FIT, EMG_FILE, "--plot", "fit.pdf"], 2, ".png or .svg"),
        ([FIT, EMG_FILE, "--table", "nothing=a.csv"], 2, "The choices are spectrum"),
        ([FIT, "a.csv", "--table", "spectrum={name}.csv"], 2, "would overwrite"),
        ([FIT, "--request", EMG_FILE], 2, "is not JSON"),
        ([FIT, "--request", "gone.json"], 2, "cannot be read"),
        ([FIT, "--url", "ftp://localhost"], 2, "not a server's address"),
        ([FIT, EMG_FILE, "--set", "signal.start_s=-1"], 1, "signal.start_s: "),
        ([FIT, EMG_FILE, "--set", "signal.channel=[red]"], 1, "[red]"),
        ([FIT, EMG_FILE, "--read", "separator=colon"], 1, "separator: "),
        ([QUICK, "--example", "--table", "spectrum=."], 1, "cannot be written"),
    ],
)
def test_a_fault_has_its_message_and_exit_code(myoserve, arguments, code, message):
    assert message in myoserve("run", *arguments, code=code).stderr


def test_a_server_that_does_not_listen(myoserve):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        done = myoserve("jobs", "--url", f"127.0.0.1:{ours.getsockname()[1]}", code=3)
    assert "cannot be reached" in done.stderr


def test_analyses_lists_them_all_and_describes_every_setting(myoserve):
    assert [line.split()[0] for line in myoserve("analyses").stdout.splitlines()[1:]] == [*CATALOG]
    for name, analysis in CATALOG.items():
        text = myoserve("analyses", name).stdout
        assert all(f"\n  {field}" in text for field in analysis.request.model_fields)
    assert "electrodes.N.x_mm  (number from" in myoserve("analyses", "map/simulate").stdout
    assert json.loads(myoserve("analyses", FIT, "--json").stdout)["path"] == f"/v1/{FIT}"


def test_jobs_are_listed_and_shown(myoserve, api, server, monkeypatch):
    request = CATALOG[QUICK].example() | {"labels": {"listed": "[/]"}}
    older, newer = (api.run(QUICK, request)["id"] for _ in range(2))
    listing = myoserve("jobs", "--label", "listed").stdout
    assert [line.split()[0] for line in listing.splitlines()] == ["ID", newer, older]
    assert "listed=[/]" in listing
    listing = myoserve("jobs", "--label", "listed", "list", "--limit", 1, "--json").stdout
    assert [job["id"] for job in json.loads(listing)] == [newer]
    monkeypatch.setenv("MYOSERVE_URL", "ftp://overruled")
    assert older in myoserve("jobs", "--url", server.url, "show", older, "--plot", "a.png").stdout
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "no such job" in myoserve("jobs", "show", "../audit", "--url", server.url, code=1).stderr


def test_cancelling_goes_on_past_a_job_that_has_ended(myoserve, api):
    ended, long = api.run(QUICK, CATALOG[QUICK].example())["id"], api.start(*LONG)
    done = myoserve("jobs", "cancel", ended, long, code=1)
    assert "already succeeded" in done.stderr
    assert api.job(long)["status"] == "cancelled"
