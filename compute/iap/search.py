"""The default fit: a multi-start search over all 220 triples of whole shapes.

1. Initial guesses, spread over every plausible timing, are fitted with real shapes. The best of
   them shows where the three terms belong.
2. Coarse search: every triple starts from that timing and takes a few steps. The best take more.
3. Local search: the neighbours of the best model are fitted, until none improves on it.
4. Refinement: the best few are fitted closely. Until then, all work is on a coarse summary of the
   spike (`compute.iap.condensing`).
5. If more than noise remains, the search is repeated with more initial guesses and finer detail.

The counts and tolerances trade time against the chance of missing the global minimum.
`python -m benchmarks iap` measures both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations, product

import numpy as np

from compute.arrays import FloatArray
from compute.iap.batch import ONSET, SHAPES, TIMES, Candidates, fit_candidates, model_of, row_of
from compute.iap.condensing import CondensedSpike, condense
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, ErlangModel
from compute.iap.spike import Spike

TRIPLES = np.array(
    list(combinations_with_replacement(range(LOWEST_SHAPE, HIGHEST_SHAPE + 1), 3)), dtype=float
)
FINE_NODES = 600
"""A spike of up to this many samples is refined on the samples themselves."""

_SHORTLIST_SIZE = 6  # The best triple and its five runners-up.
_MOST_ROUNDS = 8  # Bounds the time of the local search.
_SMALLEST_GAIN = 0.002  # A round that lowers the cost by less than this share of it is the last.
_EXACT_BELOW = 1e-7  # Of the spike's SD: a residual this small is the solver's tolerance.
_WHITE_NOISE_Z = 2  # White noise has a lag-1 autocorrelation of 0 ± 1/√n.
_SHAPE_CHANGES = np.array(list(product((-1, 0, 1), repeat=3)))
_CORNERS = np.array(list(product((0, 1), repeat=3)))


@dataclass(frozen=True)
class _Effort:
    nodes: int
    n_guesses: int
    first_steps: int


_QUICK = _Effort(nodes=54, n_guesses=40, first_steps=2)
_THOROUGH = _Effort(nodes=120, n_guesses=120, first_steps=4)


@dataclass(frozen=True)
class Ranking:
    """The best models, one per triple and the best first; and the least cost at each stage."""

    models: tuple[ErlangModel, ...]
    history: tuple[float, ...]


def search(
    spike: Spike, shapes: FloatArray | None = None, hints: Sequence[ErlangModel] = ()
) -> Ranking:
    """Find the best whole shapes or, given `shapes`, the best model that has them.

    `hints` are good models of similar spikes, timed from half height. Stage 5 starts from them.
    """
    fine = condense(spike, FINE_NODES)
    shortlist = _coarse_search(spike, shapes, _QUICK)
    history = [float(fit_candidates(fine, shortlist, 0).squared_residual[0])]
    refined = fit_candidates(fine, shortlist, 30, 1e-5)
    history.append(float(refined.squared_residual[0]))
    if not _only_noise_remains(spike, model_of(fine, refined.rows[0])):
        if hints:
            shortlist = np.array([row_of(hint) for hint in hints])
            shortlist[:, ONSET] += spike.rise_ms
        else:
            shortlist = _coarse_search(spike, shapes, _THOROUGH)
        refined |= fit_candidates(fine, shortlist, 30, 1e-5)
        for row in _one_per_triple(refined)[: 1 if hints else 2]:
            refined |= _screen(fine, _other_onsets(spike, row), 3, n_kept=4)
        if not hints:
            neighbours = _neighbours(spike, refined.rows[0], shapes is None)
            refined |= _screen(fine, neighbours, 4, n_kept=8)
        refined |= fit_candidates(fine, refined.rows[:2], 30, 1e-6)
        history.append(float(refined.squared_residual[0]))
    models = [model_of(fine, row) for row in _one_per_triple(refined)[:_SHORTLIST_SIZE]]
    return Ranking(tuple(sorted(models, key=spike.squared_residual)), tuple(history))


def _coarse_search(spike: Spike, shapes: FloatArray | None, effort: _Effort) -> FloatArray:
    """Stages 1 to 3: the best rows, one for each triple."""
    coarse = condense(spike, effort.nodes)
    guesses = fit_candidates(coarse, _initial_guesses(spike, effort.n_guesses), 6, real_shapes=True)
    guesses = fit_candidates(coarse, guesses.rows[: effort.n_guesses // 3], 10, real_shapes=True)
    starts = _every_triple(guesses) if shapes is None else _every_order(guesses, shapes)
    candidates = _screen(coarse, starts, effort.first_steps)
    for _ in range(_MOST_ROUNDS):
        least = candidates.squared_residual[0]
        neighbours = _neighbours(spike, candidates.rows[0], shapes is None)
        candidates |= _screen(coarse, neighbours, effort.first_steps + 2)
        if candidates.squared_residual[0] > (1 - _SMALLEST_GAIN) * least:
            break
    return _one_per_triple(candidates)[:_SHORTLIST_SIZE]


def _only_noise_remains(spike: Spike, model: ErlangModel) -> bool:
    """Whether the residual is rounding error, or as rough as white noise: then none fits better."""
    residual = spike.residual_mv(model)
    if residual.std() <= _EXACT_BELOW * spike.potential_mv.std():
        return True
    autocorrelation = residual[1:] @ residual[:-1] / (residual @ residual)
    return bool(autocorrelation < _WHITE_NOISE_Z / residual.size**0.5)


def _other_onsets(spike: Spike, row: FloatArray) -> FloatArray:
    """A term with α = 1 starts with a kink, which leaves a local minimum at every sample."""
    sizes = np.geomspace(spike.step_ms / 2, max(4 * spike.step_ms, spike.half_width_ms / 3), 7)
    return row + np.outer([*sizes, *-sizes], [-1, -1, -1, 1, 0, 0, 0])


def _initial_guesses(spike: Spike, count: int) -> FloatArray:
    """Rows spread evenly (a Kronecker sequence) over onsets before the spike's foot."""
    uniform = np.outer(count + np.arange(count), np.sqrt([2, 3, 5, 7, 11, 13, 17])) % 1
    foot_ms = spike.foot_ms
    upstroke = max(spike.rise_ms - foot_ms, spike.step_ms)
    lead = 0.3 * upstroke * 16 ** uniform[:, ONSET, None]
    earliest = lead + 0.5 * upstroke
    latest = lead + spike.peak_ms - foot_ms + spike.half_width_ms * np.array([0.1, 0.5, 3.0])
    latest[::4, 2] = np.maximum(latest[::4, 2], 2 * (spike.time_ms[-1] - foot_ms))
    times = earliest * (np.maximum(latest, earliest) / earliest) ** uniform[:, TIMES]
    shapes = LOWEST_SHAPE + (HIGHEST_SHAPE - LOWEST_SHAPE) * uniform[:, SHAPES] ** [0.5, 1, 2]
    return np.hstack([times, foot_ms - lead, shapes])


