import numpy as np
import pytest

from service.readers.impedance.labels import quantity_of
from service.readers.impedance.spectra import sweep_starts
from tests.service.readers.impedance_samples import FREQUENCY_HZ, assert_is_the_sweep, rows
from tests.service.readers.support import codes, read, refusal

CARTESIAN, NEGATED = "{f}\t{re}\t{im}", "{f}\t{re}\t{neg_im}"
POLAR, NEGATED_POLAR = "{f}\t{z}\t{phase}", "{f}\t{z}\t{neg_phase}"


def table(names, template=CARTESIAN):
    return names.replace(";", "\t") + "\n" + rows(template)


@pytest.mark.parametrize(
    ("names", "template"),
    [
        ("Frequency(Hz);Z Real;Z Imag", CARTESIAN),
        ("frequency_hz;real_ohm;imaginary_ohm", CARTESIAN),
        ("frequencyHz;zRealOhm;zImagOhm", CARTESIAN),
        ("FREQ (HZ);ZRE (OHM);ZIM (OHM)", CARTESIAN),
        ("freq. /Hz;Z1 /ohm;Z2 /ohm", CARTESIAN),
        ("Frequency (Hz);Impedance' (Ω);Impedance'' (Ω)", CARTESIAN),
        ("f [Hz];R [Ohm];X [Ohm]", CARTESIAN),
        ("Fréquence (Hz);Z′ (Ω);−Z″ (Ω)", NEGATED),
        ("f;Z’;-Z’’", NEGATED),
        ("Frequency (Hz);Z' (?);'-Z'' (?)", NEGATED),
        ("Frequency (Hz);Z' (Î©);-Z'' (Î©)", NEGATED),
        ("freq;z_prime;neg_z_double_prime", NEGATED),
        ("Frequency;Zdash;Zdashneg", NEGATED),
        ("-Im(Z)/Ohm;Re(Z)/Ohm;freq/Hz", "{neg_im}\t{re}\t{f}"),
        ("f;|Z|;-phase", NEGATED_POLAR),
        ("Frequency (Hz);Z (Ω);-Phase (°)", NEGATED_POLAR),
        ("Frequency (Hz);Trace th (deg);Trace |Z| (Ohm)", "{f}\t{phase}\t{z}"),
        ("Hz;Impedance magnitude;Phase angle", POLAR),
        ("Freq;Zmod;Zphz\nHz;ohm;°", POLAR),
    ],
)
def test_columns_are_found_by_name(names, template):
    recording = read(table(names, template))
    assert_is_the_sweep(recording)
    assert not recording.warnings


@pytest.mark.parametrize(
    "label",
    ["Re(Y)/Ohm-1", "E Real", "Time", "IERange", "Zsig", "Ampl", "log(f/Hz)", "real time"],
)
def test_names_that_only_resemble_a_part_of_the_impedance_are_not_one(label):
    assert quantity_of(label) is None


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        ("f;Re [kOhm];Im [kOhm]", 1e3),
        ("f;Z' (MΩ);Z'' (MΩ)", 1e6),
        ("f;Z'/mOhm;Z''/mOhm", 1e-3),
        ("f;re_kohm;im_kohm", 1e3),
        ("Frequency;Zreal;Zimag\nHz;kΩ;kΩ", 1e3),
    ],
)
def test_prefixes_are_honoured(names, scale):
    assert_is_the_sweep(read(table(names)), scale)


def test_kilohertz_angular_frequency_and_radians():
    [spectrum] = read("f (kHz),|Z|,phase (rad)\n1,2,-0.5\n2,1,-0.25\n").spectra
    assert spectrum.frequency_hz.tolist() == [1000, 2000]
    assert np.angle(spectrum.impedance_ohm) == pytest.approx([-0.5, -0.25])
    [spectrum] = read("omega (rad/s),re,im\n6.283185,2,-1\n62.83185,1,-1\n").spectra
    assert spectrum.frequency_hz == pytest.approx([1, 10])


