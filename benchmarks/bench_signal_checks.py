"""Signal checks.

Real recordings are cut into stretches, at most four to a channel, and each is checked as it is and
after a known fault is added. EMG: 4 s stretches of the clean recordings' first two EMG channels.
Cardiac: 4 s stretches of action potentials and of three ECG leads. Clipping at a quantile cuts the
top, the bottom or both, in turn. A noisy rail has noise of 0.2% of the range added afterwards. Hum
has third and fifth harmonics of 40% and 20%, and its frequency swings by 0.2 Hz; it is added only
to stretches that show none. Hum that a recording already has is no false alarm, so that rate is
taken on constructed signals. Speed is CPU time, beside `scipy.signal.welch` on the same samples.
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from benchmarks.harness import REAL_DATA, Row, best_seconds
from compute.quality.clipping import find_clipping
from compute.quality.gaps import bridge_gaps
from compute.quality.hum import find_hum
from compute.quality.hum_removal import without_hum
from compute.signal import Signal
from tests.compute.quality import waves
from tests.service.readers.support import read

STRETCH_S = 4
EMG_FILES = [
    "field-data/emg/clean_*.wav",
    "field-data/emg/clean_*.h5",
    "data/emg/semg_*.acq",
    "data/emg/semg_biosppy.txt",
    "data/emg/semg_byb_*.wav",
]
CARDIAC_FILES = [
    "data/action-potentials/atrial_*.txt",
    "data/action-potentials/*.abf",
    "data/action-potentials/optical_*.txt",
    "field-data/action-potentials/*.txt",
    "field-data/action-potentials/ipsc_*.csv",
]


def stretches(channels):
    for channel in channels:
        rate_hz = channel.sampling_rate_hz or 1000
        size = round(STRETCH_S * rate_hz)
        for start in range(0, channel.values.size - size + 1, size)[:4]:
            values = np.asarray(channel.values[start : start + size], np.float64)
            if np.isfinite(values).all() and np.ptp(values):
                yield Signal(values, rate_hz)


def channels_of(paths):
    return read(*((path.name, path.read_bytes()) for path in paths)).channels


def recorded(patterns, n_channels):
    paths = [path for pattern in patterns for path in sorted(REAL_DATA.parent.glob(pattern))]
    return [one for path in paths for one in stretches(channels_of([path])[:n_channels])]


def rate(what, outcomes, least=None, most=None):
    share = 100 * np.mean(outcomes)
    measured = f"{share:.0f}% of {len(outcomes)}"
    if least is not None:
        return Row(what, measured, f"at least {least}%", bool(share >= least))
    if most is not None:
        return Row(what, measured, f"at most {most}%", bool(share <= most))
    return Row(what, measured)


def clipped(values, share, turn):
    below = (0, share, share / 2)[turn % 3]
    return values.clip(*np.quantile(values, [below, 1 - share + below]))


def clipping(kind, signals):
    def found(traces):
        return [find_clipping(values).share > 0 for values in traces]

    random, traces = np.random.default_rng(0), [one.values for one in signals]
    yield rate(f"Clipping in {kind} as recorded", found(traces), most=2)
    coarse = [np.round(one / np.ptp(one) * levels) for one in traces for levels in (20, 150)]
    yield rate(f"Clipping in {kind} rounded to 20 or 150 levels", found(coarse), most=2)
    for share in (0.002, 0.02, 0.1):
        cut = [clipped(one, share, turn) for turn, one in enumerate(traces)]
        yield rate(
            f"{share:.1%} of {kind} clipped: found", found(cut), 95 if share > 0.01 else None
        )
        noisy = [one + random.normal(0, 0.002 * np.ptp(one), one.size) for one in cut]
        yield rate(f"{share:.1%} of {kind} at noisy rails: found", found(noisy))


def hum_in_spectrum(signal):
    rate_hz = signal.sampling_rate_hz
    frequency_hz, power = scipy.signal.welch(signal.values, rate_hz, nperseg=round(rate_hz))
    band = (frequency_hz >= 20) & (frequency_hz <= 450)
    return find_hum(frequency_hz[band], power[band], "auto").detected_hz


def with_hum(signals, amplitude):
    """Each signal, the same with hum, and the mains frequency."""
    for turn, one in enumerate(signals):
        mains_hz = (50, 60)[turn % 2]
        hum = waves.hum(one.values.size, one.sampling_rate_hz, mains_hz, (1, 0, 0.4, 0, 0.2), 0.2)
        yield one, replace(one, values=one.values + amplitude(one.values) * hum), mains_hz


def hum(emgs, cardiac):
    emgs = [one for one in emgs if not hum_in_spectrum(one)]
    for power in (0.02, 0.1, 0.5):
        humming = with_hum(emgs, lambda values, power=power: values.std() * np.sqrt(power / 0.6))
        right = [hum_in_spectrum(one) == mains_hz for _, one, mains_hz in humming]
        yield rate(f"Hum with {power:.0%} of an EMG's power: found in the spectrum", right)
    cardiac = [one for one in cardiac if not without_hum(one)[1]]
    for size in (0.01, 0.03, 0.2):
        found, left = [], []
        for clean, one, mains_hz in with_hum(cardiac, lambda values, s=size: s * np.ptp(values)):
            cleared, notices = without_hum(one)
            found.append(bool(notices) and notices[0].message.startswith(str(mains_hz)))
            left.append(np.std(cleared.values - clean.values) / np.std(one.values - clean.values))
        row = rate(f"Hum of {size:.0%} of a cardiac trace's range: subtracted", found)
        yield replace(row, measured=f"{row.measured}, leaving {np.median(left):.0%} (median)")


def false_hum():
    random = np.random.default_rng(0)
    noises = [Signal(waves.emg(STRETCH_S, seed=seed), 1000) for seed in range(200)]
    found = [bool(hum_in_spectrum(one)) for one in noises]
    yield rate("Hum in the spectrum of a constructed EMG", found, most=2)
    for duration_s in (0.15, 0.4, 10):
        found = []
        for seed in range(200):
            cycle_ms = random.choice([80, 250 / 3, 100, 120, 200, 300, 500, 1000])
            apd_ms, noise = cycle_ms * random.uniform(0.2, 0.7), 10 ** random.uniform(-3, 0)
            values = waves.action_potentials(duration_s, cycle_ms, apd_ms, noise, seed=seed)
            found.append(bool(without_hum(Signal(values, 1000))[1]))
        yield rate(f"Hum in {duration_s} s of beats paced in step with the mains", found, most=2)


def gaps(signals):
    random = np.random.default_rng(0)
    right, errors = [], []
    for one in signals:
        values, long = one.values.copy(), slice(one.values.size // 2, one.values.size * 6 // 10)
        single = 2 * random.choice(np.arange(1, long.start // 2), values.size // 200, replace=False)
        values[single] = values[long] = np.nan
        found = bridge_gaps(replace(one, values=values), longest_s=0.005)
        right.append(
            set(np.flatnonzero(found.bridged)) == set(single)
            and np.array_equal(found.left_out, np.isnan(values) & ~found.bridged)
        )
        kept = ~found.left_out
        errors.append(abs(found.signal.values[kept].std() / one.values[kept].std() - 1))
    yield rate("Gaps in whole stretches", [bool(bridge_gaps(one, 0).warnings) for one in signals])
    yield rate("0.5% of samples missing singly, and 10% together: each sorted right", right, 100)
    yield Row("Error of the RMS after bridging those", f"{np.median(errors):.2%} (median)")


def speed():
    for duration_s in (120, 3600):
        beats, emg = waves.action_potentials(duration_s), waves.emg(duration_s)
        humming = beats + waves.hum(beats.size, 1000, 50)
        calls = {
            "clipping in EMG": partial(find_clipping, emg),
            "in beats": partial(find_clipping, beats),
            "clearing beats of hum": partial(without_hum, Signal(beats, 1000)),
            "subtracting it": partial(without_hum, Signal(humming, 1000)),
        }
        welch = partial(scipy.signal.welch, emg, 1000, nperseg=1000)
        base, *ours = best_seconds(welch, *calls.values(), repeats=3, clock=time.process_time)
        ratios = (f"{name} {one / base:.2f}" for name, one in zip(calls, ours, strict=True))
        yield Row(f"Time over Welch's, {duration_s} s at 1 kHz", "; ".join(ratios))


def run():
    if REAL_DATA.is_dir():
        leads = channels_of(sorted(REAL_DATA.parent.glob("field-data/ep-systems/s0010_re.*")))
        emgs = recorded(EMG_FILES, 2)
        cardiac = [*recorded(CARDIAC_FILES, 1), *stretches(leads[6:9])]
        yield from clipping("EMG", emgs)
        yield from clipping("cardiac traces", cardiac)
        yield from hum(emgs, cardiac)
        yield from gaps(emgs + cardiac)
    yield from false_hum()
    yield from speed()
