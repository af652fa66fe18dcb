"""One made-up sweep, written in each instrument's layout."""

import numpy as np

from compute.electrode import PRESETS

FREQUENCY_HZ = np.geomspace(1e4, 1, 13)
IMPEDANCE_OHM = PRESETS["agcl_on_tissue"].impedance(FREQUENCY_HZ)


def rows(template):
    """A line for each point. The template may use n, f, re, im, neg_im, z, phase and neg_phase."""
    lines = []
    for n, (f, z) in enumerate(zip(FREQUENCY_HZ, IMPEDANCE_OHM, strict=True)):
        phase = np.angle(z, deg=True)
        parts = {"f": f, "re": z.real, "im": z.imag, "neg_im": -z.imag, "z": abs(z)}
        parts |= {"phase": phase, "neg_phase": -phase}
        lines.append(template.format(n=n, **{key: f"{one:.7E}" for key, one in parts.items()}))
    return "\n".join(lines) + "\n"


_ZVIEW_ROWS = "{f}, 1.0E-02, 0.0, {n}, {re}, {im}, 0.0, 0, 5"
_PALMSENS_BLOCK = (
    "Measurement:,Impedance Spectroscopy\nNotes:,\nDate and time:,2024-01-05 10:00:00\n"
    "Fixed at 13 freqs\nfreq / Hz,neg. Phase / °,Idc / uA,Z / Ohm,Z' / Ohm,Z'' / Ohm,Cs / F,\n"
    + rows("{f},{neg_phase},0.01,{z},{re},{neg_im},1E-6,")
)
SAMPLES = {
    "gamry_dta": (
        "EXPLAIN\nTAG\tEISPOT\nTITLE\tLABEL\tPotentiostatic EIS\tTest Identifier\n"
        "OCVCURVE\tTABLE\t2\n\tPt\tT\tVf\n\t#\ts\tV\n\t0\t0.25\t0.1\n\t1\t0.5\t0.1\n"
        "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\n"
        "\t#\ts\tHz\tohm\tohm\tV\tohm\t°\n" + rows("\t{n}\t{n}\t{f}\t{re}\t{im}\t1\t{z}\t{phase}")
    ),
    "biologic_mpt": (
        "EC-Lab ASCII FILE\nNb header lines : 5\n\nfi\t10.000\n"
        "time/s\tR/Ohm\tfreq/Hz\tRe(Y)/Ohm-1\tIm(Y)/Ohm-1\tRe(Z)/Ohm\t-Im(Z)/Ohm\tRe(Zce)/Ohm\t\n"
        "0\t5\t0\t0\t0\t0\t0\t0\n" + rows("{n}\t5\t{f}\t1\t2\t{re}\t{neg_im}\t3")
    ),
    "zplot_z": (
        "ZPLOT2 ASCII\n  Data Points:  13\n"
        "  Freq(Hz)\tAmpl\tBias\tTime(Sec)\tZ'(a)\tZ''(b)\tGD\tErr\tRange\nEnd Comments\n"
        + rows(_ZVIEW_ROWS.replace(", ", "\t"))
    ),
    "z60w": (
        '"ZView Calculated Data File: Version 1.1"\n"Raw Data"\n"Frequency"\n0,2,0,1,1,10000\n13\n'
        "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\"\n"
        + rows(_ZVIEW_ROWS)
    ),
    "chi_txt": (
        "Jan. 5, 2024   10:00:00\nA.C. Impedance\nHigh Frequency (Hz) = 1e+4\n\n"
        "Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n" + rows("{f}, {re}, {im}, {z}, {phase}")
    ),
    "versastudio_par": (
        "<Application>\nName=VersaStudio\n</Application>\n<Segment1>\nType=2\n"
        "Definition=Segment #, Point #, Frequency(Hz), E Real, E Imag, Z Real, Z Imag, Z2 Real, 0\n"
        + rows("0,{n},{f},0.1,0.2,{re},{im},0")
        + "</Segment1>\n<Graph1>\n1,2,3\n</Graph1>\n"
    ),
    "ivium_idf": (
        "\1\0\0\0" * 4
        + "Version=12\nMethod=Impedance\nprimary_data    \n3   \n13   \n"
        + rows("{re}  {im} {f} ")
        + "osc_data\n13\n3\n1.0 2.0 3.0\n"
    ),
    "palmsens_csv": "File date:,2024-01-05 11:00:00\n" + _PALMSENS_BLOCK,
    "autolab_nova": (
        "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°);Time (s)\n"
        + rows("{n};{f};{re};{neg_im};{z};{neg_phase};{n}").replace(".", ",")
    ),
    "parstat_txt": (
        "Potential (V)\tFrequency (Hz)\tZre (ohms)\tZim (ohms)\t|Vac| (V)\t\n3.4\t0\t0\t0\t0\t\n"
        + rows("3.4\t{f}\t{re}\t{im}\t0.01\t")
    ),
    "table": "f,re,im\n" + rows("{f},{re},{im}"),
}


def assert_is_the_sweep(recording, scale=1, count=1):
    assert len(recording.spectra) == count
    for spectrum in recording.spectra:
        np.testing.assert_allclose(spectrum.frequency_hz, FREQUENCY_HZ, rtol=1e-6)
        np.testing.assert_allclose(spectrum.impedance_ohm, scale * IMPEDANCE_OHM, rtol=1e-6)
