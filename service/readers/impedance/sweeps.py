"""Where one sweep ends and the next begins, in a column of frequencies."""

import numpy as np

from compute.arrays import FloatArray

_SUSTAINED_STEPS = 3
_UNORDERED_TURNS = 0.4


def sweep_starts(frequency_hz: FloatArray) -> list[int]:
    """The rows, but the first, at which a sweep starts.

    One starts where the frequency jumps back by half the range so far, or turns round for good.
    A row that is merely out of place starts none, and rows in no order at all are one sweep.
    """
    level = np.log(frequency_hz)
    steps = np.sign(np.diff(level))
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    if turns > _UNORDERED_TURNS * level.size and np.unique(level).size == level.size:
        return []
    starts, direction = [0], 0.0
    for row, step in enumerate(steps.tolist(), 1):
        direction = direction or step
        if step != -direction or not step:
            continue
        jumps = abs(level[row] - level[row - 1]) > abs(level[row - 1] - level[starts[-1]]) / 2
        turned = steps[row - 1 : row - 1 + _SUSTAINED_STEPS].sum() == _SUSTAINED_STEPS * step
        if jumps or turned:
            # A sweep there and back may measure its far end twice: once for each way.
            starts.append(row - 1 if turned and steps[row - 2] == 0 else row)
            direction = 0.0
    return starts[1:]
