"""Refusing an experiment that is sure to fail, with the value that would work. It is quick."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from compute.cardiac import protocol
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.cells.models import MODELS
from compute.cardiac.timing import check_pulse, check_sampling, rounded_down, rounded_up
from compute.errors import InputError
from compute.notices import Notice, listed

MOST_CELLS_ALONG = 4096
MOST_LAYERS = 1024
"""The solver's dense matrices grow as the square of an axis, however few cells the grid has."""
MOST_STEPS = 20_000_000
"""Each step has a fixed cost, which a limit on cells times steps does not bound for a tiny slab."""
MOST_SAMPLES = 250_000
"""In one kind of trace, over all the electrodes. It bounds the size of the result."""

_RESTING_MEMBRANE_PER_MS = 0.5
_FIRING_MEMBRANE_PER_MS = 5.0
"""The membrane's conductance over its capacitance, between beats and in the upstroke."""
_SHORTEST_SETTLING_MS = 20.0
"""A wave that the pressure fires needs about this long to travel clear of its electrode."""
_WHOLE_CELLS_MM = 1e-6
"""A size within a nanometre of a whole number of cells was meant to be one."""


def check_experiment(
    experiment: Experiment, most_cells: float = math.inf, most_cell_steps: float = math.inf
) -> None:
    """Refuse an experiment that is sure to fail, without running it.

    Parameters
    ----------
    experiment : Experiment
        What would be simulated.
    most_cells : float
        The largest grid allowed, in cells of tissue and bath.
    most_cell_steps : float
        The most work allowed, in cells times time steps.

    Raises
    ------
    InputError
        If the step is unstable (see `fastest_decay_per_ms`), the run or its traces are too large,
        the stimulus does not fit the grid or the cycle, a ramp has nothing to change, a probe is
        outside the tissue, a bath is needed and missing, or an electrode is off the slab, overlaps
        another, covers no cell or names no other as its reference. The error names the parameter,
        and a value that would work.
    """
    _check_grid(experiment, most_cells)
    _check_step(experiment)
    _check_bath(experiment)
    _check_stimulus(experiment)
    _check_protocol(experiment)
    _check_length(experiment, most_cell_steps)
    for index, disc in enumerate(experiment.electrodes):
        _check_disc(experiment, disc, f"electrodes/{index}")
    _check_layout(experiment)
    _check_probes(experiment)


def fastest_decay_per_ms(experiment: Experiment) -> float:
    """An upper bound on the rate of any pattern of Vm, by Gershgorin's theorem.

    Forward Euler is stable while Δt times this is below 2. The true Ve dissipates the least power
    of all, so any guess at it gives a bound. Take Ve = -k Vm in the tissue, with k = Σσi / Σ(σi +
    σe), and zero in the bath. Then an axis conducts as σi (1 - k)² + σe k², which in isotropic
    tissue is the two domains in series. At the surface the bath adds g k², and the pressure its
    leak; a compressed zone can only slow things.
    """
    grid, sigma_i, sigma_e = experiment.grid, experiment.sigma_i, experiment.sigma_e
    share = sigma_i.sum() / (sigma_i + sigma_e).sum()
    conducts = sigma_i * (1 - share) ** 2 + sigma_e * share**2
    per_neighbour = 2 * conducts / experiment.cell_capacitance
    neighbours = np.minimum(np.array(grid.tissue_shape) - 1, 2)
    inside = per_neighbour @ neighbours
    bath = 2 / (1 / sigma_e[0] + 1 / experiment.sigma_bath[0]) * share**2 * (grid.bath_layers > 0)
    leak = experiment.press_per_ms * any(disc.pressed for disc in experiment.electrodes)
    surface = inside - per_neighbour[0] * (neighbours[0] == 2)
    return float(max(inside, surface + bath / experiment.cell_capacitance + leak))


def smooth_step_ms(experiment: Experiment) -> float:
    """The longest step that is stable in an upstroke too."""
    return _longest_step_ms(experiment, _FIRING_MEMBRANE_PER_MS)


def _longest_step_ms(experiment: Experiment, membrane_per_ms: float) -> float:
    coupled = 2 / (fastest_decay_per_ms(experiment) + membrane_per_ms)
    return min(coupled, MODELS[experiment.cell_model].longest_step_ms)


def _check_step(experiment: Experiment) -> None:
    if experiment.dt_ms > _longest_step_ms(experiment, _RESTING_MEMBRANE_PER_MS):
        advised = rounded_down(smooth_step_ms(experiment))
        raise InputError(
            f"A step of {experiment.dt_ms:g} ms is unstable with this spacing, conductivity, "
            f"pressure and cell model. Use dt_ms of {advised:g} or less.",
            "dt_ms",
        )


