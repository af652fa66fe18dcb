"""Checks of an EMG.

One channel of each clean real recording (`semg_*` and `clean_*`), cut to its most active 20 s and
resampled to 1 or 2 kHz, is spoiled in known ways. The ECG is leads II, V2 and V5 of PTB record
s0010_re, at its own 82 a minute and at 0.8 and 1.4 times that. Its power is the variance above
1 Hz, over the EMG's. Recordings under 6 s take no part in the ECG and artefact rows. An artefact
lasts 1.5 s (a spike, 4 ms), has 10 times the amplitude of the strongest contraction (a spike, 100),
and is found if over half of it is left out. False alarms are counted on every EMG channel as it is,
and on the cut ones in halves, at 500 Hz, as 10-bit counts, with drift and with hum. The thresholds
were chosen on these same recordings, so others may do worse.
"""

import numpy as np
import scipy

from benchmarks.harness import REAL_DATA, Row
from compute.emg import fit_signal, screen
from compute.emg.sampling import blocks_of
from compute.signal import Signal
from tests.service.readers.support import read

FIELD_DATA = REAL_DATA.parent / "field-data"
MUSCLES = {
    "clean_biometrics_knee.txt": [1, 0, 2, 3],
    "clean_bts_gait.c3d": [40, 36, 37, 38, 39, 41, 42, 43],
    "clean_gait_15_muscles.c3d": [24, *range(12, 24), 25, 26],
    "clean_plux_twitches.h5": [0, 1],
    "clean_spike2_mvc.smr": [0, 1],
    "clean_spike2_tremor.smr": [1, 0],
    "semg_delsys_trigno.csv": [0, 7],
    "semg_vicon_nexus.csv": [*range(6, 17), 33, 34],
}
"""The EMG channels of the files that have several. The first is the one that is spoiled."""
CODES = ("not_raw_emg", "ecg_contamination", "artefact_suspected")
RANDOM = np.random.default_rng(0)


def recordings():
    for path in sorted([*REAL_DATA.glob("emg/semg_*"), *FIELD_DATA.glob("emg/clean_*")]):
        every = read(path).channels
        channels = [every[index] for index in MUSCLES.get(path.name, [0])]
        yield [Signal(one.values, one.sampling_rate_hz or 1000, name=path.name) for one in channels]


def resampled(signal, rate_hz):
    values = signal.values[np.isfinite(signal.values)]
    count = round(values.size * rate_hz / signal.sampling_rate_hz)
    return Signal(scipy.signal.resample(values - values.mean(), count), rate_hz, name=signal.name)


def cut(signal):
    signal = resampled(signal, 2000 if signal.sampling_rate_hz >= 2000 else 1000)
    rate_hz = round(signal.sampling_rate_hz)
    first = np.convolve(
        blocks_of(signal.values, rate_hz).std(axis=1), np.ones(20), "valid"
    ).argmax()
    first *= signal.duration_s > 20
    return like(signal, signal.values[first * rate_hz : (first + 20) * rate_hz])


def like(signal, values):
    return Signal(values, signal.sampling_rate_hz, name=signal.name)


def times(signal):
    return np.arange(signal.values.size) / signal.sampling_rate_hz


def codes(signal):
    return {notice.code for notice in screen(signal).warnings}


def median_hz(signal):
    return fit_signal(signal).measured.median_frequency_hz


def count(outcomes):
    return f"{sum(outcomes)} of {len(outcomes)}"


def harmless(signal):
    x, time_s, half = signal.values, times(signal), signal.values.size // 2
    yield from (like(signal, x[:half]), like(signal, x[half:]), resampled(signal, 500))
    yield like(signal, (512 + 500 * x / np.abs(x).max()).round())
    yield like(signal, x + 5 * x.std() * np.sin(2 * np.pi * 0.3 * time_s))
    yield like(signal, x + x.std() * np.sin(2 * np.pi * 50 * time_s))


def false_alarms(label, signals):
    found = [codes(signal) for signal in signals]
    for code in CODES:
        yield Row(f"False `{code}`, {label}", count([code in each for each in found]))


