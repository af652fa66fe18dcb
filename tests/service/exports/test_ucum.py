import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.analyses.catalog import CATALOG
from service.exports.ucum import ucum_code
from tests.support.examples import example_job


@pytest.mark.parametrize("name", CATALOG)
def test_every_unit_of_a_finding_has_a_code(api, name):
    units = {finding["unit"] for finding in example_job(api, name)["findings"]}
    assert [unit for unit in units if ucum_code(unit) is None] == []


@pytest.mark.parametrize(
    ("unit", "code"),
    [
        (None, "1"),
        ("ms", "ms"),
        ("°", "deg"),
        ("°C", "Cel"),
        ("Hz/°C", "Hz/K"),
        ("(m/s)/°C", "(m/s)/K"),
        ("Hz/(m/s)", "Hz/(m/s)"),
        ("MΩ", "MOhm"),
        ("k\N{OHM SIGN}", "kOhm"),
        ("\N{MICRO SIGN}V", "uV"),
        ("μV²/Hz", "uV2/Hz"),
        ("V^2/m^2", "V2/m2"),
        ("ms⁻¹", "ms-1"),
        ("1/ms", "1/ms"),
        ("mV·ms", "mV.ms"),
        ("mmHg", "mm[Hg]"),
        ("Volts", "V"),
        ("MV", "mV"),
        ("mv/ms", "mV/ms"),
    ],
)
def test_units_are_spelt_as_ucum_spells_them(unit, code):
    assert ucum_code(unit) == code


@pytest.mark.parametrize(
    "unit", ["a.u.", "counts", "g", "%MVC", "mV/", "(mV", "()", "12", "dB/s", "V/m s", "{}", "m^"]
)
def test_a_doubtful_unit_gets_no_code(unit):
    assert ucum_code(unit) is None


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.text("mVs/() ^-12²°C{}|", max_size=10))
def test_any_text_gives_no_code_or_one_of_ucums_characters(unit):
    code = ucum_code(unit)
    assert code is None or (code.isascii() and " " not in code and "^" not in code)
