"""Calibration: action potentials.

Recordings whose every APD90 is known. Constructed MAPs have four shapes (human with spike, notch
and dip; human with a biphasic spike, slow dome and undershoot; rabbit; rodent) under six protocols,
at 0.5 to 2 kHz. Each has 0.4% noise and one defect: noise of up to 6%, drift, hum, a stimulus,
clipping, an undeclared high-pass, or blanking. The cell models' last beat is repeated under the
same defects, against the APD90 of `map/cell`. The drawn single beats pass through random knots,
with six kinds of onset, drift and band-limited noise. A beat is in doubt if it has a flag, or its
trace has a caution or serious warning that is not about other beats. The ECGs are sums of Gaussian
waves, of either polarity: sinus, QS, ST elevation, bundle-branch block, paced, flutter,
ventricular tachycardia, and unipolar and bipolar electrograms. The method was developed on other
seeds of these families.
"""

from collections import defaultdict
from itertools import product

import numpy as np
import scipy

from benchmarks.harness import Row
from compute.cardiac.cells import Pacing, pace_cell
from compute.cardiac.cells.models import MODELS
from compute.cardiac.measurement import measure_beats
from compute.cardiac.measurement.restitution import fit_restitution
from compute.cardiac.measurement.summary import median_interval
from compute.signal import Signal
from tests.compute.cardiac.measurement import drawn, families

SEED = 20_000
SINGLE_BEAT_DEFECTS = ("none", "noise", "hum", "stimulus")


def model_cells(random):
    for (name, model), cycle_ms in product(MODELS.items(), (400, 600, 1000)):
        stimulus = (model.stimulus_ua_per_cm2, model.stimulus_duration_ms)
        cell = pace_cell(Pacing(name, cycle_ms, *stimulus, 60, 12, 0.02, 0.5))
        beat = cell.transmembrane_mv
        starts_ms = cell.time_ms[np.diff(beat).argmax()] + cycle_ms * np.arange(12)
        time_ms, height = np.arange(12 * beat.size) / 2, np.ptp(beat)
        for defect in families.DEFECTS:
            shares = (np.tile(beat, 12) - beat[0]) / height
            values = height * families.with_defect(time_ms, shares, starts_ms, defect, random)
            signal = Signal(values + (0 if defect == "high-pass" else beat[0]), 2000, "mV")
            truth = families.Truth(signal, starts_ms, np.full(12, cell.beats[-1].apd90_ms))
            yield ("Cell models",), truth


def recordings(random):
    for kind, protocol, defect in product(families.SHAPES, families.PROTOCOLS, families.DEFECTS):
        groups = (f"Shape: {kind}", f"Protocol: {protocol}", f"Defect: {defect}")
        yield groups, families.recorded_map(kind, protocol, defect, random)
    for kind, defect, _ in product(("human", "dome"), SINGLE_BEAT_DEFECTS, range(30)):
        yield (f"Single beats: {kind}",), families.single_beat(kind, defect, random)
    yield from model_cells(random)
    for onset in drawn.ONSETS * 20:
        beat, lead_in_ms = drawn.drawn_beat(onset, random), int(random.integers(10, 60))
        values = random.uniform(1.6, 12) * beat.cut(lead_in_ms, random.choice([370, 700]))
        marks_ms = np.array([[lead_in_ms + beat.activation_ms], [beat.apd90_ms]])
        yield ("Single beats: drawn",), families.Truth(Signal(values, 1000, "mV"), *marks_ms)


def accuracy_rows(random):
    scores, forms = defaultdict(list), []
    for groups, truth in recordings(random):
        found = measure_beats(truth.signal)
        forms.append(found.form.kind == "map")
        for group in (*groups, "All"):
            scores[group] += families.score(truth, found)
    for group, rows in sorted(scores.items()):
        found, error_ms, in_doubt = np.array(rows, dtype=float).T
        close = np.abs(error_ms) <= 5
        honest = (close | (in_doubt > 0))[found > 0].mean()
        measured = (
            f"{found.mean():.1%} of {found.size} found; {close.mean():.1%} within 5 ms; "
            f"{honest:.1%} within 5 ms or in doubt; {in_doubt.mean():.0%} in doubt"
        )
        if group == "All":
            met = bool(found.mean() >= 0.99 and honest >= 0.95)
            yield Row("All beats", measured, "99% found; 95% within 5 ms or in doubt", met)
        else:
            yield Row(group, measured)
    yield Row("Those recordings called `map`", f"{sum(forms)} of {len(forms)}")


def ecg_rows(random):
    for n_beats, what in ((8, "ECGs and electrograms"), (1, "Single ECG beats")):
        leads = [families.ecg_lead(kind, random, n_beats) for kind in families.ECG_KINDS * 30]
        in_mv, bare = (
            sum(measure_beats(lead).form.kind == "map" for lead in each)
            for each in (leads, map(families.without_unit, leads))
        )
        measured = f"{in_mv} of {len(leads)} in mV; {bare} with no unit"
        yield Row(f"{what} called `map`", measured, "none in mV", in_mv == 0)


def interval_rows(random, trials=400):
    interval_ms = np.array([10, 20, 30, 50, 80, 120, 200, *[350] * 7], dtype=float)
    curve_ms, slope = 250 - 70 * np.exp(-interval_ms / 70), np.exp(-10 / 70)
    fits = [fit_restitution(interval_ms, random.normal(curve_ms, 2)) for _ in range(trials)]
    covered = np.mean([fit.max_slope_low <= slope <= fit.max_slope_high for fit in fits])
    yield Row("Restitution slope's interval covers", f"{covered:.0%}", "95%", bool(covered > 0.92))
    for correlation in (0, 0.7):
        series = scipy.signal.lfilter([1], [1, -correlation], random.normal(size=(trials, 60)))
        covered = np.mean([low <= 0 <= high for low, high in map(median_interval, series[:, 20:])])
        what = f"Median's interval covers, 40 beats with correlation {correlation}"
        yield Row(what, f"{covered:.0%}", "95%", bool(covered > 0.92))


def run():
    for offset, rows in enumerate((accuracy_rows, ecg_rows, interval_rows)):
        yield from rows(np.random.default_rng(SEED + offset))
