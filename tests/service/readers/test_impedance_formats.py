import io
import json

import numpy as np
import openpyxl
import pytest

from tests.service.readers.impedance_samples import SAMPLES, assert_is_the_sweep, rows
from tests.service.readers.support import codes, read, refusal, survives_mutation


def test_every_real_file_reads_as_expected(real_data):
    folder = real_data / "impedance"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        recording = read((folder / name).read_bytes())
        assert recording.format == expected["format"] or expected["format"].startswith("csv"), name
        assert len(recording.spectra) == expected["n_spectra"], name
        wanted = [expected, *expected["other_spectra"]]
        for spectrum, points in zip(recording.spectra, wanted, strict=True):
            impedance = spectrum.impedance_ohm
            table = np.column_stack([spectrum.frequency_hz, impedance.real, impedance.imag])
            assert len(table) == points["n_points"], name
            np.testing.assert_allclose(table[[0, -1]], [points["first"], points["last"]], rtol=1e-6)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_layout_is_recognised_by_its_content(name):
    recording = read(SAMPLES[name])
    assert recording.format == name
    assert_is_the_sweep(recording)
    assert codes(recording) == ({"impedance_uncalibrated"} if name == "versastudio_par" else set())


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("cp1252", "replace"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\n\n").encode("utf-16") + b"\n",
        lambda text: "Catheter 3, before the case\n\n" + text,
    ],
    ids=["windows", "old mac", "utf-16 with a stray byte", "title"],
)
def test_each_layout_survives_being_saved_again(name, resave):
    assert_is_the_sweep(read(resave(SAMPLES[name])))


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_damage_gives_a_reading_or_a_refusal(name):
    survives_mutation(SAMPLES[name], n=60)


@pytest.mark.parametrize("name", ["ivium_compactstat.idf", "palmsens_two_spectra.csv"])
def test_damage_to_real_files_gives_a_reading_or_a_refusal(real_data, name):
    survives_mutation(real_data / "impedance" / name, n=30)


def test_nova_workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Index", "Frequency (Hz)", "Z' (Ω)", "-Z'' (Ω)"])
    for line in rows("{n} {f} {re} {neg_im}").splitlines():
        book.active.append([float(cell) for cell in line.split()])
    book.save(content)
    recording = read(content.getvalue())
    assert recording.format == "autolab_nova"
    assert_is_the_sweep(recording)


def test_an_aborted_gamry_run_keeps_its_points():
    ending = "EXPERIMENTABORTED\tTOGGLE\tT\tAborted\nFRACURVE\tTABLE\t1\n\tPt\tT\tV\n\t0\t1\t2\n"
    recording = read(SAMPLES["gamry_dta"] + ending)
    assert_is_the_sweep(recording)
    assert codes(recording) == {"sweep_aborted"}


def test_a_last_row_cut_within_a_number_is_dropped():
    text = SAMPLES["gamry_dta"]
    recording = read(text[: text.rindex("E+03\t1\t")])
    assert recording.spectra[0].frequency_hz.size == 12
    assert codes(recording) == {"last_row_incomplete"}


def test_a_truncated_ivium_file_keeps_its_points_and_says_so():
    recording = read("\n".join(SAMPLES["ivium_idf"].split("\n")[:12]))
    assert recording.spectra[0].frequency_hz.size == 7
    assert codes(recording) == {"sweep_aborted"}


@pytest.mark.parametrize("name", ["ivium_idf", "palmsens_csv", "versastudio_par"])
def test_several_measurements_in_one_file_stay_apart(name):
    assert_is_the_sweep(read(SAMPLES[name] * 3), count=3)


def test_newer_palmsens_exports_write_the_minus_sign():
    assert_is_the_sweep(read(SAMPLES["palmsens_csv"].replace(",Z''", ",-Z''")))


@pytest.mark.parametrize("names", ["", "Freq (Hz) Ampl Time(Sec); Z'(a) Z''(b) GD Err Range"])
def test_zview_columns_are_found_by_position_when_a_converter_spoils_their_names(names):
    lines = SAMPLES["z60w"].split("\n")
    assert_is_the_sweep(read("\n".join([*lines[:5], names, *lines[6:]])))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("gamry_dta", "ZCURVE", "CURVE1", "no ZCURVE table"),
        ("biologic_mpt", "freq/Hz", "x", "frequency"),
        ("biologic_mpt", "Im(", "Ew(", "imaginary part"),
        ("chi_txt", "Freq/Hz", "", "Freq/Hz"),
        ("ivium_idf", "=Impedance", "=CyclicVoltammetry", "Impedance method"),
        ("versastudio_par", "Segment1", "Other", "no impedance sweep"),
    ],
)
def test_a_file_without_a_sweep_is_told_what_it_lacks(name, old, new, cause):
    assert cause in refusal(SAMPLES[name].replace(old, new))
