"""Loading many sweeps.

A table whose time starts again every 200 rows is read, stored in SQLite, and loaded sweep by sweep
as an analysis loads it. The time for each of 2,000 sweeps is compared with that for each of 100,
in CPU time and as the best of three: 1 is linear, and 20 would be quadratic.
"""

import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from api_schemas.common import SignalInput
from api_schemas.reading import ReadOptions
from benchmarks.harness import Row, best_seconds
from service.analyses.context import Context
from service.readers.upload import UploadedFile, read_recordings
from service.settings import Settings
from service.storage import recordings
from service.storage.audit import LOCAL_CALLER
from service.storage.schema import open_database
from service.storage.sources import ProjectData

FEW, MANY, ROWS = 100, 2000, 200


def write_sweeps(folder, n_sweeps):
    path = folder / f"{n_sweeps}.csv"
    times_ms = np.tile(np.arange(ROWS) / 10, n_sweeps)
    table = np.column_stack([times_ms, np.random.default_rng(0).normal(-70, 1, times_ms.size)])
    np.savetxt(path, table, "%.2f", ",", header="time (ms),Vm (mV)", comments="")
    return path


def read(path):
    [recording] = read_recordings([UploadedFile(path.name, path)], ReadOptions(), 10**9)
    return recording


def store(database, path):
    spooled = recordings.spool(read(path), "0" * 64, path.with_suffix(".spool"))
    with database.write() as connection:
        recordings.insert(connection, LOCAL_CALLER, spooled)
    return spooled.info


def load(database, info):
    context = Context(ProjectData(database, LOCAL_CALLER.project))
    assert len(context.sweeps(SignalInput(recording_id=info.id))) in (FEW, MANY)


def compared(what, call, inputs):
    calls = (partial(call, one) for one in inputs)
    few, many = best_seconds(*calls, repeats=3, clock=time.process_time)
    ratio = (many / MANY) / (few / FEW)
    measured = f"{ratio:.1f} times ({many:.2f} s for {MANY:,}, {few:.3f} s for {FEW})"
    return Row(what, measured, "under 2 times", ratio < 2)


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = [write_sweeps(folder, count) for count in (FEW, MANY)]
        with closing(open_database(Settings(data_dir=folder))) as database:
            stored = [store(database, path) for path in paths]
            yield compared("Reading, for each sweep", read, paths)
            yield compared("Loading, for each sweep", partial(load, database), stored)
