import gzip
import io
import json

import h5py
import numpy as np
import pytest
import scipy.io

from tests.service.readers.support import read, refusal, survives_mutation

PULSES = [np.array([1, 205, 65535], np.uint16), np.empty((0, 0)), np.array([70_000], np.int32)]
TIMES_S = [[0, 204 / 2048, 65534 / 2048], [], [69_999 / 2048]]
FORCE = np.linspace(0, 30, 50)


def cell(items, shape=(1, -1)):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape, order="F") if items else array.reshape(0, 0)


def mat5(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


def mat73(**variables):
    """As in MATLAB: dimensions reversed, cells as references, an empty array as its shape."""

    def write(group, name, value):
        value = np.atleast_2d(value)
        category = {"float64": "double", "object": "cell"}.get(value.dtype.name, value.dtype.name)
        if value.size == 0:
            node = group.create_dataset(name, data=np.array(value.shape, np.uint64))
            node.attrs["MATLAB_empty"] = np.uint8(1)
        elif category == "cell":
            store = group.file.require_group("#refs#")
            links = [write(store, f"{name}{i}", one).ref for i, one in enumerate(value.T.flat)]
            node = group.create_dataset(
                name, data=np.reshape(links, value.T.shape), dtype=h5py.ref_dtype
            )
        else:
            node = group.create_dataset(name, data=value.T)
        node.attrs["MATLAB_class"] = np.bytes_(category)
        return node

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + buffer.getvalue()[128:]


def times(recording):
    return [unit.times_s.tolist() for unit in recording.motor_units]


def names(recording):
    return [channel.name for channel in recording.channels]


@pytest.mark.parametrize("save", [mat5, mat73])
class TestDemuse:
    def test_a_full_file(self, save):
        grid = cell([np.empty((0, 0)), FORCE + 2, FORCE + 3, FORCE + 4], (2, 2))
        recording = read(
            save(MUPulses=cell(PULSES), fsamp=2048.0, ref_signal=FORCE, SIG=grid, IED=8.0)
        )
        assert (recording.format, times(recording)) == ("demuse", TIMES_S)
        assert [unit.id for unit in recording.motor_units] == ["1", "2", "3"]
        assert names(recording) == ["2", "3", "4", "force"]
        assert [channel.values[0] for channel in recording.channels] == [2, 3, 4, 0]
        assert {channel.sampling_rate_hz for channel in recording.channels} == {2048}

    @pytest.mark.parametrize("extra", [{}, {"ref_signal": np.empty((0, 0))}, {"ref_signal": 0.0}])
    def test_without_force(self, save, extra):
        recording = read(save(MUPulses=cell(PULSES), fsamp=np.uint16(2048), **extra))
        assert (times(recording), names(recording)) == (TIMES_S, [])

    def test_columns_in_place_of_rows(self, save):
        upright = cell([pulses.reshape(-1, 1) for pulses in PULSES], (-1, 1))
        recording = read(save(MUPulses=upright, fsamp=2048.0, ref_signal=FORCE[:, None]))
        assert (times(recording), names(recording)) == (TIMES_S, ["force"])

    @pytest.mark.parametrize("pulses", [cell(PULSES[:1]), PULSES[0]], ids=["cell", "bare"])
    def test_a_single_unit(self, save, pulses):
        assert times(read(save(MUPulses=pulses, fsamp=2048.0))) == TIMES_S[:1]

    def test_a_missing_rate_is_asked_for(self, save):
        assert "Give sampling_rate_hz" in refusal(save(MUPulses=cell(PULSES)))
        assert times(read(save(MUPulses=cell(PULSES)), sampling_rate_hz=2048)) == TIMES_S

    def test_refusals(self, save):
        assert "no motor units" in refusal(save(MUPulses=cell([]), fsamp=2048.0))
        assert "MUPulses{1}" in refusal(save(MUPulses=cell([np.ones((3, 3))]), fsamp=2048.0))


def test_demuse_variables_inside_a_struct():
    assert times(read(mat5(result={"MUPulses": cell(PULSES), "fsamp": 2048}))) == TIMES_S


def otb(wrap=lambda data: cell([data]), described=5):
    data = np.zeros((50, 5), np.float32)
    data[:, 0], data[[4, 20], 1], data[9, 2], data[:, 3], data[:, 4] = -3, 1, 1, 0.2, FORCE
    descriptions = [
        "Soleus - GR08MM1305 (1)[uV]",
        "1 - 2 - Decomposition of Soleus (1)[a.u]",
        "Decomposition of Soleus (1)[a.u]",
        "Source for decomposition of Soleus (1)[a.u]",
        "acquired data[ %(MVC)]",
    ]
    labels = cell(descriptions[:described], (-1, 1))
    return mat5(Data=wrap(data), Description=labels, SamplingFrequency=np.uint16(2000))


@pytest.mark.parametrize("content", [otb(), otb(np.asarray), otb(np.transpose)], ids=range(3))
def test_otb_columns_are_told_apart_by_their_descriptions(content):
    recording = read(content)
    assert (recording.format, times(recording)) == ("otb", [[0.002, 0.01], [0.0045]])
    described = [(channel.name, channel.unit) for channel in recording.channels]
    assert described == [("Soleus - GR08MM1305 (1)", "uV"), ("acquired data", "%MVC")]


def test_otb_with_too_few_descriptions_is_refused():
    assert "5 columns, but Description names 4" in refusal(otb(described=4))


def openhdemg(**changes):
    fields = {
        "SOURCE": "DEMUSE",
        "FILENAME": "Jane Doe.mat",
        "RAW_SIGNAL": {"columns": [0, 1], "index": [0, 1], "data": [[1.5, 2], [None, 4]]},
        "REF_SIGNAL": {"columns": [0], "index": [0, 1], "data": [[7], [8]]},
        "MUPULSES": [[0, 204, 65534], [], [69_999]],
        "FSAMP": 2048.0,
        **changes,
    }
    return json.dumps({name: json.dumps(value) for name, value in fields.items()}).encode()


@pytest.mark.parametrize("pack", [gzip.compress, bytes])
def test_openhdemg(pack):
    recording = read(pack(openhdemg()))
    assert (recording.format, times(recording)) == ("openhdemg", TIMES_S)
    assert names(recording) == ["0", "1", "force"]
    np.testing.assert_array_equal(recording.channels[0].values, [1.5, np.nan])
    assert "Jane" not in repr(recording)


def test_openhdemg_without_force_or_with_frames_by_column():
    empty = {"columns": [0], "index": [], "data": []}
    recording = read(openhdemg(REF_SIGNAL=empty, RAW_SIGNAL={"0": {"0": 1.5, "1": 2.5}}))
    assert [channel.values.tolist() for channel in recording.channels] == [[1.5, 2.5]]


@pytest.mark.parametrize(
    ("changes", "cause"), [({"FSAMP": np.nan}, "sampling_rate_hz"), ({"MUPULSES": [3]}, "MUPULSES")]
)
def test_openhdemg_refusals(changes, cause):
    assert cause in refusal(openhdemg(**changes))


def eaf(events="0.1 2 1\n0.15 10 1\n0.2 2 1", header="<time/><unit/><chan/>"):
    return (
        '<?xml version="1.0" encoding="ASCII"?>\n<emglab_annotation_file xmlns="urn:example">\n'
        f"<emglab_spike_header>{header}</emglab_spike_header>\n"
        f"<emglab_spike_events>\n{events}\n</emglab_spike_events>\n</emglab_annotation_file>\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        eaf(),
        eaf("0.1 2 1 0.15 10 1 0.2 2 1"),
        eaf("2 0.1 9\n10 0.15 9\n<!-- checked -->\n2 0.2 9", "<unit/><time/><gain/>"),
    ],
    ids=["usual", "one line", "own columns"],
)
def test_eaf(text):
    units = {unit.id: unit.times_s.tolist() for unit in read(text).motor_units}
    assert units == {"2": [0.1, 0.2], "10": [0.15]}


