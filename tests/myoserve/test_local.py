"""`read` and `run` in this process."""

import io
import json
import os
import signal

import numpy as np
import pytest
import scipy.io

import myoserve
from api_schemas.emg import EmgFatigueResult
from service.analyses.catalog import CATALOG
from service.local.processes import Child, ChildDiedError
from tests.support.study_folder import RATE_HZ, emg, write_emg

EMG = myoserve.example("synthetic_emg.csv")


@pytest.fixture
def two(tmp_path):
    return write_emg(tmp_path / "two.csv", VM=emg(22, 1), RF=emg(32, 2))


def test_a_recording_gives_its_channels_as_arrays_and_as_a_frame(two):
    recording = myoserve.read(two, name="<b>trial</b>")
    assert [one.name for one in recording.channels] == ["VM (mV)", "RF (mV)"]
    frame = recording.to_frame()
    assert frame.loc[1.5, "RF (mV)"] == pytest.approx(emg(32, 2)[1500], abs=1e-5)
    assert "&lt;b&gt;trial" in recording._repr_html_()
    assert [axes.get_ylabel() for axes in recording.plot("RF").axes] == ["RF (mV)"]


@pytest.mark.parametrize("name", ["discharges_before", "impedance"])
def test_discharges_and_spectra_have_a_frame_and_a_plot(name):
    recording = myoserve.read(myoserve.example(f"synthetic_{name}.csv"))
    sizes = [one.times_s.size for one in recording.motor_units]
    assert len(recording.to_frame()) == sum(sizes or [recording.spectra[0].frequency_hz.size])
    assert recording.plot().axes[0].has_data()


def test_a_path_a_recording_and_an_array_give_the_same_result(two):
    recording = myoserve.read(two)
    job = myoserve.run("emg/fatigue", two, channel="RF", window_s=np.float64(0.5))
    assert isinstance(job.result, EmgFatigueResult)
    assert myoserve.run("emg/fatigue", recording, channel=1, window_s=0.5).result == job.result
    series = recording.to_frame("RF")
    inline = myoserve.run("emg/fatigue", series, sampling_rate_hz=RATE_HZ, unit="mV", window_s=0.5)
    assert inline.findings.equals(job.findings)
    slope = job.findings.loc["median_slope_hz_per_s"]
    assert slope["low"] < slope["value"] == job.result.median_slope_hz_per_s < slope["high"]
    assert len(job.tables["windows"]) == len(job.result.windows)
    assert job.provenance.input_sha256 == recording.info.sha256
    assert "Slope of the median frequency" in repr(job)


def test_a_channel_set_once_holds_for_every_file(two, tmp_path):
    swapped = write_emg(tmp_path / "swapped.csv", RF=emg(32, 3), VM=emg(22, 4))
    job = myoserve.run("emg/planck-fit", [two, swapped], channel="RF")
    assert job.result.n_trials == 2
    assert job.result.characteristic_frequency_hz == pytest.approx(32, rel=0.08)


def test_a_job_is_an_input_of_a_later_one():
    fit = myoserve.run("electrode/fit", myoserve.example("synthetic_impedance.csv"))
    example = CATALOG["electrode/response"].example()
    by_job = myoserve.run("electrode/response", **example | {"electrode": {"job_id": fit}})
    assert by_job.provenance.resolved["electrode"]["job_id"] == fit.id
    with pytest.raises(myoserve.InputError, match="must be a succeeded electrode/fit"):
        myoserve.run("electrode/response", **example | {"electrode": {"job_id": by_job.id}})


@pytest.mark.slow
def test_a_simulated_recording_can_be_analysed():
    simulated = myoserve.run("emg/simulate", **CATALOG["emg/simulate"].example())
    assert simulated.recording.id == simulated.result.recording_id
    fit = myoserve.run("emg/planck-fit", simulated, channel=0)
    by_id = myoserve.run("emg/planck-fit", recording_id=simulated.result.recording_id, channel=0)
    assert fit.result == by_id.result


@pytest.mark.parametrize(
    ("arguments", "settings", "error", "message"),
    [
        (["emg/fatige", EMG], {}, myoserve.InputError, "Did you mean emg/fatigue"),
        (["emg/fatigue", EMG], {"windows_s": 1}, myoserve.InputError, "Did you mean window_s"),
        (["emg/fatigue", EMG], {"channel": "x"}, myoserve.InputError, "no channel 'x'"),
        (["emg/fatigue", EMG], {"separator": "x"}, myoserve.InputError, "separator: "),
        (["emg/fatigue", "gone.csv"], {}, myoserve.UnreadableFileError, "gone.csv cannot be read"),
        (["emg/fatigue", np.ones(99)], {}, myoserve.InputError, "need their sampling_rate_hz"),
        (["emg/fatigue", np.ones((9, 9))], {}, myoserve.InputError, "one channel"),
        (["emg/fatigue", [1, np.nan]], {"sampling_rate_hz": 1}, myoserve.InputError, "finite"),
        (["emg/fatigue", object()], {}, myoserve.InputError, "Data are a path"),
        (["emg/fatigue", []], {}, myoserve.InputError, "empty"),
        (["emg/planck-predict", EMG], {}, myoserve.InputError, "no data"),
        (["iap/sfap"], {"job_id": "job_0"}, myoserve.InputError, "no job job_0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, settings, error, message):
    with pytest.raises(error, match=message) as caught:
        myoserve.run(*arguments, **settings)
    assert isinstance(caught.value, myoserve.MyoserveError)


def test_a_serious_warning_is_logged(caplog):
    noise = np.random.default_rng(0).normal(size=4000)
    job = myoserve.run("emg/planck-fit", noise, sampling_rate_hz=RATE_HZ)
    assert job.warnings[0].severity == "serious"
    assert job.warnings[0].message in caplog.text


@pytest.mark.slow
def test_a_job_shows_itself_in_a_notebook():
    page = myoserve.run("emg/fatigue", EMG)._repr_html_()
    assert "Verdict on fatigue" in page
    assert "data:image/png;base64,iVBOR" in page


def test_a_child_that_crashes_costs_one_call():
    child = Child()
    try:
        first = child.call(os.getpid)
        with pytest.raises(json.JSONDecodeError):
            child.call(json.loads, "{")
        assert child.call(print, "no answer") is None
        with pytest.raises(ChildDiedError):
            child.call(signal.raise_signal, signal.SIGSEGV)
        assert child.call(os.getpid) not in (first, os.getpid())
    finally:
        child.close()


@pytest.mark.slow
def test_a_mat_file_is_read_in_a_child_and_its_crash_is_a_refusal(tmp_path):
    output = io.BytesIO()
    scipy.io.savemat(output, {"emg": emg(22, 1)})
    sound, damaged = tmp_path / "sound.mat", tmp_path / "damaged.mat"
    sound.write_bytes(data := output.getvalue())
    # SciPy looks the type of the samples up in a table, and does not check its bounds.
    at = data.index(b"emg\0") + 4
    damaged.write_bytes(data[:at] + b"\xff\x7f" + data[at + 2 :])
    with pytest.raises(myoserve.UnreadableFileError, match="damaged"):
        myoserve.read(damaged)
    np.testing.assert_array_equal(myoserve.read(sound).channels[0].values, emg(22, 1))