def _fits(experiment: Experiment, most_cells: float) -> bool:
    grid = experiment.grid
    is_short = max(grid.nx, grid.ny) <= MOST_CELLS_ALONG and grid.shape[0] <= MOST_LAYERS
    return is_short and grid.cells <= most_cells


def _check_grid(experiment: Experiment, most_cells: float) -> None:
    grid, dx_mm = experiment.grid, experiment.dx_mm
    for parameter, size_mm in _sizes_mm(experiment).items():
        if size_mm < dx_mm - medium.ROUNDING_MM:
            raise InputError(
                f"{size_mm:g} mm is less than one cell of the grid. Make it at least {dx_mm:g} "
                f"mm, or use dx_mm of {size_mm:g} or less.",
                parameter,
            )
    if not _fits(experiment, most_cells):
        while not _fits(replace(experiment, dx_mm=dx_mm), most_cells):
            dx_mm = rounded_up(dx_mm * 1.001)
        cells = f"{most_cells:,.0f} cells, " if math.isfinite(most_cells) else ""
        raise InputError(
            f"The grid would have {grid.nx} × {grid.ny} × {grid.shape[0]} = {grid.cells:,} cells, "
            f"and the limit is {cells}{MOST_CELLS_ALONG} along x or y and {MOST_LAYERS} along z. "
            f"Use dx_mm of {dx_mm:g} or more, or a smaller slab.",
            "dx_mm",
        )


def _sizes_mm(experiment: Experiment) -> dict[str, float]:
    tissue = {f"tissue_mm/{axis}": size for axis, size in enumerate(experiment.tissue_mm)}
    return tissue | ({"bath_mm": experiment.bath_mm} if experiment.bath_mm else {})


def _check_bath(experiment: Experiment) -> None:
    if experiment.bath_mm:
        return
    remedy = f"or a bath_mm of {experiment.dx_mm:g} or more."
    if experiment.electrodes:
        message = f"Electrodes lie in the bath, and there is none. Use electrodes: [], {remedy}"
        raise InputError(message, "electrodes")
    if experiment.stimulus.kind == "extracellular":
        raise InputError(
            "An extracellular current returns through the bath, and there is none. Use a "
            f"transmembrane stimulus, {remedy}",
            "stimulus/kind",
        )


def _check_stimulus(experiment: Experiment) -> None:
    stimulus, cycle_ms = experiment.stimulus, experiment.cycle_length_ms
    duration_ms = stimulus.duration_ms
    check_pulse(duration_ms, duration_ms, cycle_ms, experiment.dt_ms, "stimulus/duration_ms")
    if not all(medium.stimulated_shape(experiment)):
        raise InputError(
            f"A stimulus {min(stimulus.reach_mm):g} mm wide reaches the centre of no cell. Make "
            f"it at least {experiment.dx_mm / 2:g} mm wide.",
            "stimulus/box_mm" if stimulus.box_mm else "stimulus/width_mm",
        )


def _check_protocol(experiment: Experiment) -> None:
    protocol.check_intervals(
        experiment.intervals_ms, experiment.stimulus.duration_ms, experiment.beats, Experiment.beats
    )
    if experiment.pressure_ramp is None:
        return
    if len(experiment.cycles_ms) < 2:
        message = "A pressure ramp changes from beat to beat. Use 2 beats or more; received 1."
        raise InputError(message, "beats")
    if not any(disc.pressed for disc in experiment.electrodes):
        message = "A pressure ramp needs a pressed electrode, and none is pressed."
        raise InputError(message, "pressure_ramp")


def _check_length(experiment: Experiment, most_cell_steps: float) -> None:
    cells, steps = experiment.grid.cells, experiment.steps
    allowed = min(most_cell_steps / cells, MOST_STEPS)
    if steps > allowed:
        longest_ms = math.floor(allowed) * experiment.dt_ms
        beats = int(np.sum(experiment.settle_ms + np.cumsum(experiment.cycles_ms) <= longest_ms))
        if experiment.intervals_ms:
            parameter, remedy = "intervals_ms", f"Keep the whole protocol within {longest_ms:g} ms"
        elif beats:
            parameter, remedy = "beats", f"Use beats of {beats} or fewer"
        else:
            parameter = "cycle_length_ms"
            remedy = f"Keep settle_ms and one cycle_length_ms within {longest_ms:g} ms together"
        raise InputError(
            f"The run is too large: it takes {steps:,} steps of {cells:,} cells, and the limit "
            f"for this grid is {math.floor(allowed):,} steps. {remedy}, or use a smaller slab.",
            parameter,
        )
    per_trace = MOST_SAMPLES // max(len(experiment.electrodes), 1)
    check_sampling(experiment.duration_ms, experiment.output_interval_ms, per_trace)


