"""Keys and rates in discharge tables, BIDS events, MUedit, openhdemg's modules and bare arrays."""

import gzip
import hashlib
import io
import json
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from tests.service.readers.support import (
    codes,
    mutations,
    read,
    read_all,
    reads_or_refuses,
    refusal,
    survives_mutation,
)
from tests.service.readers.test_discharge_formats import cell, mat5

RATE_HZ = 2000.0
SAMPLES = np.random.default_rng(3).normal(200, 25, (3, 40)).round().cumsum(axis=1).astype(np.int32)
SECONDS = SAMPLES / RATE_HZ
FORCE = np.linspace(0, 1, 50)
EMG = np.arange(100.0).reshape(2, 50)


def holds(recording, trains=SECONDS):
    assert len(recording.motor_units) == len(trains)
    for unit, times_s in zip(recording.motor_units, trains, strict=True):
        assert_allclose(unit.times_s, times_s)
    return [unit.id for unit in recording.motor_units]


def table(heading, *columns):
    lines = (",".join(map(str, row)).replace("nan", "") for row in zip(*columns, strict=True))
    return heading + "\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("heading", ["side", "force_level", "run"])
def test_a_column_that_parts_overlapping_trains_is_a_key(heading, by_time):
    order = np.argsort(SECONDS.ravel()) if by_time else slice(None)
    levels = np.repeat(["L", "R", "M"] if heading == "side" else [0.1, 0.2, 0.5], 40)
    text = table(f"{heading},unit,time_s", levels[order], [1] * 120, SECONDS.ravel()[order])
    recording = read(text)
    assert {tuple(unit.times_s) for unit in recording.motor_units} == set(map(tuple, SECONDS))
    assert [unit.trial for unit in recording.motor_units] == [1, 2, 3]
    assert len(read(text, key_columns="none").motor_units) == 1


def test_a_label_within_a_train_is_a_key_only_if_given():
    text = table("unit,time_s,stage", [1] * 40, SECONDS[0], ["ramp"] * 20 + ["hold"] * 20)
    holds(read(text), SECONDS[:1])
    holds(recording := read(text, key_columns="stage"), SECONDS[0].reshape(2, 20))
    assert codes(recording) == {"units_told_apart"}


def test_a_mistyped_key_is_reported():
    text = table("condition,unit,time_s", ["pre."] + ["pre"] * 39, [1] * 40, SECONDS[0])
    assert "key_value_rare" in codes(read(text))


def test_keys_split_a_column_for_each_unit_too():
    text = table("level,MU1 (s)", np.repeat([10, 20, 30], 40), SECONDS.ravel())
    holds(read(text))
    holds(read(text, key_columns="level"))


INTERVALS = np.diff(SECONDS, prepend=np.nan)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("MU{} IDR (pps)", 1 / INTERVALS),
        ("MU{}_isi_ms", 1e3 * INTERVALS),
        ("MU{} firing frequency", 1 / INTERVALS),
        ("MU{} Entladungsfrequenz", np.round(1 / INTERVALS, 1)),
        ("MU{}.1", np.roll(INTERVALS, -1, axis=1)),
    ],
)
def test_rates_and_intervals_are_not_units(name, values):
    heading = ",".join(f"MU{n} time (s),{name.format(n)}" for n in range(3))
    text = table(heading, *(one for pair in zip(SECONDS, values, strict=True) for one in pair))
    holds(recording := read(text))
    assert not recording.warnings


def test_a_table_of_only_rates_or_intervals_has_no_discharges():
    wide = table("MU1 IDR,MU2 IDR", *(1 / INTERVALS[:2, 1:]))
    long = table("unit,isi_s", np.repeat([1, 2, 3], 39), INTERVALS[:, 1:].ravel())
    for text in (wide, long):
        assert not read(text).motor_units
        assert "not read as times" in refusal(text, holds="discharges")


def events(heading="sample\tunit_id\tgroup", row="{sample}\t{unit}\tGrid1", n_tasks=1):
    blanks = "\t".join(["n/a"] * len(heading.split("\t")))
    lines = [f"0.0{task}\t5\t{blanks}\n" for task in range(n_tasks)]
    for unit, sample in sorted(np.ndenumerate(SAMPLES), key=lambda pair: pair[1]):
        lines.append(f"{sample / RATE_HZ}\t0\t{row.format(sample=sample, unit=unit[0])}\n")
    return f"onset\tduration\t{heading}\n" + "".join(lines)


@pytest.mark.parametrize("n_tasks", [0, 1, 30])
def test_bids_events(n_tasks):
    recording = read(events(n_tasks=n_tasks))
    assert holds(recording) == ["0", "1", "2"]
    assert codes(recording) == ({"events_skipped"} if n_tasks else set())
    assert {unit.condition for unit in recording.motor_units} == {None}


def test_bids_units_may_be_types_of_event_but_tasks_alone_are_refused():
    assert sorted(holds_ids(read(events("trial_type", "MU_{unit}")))) == ["MU_0", "MU_1", "MU_2"]
    assert "unit_id" in refusal(events("trial_type\tvalue", "ramp\t{unit}"))


def holds_ids(recording):
    assert {tuple(unit.times_s) for unit in recording.motor_units} == set(map(tuple, SECONDS))
    return [unit.id for unit in recording.motor_units]


A, B, C = SAMPLES + 1.0
NONE = np.empty((0, 0))
SIGNAL = {"fsamp": RATE_HZ, "ngrid": 2.0, "path": FORCE, "data": EMG}


def muedit(**edition):
    by_grid = np.empty((2, 2), object)
    by_grid[0, 0], by_grid[0, 1], by_grid[1, 0], by_grid[1, 1] = A, B, C, NONE
    return mat5(signal=SIGNAL | {"Dischargetimes": by_grid}, **edition)