def not_raw(signals):
    def smooth(x, samples):
        return np.maximum(scipy.ndimage.uniform_filter1d(x, round(samples)), 0)

    def low_passed(x, rate_hz):
        return scipy.signal.sosfiltfilt(scipy.signal.butter(2, 6, fs=rate_hz, output="sos"), x)

    changes = {
        "rectified": lambda x, _: np.abs(x),
        "RMS over 25 ms": lambda x, rate_hz: smooth(x**2, rate_hz / 40) ** 0.5,
        "RMS over 100 ms": lambda x, rate_hz: smooth(x**2, rate_hz / 10) ** 0.5,
        "linear envelope at 6 Hz": lambda x, rate_hz: low_passed(np.abs(x), rate_hz),
        "held at 200 Hz": lambda x, rate_hz: x[:: rate_hz // 200].repeat(rate_hz // 200),
        "white noise": lambda x, _: RANDOM.standard_normal(x.size),
    }
    for name, change in changes.items():
        spoiled = [like(one, change(one.values, one.sampling_rate_hz)) for one in signals]
        yield Row(f"`not_raw_emg`: {name}", count([not screen(one).is_raw_emg for one in spoiled]))


def heartbeats(signals, medians_hz):
    leads = read(*sorted(FIELD_DATA.glob("ep-systems/s0010_re.*"))).channels
    high_pass = scipy.signal.butter(2, 1, "highpass", fs=1000, output="sos")
    for ratio in (0.1, 0.3, 1, 3):
        found, errors = [], []
        for signal, clean_hz in zip(signals, medians_hz, strict=True):
            for lead, pace in ((1, 1), (7, 0.8), (10, 1.4)):
                ecg = scipy.signal.sosfiltfilt(high_pass, leads[lead].values)
                ecg = np.interp(1000 * pace * times(signal), np.arange(ecg.size), ecg)
                gain = signal.values.std() / ecg.std() * ratio**0.5
                fit = fit_signal(like(signal, signal.values + gain * ecg))
                found.append("ecg_contamination" in {notice.code for notice in fit.warnings})
                errors.append(abs(fit.measured.median_frequency_hz / clean_hz - 1))
        yield Row(f"`ecg_contamination`: {ratio:g} times the EMG's power", count(found))
        close = [bool(error <= 0.1) for error in errors]
        measured = f"{count(close)}; worst {max(errors):.0%}"
        target = ("all", all(close)) if ratio <= 1 else ()
        yield Row(f"Median within 10% of the clean one, {ratio:g} times", measured, *target)
    alone = [codes(Signal(lead.values, 1000)) for lead in leads]
    yield Row("ECG lead alone: `ecg_contamination`", count([CODES[1] in one for one in alone]))
    yield Row("ECG lead alone: `not_raw_emg`", count([CODES[0] in one for one in alone]))


def artefacts(signals):
    kinds = {
        "mains tone": lambda t: 2**0.5 * np.sin(2 * np.pi * 50 * t),
        "steps": lambda t: np.sign(np.sin(2 * np.pi * 1.5 * t)),
        "hiss": lambda t: RANDOM.standard_normal(t.size),
        "spike": lambda t: 10.0 * (np.abs(t - 2.5) < 0.002),
    }
    for name, wave in kinds.items():
        found = []
        for signal in signals:
            strong = blocks_of(signal.values, signal.sampling_rate_hz // 4).std(axis=1).max()
            added = 10 * strong * wave(times(signal)) * (np.abs(times(signal) - 2.5) < 0.75)
            left_out = screen(like(signal, signal.values + added)).left_out
            found.append(bool(left_out[added != 0].mean() > 0.5))
        yield Row(f"Artefact left out: {name}", count(found))


def run():
    if not FIELD_DATA.is_dir():
        yield Row("Not run", "MYOSERVE_TEST_DATA names no real recordings")
        return
    files = list(recordings())
    signals = [cut(channels[0]) for channels in files]
    long = [signal for signal in signals if signal.duration_s >= 6]
    yield from false_alarms("as recorded", [one for channels in files for one in channels])
    yield from false_alarms("changed", [each for one in signals for each in harmless(one)])
    yield from not_raw(signals)
    yield from heartbeats(long, [median_hz(signal) for signal in long])
    yield from artefacts(long)
