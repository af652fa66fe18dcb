"""Long tables, LCR meters, and the binary and JSON files of potentiostats."""

import json
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.impedance_samples import FREQUENCY_HZ as F
from tests.service.readers.impedance_samples import IMPEDANCE_OHM as Z
from tests.service.readers.support import codes, read, refusal, survives_mutation
from tests.support.real_files import listing


def holds(recording, *impedances, rtol=1e-6):
    assert len(recording.spectra) == len(impedances)
    for spectrum, impedance in zip(recording.spectra, impedances, strict=True):
        assert_allclose(spectrum.frequency_hz, F, rtol=1e-6)
        assert_allclose(spectrum.impedance_ohm, impedance, rtol=rtol)


def long_table(heading, levels, interleaved=True):
    cells = [(k, n) for k in range(len(levels)) for n in range(F.size)]
    cells.sort(key=lambda cell: cell[interleaved])
    lines = (f"{levels[k]},{F[n]},{(k + 1) * Z[n].real},{(k + 1) * Z[n].imag}\n" for k, n in cells)
    return f"{heading},f (Hz),Z' (ohm),Z'' (ohm)\n" + "".join(lines)


@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize(
    ("heading", "levels"),
    [("electrode", "AB"), ("coating", ["Pt", "IrOx"]), ("bias", [0.1, 0.25]), ("run", [7, 3])],
)
def test_a_long_table_gives_a_named_spectrum_for_each_key(heading, levels, interleaved):
    recording = read(long_table(heading, levels, interleaved))
    holds(recording, Z, 2 * Z)
    assert [one.name for one in recording.spectra] == [f"{heading} {one}" for one in levels]
    assert codes(recording) == {"rows_split"}


def test_two_keys_split_together_and_a_person_is_not_named():
    text = long_table("patient,site", ["Ann Lee,1", "Ann Lee,2", "S02,1"])
    holds(recording := read(text), Z, 2 * Z, 3 * Z)
    assert "Ann" not in recording.spectra[0].name
    assert recording.spectra[2].name == "patient S02, site 1"


def test_key_columns_overrule_and_unexplained_repeats_are_reported():
    text = long_table("electrode", "AB")
    holds(recording := read(text, key_columns="1"), Z, 2 * Z)
    assert not recording.warnings
    assert codes(read(text, key_columns="none")) == {"frequencies_repeated"}


def table(heading, *columns):
    rows = zip(F, *columns, strict=True)
    return f"Frequency (Hz),{heading}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_a_row_of_totals_is_no_spectrum():
    recording = read(long_table("electrode", "AB") + "Total,9e4,8e5,-7e5\n")
    holds(recording, Z, 2 * Z)
    assert "impedance_rows_dropped" in codes(recording)


