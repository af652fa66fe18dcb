import numpy as np
import pytest

from compute.electrode import (
    PRESETS,
    Circuit,
    Electrode,
    Wiring,
    bootstrapped,
    dc_gain,
    exact_ring_ratio,
    ring_ratio,
    transfer,
    wired_transfer,
)
from compute.errors import InputError

FREQUENCY_HZ = np.geomspace(0.01, 1e5, 50)
TIP, RING = Circuit(900, 4e-7, 0.8), PRESETS["crd2_platinum"]


@pytest.mark.parametrize(
    ("preset", "gains", "phase_deg"),
    [
        ("crd2_platinum", [0.1673, 0.1711, 0.2037, 0.4578], 17.48),
        ("agcl_in_bath", [0.1697, 0.1753, 0.2123, 0.4287], 16.37),
        ("agcl_on_tissue", [0.1732, 0.1927, 0.3069, 0.6570], 25.35),
    ],
)
def test_presets_give_the_reference_values(preset, gains, phase_deg):
    response = transfer(Electrode(PRESETS[preset]), np.array([1.0, 10, 100, 1000]))
    assert np.abs(response) == pytest.approx(gains, abs=5e-5)
    assert np.angle(response[2], deg=True) == pytest.approx(phase_deg, abs=5e-3)


def test_impedance_of_a_resistor_beside_a_capacitor_at_its_corner():
    circuit = Circuit(10, 1e-6, 1, 1000)
    assert circuit.impedance(np.array([0, 1e3 / (2 * np.pi)])) == pytest.approx([1010, 510 - 500j])


@pytest.mark.parametrize("circuit", PRESETS.values())
def test_transfer_and_bootstrap_equal_the_equations_as_printed(circuit):
    electrode, impedance = Electrode(circuit, 0.35), circuit.impedance(FREQUENCY_HZ)
    printed = 0.35 * impedance / (1.35 * impedance - circuit.series_resistance_ohm)
    assert transfer(electrode, FREQUENCY_HZ) == pytest.approx(printed)
    assert bootstrapped(electrode, FREQUENCY_HZ, 0.9) == pytest.approx(
        printed / (1 - 0.9 * printed)
    )


def test_limits_at_zero_and_high_frequency():
    electrode = Electrode(PRESETS["crd2_platinum"], 0.25)
    assert dc_gain(electrode) == pytest.approx(0.2)
    assert transfer(electrode, np.array([1e12]))[0] == pytest.approx(1, abs=1e-5)
    assert np.isnan(electrode.circuit.impedance(np.zeros(1))).all()


def test_exact_ring_ratio_is_that_of_two_voltage_dividers():
    tip, ring = TIP.impedance(FREQUENCY_HZ), RING.impedance(FREQUENCY_HZ)
    coupling_ohm, both = (tip - 900) / 0.2, 1 / (1 / tip + 1 / ring)
    expected = (both / (both + coupling_ohm)) / (tip / (tip + coupling_ohm))
    assert exact_ring_ratio(Electrode(TIP), RING, FREQUENCY_HZ) == pytest.approx(expected)


def test_exact_ring_ratio_holds_where_the_gain_rounds_to_one():
    tip, ring = Electrode(Circuit(1e15, 1e6)), Circuit(0, 1e6)
    assert np.isfinite(exact_ring_ratio(tip, ring, np.array([1.0, 1e12]))).all()


def test_the_ring_approximation_holds_only_for_a_small_coupling():
    def excess(coupling):
        at_hz = np.array([10.0])
        exact = exact_ring_ratio(Electrode(TIP, coupling), RING, at_hz)
        return abs(exact[0] / ring_ratio(TIP, RING, at_hz)[0])

    assert excess(0.001) == pytest.approx(1, abs=0.002)
    assert excess(0.2) == pytest.approx(1.2, abs=0.01)


@pytest.mark.parametrize(
    ("build", "parameter"),
    [
        (lambda: Circuit(-1, 1e-6), "series_resistance_ohm"),
        (lambda: Circuit(1, 0), "q"),
        (lambda: Circuit(1, 1e-6, 1.2), "alpha"),
        (lambda: Circuit(1, 1e-6, 1, 0), "faradaic_resistance_ohm"),
        (lambda: Electrode(TIP, 0), "coupling"),
    ],
)
def test_impossible_parameters_are_named(build, parameter):
    with pytest.raises(InputError) as caught:
        build()
    assert caught.value.parameter == parameter


def test_an_exact_ring_with_feedback_is_the_divider_of_the_circuit():
    tip, ring, at_hz = PRESETS["crd2_platinum"], PRESETS["agcl_in_bath"], np.geomspace(0.1, 1e4, 9)
    shunt_ohm = 1 / (1 / tip.impedance(at_hz) + 1 / ring.impedance(at_hz))
    divider = shunt_ohm / (shunt_ohm + (tip.impedance(at_hz) - tip.series_resistance_ohm) / 0.2)
    found = wired_transfer(Electrode(tip), Wiring(ring, 0.8, exact_ring=True), at_hz)
    assert found == pytest.approx(divider / (1 - 0.8 * divider))
