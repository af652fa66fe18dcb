"""The default fit: a race between all 220 triples of whole shapes, needing no start.

1. Scouts with real shapes, spread over every plausible timing, find where the three terms belong.
2. Every triple starts from the best scout's timing, and is fitted briefly. The leaders go on.
3. Variations of the leader challenge it, until none wins.
4. The finalists are fitted closely. Until then, all work is on a condensed copy of the spike.
5. If more than noise remains, the race is run again with more scouts and finer detail.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations, product

import numpy as np

from compute.arrays import FloatArray
from compute.iap.batch import ONSET, SHAPES, TIMES, Candidates, descend, model_of, row_of
from compute.iap.condensing import Target, condense
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, ErlangModel
from compute.iap.spike import Spike

TRIPLES = np.array(
    list(combinations_with_replacement(range(LOWEST_SHAPE, HIGHEST_SHAPE + 1), 3)), dtype=float
)
FINE_NODES = 600

_FINALISTS = 6
_MOST_ROUNDS = 8
_NEIGHBOURS = np.array(list(product((-1, 0, 1), repeat=3)))
_CORNERS = np.array(list(product((0, 1), repeat=3)))


@dataclass(frozen=True)
class _Effort:
    nodes: int
    scouts: int
    first_steps: int


_QUICK = _Effort(nodes=54, scouts=40, first_steps=2)
_THOROUGH = _Effort(nodes=120, scouts=120, first_steps=4)


@dataclass(frozen=True)
class Ranking:
    """The best models, one per triple and the best first; and the leader's cost at each stage."""

    models: tuple[ErlangModel, ...]
    history: tuple[float, ...]


def search(
    spike: Spike, shapes: FloatArray | None = None, hints: Sequence[ErlangModel] = ()
) -> Ranking:
    """Find the best whole shapes or, given `shapes`, the best model that has them.

    `hints` are good models of alike spikes, timed from half height. They replace the second race.
    """
    fine = condense(spike, FINE_NODES)
    finalists = _heats(spike, shapes, _QUICK)
    history = [float(descend(fine, finalists, 0).squared_residual[0])]
    final = descend(fine, finalists, 30, 1e-5)
    history.append(float(final.squared_residual[0]))
    if not _only_noise_remains(spike, model_of(fine, final.rows[0])):
        if hints:
            finalists = np.array([row_of(hint) for hint in hints])
            finalists[:, ONSET] += spike.rise_ms
        else:
            finalists = _heats(spike, shapes, _THOROUGH)
        final |= descend(fine, finalists, 30, 1e-5)
        for row in _one_per_triple(final)[: 1 if hints else 2]:
            final |= _race(fine, _other_onsets(spike, row), 3, survivors=4)
        if not hints:
            final |= _race(fine, _challengers(spike, final.rows[0], shapes is None), 4, survivors=8)
        final |= descend(fine, final.rows[:2], 30, 1e-6)
        history.append(float(final.squared_residual[0]))
    models = [model_of(fine, row) for row in _one_per_triple(final)[:_FINALISTS]]
    return Ranking(tuple(sorted(models, key=spike.squared_residual)), tuple(history))


