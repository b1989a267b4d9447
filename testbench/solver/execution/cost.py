"""What a solve will take, from rates measured on one core of an AMD EPYC, with the other busy."""

from dataclasses import dataclass

import numpy as np

from testbench.solver.mesh.grid import MUR
from testbench.solver.solve import Solve

_START_SECONDS, _SET_UP_PER_CELL = 0.4, 9e-6
_STEP_PER_CELL, _STEP_PER_PML_CELL, _STEP_PER_MUR_CELL = 5.5e-9, 36e-9, 25e-9
_BASE_BYTES, _BYTES_PER_CELL = 120e6, 450
# An open rings for about this many of the shortest possible durations.
_TYPICAL_DURATION = 1.4


@dataclass(frozen=True)
class Cost:
    cells: int
    steps: int
    memory_bytes: float
    seconds: float


def estimate_cost(solve: Solve) -> Cost:
    """Good to a factor of two: how long a structure rings is known only once it is solved."""
    grid = solve.grid
    layers = [sum(cells for cells in ends if cells != MUR) for ends in grid.absorbers]
    inner = np.prod(np.subtract(grid.shape, layers))
    steps = round(_TYPICAL_DURATION * solve.stop_rule.earliest / grid.time_step)
    faces = zip(grid.absorbers, grid.shape, strict=True)
    per_step = (
        _STEP_PER_CELL * grid.cells
        + _STEP_PER_PML_CELL * float(grid.cells - inner)
        + _STEP_PER_MUR_CELL * sum(ends.count(MUR) * grid.cells / lines for ends, lines in faces)
    )
    seconds = _START_SECONDS + _SET_UP_PER_CELL * grid.cells + steps * per_step
    return Cost(grid.cells, steps, _BASE_BYTES + _BYTES_PER_CELL * grid.cells, seconds)