@pytest.mark.parametrize(
    "template",
    [CARTESIAN, NEGATED, POLAR, NEGATED_POLAR, "{re}\t{im}\t{f}", "{f} {re} {im}", "{im},{re},{f}"],
)
def test_a_table_without_names_is_read_as_physics_allows_and_says_so(template):
    recording = read(rows(template))
    assert_is_the_sweep(recording)
    assert codes(recording) == {"impedance_columns_assumed"}


def test_names_in_another_language_count_as_none():
    recording = read(table("Частота;Действ.;Мним."))
    assert_is_the_sweep(recording)
    assert codes(recording) == {"impedance_columns_assumed"}


@pytest.mark.parametrize("n_rows", [6, 30, 500])
def test_signals_are_not_taken_for_a_spectrum(n_rows):
    lines = [f"{n / 100},{np.sin(n):.4f},{np.exp(-8 * n / n_rows):.6f}" for n in range(1, n_rows)]
    for names in ("", "time,amplitude,phase\n", "f,x,r\n"):
        assert not read(names + "\n".join(lines)).spectra


def test_an_unannounced_minus_sign_is_doubted_and_can_be_undone():
    text = table("f;Z';Z''", NEGATED)
    assert codes(read(text)) == {"impedance_sign_doubtful"}
    recording = read(text, reverse_imaginary=True)
    assert_is_the_sweep(recording)
    assert not recording.warnings


def test_a_phase_column_settles_the_sign():
    recording = read(table("f;Z';Z'';phase", NEGATED + "\t{phase}"))
    assert_is_the_sweep(recording)
    assert codes(recording) == {"impedance_sign_assumed"}


def test_options_choose_the_columns_and_the_unit():
    text = table("a;b;c;d", "{im}\t{n}\t{f}\t{re}")
    assert_is_the_sweep(read(text, holds="spectrum", columns="c,4,a", unit="kohm"), 1e3)
    assert "must list three" in refusal(text, holds="spectrum", columns="c,4")
    assert "such as ohm" in refusal(text, holds="spectrum", columns="c,4,a", unit="mV")


def test_spectra_side_by_side_stay_apart():
    text = table("f;Zre_E1;Zim_E1;Zre_E2 (kohm);Zim_E2 (kohm)", CARTESIAN + "\t{re}\t{im}")
    first, second = read(text).spectra
    assert second.impedance_ohm == pytest.approx(1000 * first.impedance_ohm)


def test_repeated_sweeps_stay_apart_with_or_without_their_header():
    assert_is_the_sweep(read(table("f;re;im") + rows(CARTESIAN) + table("f;re;im")), count=3)


@pytest.mark.parametrize(
    ("frequency_hz", "starts"),
    [
        ([1, 10, 100, 1000, 1, 10, 100], [4]),
        ([1, 10, 100, 1000, 1e4, 1e4, 1000, 100, 10, 1], [5]),
        ([1, 1, 10, 10, 100, 100, 1000, 1000], []),
        ([1e5, 1e4, 1000, 100, 120, 10, 1], []),
        ([100, 1, 1000, 10, 5000, 2, 300, 30], []),
        ([1000], []),
    ],
    ids=["again", "there and back", "doubled", "one misplaced", "shuffled", "single"],
)
def test_where_sweeps_start(frequency_hz, starts):
    assert sweep_starts(np.array(frequency_hz, float)) == starts


def test_a_row_with_a_gap_is_dropped_and_its_line_is_named():
    lines = table("f;re;im").split("\n")
    lines[4] = lines[4].rpartition("\t")[0] + "\tNaN"
    recording = read("\n".join(lines))
    assert recording.spectra[0].frequency_hz == pytest.approx(np.delete(FREQUENCY_HZ, 3))
    assert "line 5" in recording.warnings[0].message


def test_assumptions_about_units_are_reported():
    assert codes(read(table("f;Z' (Ω·cm²);Z'' (Ω·cm²)"))) == {"impedance_per_area"}
    assert codes(read("f,|Z|,phase\n1,20,-1.2\n10,5,-0.8\n")) == {"phase_unit_assumed"}


def test_half_an_impedance_is_refused_by_name():
    assert "phase" in refusal(table("f (Hz);|Z| (ohm)", "{f}\t{z}"))
    assert "decibels" in refusal(table("f;magnitude;phase", "{f}\t{im}\t{phase}"))
