"""`study`, `recordings` and the smaller commands, against a server."""

import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support.study_folder import MEASURE, PATTERN, before_and_after, emg, write_emg
from tests.support.work import EMG_FILE, FIT


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


@pytest.fixture
def swapped(myoserve):
    """The same two channels, in opposite order."""
    muscles = {"VM": emg(22, 1), "RF": emg(32, 2)}
    write_emg("a.csv", **muscles)
    write_emg("b.csv", **dict(reversed(muscles.items())))
    return "a.csv", "b.csv"


@pytest.mark.slow
def test_a_folder_gives_a_table_a_comparison_and_its_figure_and_can_be_run_again(myoserve):
    before_and_after(Path("data"), 3)
    command = "study", "emg/fatigue", "data", "--pattern", PATTERN, "--compare", MEASURE
    command += "--set", "window_s=0.5"
    for _ in range(2):
        done = myoserve(*command, "--out", "data/table.xlsx", "--plot", "data/paired.svg", code=1)
        assert "S99_before.csv: The file is empty." in done.stderr
        assert "6 of 7 rows succeeded" in done.stderr
    assert "lower" in done.stdout
    assert b"<svg" in Path("data/paired.svg").read_bytes()
    table = pd.read_excel("data/table.xlsx")
    assert list(table["file"]) == [
        f"data/{one.subject}_{one.condition}.csv" for one in table.itertuples()
    ]


def test_a_manifest_labels_the_rows_and_channels_go_by_name(myoserve, swapped):
    Path("list.csv").write_text("file,subject\nb.csv,=S2\na.csv,S1\n")
    table = rows(myoserve("study", FIT, ".", "--manifest", "list.csv", "--channels", "RF,VM"))
    assert [(row["subject"], row["channel"]) for row in table] == [
        (subject, channel) for subject in ("S1", "'=S2") for channel in ("RF", "VM")
    ]
    found = [row["characteristic_frequency_hz"] for row in table]
    assert found[:2] == found[2:]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["gone"], 2, "gone cannot be read"),
        (["a.csv", "--out", "a.csv"], 2, "would overwrite an input"),
        (["a.csv", "--out", "a.txt"], 2, "ends in .csv or .xlsx"),
        (["a.csv", "--plot", "a.png"], 2, "Give --compare"),
        (["a.csv", "--pattern", PATTERN], 1, "no file fits the pattern"),
    ],
)
def test_a_study_that_is_wrong_is_refused(myoserve, arguments, code, message):
    Path("a.csv").write_bytes(EMG_FILE.read_bytes())
    assert message in myoserve("study", FIT, *arguments, code=code).stderr


def test_the_csv_of_run_names_each_channel(myoserve, swapped):
    first, second = rows(myoserve("run", FIT, *swapped, "--set", "all_channels=true"))
    assert first["vm_mv_characteristic_frequency_hz"] == second["vm_mv_characteristic_frequency_hz"]
    table = rows(myoserve("run", FIT, *swapped, "--set", "signal.channel=0"))
    assert [row["channel"] for row in table] == ["VM (mV)", "RF (mV)"]


def test_a_channel_set_once_holds_for_files_sent_together(myoserve, swapped):
    done = myoserve("run", FIT, *swapped, "--together", "--set", "signal.channel=RF", "--csv")
    [row] = rows(done)
    assert row["channel"] == "RF (mV)"
    assert float(row["characteristic_frequency_hz"]) == pytest.approx(32, rel=0.08)


def test_recordings_and_jobs_are_listed_shown_and_deleted(myoserve, swapped):
    assert "RF (mV)  mV    1000" in myoserve("recordings", "show", "a.csv").stdout
    job = json.loads(myoserve("run", FIT, "b.csv", "--set", "signal.channel=RF", "--json").stdout)
    stored = job["provenance"]["recordings"][0]["id"]
    assert stored in myoserve("recordings").stdout
    assert "VM (mV)  mV    1000" in myoserve("recordings", "show", stored).stdout
    for group, item in (("recordings", stored), ("jobs", job["id"])):
        assert myoserve(group, "delete", "none", item, code=1).stdout == f"Deleted {item}\n"
        assert "There is no such" in myoserve(group, "show", item, code=1).stderr


def test_the_version_and_the_examples(myoserve, api):
    assert myoserve("--version").stdout.split()[1] == api.get("/healthz").json()["version"]
    Path("examples").mkdir()
    Path("examples/README.md").write_text("Mine")
    myoserve("examples")
    assert Path("examples/synthetic_emg.csv").read_bytes() == EMG_FILE.read_bytes()
    assert Path("examples/README.md").read_text() == "Mine"