def _heats(spike: Spike, shapes: FloatArray | None, effort: _Effort) -> FloatArray:
    coarse = condense(spike, effort.nodes)
    scouts = descend(coarse, _scouts(spike, effort.scouts), 6, real_shapes=True)
    scouts = descend(coarse, scouts.rows[: effort.scouts // 3], 10, real_shapes=True)
    entrants = _every_triple(scouts) if shapes is None else _every_order(scouts, shapes)
    field = _race(coarse, entrants, effort.first_steps)
    for _ in range(_MOST_ROUNDS):
        lead = field.squared_residual[0]
        challengers = _challengers(spike, field.rows[0], shapes is None)
        field |= _race(coarse, challengers, effort.first_steps + 2)
        if field.squared_residual[0] > 0.998 * lead:
            break
    return _one_per_triple(field)[:_FINALISTS]


def _only_noise_remains(spike: Spike, model: ErlangModel) -> bool:
    """Whether the residual is rounding error, or as rough as white noise: then none fits better."""
    residual = spike.residual_mv(model)
    if residual.std() <= 1e-7 * spike.potential_mv.std():
        return True
    return bool(residual[1:] @ residual[:-1] < 2 * (residual @ residual) / residual.size**0.5)


def _other_onsets(spike: Spike, row: FloatArray) -> FloatArray:
    """A term with α = 1 starts with a kink, which leaves a local minimum at every sample."""
    sizes = np.geomspace(spike.step_ms / 2, max(4 * spike.step_ms, spike.half_width_ms / 3), 7)
    return row + np.outer([*sizes, *-sizes], [-1, -1, -1, 1, 0, 0, 0])


def _scouts(spike: Spike, count: int) -> FloatArray:
    """Rows spread evenly, by an irrational rotation, over onsets before the foot of the spike."""
    spread = np.outer(count + np.arange(count), np.sqrt([2, 3, 5, 7, 11, 13, 17])) % 1
    foot_ms = spike.foot_ms
    upstroke = max(spike.rise_ms - foot_ms, spike.step_ms)
    lead = 0.3 * upstroke * 16 ** spread[:, ONSET, None]
    earliest = lead + 0.5 * upstroke
    latest = lead + spike.peak_ms - foot_ms + spike.half_width_ms * np.array([0.1, 0.5, 3.0])
    latest[::4, 2] = np.maximum(latest[::4, 2], 2 * (spike.time_ms[-1] - foot_ms))
    times = earliest * (np.maximum(latest, earliest) / earliest) ** spread[:, TIMES]
    shapes = LOWEST_SHAPE + (HIGHEST_SHAPE - LOWEST_SHAPE) * spread[:, SHAPES] ** [0.5, 1, 2]
    return np.hstack([times, foot_ms - lead, shapes])


def _with_shapes(row: FloatArray, shapes: FloatArray) -> FloatArray:
    return np.hstack([np.tile(row[: SHAPES.start], (len(shapes), 1)), shapes])


def _every_triple(scouts: Candidates) -> FloatArray:
    """Each triple in the order of the best scout's shapes; and the whole shapes near the others."""
    ranks = np.argsort(np.argsort(scouts.rows[0, SHAPES]))
    rounded = [_with_shapes(row, np.floor(row[SHAPES]) + _CORNERS) for row in scouts.rows[:4]]
    return np.vstack([_with_shapes(scouts.rows[0], TRIPLES[:, ranks]), *rounded])


def _every_order(scouts: Candidates, shapes: FloatArray) -> FloatArray:
    orders = np.array(list(permutations(shapes)), dtype=float)
    return np.vstack([_with_shapes(row, orders) for row in scouts.rows])


def _challengers(spike: Spike, leader: FloatArray, reshape: bool) -> FloatArray:
    """The leader with its shapes exchanged or changed by one, and with one term moved elsewhere."""
    variants = np.array(list(permutations(leader[SHAPES])))
    if reshape:
        variants = np.vstack([variants, leader[SHAPES] + _NEIGHBOURS])
    rows = [*_with_shapes(leader, np.unique(variants.clip(LOWEST_SHAPE, HIGHEST_SHAPE), axis=0))]
    to_peak = max(spike.peak_ms - leader[ONSET], spike.step_ms)
    for term, factor in product(range(3), (0.1, 0.3, 0.7, 1.3, 2.5, 5.0, 12.0)):
        for shape in (2, 9) if reshape else (leader[SHAPES][term],):
            rows.append(leader.copy())
            rows[-1][TIMES][term], rows[-1][SHAPES][term] = factor * to_peak, shape
    return np.array(rows)


def _race(target: Target, rows: FloatArray, first_steps: int, survivors: int = 24) -> Candidates:
    heat = descend(target, rows, first_steps)
    return descend(target, heat.rows[:survivors], 12, 3e-4)


def _one_per_triple(field: Candidates) -> FloatArray:
    _, first = np.unique(np.sort(field.rows[:, SHAPES]), axis=0, return_index=True)
    return field.rows[np.sort(first)]
