"""A client gives what the same call gives in this process."""

import asyncio
import socket

import numpy as np
import pandas as pd
import pytest

import myoserve
from service.analyses.catalog import CATALOG
from tests.support.study_folder import MEASURE, PATTERN, before_and_after, emg, write_emg

EMG = myoserve.example("synthetic_emg.csv")


@pytest.fixture
def client(server):
    with myoserve.Client(server.url) as opened:
        yield opened


def assert_same(local, remote):
    """To rounding, since a server's linear algebra has one thread, and this process may not."""
    pd.testing.assert_frame_equal(local.findings, remote.findings, rtol=1e-7)
    assert local.warnings == remote.warnings
    assert local.tables.keys() == remote.tables.keys()
    for name, table in local.tables.items():
        pd.testing.assert_frame_equal(table, remote.tables[name], rtol=1e-6)


def test_a_file_gives_the_same_job_and_is_stored(client, api):
    local, remote = (one.run("emg/fatigue", EMG, window_s=0.5) for one in (myoserve, client))
    assert_same(local, remote)
    assert local.provenance.input_sha256 == remote.provenance.input_sha256
    assert api.job(remote.id)["status"] == "succeeded"
    assert client.job(remote.id).result == remote.result


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, one in CATALOG.items() if one.lane == "fit"])
def test_every_example_gives_the_same_numbers(client, name):
    assert_same(*(one.run(name, **CATALOG[name].example()) for one in (myoserve, client)))


@pytest.mark.parametrize("name", ["emg", "discharges_after", "impedance"])
def test_a_stored_recording_has_the_same_data(client, name):
    path = myoserve.example(f"synthetic_{name}.csv")
    stored = client.read(path, name="A", labels={"subject": "S1"})
    assert (stored.info.name, stored.info.labels) == ("A", {"subject": "S1"})
    pd.testing.assert_frame_equal(stored.to_frame(), myoserve.read(path).to_frame())


def test_a_local_recording_is_uploaded_once_and_a_running_loop_is_no_obstacle(client):
    recording = myoserve.read(EMG)

    async def as_in_a_notebook():
        return [client.run("emg/planck-fit", recording, end_s=end) for end in (2, 3)]

    first, second = asyncio.run(as_in_a_notebook())
    assert first.provenance.recordings == second.provenance.recordings


@pytest.mark.parametrize(
    ("content", "settings"), [(b"", {}), (None, {"window_s": -1}), (None, {"channel": "x"})]
)
def test_a_refusal_has_the_same_class_and_message(client, tmp_path, content, settings):
    (path := tmp_path / "emg.csv").write_bytes(EMG.read_bytes() if content is None else content)
    errors = []
    for caller in (myoserve, client):
        with pytest.raises(myoserve.MyoserveError) as caught:
            caller.run("emg/fatigue", path, **settings)
        errors.append((type(caught.value), str(caught.value)))
    assert errors[0] == errors[1]


def test_a_server_that_does_not_listen():
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with (
            myoserve.Client(f"127.0.0.1:{own.getsockname()[1]}") as client,
            pytest.raises(myoserve.ServerError, match="cannot be reached"),
        ):
            client.run("emg/fatigue", EMG)


@pytest.mark.slow
def test_a_study_gives_the_same_table_and_comparison(client, tmp_path):
    folder = before_and_after(tmp_path / "data", 3)
    # This electrode is dead in the first file read, and so is found to be EMG only later.
    write_emg(folder / "A_after.csv", Triceps=np.zeros(4000), Biceps=emg(20, 50))
    write_emg(folder / "Z_before.csv", Biceps=emg(25, 51), Triceps=emg(30, 52))
    (folder / "notes.txt").write_text("Not a recording.")
    given = {"pattern": PATTERN, "channels": "all", "window_s": 0.5}
    local = myoserve.study("emg/fatigue", folder, workers=1, **given)
    remote = client.study("emg/fatigue", folder, **given)
    tables = [one.table.drop(columns=["job_id", "recording_id"]) for one in (local, remote)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-7)
    assert list(local.table.query("subject == 'A'")["channel"]) == ["Triceps (mV)", "Biceps (mV)"]
    assert local.warnings.equals(remote.warnings)
    assert_same(local.compare(MEASURE), remote.compare(MEASURE))
