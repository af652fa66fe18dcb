"""An analysis's reading of stored recordings."""

from unittest import mock

import pytest

from api_schemas.common import SignalInput
from compute.errors import InputError
from service.analyses.context import Context
from service.readers.recording import Channel, Recording
from service.storage import recordings
from service.storage.audit import LOCAL_CALLER
from service.storage.sources import ProjectData
from tests.service.readers.signals.samples import EMG


def test_a_description_is_not_parsed_for_each_sweep_yet_erasure_is_noticed(database, tmp_path):
    caller = LOCAL_CALLER
    sweeps = tuple(Channel("Vm", EMG + sweep, "mV", 1000, sweep) for sweep in range(50))
    spooled = recordings.spool(Recording("table", sweeps), "0" * 64, tmp_path / "spool")
    with database.write() as connection:
        recordings.insert(connection, caller, spooled)
    data = ProjectData(database, caller.project)
    with mock.patch.object(recordings, "find", wraps=recordings.find) as find:
        loaded = Context(data).sweeps(SignalInput(recording_id=spooled.info.id))
    assert [one.values[0] for one in loaded] == [one.values[0] for one in sweeps]
    assert find.call_count <= 2
    with database.write() as connection:
        recordings.erase(connection, caller, spooled.info.id)
    with pytest.raises(InputError, match="erased"):
        data.samples(spooled.info.id, 0, 0, 10)