def test_an_eaf_unit_seen_on_two_channels_is_not_doubled():
    units = read(eaf("0.1 1 1\n0.1002 1 2\n0.3 2 1")).motor_units
    assert [unit.id for unit in units] == ["1 channel 1", "1 channel 2", "2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [(eaf("0.1 1 1\n0.2 1"), "Row 2"), (eaf(""), "no discharges"), (eaf()[:-30], "truncated")],
    ids=range(3),
)
def test_eaf_refusals(text, cause):
    assert cause in refusal(text)


DEMUSE = {"MUPulses": cell(PULSES), "fsamp": 2048.0, "ref_signal": FORCE}


@pytest.mark.parametrize(
    "content",
    [
        mat5(**DEMUSE),
        mat73(**DEMUSE),
        otb(),
        openhdemg(),
        gzip.compress(openhdemg(), mtime=0),
        eaf(),
    ],
    ids=["demuse 5", "demuse 7.3", "otb", "openhdemg", "gzip", "eaf"],
)
@pytest.mark.slow
def test_mutations_are_read_or_refused(content):
    survives_mutation(content)


@pytest.mark.parametrize(
    "name", ["R00108.eaf", "mu_spike2_diaphragm.smr", "mu_openhdemg_sample_2ch.json"]
)
def test_real_files(real_data, name):
    expected = json.loads((real_data / "motor-units" / "expected.json").read_text())[name]
    recording = read(real_data / "motor-units" / name)
    for unit, known in zip(recording.motor_units, expected["motor_units"], strict=True):
        intervals_ms = 1e3 * np.diff(unit.times_s)
        assert (unit.id, unit.times_s.size) == (str(known["unit"]), known["count"])
        assert intervals_ms.mean() == pytest.approx(known["mean_isi_ms"], rel=1e-4)
        assert intervals_ms.std(ddof=1) / intervals_ms.mean() == pytest.approx(
            known["cv"], rel=1e-4
        )
    if "channel_names" in expected:
        first = recording.channels[0]
        assert [one for one in names(recording) if one != "force"] == expected["channel_names"]
        assert first.values[:3] == pytest.approx(expected["first3"])
        assert first.values.size == np.ravel(expected["n_samples"])[0]
        assert first.sampling_rate_hz == pytest.approx(np.ravel(expected["sampling_rate_hz"])[0])
