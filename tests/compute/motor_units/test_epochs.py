from dataclasses import replace

import numpy as np
import pytest

from compute.errors import InputError
from compute.motor_units import MotorUnitSource, Screen
from compute.motor_units.epochs import choose_epoch
from tests.compute.motor_units.contractions import TRAPEZOID, following, force, steady
from tests.compute.support import codes

TWO_HOLDS = ((0, 0), (3, 1), (11, 1), (14, 0), (20, 0), (23, 1), (35, 1), (38, 0))


def settle(corners, noise=0.01, **fields):
    fields = {"force": force(corners, noise), **fields}
    return choose_epoch(MotorUnitSource(following(corners), **fields), Screen(), "the test")


@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
@pytest.mark.parametrize(
    ("corners", "holds_s"),
    [
        (TRAPEZOID, [(7, 25)]),
        (TWO_HOLDS, [(3, 11), (23, 35)]),
        (((0, 0), (2, 0.5), (12, 0.5), (14, 1), (24, 1), (26, 0)), [(2, 12), (14, 24)]),
        (((0, 0), (20, 0), (25, 1), (29, 1), (34, 0), (60, 0)), [(25, 29)]),
        (((0, 0), (2, 1), (200, 1), (202, 0)), [(2, 200)]),
        (((0, 0), (5, 1), (30, 1)), [(5, 30)]),
    ],
    ids=["trapezoid", "two", "stairs", "long rest", "long hold", "cut short"],
)
def test_holds_are_found_from_the_force(corners, holds_s, noise):
    found = settle(corners, noise)
    assert found.epoch_from == "force"
    np.testing.assert_allclose(found.holds_s, holds_s, atol=1.2)


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (300, -5000), (-2, 1)])
def test_the_forces_unit_offset_and_sign_do_not_matter(gain, offset):
    trace = force()
    rescaled = replace(trace, values=gain * trace.values + offset)
    expected = settle(TRAPEZOID).epoch_s
    assert settle(TRAPEZOID, force=rescaled).epoch_s == pytest.approx(expected, abs=0.06)


def test_gaps_and_a_knock_at_rest_do_not_move_the_hold():
    trace = force()
    trace.values[3000:3050] = np.nan
    trace.values[100:110] = 200
    assert settle(TRAPEZOID, force=trace).epoch_s == pytest.approx((7, 25), abs=1)


@pytest.mark.parametrize("corners", [((0, 0), (15, 1), (30, 0)), ((0, 0), (30, 1))])
def test_ramps_alone_have_no_hold(corners):
    found = settle(corners)
    assert (found.epoch_from, codes(found)) == ("whole", {"no_hold_found"})


def test_a_force_that_only_wavers_keeps_the_whole_recording():
    found = settle(((0, 1), (30, 1)))
    assert (found.epoch_from, found.warnings) == ("whole", ())


@pytest.mark.parametrize("trace", [None, force(((0, 0), (32, 0)))], ids=["none", "unplugged"])
def test_without_force_the_hold_comes_from_the_pooled_rate(trace):
    found = settle(TRAPEZOID, force=trace)
    assert (found.epoch_from, codes(found)) == ("pooled_rate", {"hold_from_rate"})
    assert found.epoch_s == pytest.approx((7, 25), abs=1.5)


@pytest.mark.parametrize("k", [1, 16])
def test_steady_trains_of_unequal_length_are_kept_whole(k):
    found = choose_epoch(steady(k), Screen(), "the test")
    assert all(train.within(found.epoch_s).size == 301 for train in found.trains)


def test_of_several_holds_the_busiest_is_used_unless_one_is_chosen():
    busiest, first = settle(TWO_HOLDS), settle(TWO_HOLDS, hold=0)
    assert (busiest.epoch_s, codes(busiest)) == (busiest.holds_s[1], {"several_holds"})
    assert (first.epoch_s, first.warnings) == (busiest.holds_s[0], ())
    with pytest.raises(InputError, match="no hold 2"):
        settle(TWO_HOLDS, hold=2)


def test_an_epoch_that_overhangs_the_recording_warns():
    assert codes(settle(TRAPEZOID, epoch_s=(7, 60))) == {"epoch_beyond_recording"}
    assert not settle(TRAPEZOID, epoch_s=(0, 32)).warnings


def test_a_force_that_drifts_leaves_the_hold_to_the_pooled_rate():
    trace = force()
    drifting = replace(
        trace, values=trace.values + np.ptp(trace.values) * np.linspace(0, 0.4, trace.values.size)
    )
    found = settle(TRAPEZOID, force=drifting)
    assert (found.epoch_from, codes(found)) == ("pooled_rate", {"hold_from_rate"})
    assert found.epoch_s == pytest.approx((7, 25), abs=2.5)


def test_a_force_that_ends_during_the_hold_warns():
    trace = force()
    cut = replace(trace, values=trace.values[: round(15 * trace.sampling_rate_hz)])
    assert codes(settle(TRAPEZOID, force=cut)) == {"force_too_short"}