def _with_shapes(row: FloatArray, shapes: FloatArray) -> FloatArray:
    return np.hstack([np.tile(row[: SHAPES.start], (len(shapes), 1)), shapes])


def _every_triple(guesses: Candidates) -> FloatArray:
    """Each triple in the order of the best guess's shapes; and the whole shapes near the others."""
    ranks = np.argsort(np.argsort(guesses.rows[0, SHAPES]))
    rounded = [_with_shapes(row, np.floor(row[SHAPES]) + _CORNERS) for row in guesses.rows[:4]]
    return np.vstack([_with_shapes(guesses.rows[0], TRIPLES[:, ranks]), *rounded])


def _every_order(guesses: Candidates, shapes: FloatArray) -> FloatArray:
    orders = np.array(list(permutations(shapes)), dtype=float)
    return np.vstack([_with_shapes(row, orders) for row in guesses.rows])


def _neighbours(spike: Spike, best: FloatArray, reshape: bool) -> FloatArray:
    """`best` with its shapes exchanged or changed by one, and with one term moved elsewhere."""
    variants = np.array(list(permutations(best[SHAPES])))
    if reshape:
        variants = np.vstack([variants, best[SHAPES] + _SHAPE_CHANGES])
    rows = [*_with_shapes(best, np.unique(variants.clip(LOWEST_SHAPE, HIGHEST_SHAPE), axis=0))]
    to_peak = max(spike.peak_ms - best[ONSET], spike.step_ms)
    for term, factor in product(range(3), (0.1, 0.3, 0.7, 1.3, 2.5, 5.0, 12.0)):
        for shape in (2, 9) if reshape else (best[SHAPES][term],):
            rows.append(best.copy())
            rows[-1][TIMES][term], rows[-1][SHAPES][term] = factor * to_peak, shape
    return np.array(rows)


def _screen(
    target: CondensedSpike, rows: FloatArray, first_steps: int, n_kept: int = 24
) -> Candidates:
    """Give every row a few steps, and fit the best `n_kept` of them further."""
    screened = fit_candidates(target, rows, first_steps)
    return fit_candidates(target, screened.rows[:n_kept], 12, 3e-4)


def _one_per_triple(candidates: Candidates) -> FloatArray:
    _, first = np.unique(np.sort(candidates.rows[:, SHAPES]), axis=0, return_index=True)
    return candidates.rows[np.sort(first)]
