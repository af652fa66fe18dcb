import pytest

from compute import emg
from compute.signal import Signal
from tests.compute.support import codes


@pytest.mark.parametrize("analyse", [emg.fit_signal, emg.track_fatigue])
@pytest.mark.parametrize(("height", "warned"), [(0, False), (5, False), (50, True)])
def test_a_jolt_that_distorts_the_spectrum_warns(analyse, height, warned):
    values = emg.synthetic_emg(30, 20, 1000)
    values[7020:7024] += height * values.std()
    assert ("artefact_suspected" in codes(analyse(Signal(values, 1000)))) is warned