def test_muedit_units_go_by_grid():
    recording = read(muedit())
    assert holds(recording) == ["1 grid 1", "2 grid 1", "1 grid 2"]
    assert [channel.name for channel in recording.channels] == ["1", "2", "force"]
    assert_allclose(recording.channels[1].values, EMG[1])


def test_muedit_prefers_the_edited_discharges():
    grids = cell([cell([C], (1, -1)), cell([NONE, A], (1, -1))], (1, -1))
    recording = read(muedit(edition={"Distimeclean": grids}))
    assert holds(recording, SECONDS[[2, 0]]) == ["1 grid 1", "2 grid 2"]


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


MUEDIT_2 = {"fsamp": RATE_HZ, "spike_times": SAMPLES.ravel(), "spike_offsets": [0, 40, 80, 120]}


def test_muedit_npz_counts_from_zero_and_is_never_unpickled():
    assert holds(recording := read(npz(**MUEDIT_2, emg_data=EMG))) == ["0", "1", "2"]
    assert len(recording.channels) == 2
    assert "spike_offsets" in refusal(npz(**MUEDIT_2 | {"spike_offsets": [0, 80, 40, 120]}))
    older = npz(fsamp=RATE_HZ, pulse_trains=EMG, discharge_times=SAMPLES.astype(object))
    assert "current MUedit" in refusal(older)


def module(folder="a/", compressed=False, samples=SAMPLES, separator="/"):
    arrays = {"MUPULSES": samples, "RAW_SIGNAL": EMG.T, "REF_SIGNAL": FORCE[:, None], "IPTS": EMG.T}
    manifest = {"_metadata": {}, "FSAMP": {"data_type": "float", "value": RATE_HZ}}
    files = {}
    for key, array in arrays.items():
        name = f"{key}.bin{'.gz' * compressed}"
        content = gzip.compress(array.tobytes()) if compressed else array.tobytes()
        files[f"{folder}files/{name}"] = content
        manifest[key] = {
            "data_file_path": f"files{separator}{name}",
            "compression": "gzip" if compressed else None,
            "checksum": f"sha256:{hashlib.sha256(content).hexdigest()}",
            "columns": list(range(array.shape[1])),
            "shape": array.shape,
            "endian_dtype": array.dtype.str,
        }
    manifest["MUPULSES"] |= {"lengths": [40] * 3, "offsets": [0, 160, 320]}
    manifest["MUPULSES"]["endian_dtypes"] = [samples.dtype.str] * 3
    return files | {f"{folder}manifest.json": json.dumps(manifest).encode()}


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
def test_openhdemg_modules_keep_to_their_own_folders(compressed):
    other = module("b/", compressed, (2 * SAMPLES).astype(">i4"), "\\")
    first, second = read_all(zipped(module("a/", compressed) | other))
    holds(first), holds(second, 2 * SECONDS)
    assert [channel.name for channel in first.channels] == ["0", "1", "force"]
    assert_allclose(first.channels[1].values, EMG[1])
    assert not first.warnings


def test_an_incomplete_or_altered_module():
    files = {name.rpartition("/")[2]: content for name, content in module().items()}
    holds(recording := read(*((name, files[name]) for name in ("manifest.json", "MUPULSES.bin"))))
    assert codes(recording) == {"parts_skipped"}
    assert "MUPULSES.bin" in refusal(files["manifest.json"])
    assert "checksum" in refusal(zipped(files | {"MUPULSES.bin": bytes(480)}))


def test_holds_discharges_reads_bare_arrays():
    pulses = np.zeros((3, 9000), bool)
    np.put_along_axis(pulses, SAMPLES, True, axis=1)
    for content in (
        mat5(spikes=cell(list(SAMPLES), (1, -1)), fs=RATE_HZ, emg=np.sin(EMG)),
        mat5(results={"times_ms": 1e3 * SECONDS.T}),
        npz(raster=pulses, fs=RATE_HZ),
        npz(a=SECONDS[0], b=SECONDS[1], c=SECONDS[2], t=FORCE),
    ):
        holds(read(content, holds="discharges"))
    assert "cannot be honoured" in refusal(mat5(emg=np.sin(EMG)), holds="discharges")


@pytest.mark.slow
def test_mutated_copies():
    study = table(
        "subject,side,unit,time_s", *np.tile([[1, 2], [3, 3], [1, 1]], 60), SECONDS.ravel()
    )
    for content in (events(), study, muedit(), npz(**MUEDIT_2)):
        survives_mutation(content, n=80)
    survives_mutation(mat5(spikes=cell(list(SECONDS), (1, -1))), holds="discharges")
    files = module()
    for manifest in mutations(files["a/manifest.json"], 150):
        reads_or_refuses(zipped(files | {"a/manifest.json": manifest}))


def test_the_listed_tables(cases):
    rates = read(cases / "files/time_and_idr_columns.csv")
    assert (len(rates.motor_units), sum(u.times_s.size for u in rates.motor_units)) == (4, 800)
    tasks = read(cases / "files/bids_task_row_events.tsv")
    assert (len(tasks.motor_units), codes(tasks)) == (4, {"events_skipped"})


@pytest.mark.parametrize("options", [{}, {"holds": "discharges"}])
def test_the_listed_muedit_file(cases, options):
    path = cases / "files/muedit_decomp.mat"
    cells = loadmat(path, simplify_cells=True)["signal"]["Dischargetimes"]
    recording = read(path, **options)
    assert holds(recording, [(one - 1) / 2048 for one in cells]) == ["1", "2", "3", "4"]
    assert [channel.name for channel in recording.channels] == ["force"]
