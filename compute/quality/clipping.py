"""Clipping: the samples at which an amplifier or converter ran out of range."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.notices import Notice

FEWEST_CLIPPED = 5
"""Fewer samples than this share an extreme by chance."""


@dataclass(frozen=True)
class Clipping:
    """Which samples sit at the upper rail, and which at the lower."""

    high: BoolArray
    low: BoolArray

    @property
    def either(self) -> BoolArray:
        return self.high | self.low

    def warnings(self, effect: str) -> tuple[Notice, ...]:
        """`clipping`, if there is any. `effect` is a sentence on what it does to the result."""
        count = int(np.count_nonzero(self.either))
        if not count:
            return ()
        message = (
            f"{count} samples ({100 * count / self.high.size:.2g}%) sit at the limit of the "
            f"signal's range. {effect}"
        )
        return (Notice("clipping", message, "caution"),)


def find_clipping(values: FloatArray) -> Clipping:
    """Find where samples pile up at the highest or the lowest value."""
    return Clipping(_at_upper_rail(values), _at_upper_rail(-values))


def _at_upper_rail(values: FloatArray) -> BoolArray:
    """A coarse converter repeats its extreme too, but less often than the level next to it."""
    at_top: BoolArray = values == np.nanmax(values)
    count, others = np.count_nonzero(at_top), values[~at_top]
    if count >= FEWEST_CLIPPED and others.size:
        return at_top & (count > 2 * np.count_nonzero(others == np.nanmax(others)))
    return np.zeros_like(at_top)