def _check_disc(experiment: Experiment, disc: Disc, at: str) -> None:
    radius, (length, width, _) = disc.diameter_mm / 2, experiment.tissue_mm
    if disc.diameter_mm > min(length, width):
        raise InputError(
            f"Electrode {disc.name} is {disc.diameter_mm:g} mm across, which is wider than the "
            f"slab. Use diameter_mm below {min(length, width):g}.",
            f"{at}/diameter_mm",
        )
    for field, centre, size in (("x_mm", disc.x_mm, length), ("y_mm", disc.y_mm, width)):
        if not radius - medium.ROUNDING_MM <= centre <= size - radius + medium.ROUNDING_MM:
            raise InputError(
                f"Electrode {disc.name}, at {field} = {centre:g}, is off the slab. Use {field} "
                f"from {radius:g} to {size - radius:g}.",
                f"{at}/{field}",
            )
    if not medium.cells_near(experiment.grid, disc).size:
        raise InputError(
            f"Electrode {disc.name}, {disc.diameter_mm:g} mm across, covers the centre of no "
            f"cell. Use diameter_mm of {rounded_up(experiment.dx_mm * math.sqrt(2)):g} or more, "
            "or a smaller dx_mm.",
            f"{at}/diameter_mm",
        )
    others = [other.name for other in experiment.electrodes if other.name != disc.name]
    if disc.reference is not None and disc.reference not in others:
        remedy = f"Use one of {listed(others)}" if others else "Add one, with pressed: false"
        raise InputError(
            f"The reference of electrode {disc.name} is {disc.reference}, and no other electrode "
            f"has that name. {remedy}.",
            f"{at}/reference",
        )


def _check_probes(experiment: Experiment) -> None:
    for index, point_mm in enumerate(experiment.probes_mm):
        for axis, (at_mm, size_mm) in enumerate(zip(point_mm, experiment.tissue_mm, strict=True)):
            if not -medium.ROUNDING_MM <= at_mm <= size_mm + medium.ROUNDING_MM:
                name = "xyz"[axis]
                raise InputError(
                    f"Probe {index + 1}, at {name} = {at_mm:g} mm, is outside the tissue. Use "
                    f"{name} from 0 to {size_mm:g}.",
                    f"probes_mm/{index}/{axis}",
                )


def _check_layout(experiment: Experiment) -> None:
    grid, discs = experiment.grid, experiment.electrodes
    for (_, first), (index, second) in combinations(enumerate(discs), 2):
        if first.name == second.name:
            message = f"Two electrodes are named {first.name}. Give each a name of its own."
            raise InputError(message, f"electrodes/{index}/name")
        apart = math.hypot(first.x_mm - second.x_mm, first.y_mm - second.y_mm)
        needed = (first.diameter_mm + second.diameter_mm) / 2
        if apart < needed - medium.ROUNDING_MM:
            raise InputError(
                f"Electrodes {first.name} and {second.name} overlap: their centres are "
                f"{apart:.3g} mm apart. Put them at least {needed:g} mm apart.",
                f"electrodes/{index}",
            )
    covered = np.zeros(grid.nx * grid.ny, dtype=np.bool_)
    for disc in discs:
        covered[medium.cells_near(grid, disc)] = True
    if covered.all():
        raise InputError(
            "The electrodes cover every cell of the surface, which leaves no ring and no path to "
            f"the ground. Make the slab at least {2 * grid.dx_mm:g} mm longer.",
            "electrodes",
        )


def experiment_warnings(experiment: Experiment) -> list[Notice]:
    """The warnings that can be given before the run."""
    warnings, grid, dx_mm = [], experiment.grid, experiment.dx_mm
    if any(
        abs(math.remainder(mm, dx_mm)) > _WHOLE_CELLS_MM for mm in _sizes_mm(experiment).values()
    ):
        message = (
            f"The sizes were rounded to whole cells: tissue of {grid.nx * dx_mm:g} × "
            f"{grid.ny * dx_mm:g} × {grid.tissue_layers * dx_mm:g} mm under "
            f"{grid.bath_layers * dx_mm:g} mm of bath."
        )
        warnings.append(Notice("grid_rounded", message, "note"))
    smooth_ms = smooth_step_ms(experiment)
    if experiment.dt_ms > smooth_ms:
        message = (
            f"A step of {experiment.dt_ms:g} ms is close to unstable, so upstrokes may ring. Use "
            f"dt_ms of {rounded_down(smooth_ms):g} or less."
        )
        warnings.append(Notice("step_near_limit", message, "caution"))
    is_pressed = any(disc.pressed for disc in experiment.electrodes)
    if is_pressed and experiment.settle_ms < _SHORTEST_SETTLING_MS:
        message = (
            "The cells that the pressure fires have not settled by the first stimulus, and a wave "
            f"from them would go unnoticed. Use settle_ms of {_SHORTEST_SETTLING_MS:g} or more."
        )
        warnings.append(Notice("short_settling", message, "caution"))
    return warnings