def test_a_current_range_is_no_key():
    once = table("Z',Z'',Range", Z.real, Z.imag, np.arange(F.size) // 4)
    holds(read(once + once.partition("\n")[2]), Z, Z)


W, Y, D = 2 * np.pi * F, 1 / Z, np.abs(Z.real / Z.imag)
CS, CP = -1 / (W * Z.imag), Y.imag / W
METERS = {
    "Cp (F),Rp (Ohm)": (CP, 1 / Y.real),
    "Rp [kΩ],Cp [nF]": (1e-3 / Y.real, CP * 1e9),
    "cs_uf,rs_ohm": (CS * 1e6, Z.real),
    "CP (NF),RP (OHM)": (CP * 1e9, 1 / Y.real),
    "Cp (N F),Rp (Ohm)": (CP * 1e9, 1 / Y.real),
    "CS,D": (CS, D),
    "Cp(F)-data,D()-data": (CP, D),
    "Cp/pF,Q": (CP * 1e12, 1 / D),
    "Cp (µF),D (%)": (CP * 1e6, 100 * D),
    "Cp (F),G (mS)": (CP, Y.real * 1e3),
    "G (S),B (S)": (Y.real, Y.imag),
    "Y' (S),Y'' (S)": (Y.real, Y.imag),
    "Ls (mH),Rs (ohm)": (1e3 * Z.imag / W, Z.real),
    "Ls (H),Q": (Z.imag / W, -1 / D),
    "Lp (H),Rp (ohm)": (-1 / (W * Y.imag), 1 / Y.real),
    "C (F),ESR (ohm)": (CS, Z.real),
    "Capacitance (F),Conductance (S)": (CP, Y.real),
    "R,X": (Z.real, Z.imag),
    "Z (Ω),θd": (abs(Z), np.angle(Z, deg=True)),
    "Z (Ω),θr": (abs(Z), np.angle(Z)),
    "|Z|(Ohm)-data,theta-z(deg)-data": (abs(Z), np.angle(Z, deg=True)),
    "|Y| (S),theta (deg)": (abs(Y), np.angle(Y, deg=True)),
    "Z[ohm],Cs[F],D": (abs(Z), CS, D),
}


@pytest.mark.parametrize("heading", METERS)
def test_every_pair_of_a_meter_gives_the_same_impedance(heading):
    holds(recording := read(table(heading, *METERS[heading])), Z)
    assert not recording.warnings


def test_a_meters_pairs_may_be_chosen_or_stand_side_by_side():
    text = table("Cs 1 (F),Rs 1 (ohm),Cs 2 (F),Rs 2 (ohm)", CS, Z.real, CS / 2, 2 * Z.real)
    holds(read(text), Z, 2 * Z)
    holds(read(text, columns="1,4,5"), 2 * Z)


def test_what_a_meter_leaves_open_is_refused_and_overloads_are_dropped():
    assert "series or parallel" in refusal(table("C (F),D", CS, D))
    assert "series or parallel" in refusal(table("C (F),D", CS, D), columns="1,2,3")
    assert "Cp (nF)" in refusal(table("Cp,D", CP * 1e12, D))
    recording = read(table("Cs (F),D", CS, np.where(F == 1, 9.9e37, D)))
    assert recording.spectra[0].frequency_hz.size == F.size - 1
    assert codes(recording) == {"impedance_rows_dropped"}


PEIS = [(32, "f4", F), (37, "f4", Z.real), (38, "f4", -Z.imag), (36, "f4", abs(Z)), (4, "f8", 1)]
POLAR = [(32, "f4", F), (36, "f4", abs(Z)), (35, "f4", np.angle(Z, deg=True))]
CYCLING = [(1, "u1", 3), (2, None, 0), (131, "u2", 1), (4, "f8", 9), (21, None, 0)]


def mpr(columns=PEIS, version="11.50"):
    stored = [(str(number), f"<{kind}", values) for number, kind, values in columns if kind]
    rows = np.zeros(F.size, [one[:2] for one in stored])
    for name, _, values in stored:
        rows[name] = values
    code, start = {"11.50": ("HH", 1007), 0: ("BB", 100), 2: ("BH", 405), 3: ("BH", 406)}[version]
    numbers = [column[0] for column in columns]
    listed = struct.pack(f"<I{code[0]}{len(numbers)}{code[1]}", F.size, len(numbers), *numbers)

    def module(name, body):
        sizes = (2**32 - 1, len(body), 0, 11) if version == "11.50" else (len(body), version)
        return b"MODULE" + name.ljust(35) + np.array(sizes, "<u4").tobytes() + b"01/02/24" + body

    data = module(b"VMP data", listed.ljust(start, b"\0") + rows.tobytes())
    return b"BIO-LOGIC MODULAR FILE\x1a".ljust(52) + module(b"VMP Set", bytes(9)) + data


@pytest.mark.parametrize("version", ["11.50", 0, 2, 3])
@pytest.mark.parametrize(
    "columns",
    [PEIS, CYCLING + POLAR, [*PEIS, (250, "u2", 0)], [(250, "f8", 0), *POLAR, (251, "f8", 0)]],
    ids=["peis", "cycling", "unknown last", "unknown around"],
)
def test_mpr_of_every_version(version, columns):
    holds(read(mpr(columns, version)), Z, rtol=1e-5)


def test_an_mpr_is_refused_rather_than_guessed():
    assert "unknown sizes" in refusal(mpr([(250, "f8", 0), *POLAR, (251, "f4", 0)]))
    assert "contradicts" in refusal(mpr([*PEIS[:3], (36, "f4", 2 * abs(Z))]))
    assert "no impedance" in refusal(mpr(CYCLING))
    assert "truncated" in refusal(mpr()[:-9])


def ism(order):
    points = np.array([F, abs(Z), np.angle(Z)])[:, order].astype(">f8")
    return b"\0\0\xff\xff\xff\xfe" + (len(order) - 1).to_bytes(6) + points.tobytes() + bytes(99)


def test_an_ism_keeps_its_full_sweep():
    holds(recording := read(ism([3, 2, 1, *range(F.size)])), Z)
    assert codes(recording) == {"overlap_dropped"}
    assert not read(ism(range(F.size))).warnings


def session(*impedances):
    def data_set(z):
        arrays = [(5, "Frequency", F), (7, "ZRe", z.real), (8, "ZIm", -z.imag), (10, "Z", abs(z))]
        values = [
            {"ArrayType": code, "Description": name, "DataValues": [{"V": v} for v in numbers]}
            for code, name, numbers in arrays
        ]
        return {"DataSet": {"Values": values}}

    sweeps = data_set(impedances[0]) | {"EISDataList": [data_set(z) for z in impedances]}
    voltammogram = {"DataSet": {"Values": []}, "EISDataList": []}
    content = {"Type": "PalmSens.DataFiles.SessionFile", "Measurements": [voltammogram, sweeps]}
    return json.dumps(content) + "\ufeff"


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8"])
def test_a_session_gives_each_channel_once(encoding):
    holds(read(session(Z, 2 * Z).encode(encoding)), Z, 2 * Z)
    lower_case = session(Z).lower().replace("palmsens", "PalmSens")
    holds(read(lower_case.encode(encoding)), Z)


MADE = [mpr(), ism(range(13)), session(Z), long_table("site", "AB"), table("Cp,D", CP, D)]


@pytest.mark.slow
@pytest.mark.parametrize("content", MADE, ids=["mpr", "ism", "session", "long", "lcr"])
def test_mutated_copies(content):
    survives_mutation(content, n=100)


FIELD = {k: v for k, v in listing("field-data/expected.json").items() if k.startswith("impedance/")}


@pytest.mark.parametrize("name", FIELD)
def test_real_files_read_as_listed(name, field_data):
    facts, recording = FIELD[name]["facts"], read(field_data / name)
    assert len(recording.spectra) == facts.get("n_spectra", 1)
    assert {one.frequency_hz.size for one in recording.spectra} == {facts["n_points"]}
    first, (hertz, real, imaginary) = recording.spectra[0], facts["point_hz_real_imaginary_ohm"]
    [point] = first.impedance_ohm[np.isclose(first.frequency_hz, hertz)]
    assert_allclose([point.real, point.imag], [real, imaginary], rtol=1e-6)
    if "range_hz" in facts:
        assert_allclose([first.frequency_hz.min(), first.frequency_hz.max()], facts["range_hz"])
    assert all(warning.severity == "note" for warning in recording.warnings)
    survives_mutation(field_data / name, n=40)


def test_the_long_case_is_two_electrodes(cases):
    a, b = read(cases / "files/imp_long.csv").spectra
    assert a.frequency_hz.size == b.frequency_hz.size == 31
    assert_allclose([a.impedance_ohm[0].real, b.impedance_ohm[0].real], [200, 600], rtol=0.01)


def test_the_meter_case(cases):
    [spectrum] = read(cases / "files/lcr_cp_rp.csv").spectra
    assert (spectrum.frequency_hz.size, spectrum.frequency_hz[0]) == (40, 1e5)
    assert_allclose(spectrum.impedance_ohm[0], 573.5 - 2988.8j, atol=0.1)
