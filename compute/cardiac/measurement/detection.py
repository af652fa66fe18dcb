"""Finding the beats: a quick rise that is held for a while and then undone.

Rises are taken over 40 ms, which drift hardly enters, and are judged against the beats nearby,
since a catheter's signal fades. All positions are steps of the working grid.
"""

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.cardiac.measurement.humps import Hump, outline_beats
from compute.cardiac.measurement.views import Views, change_over, running_median
from compute.errors import InputError
from compute.statistics import median, robust_sd

RISE_SPAN_MS = 40.0
BLOCK_MS = 2000.0
SMALLEST_RISE = 0.25  # Of the typical rise nearby.
FEWEST_COUNTS = 4
MOST_RISES = 200_000
BUSY_SKEWNESS = 0.3
OUTLIER_SD = 7.0  # Gaussian noise of any colour stays within about five.
SHARP_SKEWNESS = 1.0  # That of a plain upstroke, which wander seldom mimics.


def find_humps(views: Views, smallest: float, trust_smallest: bool) -> list[Hump]:
    """The beats at least `smallest` high. Unless that is trusted, they must stand out of noise."""
    rise = change_over(views.body, views.steps(RISE_SPAN_MS / 2))
    noise_floor = OUTLIER_SD * _rise_noise(views, rise)
    skewness = _skewness(views)
    if trust_smallest:
        lowest = np.full(rise.size, smallest / 2)
    else:
        smallest = max(smallest, FEWEST_COUNTS * _resolution(views))
        typical = _typical_rises(views, rise, 0.0 if skewness > BUSY_SKEWNESS else noise_floor)
        lowest = np.repeat(SMALLEST_RISE * typical, views.steps(BLOCK_MS))[: rise.size]
    humps = outline_beats(views, _rises(views, rise, lowest), smallest)
    if not humps or trust_smallest or _is_busy_rhythm(views, humps, skewness):
        return humps
    strongest = np.quantile([hump.rise for hump in humps], 0.75)
    stand_out = strongest > noise_floor or strongest > _diastolic_floor(views, rise, humps)
    cut_out = skewness > 2 * BUSY_SKEWNESS and _is_cut_out(views, rise, humps, skewness)
    return humps if stand_out or cut_out else []


def falls_faster_than_it_rises(views: Views) -> bool:
    """Whether the trace looks upside down, as that of a voltage-sensitive dye often is."""
    outline = running_median(views.body, views.steps(31))
    change = change_over(outline, views.steps(10))
    block = views.steps(BLOCK_MS)
    falls, rises = _block_maxima(-change, block), _block_maxima(change, block)
    return bool(np.linalg.norm(falls) > 1.5 * np.linalg.norm(rises))


def _block_maxima(values: FloatArray, block: int) -> FloatArray:
    return np.maximum.reduceat(values, np.arange(0, values.size, block))


def _rise_noise(views: Views, rise: FloatArray) -> float:
    """The scatter of the rises, and no less than white noise or rounding alone would give."""
    white = views.noise * (2 / views.steps(19)) ** 0.5
    return max(robust_sd(rise[:: views.steps(5)]), white, 1e-9 * float(np.abs(views.body).max()))


def _diastolic_floor(views: Views, rise: FloatArray, humps: list[Hump]) -> float:
    """The noise floor from between the beats alone, raised because that is the quietest part."""
    quiet = np.ones(rise.size, dtype=bool)
    margin = views.steps(RISE_SPAN_MS)
    for hump in humps:
        quiet[max(0, hump.rise_at - margin) : hump.end + margin] = False
    if quiet.sum() < views.steps(300):
        return np.inf
    return 1.5 * OUTLIER_SD * _rise_noise(views, rise[quiet])


