import numpy as np
import pytest

from compute.errors import InputError
from compute.quality.gaps import bridge_gaps
from compute.signal import Signal

RAMP = np.arange(1000.0)


def gaps_at(missing, longest_s=0.005, filler=np.nan):
    values = RAMP.copy()
    values[missing] = filler
    given = values.copy()
    gaps = bridge_gaps(Signal(values, 1000, start_s=10), longest_s)
    np.testing.assert_array_equal(values, given)
    return gaps


def test_a_whole_signal_is_returned_as_it_is():
    signal = Signal(RAMP, 1000)
    gaps = bridge_gaps(signal, 0.005)
    assert gaps.signal is signal and not gaps.warnings and gaps.left_out_s.shape == (0, 2)


@pytest.mark.parametrize("filler", [np.nan, np.inf, -np.inf])
def test_short_gaps_are_bridged_and_long_ones_left_out(filler):
    gaps = gaps_at(np.r_[100:105, 300:306], filler=filler)
    np.testing.assert_allclose(gaps.signal.values, RAMP)
    assert np.flatnonzero(gaps.bridged).tolist() == list(range(100, 105))
    assert gaps.left_out_s.tolist() == [pytest.approx([10.3, 10.306])]
    assert [one.message for one in gaps.warnings] == [
        "Straight lines bridge a gap of 0.005 s at 10.1 s.",
        "The analysis leaves out a gap of 0.006 s at 10.3 s.",
    ]


def test_one_sample_is_always_bridged_but_no_end_is():
    gaps = gaps_at([0, 500, 999], longest_s=0)
    assert np.flatnonzero(gaps.bridged).tolist() == [500]
    assert np.flatnonzero(gaps.left_out).tolist() == [0, 999]
    assert np.isfinite(gaps.signal.values).all()


@pytest.mark.parametrize(
    ("missing", "code", "severity"),
    [
        (slice(1, -1, 100), "gaps_bridged", "note"),
        (slice(1, -1, 10), "gaps_bridged", "caution"),
        (slice(1, -1, 2), "gaps_bridged", "serious"),
        (slice(100, 200), "gaps_left_out", "note"),
        (slice(100, 600), "gaps_left_out", "caution"),
    ],
)
def test_severity_follows_how_much_is_missing(missing, code, severity):
    [warning] = gaps_at(missing).warnings
    assert (warning.code, warning.severity) == (code, severity)


def test_nothing_but_gaps_is_refused():
    with pytest.raises(InputError, match="Every sample"):
        gaps_at(slice(None))
