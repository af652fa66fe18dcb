"""The plain cell models, compiled as they stand to pace one cell in double precision."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from compute.arrays import FloatArray
from compute.cardiac.cells import beeler_reuter, kinetics, mahajan
from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.vector.compiling import inlined, kernel

for _module in (kinetics, mahajan, beeler_reuter):
    for _, _function in inspect.getmembers(_module, inspect.isfunction):
        if _function.__module__ == _module.__name__:
            inlined(_function)


@cache
def pacer(name: CellName) -> Callable[[Any, FloatArray, float, FloatArray, FloatArray], Any]:
    step = MODELS[name].step

    def pace(
        state: Any, applied: FloatArray, dt_ms: float, v: FloatArray, calcium: FloatArray
    ) -> Any:
        """Take a step for each applied current, noting voltage and calcium before each."""
        for index in range(applied.size):
            v[index], calcium[index] = state.v, state.calcium
            state = step(state, applied[index], dt_ms)
        return state

    return kernel(pace)