def _typical_rises(views: Views, rise: FloatArray, noise_floor: float) -> FloatArray:
    """For each block, the median of the greatest rises in it and its neighbours.

    Blocks without a beat, as in a pause, take the value of those with one.
    """
    greatest = _block_maxima(rise, views.steps(BLOCK_MS))
    blocks = np.flatnonzero(greatest > noise_floor)
    if blocks.size == 0:
        return np.full(greatest.size, greatest.max())
    ordered = np.sort(greatest[blocks])
    large = ordered[-1 if blocks.size < 3 else 3 * (blocks.size - 1) // 4]
    blocks = blocks[greatest[blocks] >= SMALLEST_RISE * large]
    local = scipy.ndimage.median_filter(np.minimum(greatest[blocks], 2 * large), 5, mode="mirror")
    return np.interp(np.arange(greatest.size), blocks, local)


def _rises(views: Views, rise: FloatArray, lowest: FloatArray) -> dict[int, float]:
    """The size of each rise above `lowest`, by the position at which it is steepest."""
    reach = views.steps(RISE_SPAN_MS / 2)
    clipped = np.concatenate([[0.0], np.where(rise >= lowest, rise, 0.0), [0.0]])
    places = scipy.signal.find_peaks(clipped, distance=views.steps(0.75 * RISE_SPAN_MS))[0] - 1
    if places.size > MOST_RISES:
        raise InputError(
            f"The signal rises {places.size:,} times, and one job measures at most "
            f"{MOST_RISES:,} beats. Choose a shorter stretch with start_s and end_s.",
            "signal",
        )
    around = np.clip(places[:, None] + np.arange(-reach, reach + 1), 0, rise.size - 1)
    half = views.steps(3)
    slopes = views.body.take(around + half, mode="clip") - views.body.take(
        around - half, mode="clip"
    )
    steepest = around[np.arange(places.size), slopes.argmax(axis=1)]
    rises = dict(sorted(zip(steepest.tolist(), rise[places].tolist(), strict=True)))
    if cut := _cut_upstroke(views):
        return {0: cut} | {place: size for place, size in rises.items() if place > reach}
    return rises


def _cut_upstroke(views: Views) -> float:
    """The height of a beat whose upstroke is under way at the first sample, or 0."""
    opening = views.body[: views.steps(600)]
    whole, lowest = float(np.ptp(opening)), float(opening.min())
    first, climbed = views.coarse[0], views.coarse[: views.steps(8) + 1].max() - views.coarse[0]
    held = float(opening[views.steps(10) : views.steps(25) + 1].max()) - lowest
    under_way = first - lowest > 0.2 * whole and climbed > max(0.15 * whole, 6 * views.noise)
    return held if under_way and held > whole / 2 else 0.0


def _resolution(views: Views) -> float:
    """The smallest step between samples: one count, in a digitised trace."""
    steps = np.abs(np.diff(views.native[:100_000]))
    return float(steps[steps > 0].min()) if steps.any() else 0.0


def _skewness(views: Views) -> float:
    """Of the 10 ms changes in a typical block. Noise and hum, the same backwards, have none."""
    change = change_over(views.clean, views.steps(5))
    length = min(change.size, views.steps(BLOCK_MS))
    blocks = change[: change.size - change.size % length].reshape(-1, length)[:, :: views.steps(3)]
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    squares = blocks * blocks
    cubed_sd = np.maximum(squares.mean(axis=1) ** 1.5, np.finfo(float).tiny)
    return median((squares * blocks).mean(axis=1) / cubed_sd)


def _is_cut_out(views: Views, rise: FloatArray, humps: list[Hump], skewness: float) -> bool:
    """A short trace that is mostly one beat has no noise to compare it with but the finest.

    The beat must then span the trace's range, come all the way back, and rise faster than it falls.
    """
    hump = max(humps, key=lambda one: one.height)
    least_sd = 4 if skewness > SHARP_SKEWNESS else 10
    fall = hump.top - hump.trough
    fastest_fall = -float(rise[min(hump.rise_at + views.steps(60), rise.size - 1) :].min())
    return bool(
        views.body.size < views.steps(BLOCK_MS)
        and hump.width > views.steps(60)
        and min(hump.height, fall) > max(least_sd * views.noise, 0.6 * np.ptp(views.body))
        and hump.rise > max(1.2 * fastest_fall, 0.55 * fall)
    )


def _is_busy_rhythm(views: Views, humps: list[Hump], skewness: float) -> bool:
    """Where beats fill the trace none is an outlier, but all rise faster than they fall."""
    height = median(np.array([hump.height for hump in humps]))
    by_chance = 0.15 + 1.2 / len(humps) ** 0.5
    return height > 6 * views.noise and skewness > by_chance
